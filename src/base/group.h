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

/* Collective. Each rank has a run of rows of `width` values, as {first, count}, and gets the run
 * that it wants. */
ok_status ok_group_move_rows(ok_group group, int width, const int64_t *had, const double *from,
                             const int64_t *wanted, double *to);

/* Ranks split into groups, and the group that each task falls to. */
typedef struct {
    ok_pool pool;
    ok_group all, own;
    int groups, index; /* of this rank's group */
    int *owners;
} ok_deal;

/* Collective. Makes at most `groups` groups. The dearest task goes first, each to the group that
 * would finish it soonest; without `costs` all are equal. The caller closes the deal, after a
 * failure too. */
ok_status ok_deal_open(ok_deal *deal, ok_group all, int groups, int64_t tasks, const double *costs);
void ok_deal_close(ok_deal *deal);

static inline bool ok_deal_owns(const ok_deal *deal, int64_t task)
{
    return deal->owners[task] == deal->index;
}

/* Collective over all. Agrees on the status of the groups' work, and then sums over the groups the
 * values that the first rank of each holds. */
ok_status ok_deal_sum(const ok_deal *deal, ok_status status, double *values, int64_t count);

/* One task, done by all ranks of `group` together. It gives each of them the same results. */
typedef ok_status ok_task(void *context, ok_group group, int task, double *results);

typedef struct {
    int count;
    ok_task *run;
    void *context;
    const double *costs; /* or NULL */
    const char *label;   /* in the journal and the progress; NULL keeps them out of both */
    bool quiet;          /* no progress */
} ok_tasks;

/* Collective. Deals the tasks and runs them. Every rank gets every task's `width` results. */
ok_status ok_group_deal(ok_group all, int groups, ok_tasks tasks, int width, double *results);

#endif
