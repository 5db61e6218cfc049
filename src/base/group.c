#include "base/group.h"

#include "base/journal.h"
#include "base/log.h"

#include <stdlib.h>
#include <string.h>

/* MPI counts are ints, so long arrays go in pieces. */
enum { PIECE = 1 << 26 };

ok_group ok_group_of(MPI_Comm comm)
{
    ok_group group = {.comm = comm};
    MPI_Comm_rank(comm, &group.rank);
    MPI_Comm_size(comm, &group.size);
    return group;
}

void ok_group_sum(ok_group group, double *values, int64_t count)
{
    for (int64_t done = 0; done < count; done += PIECE) {
        const int piece = count - done < PIECE ? (int)(count - done) : PIECE;
        MPI_Allreduce(MPI_IN_PLACE, values + done, piece, MPI_DOUBLE, MPI_SUM, group.comm);
    }
}

void ok_group_share(ok_group group, void *bytes, size_t size)
{
    for (size_t done = 0; done < size; done += PIECE)
        MPI_Bcast((char *)bytes + done, size - done < PIECE ? (int)(size - done) : PIECE, MPI_BYTE,
                  0, group.comm);
}

void *ok_group_share_array(ok_group group, ok_pool *pool, void *items, int64_t count, size_t size)
{
    if (group.rank != 0)
        items = ok_pool_take(pool, count, size);
    if (ok_pool_agree(pool, group.comm) != OK_SUCCESS)
        return NULL;
    ok_group_share(group, items, (size_t)count * size);
    return items;
}

const char *ok_group_share_text(ok_group group, ok_pool *pool, const char *text)
{
    int64_t size = group.rank == 0 && text ? (int64_t)strlen(text) + 1 : 0;
    ok_group_share(group, &size, sizeof size);
    return size ? ok_group_share_array(group, pool, (char *)text, size, 1) : NULL;
}

/* The part of one run that lies in another, as a count and an offset. */
static void overlap(const int64_t *own, const int64_t *other, int *count, int *offset)
{
    const int64_t first = own[0] > other[0] ? own[0] : other[0];
    const int64_t end =
        own[0] + own[1] < other[0] + other[1] ? own[0] + own[1] : other[0] + other[1];
    *count = end > first ? (int)(end - first) : 0;
    *offset = end > first ? (int)(first - own[0]) : 0;
}

ok_status ok_group_move_rows(ok_group group, int width, const int64_t *had, const double *from,
                             const int64_t *wanted, double *to)
{
    OK_SCOPED_POOL(pool);
    const int64_t size = group.size, own[] = {had[0], had[1], wanted[0], wanted[1]};
    int64_t *runs = OK_NEW(&pool, int64_t, 4 * size);
    int *counts = OK_NEW(&pool, int, 4 * size);
    OK_TRY(ok_pool_agree(&pool, group.comm));
    MPI_Allgather(own, 4, MPI_INT64_T, runs, 4, MPI_INT64_T, group.comm);
    for (int64_t r = 0; r < size; r++) {
        overlap(had, runs + 4 * r + 2, counts + r, counts + size + r);
        overlap(wanted, runs + 4 * r, counts + 2 * size + r, counts + 3 * size + r);
    }
    MPI_Datatype row;
    MPI_Type_contiguous(width, MPI_DOUBLE, &row);
    MPI_Type_commit(&row);
    MPI_Alltoallv(from, counts, counts + size, row, to, counts + 2 * size, counts + 3 * size, row,
                  group.comm);
    MPI_Type_free(&row);
    return OK_SUCCESS;
}

static int dearest_first(const void *first, const void *second, void *costs)
{
    const int64_t i = *(const int64_t *)first, j = *(const int64_t *)second;
    const double a = ((const double *)costs)[i], b = ((const double *)costs)[j];
    return a != b ? (a < b) - (a > b) : (i > j) - (i < j);
}

/* Neighbouring ranks stay together, as they are likely to share a node. */
static int group_of_rank(const ok_deal *deal, int rank)
{
    return (int)((int64_t)rank * deal->groups / deal->all.size);
}

