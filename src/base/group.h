/* Rank groups. Independent tasks are dealt to groups; within a group, ranks share one matrix. */
#ifndef OK_BASE_GROUP_H
#define OK_BASE_GROUP_H

#include "base/pool.h"

typedef struct {
    MPI_Comm comm;
    int rank, size;
} ok_group;

ok_group ok_group_of(MPI_Comm comm);

/* Collective. Replaces the values by their sums over the group. */
void ok_group_sum(ok_group group, double *values, int64_t count);

/* Collective. Copies bytes from rank 0 to the others. */
void ok_group_share(ok_group group, void *bytes, size_t size);

/* Collective. Returns rank 0's array on every rank, in `pool` on the others; NULL on all ranks if
 * memory ran out on one. */
void *ok_group_share_array(ok_group group, ok_pool *pool, void *items, int64_t count, size_t size);

/* Collective. Returns rank 0's string, which may be NULL, on every rank. */
const char *ok_group_share_text(ok_group group, ok_pool *pool, const char *text);

/* One task, done by all ranks of `group` together. It gives each of them the same results. */
typedef ok_status ok_task(void *context, ok_group group, int task, double *results);

/* Collective. Splits the ranks into at most `groups` groups and deals the tasks to them in turn.
 * Every rank gets every task's `width` results. */
ok_status ok_group_deal(ok_group all, int groups, int tasks, ok_task *run, void *context, int width,
                        double *results);

#endif
