/* Curves on one grid of days, and their integrals against cubic B-splines. Nothing here is
 * collective. */
#ifndef OK_INFER_FUNCTIONAL_CURVES_H
#define OK_INFER_FUNCTIONAL_CURVES_H

#include "base/pool.h"

typedef struct {
    int64_t count, length;
    const double *days; /* rising */
    double *values;     /* one curve after another; NaN in a gap */
} ok_curves;

/* Maps the span of each curve onto all days, by linear interpolation. */
ok_status ok_curves_stretch(const ok_curves *curves);

/* Equal intervals between two days. */
typedef struct {
    double from, to;
    int size; /* the interior knots, and 4 */
} ok_splines;

/* The splines at some days, or a derivative of them, as a column-major matrix of a row a day. */
ok_status ok_splines_at(ok_splines splines, int derivative, int64_t count, const double *days,
                        double *values);

/* Fills a column of `integrals` for each spline, of the curves less their mean. In a gap that
 * difference is interpolated, and beyond a curve's ends it is zero. */
ok_status ok_curves_integrate(const ok_curves *curves, ok_splines splines, double *integrals);

/* The days at which a sum of splines has a zero slope, in order; there are less than 2 size. */
ok_status ok_splines_turns(ok_splines splines, const double *coefficients, double *days,
                           int *count);

#endif
