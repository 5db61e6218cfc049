/* Points in max-min order, from coarse to fine, with a k-d tree that finds the nearest earlier
 * ones. Nearness is along a straight line, on which a day counts as a distance of `pace`. */
#ifndef OK_SPACE_SEQUENCE_H
#define OK_SPACE_SEQUENCE_H

#include "space/geometry.h"

enum { OK_CLUSTER = 8 };

/* Each step takes points that are at least 0.7 times as far from all earlier ones as any is, but
 * along the seams between regions of some 20,000 points. The points of a step then go in compact
 * clusters of at most OK_CLUSTER. */
typedef struct {
    ok_group group;
    ok_points points;  /* by position in the tree */
    int64_t *original; /* each one's index as it was given */
    double pace;
    int64_t leaves;
    struct ok_sequence_node *nodes;

    int64_t given, count; /* the points that come before the order, and those in it */
    int64_t *order;       /* their positions */
    int32_t
        *turns; /* by position: its place in the order; -1 if given, and INT32_MAX if left out */
    int64_t cluster_count, *clusters; /* where each starts in the order, and where the last ends */
} ok_sequence;

/* Collective. The first `given` points come before all others. With any, the order takes only
 * points that fill their gaps, and at most `most` of those. */
ok_status ok_sequence_make(ok_pool *pool, ok_group group, const ok_points *points, double pace,
                           int64_t given, int64_t most, ok_sequence *sequence);

/* Finds neighbours, fastest if one search is near the last. */
typedef struct {
    const ok_sequence *sequence;
    int64_t wanted, count;
    double *found; /* pairs of a squared distance and a position */
    double reach;  /* the last search's greatest */
} ok_finder;

/* The pool tells a failure. */
ok_finder ok_finder_new(ok_pool *pool, const ok_sequence *sequence, int64_t wanted);

/* Finds the nearest to point i of those before a turn. Ties go by position. */
void ok_finder_find(ok_finder *finder, const ok_points *points, int64_t i, int64_t turn);

static inline int32_t ok_finder_position(const ok_finder *finder, int64_t j)
{
    return (int32_t)finder->found[2 * j + 1];
}

#endif
