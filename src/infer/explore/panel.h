/* The sites' time series side by side, and their correlations. */
#ifndef OK_INFER_EXPLORE_PANEL_H
#define OK_INFER_EXPLORE_PANEL_H

#include "infer/explore/pairs.h"

/* Correlations between all pairs of sites are found for this many at most. */
enum { OK_MOST_PAIRED_SITES = 500 };

typedef struct {
    int64_t sites,
        times;       /* none if the data have no such form: few sites are seen at several times */
    int64_t *rows;   /* one observation of each site */
    double *values;  /* times x sites, standardised at each site; 0 in a gap */
    double *present; /* 1, or 0 in a gap */
} ok_panel;

/* Times go to the nearest step. A site whose values are all equal is left out. */
ok_status ok_panel_make(ok_pool *pool, const ok_residuals *residuals, double step, ok_panel *panel);

/* Collective. Entry (i, j) is between site i and site j some steps later: the sum of the products
 * over their number plus the lag, which is the usual estimate. Both results are sites x sites. */
void ok_panel_correlate(const ok_panel *panel, ok_group group, int lag, double *correlations,
                        double *pairs);

/* One site's autocorrelations and partial ones, at the lags from 0 to `lags`. `work` holds twice as
 * many. */
void ok_panel_acf(const ok_panel *panel, int64_t site, int lags, double *acf, double *pacf,
                  double *work);

/* Hurst's exponent from rescaled ranges, with the gaps closed: the slope of log R/S over windows
 * that halve down to 8 values, and log R/S over log n for the whole series. `work` holds all times.
 */
void ok_panel_hurst(const ok_panel *panel, int64_t site, double *slope, double *simple,
                    double *work);

#endif
