#include "space/order.h"

#include "space/select.h"

/* A point's record is its coordinates, and then its index. */
enum { AXES = 4, WIDTH, LEAST_SHARED = 1 << 14 };

static int widest_axis(const double *records, int64_t count)
{
    double least[AXES] = {INFINITY, INFINITY, INFINITY, INFINITY},
           most[AXES] = {-INFINITY, -INFINITY, -INFINITY, -INFINITY};
    for (const double *r = records; r < records + count * WIDTH; r += WIDTH)
#pragma GCC unroll 4
        for (int a = 0; a < AXES; a++) {
            least[a] = r[a] < least[a] ? r[a] : least[a];
            most[a] = r[a] > most[a] ? r[a] : most[a];
        }
    int widest = 0;
    for (int a = 1; a < AXES; a++)
        widest = most[a] - least[a] > most[widest] - least[widest] ? a : widest;
    return widest;
}

typedef struct {
    double *records;
    int64_t count, parts;
    int64_t from, to; /* this rank's parts */
} halving;

/* Halves the parts [from, to) across their widest axis, as a k-d tree does. */
static void bisect(const halving *h, int64_t from, int64_t to)
{
    if (to - from < 2 || to <= h->from || from >= h->to)
        return;
    const int64_t first = ok_part_start(h->count, h->parts, from), middle = (from + to) / 2,
                  size = ok_part_start(h->count, h->parts, to) - first;
    double *own = h->records + first * WIDTH;
    ok_select(own, WIDTH, widest_axis(own, size), size,
              ok_part_start(h->count, h->parts, middle) - first);
    bisect(h, from, middle);
    bisect(h, middle, to);
}

ok_status ok_order_in_clusters(ok_group group, const ok_points *points, double pace,
                               int64_t *indices, int64_t count, int64_t parts)
{
    OK_SCOPED_POOL(pool);
    double *records = ok_pool_take(&pool, count, WIDTH * sizeof *records);
    OK_TRY(ok_pool_agree(&pool, group.comm));
    if (count == 0)
        return OK_SUCCESS;
    for (int64_t i = 0; i < count; i++) {
        double *r = records + i * WIDTH;
        r[0] = points->x[indices[i]];
        r[1] = points->y[indices[i]];
        r[2] = points->z[indices[i]];
        r[3] = points->t[indices[i]] * pace;
        r[AXES] = (double)indices[i];
    }
    const bool shared = count >= LEAST_SHARED;
    const halving h = {records, count, parts,
                       shared ? ok_part_start(parts, group.size, group.rank) : 0,
                       shared ? ok_part_start(parts, group.size, group.rank + 1) : parts};
    bisect(&h, 0, parts);
    const int64_t first = ok_part_start(count, parts, h.from),
                  end = ok_part_start(count, parts, h.to);
    for (int64_t i = 0; i < count; i++)
        indices[i] = i >= first && i < end ? (int64_t)records[i * WIDTH + AXES] : 0;
    if (shared)
        MPI_Allreduce(MPI_IN_PLACE, indices, (int)count, MPI_INT64_T, MPI_SUM, group.comm);
    return OK_SUCCESS;
}
