#include "space/sequence.h"

#include "space/order.h"
#include "space/select.h"

#include <gsl/gsl_statistics_double.h>

enum {
    LEAF = 24,
    AXES = 4,
    DEPTH = 64,
    SAMPLE = 1001,
    LEVELS = 160,
    LEAVES_IN_REGION = 1024,
    COARSE_IN_REGION = 16
};

/* The root is node 1, and the children of node i are 2 i and 2 i + 1. */
typedef struct ok_sequence_node {
    double low[AXES], high[AXES];
    int32_t first, end, earliest;
} node;

typedef struct {
    double at[AXES];
} spot;

static spot spot_of(const ok_points *points, int64_t i, double pace)
{
    return (spot){{points->x[i], points->y[i], points->z[i], points->t[i] * pace}};
}

static void bound_nodes(const ok_sequence *s)
{
    for (int64_t at = 2 * s->leaves - 1; at > 0; at--) {
        node *box = &s->nodes[at];
        if (at < s->leaves) {
            const node *other = &s->nodes[2 * at + 1];
            *box = s->nodes[2 * at];
            box->end = other->end;
            box->earliest = other->earliest < box->earliest ? other->earliest : box->earliest;
            for (int a = 0; a < AXES; a++) {
                box->low[a] = fmin(box->low[a], other->low[a]);
                box->high[a] = fmax(box->high[a], other->high[a]);
            }
            continue;
        }
        *box = (node){.first = (int32_t)ok_part_start(s->points.count, s->leaves, at - s->leaves),
                      .end = (int32_t)ok_part_start(s->points.count, s->leaves, at - s->leaves + 1),
                      .earliest = INT32_MAX};
        for (int32_t i = box->first; i < box->end; i++) {
            const spot p = spot_of(&s->points, i, s->pace);
            box->earliest = s->turns[i] < box->earliest ? s->turns[i] : box->earliest;
            for (int a = 0; a < AXES; a++) {
                box->low[a] = i > box->first && box->low[a] < p.at[a] ? box->low[a] : p.at[a];
                box->high[a] = i > box->first && box->high[a] > p.at[a] ? box->high[a] : p.at[a];
            }
        }
    }
}

/* Both sums go in one order, so that no point of a box is nearer than the box. */
static inline double squared_gap(const node *box, const spot *p)
{
    double sum = 0;
#pragma GCC unroll 4
    for (int a = 0; a < AXES; a++) {
        const double above = p->at[a] > box->low[a] ? p->at[a] : box->low[a],
                     gap = (above < box->high[a] ? above : box->high[a]) - p->at[a];
        sum += gap * gap;
    }
    return sum;
}

static inline int64_t measure(const ok_sequence *s, const node *leaf, spot p, double *squares)
{
    const ok_points own = {leaf->end - leaf->first,   s->points.x + leaf->first,
                           s->points.y + leaf->first, s->points.z + leaf->first,
                           s->points.t + leaf->first, NULL};
    const double pace = s->pace;
#pragma omp simd
    for (int64_t i = 0; i < own.count; i++) {
        const double dx = own.x[i] - p.at[0], dy = own.y[i] - p.at[1], dz = own.z[i] - p.at[2],
                     dt = own.t[i] * pace - p.at[3];
        squares[i] = dx * dx + dy * dy + dz * dz + dt * dt;
    }
    return own.count;
}

ok_finder ok_finder_new(ok_pool *pool, const ok_sequence *sequence, int64_t wanted)
{
    wanted = wanted < sequence->points.count ? wanted : sequence->points.count;
    return (ok_finder){sequence, wanted, 0, OK_NEW(pool, double, 2 * (3 * wanted + LEAF + 1)),
                       INFINITY};
}

static double keep_nearest(ok_finder *f)
{
    ok_select(f->found, 2, 0, f->count, f->wanted);
    f->count = f->wanted;
    return f->found[2 * (f->wanted - 1)];
}

static void search(ok_finder *f, int64_t at, const spot *p, int64_t turn)
{
    const ok_sequence *s = f->sequence;
    if (at < s->leaves) {
        const double gaps[] = {squared_gap(&s->nodes[2 * at], p),
                               squared_gap(&s->nodes[2 * at + 1], p)};
        for (int i = 0, child = gaps[1] < gaps[0]; i < 2; i++, child = !child)
            if (gaps[child] <= f->reach && s->nodes[2 * at + child].earliest < turn)
                search(f, 2 * at + child, p, turn);
        return;
    }
    const node leaf = s->nodes[at];
    double squares[LEAF], *next = f->found + 2 * f->count;
    const double reach = f->reach;
    const int64_t count = measure(s, &leaf, *p, squares);
    for (int32_t i = 0; i < count; i++) {
        next[0] = squares[i];
        next[1] = leaf.first + i;
        next += 2 * (int64_t)((squares[i] <= reach) & (s->turns[leaf.first + i] < turn));
    }
    f->count = (next - f->found) / 2;
    if (f->count > 3 * f->wanted)
        f->reach = keep_nearest(f);
}

