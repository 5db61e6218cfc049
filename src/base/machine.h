/* What this process may use of its node: memory and BLAS threads. */
#ifndef OK_BASE_MACHINE_H
#define OK_BASE_MACHINE_H

#include "base/group.h"

/* Not collective. Refuses to read what would take more than the free memory, or than a cgroup,
 * SLURM or ulimit allows. */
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
