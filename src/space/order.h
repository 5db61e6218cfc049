/* Orders that keep neighbours together. */
#ifndef OK_SPACE_ORDER_H
#define OK_SPACE_ORDER_H

#include "space/geometry.h"

/* The first of `count` items that falls to part `part` of `parts` near-equal ones. */
static inline int64_t ok_part_start(int64_t count, int64_t parts, int64_t part)
{
    return count / parts * part + count % parts * part / parts;
}

/* The i-th of a sample of `count` items. Steps of the golden ratio spread it over a grid of any
 * width. */
static inline int64_t ok_even_pick(int64_t total, int64_t count, int64_t i)
{
    return count == total ? i
                          : (int64_t)(((double)i + fmod((double)i * 0.6180339887, 1)) *
                                      (double)total / (double)count);
}

/* Collective. Reorders `count` indices of points so that each of the parts that ok_part_start marks
 * is a compact cluster. A day counts as a distance of `pace`. */
ok_status ok_order_in_clusters(ok_group group, const ok_points *points, double pace,
                               int64_t *indices, int64_t count, int64_t parts);

#endif
