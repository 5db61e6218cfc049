/* Hole effect: waves of one length from all directions in space, so the correlation oscillates. */
#include "model/family.h"

static void correlation(const double *p, const ok_lags *lags, double *values, double *const *slopes)
{
    for (int i = 0; i < lags->count; i++) {
        const double x = lags->h[i] / p[0];
        values[i] = x > 0 ? sin(x) / x : 1;
        ok_put_slope(slopes, 0, i, (values[i] - cos(x)) / p[0]);
    }
}

const ok_family ok_hole_effect = {
    .name = "hole-effect",
    .formula = "sin(x) / x",
    .validity = "not with great-circle or manhattan distance",
    .parameters = {OK_RANGE_PARAMETER},
    .distances = OK_WITH_STRAIGHT,
    .many_optima = true,
    .correlation = correlation,
};