ok_status ok_deal_open(ok_deal *deal, ok_group all, int groups, int64_t tasks, const double *costs)
{
    OK_SCOPED_POOL(scratch);
    groups = groups < tasks ? groups : (int)tasks;
    groups = groups < 1 ? 1 : groups < all.size ? groups : all.size;
    *deal = (ok_deal){.all = all, .own = all, .groups = groups};
    deal->index = group_of_rank(deal, all.rank);
    if (groups > 1) {
        MPI_Comm comm;
        MPI_Comm_split(all.comm, deal->index, all.rank, &comm);
        deal->own = ok_group_of(comm);
    }
    deal->owners = OK_NEW(&deal->pool, int, tasks);
    int64_t *order = OK_NEW(&scratch, int64_t, tasks);
    double *loads = OK_NEW(&scratch, double, groups), *ranks = OK_NEW(&scratch, double, groups);
    OK_TRY(ok_pool_agree(&deal->pool, all.comm));
    OK_TRY(ok_pool_agree(&scratch, all.comm));
    for (int rank = 0; rank < all.size; rank++)
        ranks[group_of_rank(deal, rank)]++;
    for (int64_t task = 0; task < tasks; task++)
        order[task] = task;
    if (costs)
        qsort_r(order, (size_t)tasks, sizeof *order, dearest_first, (void *)costs);
    for (int64_t i = 0; i < tasks; i++) {
        const double cost = costs ? costs[order[i]] : 1;
        int best = 0;
        for (int g = 1; g < groups; g++)
            if ((loads[g] + cost) / ranks[g] < (loads[best] + cost) / ranks[best])
                best = g;
        loads[best] += cost;
        deal->owners[order[i]] = best;
    }
    return OK_SUCCESS;
}

void ok_deal_close(ok_deal *deal)
{
    if (deal->groups > 1)
        MPI_Comm_free(&deal->own.comm);
    deal->groups = 0;
    ok_pool_free(&deal->pool);
}

ok_status ok_deal_sum(const ok_deal *deal, ok_status status, double *values, int64_t count)
{
    OK_TRY(ok_agree(deal->all.comm, status));
    if (deal->own.rank != 0)
        memset(values, 0, (size_t)count * sizeof *values);
    ok_group_sum(deal->all, values, count);
    return OK_SUCCESS;
}

static ok_phrase task_name(const ok_tasks *tasks, int task)
{
    return ok_phrase_of("%s %d", tasks->label, task);
}

static ok_status run_task(const ok_tasks *tasks, ok_group group, int task, int width,
                          double *results)
{
    if (!tasks->label)
        return tasks->run(tasks->context, group, task, results);
    bool found;
    OK_TRY(ok_journal_recall(group, task_name(tasks, task).text, width, results, &found));
    if (found)
        return OK_SUCCESS;
    const size_t mark = ok_journal_enter(tasks->label, task);
    const ok_status status = tasks->run(tasks->context, group, task, results);
    ok_journal_leave(mark, status == OK_SUCCESS);
    return status == OK_SUCCESS
               ? ok_journal_note(group, task_name(tasks, task).text, width, results)
               : status;
}

ok_status ok_group_deal(ok_group all, int groups, ok_tasks tasks, int width, double *results)
{
    OK_SCOPED_POOL(pool);
    double *costs = OK_NEW(&pool, double, tasks.count);
    OK_TRY(ok_pool_agree(&pool, all.comm));
    for (int task = 0; task < tasks.count; task++)
        costs[task] = tasks.label && ok_journal_has(task_name(&tasks, task).text) ? 0
                      : tasks.costs ? tasks.costs[task]
                                    : 1;
    __attribute__((cleanup(ok_deal_close))) ok_deal deal;
    OK_TRY(ok_deal_open(&deal, all, groups, tasks.count, costs));
    const int64_t count = (int64_t)tasks.count * width;
    memset(results, 0, (size_t)count * sizeof *results);
    ok_progress progress = ok_progress_start(tasks.label);
    ok_status status = OK_SUCCESS;
    for (int task = 0; task < tasks.count && status == OK_SUCCESS; task++) {
        if (ok_deal_owns(&deal, task))
            status = run_task(&tasks, deal.own, task, width, results + (int64_t)task * width);
        if (tasks.label && !tasks.quiet)
            ok_progress_show(&progress, task + 1, tasks.count);
    }
    return ok_deal_sum(&deal, status, results, count);
}
