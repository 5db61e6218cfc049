/* Moran's test of spatial correlation, with weights of 0 and 1. */
#ifndef OK_INFER_EXPLORE_MORAN_H
#define OK_INFER_EXPLORE_MORAN_H

#include "infer/explore/pairs.h"
#include "space/graph.h"
#include "space/spans.h"

/* `z` takes the values as normal, and `p` is its upper tail. They are NaN without enough pairs. */
typedef struct {
    double sites, pairs, moran, expected, z, p;
} ok_moran;

/* Not collective. For the rows of one time. Neighbours are those of the sites' graph; without one,
 * they lie within the distance that holds eight on average, or half of a few rows. */
ok_status ok_moran_test(const ok_residuals *residuals, ok_span rows, const ok_graph *graph,
                        ok_moran *test);

#endif
