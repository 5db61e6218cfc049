#include "space/index.h"

#include <stdlib.h>

enum { LEAF = 32, BITS = 21, DEPTH = 3 * BITS + 34, SAMPLE = 4000 };

/* A run of the curve and its box. Its first child follows it, and a leaf has no second. */
typedef struct ok_index_node {
    double low[3], high[3];
    int32_t first, end, second;
} node;

typedef struct {
    uint64_t key;
    int64_t original;
} keyed;

static int by_key(const void *first, const void *second)
{
    const keyed *a = first, *b = second;
    if (a->key != b->key)
        return a->key < b->key ? -1 : 1;
    return (a->original > b->original) - (a->original < b->original);
}

/* Puts two zeros between each two of 21 bits. */
static uint64_t spread_bits(uint64_t v)
{
    v = (v | v << 32) & 0x1f00000000ffff;
    v = (v | v << 16) & 0x1f0000ff0000ff;
    v = (v | v << 8) & 0x100f00f00f00f00f;
    v = (v | v << 4) & 0x10c30c30c30c30c3;
    return (v | v << 2) & 0x1249249249249249;
}

/* What is searched: the places, or the times, as a line. */
static ok_points searched(const ok_index *index, const ok_points *points)
{
    return index->by_time
               ? (ok_points){points->count, points->t, points->t, points->t, points->t, points->v}
               : *points;
}

static void bound(const ok_points *points, node *box)
{
    const double *const axes[] = {points->x, points->y, points->z};
    for (int a = 0; a < 3; a++) {
        double low = INFINITY, high = -INFINITY;
        for (int32_t i = box->first; i < box->end; i++) {
            low = axes[a][i] < low ? axes[a][i] : low;
            high = axes[a][i] > high ? axes[a][i] : high;
        }
        box->low[a] = low;
        box->high[a] = high;
    }
}

static void sort_along_curve(const ok_points *points, keyed *keys)
{
    node all = {.end = (int32_t)points->count};
    bound(points, &all);
    const double *const axes[] = {points->x, points->y, points->z};
    const double extent = ok_points_extent(points),
                 scale = extent > 0 ? ((1 << BITS) - 1) / extent : 0;
    for (int64_t i = 0; i < points->count; i++) {
        keys[i] = (keyed){0, i};
        for (int a = 0; a < 3; a++)
            keys[i].key |= spread_bits((uint64_t)((axes[a][i] - all.low[a]) * scale)) << a;
    }
    qsort(keys, (size_t)points->count, sizeof *keys, by_key);
}

/* Where the highest bit that differs in a run changes; its middle if all keys are the same. */
static int32_t split_of(const keyed *keys, int32_t first, int32_t end)
{
    const uint64_t differing = keys[first].key ^ keys[end - 1].key;
    if (!differing)
        return first + (end - first) / 2;
    const uint64_t bit = UINT64_C(1) << (63 - __builtin_clzll(differing));
    while (end - first > 1) {
        const int32_t middle = first + (end - first) / 2;
        *(keys[middle].key & bit ? &end : &first) = middle;
    }
    return end;
}

/* Builds the tree of a run at node `at`, or only counts if there are no nodes yet. Returns the
 * next free node. */
static int32_t grow(const ok_index *index, const keyed *keys, int32_t at, int32_t first,
                    int32_t end)
{
    node box = {.first = first, .end = end};
    int32_t next = at + 1;
    if (end - first > LEAF) {
        const int32_t split = split_of(keys, first, end);
        box.second = grow(index, keys, at + 1, first, split);
        next = grow(index, keys, box.second, split, end);
    }
    if (!index->nodes)
        return next;
    if (!box.second) {
        const ok_points own = searched(index, &index->points);
        bound(&own, &box);
    }
    for (int a = 0; box.second && a < 3; a++) {
        box.low[a] = fmin(index->nodes[at + 1].low[a], index->nodes[box.second].low[a]);
        box.high[a] = fmax(index->nodes[at + 1].high[a], index->nodes[box.second].high[a]);
    }
    index->nodes[at] = box;
    return next;
}