void ok_finder_find(ok_finder *f, const ok_points *points, int64_t i, int64_t turn)
{
    const spot p = spot_of(points, i, f->sequence->pace);
    const double reaches[] = {1.35 * f->reach, 3 * f->reach, INFINITY};
    f->count = 0;
    for (int attempt = 0; attempt < OK_COUNT(reaches) && f->count < f->wanted; attempt++) {
        f->count = 0;
        f->reach = reaches[attempt];
        search(f, 1, &p, turn);
    }
    if (f->count >= f->wanted)
        f->reach = keep_nearest(f);
}

/* Lowers the squared distances to the order of a node's points within `reach` of a new one. */
static void cover(const ok_sequence *s, int64_t root, int64_t position, double reach, double *gaps)
{
    const spot p = spot_of(&s->points, position, s->pace);
    int64_t waiting[DEPTH] = {root};
    for (int depth = 1; depth > 0;) {
        const int64_t at = waiting[--depth];
        for (int64_t child = 2 * at; at < s->leaves && child < 2 * at + 2; child++) {
            waiting[depth] = child;
            depth += squared_gap(&s->nodes[child], &p) < reach;
        }
        if (at < s->leaves)
            continue;
        const node leaf = s->nodes[at];
        double squares[LEAF], *own = gaps + leaf.first;
        const int64_t count = measure(s, &leaf, p, squares);
#pragma omp simd
        for (int64_t i = 0; i < count; i++)
            own[i] = squares[i] < own[i] ? squares[i] : own[i];
    }
}

/* Gives the squared distances to the given points, and from which of them on a point is in a gap: a
 * good two of their spacings. */
static ok_status find_gaps(const ok_sequence *s, double *gaps, double *least)
{
    OK_SCOPED_POOL(pool);
    ok_finder nearest = ok_finder_new(&pool, s, 1), few = ok_finder_new(&pool, s, 5);
    OK_TRY(ok_pool_agree(&pool, s->group.comm));
    double spacings[SAMPLE];
    size_t count = 0;
    for (int64_t i = 0, seen = 0; i < s->points.count; i++) {
        if (s->turns[i] >= 0) {
            ok_finder_find(&nearest, &s->points, i, 0);
            gaps[i] = nearest.reach;
        } else if (seen++ % (s->given / SAMPLE + 1) == 0) {
            ok_finder_find(&few, &s->points, i, 0);
            spacings[count++] = few.reach;
        }
    }
    *least = 4.5 * gsl_stats_median(spacings, 1, count);
    return OK_SUCCESS;
}

/* Puts the points from `first` on into clusters. */
static ok_status close_step(ok_sequence *s, int64_t first, int64_t end)
{
    const int64_t parts = (end - first + OK_CLUSTER - 1) / OK_CLUSTER;
    for (int64_t part = 1; part <= parts; part++)
        s->clusters[++s->cluster_count] = first + ok_part_start(end - first, parts, part);
    return ok_order_in_clusters(s->group, &s->points, s->pace, s->order + first, end - first,
                                parts);
}

/* Level l takes points whose squared distance to all taken ones is at least `widest` / 2^l. */
typedef struct {
    double widest, least;
    double *gaps;
    int32_t *left;
    uint8_t *levels; /* from 1; 0 for a point that is not taken */
} ladder;

/* Takes a node's points, from a level on, until it has more than `enough`. Returns the next level.
 */
static int descend(const ok_sequence *s, const ladder *l, int64_t root, int level, int64_t enough)
{
    int64_t count = 0, taken = 0;
    for (int32_t i = s->nodes[root].first; i < s->nodes[root].end; i++)
        if (s->turns[i] >= 0 && !l->levels[i])
            l->left[count++] = i;
    for (; count > 0 && taken <= enough; level++) {
        const double reach = level < LEVELS - 1 ? ldexp(l->widest, -level) : 0;
        int64_t kept = 0;
        for (int64_t j = 0; j < count; j++) {
            const int32_t i = l->left[j];
            if (l->gaps[i] > l->least && l->gaps[i] >= reach) {
                l->levels[i] = (uint8_t)level;
                taken++;
                cover(s, root, i, reach, l->gaps);
            } else if (l->gaps[i] > l->least) {
                l->left[kept++] = i;
            }
        }
        count = kept;
    }
    return level;
}

