#include "base/group.h"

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

ok_status ok_group_deal(ok_group all, int groups, int tasks, ok_task *run, void *context, int width,
                        double *results)
{
    if (tasks == 0)
        return OK_SUCCESS;
    groups = groups < tasks ? groups : tasks;
    groups = groups < all.size ? groups : all.size;
    /* Neighbouring ranks stay together, as they are likely to share a node. */
    const int index = (int)((int64_t)all.rank * groups / all.size);
    MPI_Comm comm;
    MPI_Comm_split(all.comm, index, all.rank, &comm);
    const ok_group own = ok_group_of(comm);

    const int64_t count = (int64_t)tasks * width;
    memset(results, 0, (size_t)count * sizeof *results);
    ok_status status = OK_SUCCESS;
    for (int task = index; task < tasks && status == OK_SUCCESS; task += groups)
        status = run(context, own, task, results + (int64_t)task * width);
    MPI_Comm_free(&comm);

    OK_TRY(ok_agree(all.comm, status));
    if (own.rank != 0)
        memset(results, 0, (size_t)count * sizeof *results);
    ok_group_sum(all, results, count);
    return OK_SUCCESS;
}
