#include "engine/sparse/pattern.h"

#include <string.h>

ok_status ok_refuse_entries(double entries)
{
    return OK_REFUSE("a rank would hold %.3g entries of the matrix, which passes the limit of 2^31 "
                     "that PETSc's 32-bit indices set; use at least %.0f times as many ranks, or a "
                     "shorter support",
                     entries, ceil(entries / INT32_MAX));
}

static int64_t find_row(const ok_index *index, int64_t row, double radius, const bool *flags,
                        int32_t *found)
{
    if (flags && !flags[row])
        return 0;
    const int64_t near = ok_index_near(index, &index->points, row, radius, row, found);
    if (!flags)
        return near;
    int64_t kept = 0;
    for (int64_t i = 0; i < near; i++)
        if (flags[found[i]])
            found[kept++] = found[i];
    return kept;
}

/* A sample of the rows tells a hopeless size at once, and how much to allocate. */
static double estimate(const ok_pattern *pattern, const ok_index *index, const bool *flags,
                       int32_t *found)
{
    const int64_t rows = pattern->end - pattern->first, stride = 1 + rows / 2000;
    double entries = 0;
    for (int64_t row = pattern->first; row < pattern->end; row += stride)
        entries += (double)(stride * find_row(index, row, pattern->radius, flags, found));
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
                          double radius, const bool *flags, double room)
{
    OK_SCOPED_POOL(scratch);
    ok_pool_free(&pattern->pool);
    *pattern = (ok_pattern){.radius = radius, .first = first, .end = end};
    int32_t *found = OK_NEW(&scratch, int32_t, index->points.count);
    OK_TRY(ok_pool_check(&scratch));
    const double expected = estimate(pattern, index, flags, found);
    OK_TRY(check_size(expected, room));

    int64_t size = 0, capacity = (int64_t)(1.1 * expected);
    pattern->starts = OK_NEW(&pattern->pool, int32_t, end - first + 1);
    pattern->columns = OK_NEW(&pattern->pool, int32_t, capacity);
    OK_TRY(ok_pool_check(&pattern->pool));
    for (int64_t row = first; row < end; row++) {
        const int64_t count = find_row(index, row, radius, flags, found);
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
