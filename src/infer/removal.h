/* What `remove` takes out of the values before all else: a seasonal cycle, a trend, then each
 * site's mean.
 */
#ifndef OK_INFER_REMOVAL_H
#define OK_INFER_REMOVAL_H

#include "model/mean.h"
#include "space/calendar.h"
#include "space/observations.h"

enum { OK_MAX_HARMONICS = 30 };

typedef struct {
    int harmonics; /* -1 for no cycle; 0 is its constant alone */
    int variables; /* each has all of these for itself */
    double cycle[OK_MAX_VARIABLES * (1 + 2 * OK_MAX_HARMONICS)];
    ok_geometry geometry;
    ok_mean trend;
    double *slopes;        /* its coefficients */
    ok_calendar calendar;  /* whose year the cycle has */
    ok_observations sites; /* their places, with their means as values; none without site means */
} ok_removal;

/* Estimates by least squares. The caller sets `harmonics`, `variables`, `geometry`, `trend` and
 * `calendar`. */
ok_status ok_removal_estimate(ok_pool *pool, const ok_observations *from, bool site_means,
                              ok_removal *removal);

/* Adds `sign` times what is removed at `count` places from `first` on to the values. A place that
 * is no site has no site mean; `elsewhere`, if given, counts those. Blends get nothing. */
ok_status ok_removal_add(const ok_removal *removal, double sign, const ok_observations *places,
                         int64_t first, int64_t count, double *values, int64_t *elsewhere);

#endif