ok_status ok_index_build(ok_pool *pool, const ok_points *points, bool by_time, ok_index *index)
{
    OK_SCOPED_POOL(scratch);
    const int64_t n = points->count;
    if (n > INT32_MAX / 2)
        return OK_REFUSE(
            "%.4g points are past the limit of 2^30 that 32-bit indices set; take a sample",
            (double)n);
    keyed *keys = OK_NEW(&scratch, keyed, n);
    *index = (ok_index){ok_points_new(pool, n), OK_NEW(pool, int64_t, n), by_time,
                        by_time ? ok_points_duration(points) : ok_points_extent(points), NULL};
    OK_TRY(ok_pool_check(&scratch));
    OK_TRY(ok_pool_check(pool));
    const ok_points given = searched(index, points);
    sort_along_curve(&given, keys);
    for (int64_t i = 0; i < n; i++) {
        index->original[i] = keys[i].original;
        ok_points_copy(&index->points, i, points, keys[i].original);
    }
    const int32_t node_count = grow(index, keys, 0, 0, (int32_t)n);
    index->nodes = OK_NEW(pool, node, node_count);
    grow(index, keys, 0, 0, (int32_t)n);
    return ok_pool_check(pool);
}

static double squared_gap(const node *box, const double *point)
{
    double sum = 0;
    for (int a = 0; a < 3; a++) {
        const double below = box->low[a] - point[a], above = point[a] - box->high[a];
        const double outside = below > above ? below : above, gap = outside > 0 ? outside : 0;
        sum += gap * gap;
    }
    return sum;
}

int64_t ok_index_near(const ok_index *index, const ok_points *centres, int64_t i, double radius,
                      int64_t from, int32_t *found)
{
    const ok_points around = searched(index, centres), own = searched(index, &index->points);
    const double point[] = {around.x[i], around.y[i], around.z[i]};
    const double limit = (index->by_time ? 3 : 1) * radius * radius, *x = own.x, *y = own.y,
                 *z = own.z;
    int32_t waiting[DEPTH], depth = 1;
    int64_t count = 0;
    waiting[0] = 0;
    while (depth > 0) {
        const int32_t at = waiting[--depth];
        const node *box = &index->nodes[at];
        if (box->end <= from || squared_gap(box, point) > limit)
            continue;
        if (box->second) {
            waiting[depth++] = box->second;
            waiting[depth++] = at + 1;
            continue;
        }
        for (int32_t j = box->first > from ? box->first : (int32_t)from; j < box->end; j++) {
            const double dx = x[j] - point[0], dy = y[j] - point[1], dz = z[j] - point[2];
            const bool near = dx * dx + dy * dy + dz * dz <= limit;
            if (found && near)
                found[count] = j;
            count += near;
        }
    }
    return count;
}

double ok_index_mean_count(const ok_index *index, double radius)
{
    const int64_t n = index->points.count, sample = n < SAMPLE ? n : SAMPLE;
    int64_t count = 0;
    for (int64_t s = 0; s < sample; s++)
        count +=
            ok_index_near(index, &index->points, (2 * s + 1) * n / (2 * sample), radius, 0, NULL);
    return (double)count / (double)sample;
}

bool ok_index_has_neighbours(const ok_index *index, double radius)
{
    const ok_points *points = &index->points;
    for (int64_t i = 0; i < points->count; i += 1 + points->count / SAMPLE)
        if (ok_index_near(index, points, i, radius, 0, NULL) >
            ok_index_near(index, points, i, 0, 0, NULL))
            return true;
    return false;
}

/* Grows from below, as the cost of a count grows with the radius. */
double ok_index_radius_for(const ok_index *index, double count)
{
    const double extent = index->extent;
    double low = 0, high = extent / (double)index->points.count;
    while (high < extent && ok_index_mean_count(index, high) < count) {
        low = high;
        high *= 2;
    }
    for (int step = 0; step < 12; step++)
        *(ok_index_mean_count(index, (low + high) / 2) < count ? &low : &high) = (low + high) / 2;
    return high;
}

ok_points ok_index_gather(const ok_index *index, const int32_t *positions, int64_t count,
                          const ok_points *to)
{
    for (int64_t i = 0; i < count; i++)
        ok_points_copy(to, i, &index->points, positions[i]);
    return ok_points_part(to, 0, count);
}