/* Past the coarse levels, large regions go on alone, and ranks share them. */
static void find_levels(const ok_sequence *s, const ladder *l, int64_t most)
{
    const int64_t regions = s->given ? 0 : s->leaves / LEAVES_IN_REGION;
    const int level = descend(s, l, 1, 1, regions > 1 ? COARSE_IN_REGION * regions : most);
    if (regions < 2)
        return;
    for (int64_t region = s->group.rank; region < regions; region += s->group.size)
        descend(s, l, regions + region, level, most);
    MPI_Allreduce(MPI_IN_PLACE, l->levels, (int)s->points.count, MPI_UINT8_T, MPI_MAX,
                  s->group.comm);
}

/* A level with fewer points than the last joins its step, as its own clusters would be far-flung.
 */
static ok_status take_levels(ok_sequence *s, const uint8_t *levels, int64_t most)
{
    int64_t counts[LEVELS] = {0}, next[LEVELS] = {0};
    for (int64_t i = 0; i < s->points.count; i++)
        counts[levels[i]]++;
    int end = 1;
    for (; end < LEVELS && s->count + counts[end] <= most; s->count += counts[end++])
        next[end] = s->count;
    for (int64_t i = 0; i < s->points.count; i++)
        if (levels[i] && levels[i] < end)
            s->order[next[levels[i]]++] = i;
    int64_t step = 0;
    for (int64_t level = 1, last = 0; level < end; level++) {
        const int64_t first = next[level] - counts[level];
        if (counts[level] >= last && first > step) {
            OK_TRY(close_step(s, step, first));
            step = first;
        }
        last = counts[level] ? counts[level] : last;
    }
    return close_step(s, step, s->count);
}

static ok_status build_tree(ok_pool *pool, const ok_points *points, ok_sequence *s)
{
    const int64_t n = points->count;
    if (n > INT32_MAX / 2)
        return OK_REFUSE(
            "%.4g points are past the limit of 2^30 that 32-bit indices set; take a sample",
            (double)n);
    while (s->leaves * LEAF < n)
        s->leaves *= 2;
    s->points = ok_points_new(pool, n);
    s->original = OK_NEW(pool, int64_t, n);
    s->turns = OK_NEW(pool, int32_t, n);
    s->nodes = OK_NEW(pool, node, 2 * s->leaves);
    OK_TRY(ok_pool_agree(pool, s->group.comm));
    for (int64_t i = 0; i < n; i++)
        s->original[i] = i;
    OK_TRY(ok_order_in_clusters(s->group, points, s->pace, s->original, n, s->leaves));
    for (int64_t i = 0; i < n; i++) {
        ok_points_copy(&s->points, i, points, s->original[i]);
        s->turns[i] = s->original[i] < s->given ? -1 : INT32_MAX;
    }
    bound_nodes(s);
    return OK_SUCCESS;
}

ok_status ok_sequence_make(ok_pool *pool, ok_group group, const ok_points *points, double pace,
                           int64_t given, int64_t most, ok_sequence *s)
{
    OK_SCOPED_POOL(scratch);
    const int64_t n = points->count;
    *s = (ok_sequence){.group = group,
                       .pace = pace,
                       .leaves = 1,
                       .given = given,
                       .order = OK_NEW(pool, int64_t, n - given),
                       .clusters = OK_NEW(pool, int64_t, n - given + 1)};
    OK_TRY(build_tree(pool, points, s));
    const double extent = hypot(ok_points_extent(points), pace * ok_points_duration(points));
    ladder l = {extent * extent, -1, OK_NEW(&scratch, double, n), OK_NEW(&scratch, int32_t, n),
                OK_NEW(&scratch, uint8_t, n)};
    OK_TRY(ok_pool_agree(&scratch, group.comm));
    for (int64_t i = 0; i < n; i++)
        l.gaps[i] = l.widest;
    if (given > 0)
        OK_TRY(find_gaps(s, l.gaps, &l.least));
    find_levels(s, &l, given > 0 ? most : n);
    OK_TRY(take_levels(s, l.levels, given > 0 ? most : n));
    for (int64_t turn = 0; turn < s->count; turn++)
        s->turns[s->order[turn]] = (int32_t)turn;
    bound_nodes(s);
    return OK_SUCCESS;
}
