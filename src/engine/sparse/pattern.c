#include "engine/sparse/pattern.h"

#include <string.h>

ok_status ok_refuse_entries(double entries)
{
    return OK_REFUSE("a rank would hold %.3g entries of the matrix, which passes the limit of 2^31 "
                     "that PETSc's 32-bit indices set; use at least %.0f times as many ranks, or a "
                     "shorter support",
                     entries, ceil(entries / INT32_MAX));
}

static bool is_inside(const ok_reach *reach, const ok_points *p, int64_t i, int64_t j)
{
    const double dx = p->x[i] - p->x[j], dy = p->y[i] - p->y[j], dz = p->z[i] - p->z[j];
    const ok_lag lag = {
        .h = ok_distance_of_chord(reach->model->distance, sqrt(dx * dx + dy * dy + dz * dz)),
        .u = p->t[i] - p->t[j]};
    return ok_model_support_share(reach->model, &lag) < reach->share;
}

int64_t ok_reach_keep(const ok_reach *reach, const ok_index *index, int64_t row, int64_t count,
                      const int32_t *columns, int32_t *kept)
{
    int64_t size = 0;
    for (int64_t i = 0; i < count; i++) {
        if (kept)
            kept[size] = columns[i];
        size += (!reach->flags || reach->flags[columns[i]]) &&
                (!reach->model || is_inside(reach, &index->points, row, columns[i]));
    }
    return size;
}

int64_t ok_reach_row(const ok_reach *reach, const ok_index *index, int64_t row, int32_t *found)
{
    if (reach->flags && !reach->flags[row])
        return 0;
    const int64_t near = ok_index_near(index, &index->points, row, reach->radius, row, found);
    return reach->flags || reach->model ? ok_reach_keep(reach, index, row, near, found, found)
                                        : near;
}

double ok_reach_estimate(const ok_reach *reach, const ok_index *index, int64_t first, int64_t end,
                         int32_t *found)
{
    const int64_t stride = 1 + (end - first) / 2000;
    double entries = 0;
    for (int64_t row = first; row < end; row += stride)
        entries += (double)(stride * ok_reach_row(reach, index, row, found));
    return entries;
}

static ok_status check_size(double entries, double room)
{
    if (entries > INT32_MAX)
        return ok_refuse_entries(entries);
    if (entries * OK_ENTRY_BYTES > room)
        return OK_REFUSE(
            "the %.3g entries of a sparse matrix need %.3g GB on a rank, which has %.3g GB; "
            "use more nodes, or a shorter support with model.taper",
            entries, entries * OK_ENTRY_BYTES / 1e9, room / 1e9);
    return OK_SUCCESS;
}

ok_status ok_pattern_find(ok_pattern *pattern, const ok_index *index, int64_t first, int64_t end,
                          const ok_reach *reach, double room)
{
    OK_SCOPED_POOL(scratch);
    ok_pool_free(&pattern->pool);
    *pattern = (ok_pattern){.radius = reach->radius, .first = first, .end = end};
    int32_t *found = OK_NEW(&scratch, int32_t, index->points.count);
    OK_TRY(ok_pool_check(&scratch));
    /* A sample of the rows tells a hopeless size at once, and how much to allocate. */
    const double expected = ok_reach_estimate(reach, index, first, end, found);
    OK_TRY(check_size(expected, room));

    int64_t size = 0, capacity = (int64_t)(1.1 * expected);
    pattern->starts = OK_NEW(&pattern->pool, int32_t, end - first + 1);
    pattern->columns = OK_NEW(&pattern->pool, int32_t, capacity);
    OK_TRY(ok_pool_check(&pattern->pool));
    for (int64_t row = first; row < end; row++) {
        const int64_t count = ok_reach_row(reach, index, row, found);
        if (size + count > capacity || size + count > INT32_MAX) {
            OK_TRY(check_size((double)(size + count), room));
            capacity = 2 * (size + count);
            int32_t *larger = OK_NEW(&pattern->pool, int32_t, capacity);
            OK_TRY(ok_pool_check(&pattern->pool));
            pattern->columns = memcpy(larger, pattern->columns, (size_t)size * sizeof *larger);
        }
        memcpy(pattern->columns + size, found, (size_t)count * sizeof *found);
        size += count;
        pattern->starts[row - first + 1] = (int32_t)size;
        pattern->widest = count > pattern->widest ? count : pattern->widest;
    }
    return OK_SUCCESS;
}
