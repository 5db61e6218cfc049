/* Spherical: the volume that two balls of diameter `range` share. */
#include "model/family.h"

static void correlation(const double *p, const ok_lags *lags, double *values, double *const *slopes)
{
    for (int i = 0; i < lags->count; i++) {
        const double x = fmin(lags->h[i] / p[0], 1);
        values[i] = (1 - x) * (1 - x) * (1 + x / 2);
        ok_put_slope(slopes, 0, i, 1.5 * x * (1 - x * x) / p[0]);
    }
}

static void narrow(const double *p, ok_distance distance, int k, ok_bounds *bounds)
{
    (void)p;
    (void)k;
    ok_cap_at_antipode(distance, bounds);
}

const ok_family ok_spherical = {
    .name = "spherical",
    .formula = "1 - 1.5 x + 0.5 x^3 up to x = 1, then 0",
    .validity = "great-circle distance needs range <= 20015 km; not with manhattan distance",
    .parameters = {OK_RANGE_PARAMETER},
    .distances = OK_WITH_STRAIGHT | OK_WITH(OK_GREAT_CIRCLE),
    .many_optima = true,
    .narrow = narrow,
    .support = ok_support_is_range,
    .smoothness = ok_smoothness_half,
    .correlation = correlation,
};
