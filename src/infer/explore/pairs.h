/* Sums over pairs of observations, in cells by time lag, distance and direction. */
#ifndef OK_INFER_EXPLORE_PAIRS_H
#define OK_INFER_EXPLORE_PAIRS_H

#include "model/family.h"

/* Residuals, in order of time. */
typedef struct {
    ok_distance distance;
    ok_points points;
    const int64_t *site;
    const double *values;
    bool across; /* only pairs of two variables count */
} ok_residuals;

enum { OK_MOST_DIRECTIONS = 36 };

/* Zero leaves a reach or a time step to the data. */
typedef struct {
    int bins, directions; /* of distance, up to `reach`; within half a turn */
    int lags;             /* past lag 0 */
    double reach, time_step;
} ok_binning;

/* A lag leads from the earlier observation to the later. */
typedef struct {
    double pairs, h, hx, hy, u;
    double squares, roots;           /* of the two values' difference */
    double products, earlier, later; /* of the values, and their squares */
} ok_cell;

/* Bin 0 holds the pairs at one place. There are 2 x directions sectors, clockwise from north; at
 * lag 0 the first half hold all. */
typedef struct {
    ok_binning binning;
    int64_t stride; /* of very many pairs, only those that start at every such row are taken */
    double variance;
    ok_cell *cells;
} ok_pairs;

/* Gives the reach and the time step their defaults. `step` is the least gap between two times. */
ok_binning ok_binning_for(const ok_residuals *residuals, ok_binning asked, double step);

/* From point i to point j. On the sphere, east and north are those halfway. */
ok_lag ok_lag_between(const ok_residuals *residuals, int64_t i, int64_t j);

/* Collective. Rows are dealt to the ranks, and each gets all sums. */
ok_status ok_sum_pairs(ok_pool *pool, ok_group group, const ok_residuals *residuals,
                       ok_binning binning, ok_pairs *pairs);

/* One sector's cell, or with a sector of -1 the sum of all. */
ok_cell ok_pairs_cell(const ok_pairs *pairs, int lag, int bin, int sector);

/* The mean lag, with its two parts stretched to the mean distance. */
ok_lag ok_cell_lag(const ok_cell *cell);

/* The semivariance by Matheron, and by Cressie and Hawkins. */
double ok_cell_matheron(const ok_cell *cell);
double ok_cell_robust(const ok_cell *cell);

double ok_cell_correlation(const ok_cell *cell);

#endif
