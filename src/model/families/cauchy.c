/* Cauchy: polynomial decay, so long-range dependence. */
#include "model/family.h"

enum { RANGE, SHAPE, DECAY };

static void correlation(const double *p, const ok_lags *lags, double *values, double *const *slopes)
{
    for (int i = 0; i < lags->count; i++) {
        const double x = lags->h[i] / p[RANGE], power = pow(x, p[SHAPE]);
        values[i] = exp(-p[DECAY] * log1p(power));
        const double fall = p[DECAY] * values[i] / (1 + 1 / power); /* -d / d log(power) */
        ok_put_slope(slopes, RANGE, i, fall * p[SHAPE] / p[RANGE]);
        ok_put_slope(slopes, SHAPE, i, x > 0 ? -fall * log(x) : 0);
        ok_put_slope(slopes, DECAY, i, -values[i] * log1p(power));
    }
}

static void narrow(const double *p, ok_distance distance, int k, ok_bounds *bounds)
{
    (void)p;
    if (k == SHAPE)
        ok_cap_unless_straight(distance, 1, bounds);
}

static double reach(const double *p)
{
    return pow(1 + p[DECAY], -1 / fmax(p[SHAPE], 0.5));
}

const ok_family ok_cauchy = {
    .name = "cauchy",
    .formula = "(1 + x^shape)^-decay",
    .validity = "great-circle and manhattan distance need shape <= 1",
    .parameters = {OK_RANGE_PARAMETER,
                   {.name = "shape",
                    .bounds = {.upper = 2},
                    .ceiling = 2 + 1e-6,
                    .guess = 1,
                    .preset = "1",
                    .preset_value = ok_preset_one},
                   {.name = "decay",
                    .bounds = {.upper = INFINITY},
                    .guess = 1,
                    .search_limit = 100,
                    .knee = 2}},
    .distances = OK_WITH_ANY,
    .narrow = narrow,
    .reach = reach,
    .smoothness = ok_smoothness_of_power,
    .correlation = correlation,
};
