/* What this process may use of its node: memory and BLAS threads. */
#ifndef OK_BASE_MACHINE_H
#define OK_BASE_MACHINE_H

#include "base/group.h"

typedef struct {
    double bytes;
    const char *source; /* what sets the limit, for messages */
} ok_memory_limit;

/* The least of free memory and the cgroup and SLURM limits, for all ranks of this node. */
ok_memory_limit ok_node_memory(void);

/* Not collective. Refuses to read what would take more than that. */
ok_status ok_check_room_to_read(const char *path, double bytes, const char *remedy);

/* Collective. A rank's equal share of its node's memory, on the node where that is least. */
double ok_rank_memory(ok_group group, const char **source);

double ok_peak_memory(void);

/* Lets the peak start again from the present use. */
void ok_reset_peak_memory(void);

int ok_threads(void);

/* This rank's rate in a short matrix product, in operations a second. */
double ok_measure_rate(void);

/* One BLAS thread a rank, unless the environment names a count or there is one rank only. */
void ok_choose_threads(ok_group group);

/* Subnormal numbers make a factorisation many times slower, and covariances of distant points
 * breed them. The first call flushes them to zero on this thread; the second restores its result.
 */
unsigned ok_flush_subnormals(void);
void ok_restore_subnormals(unsigned mode);

#endif
