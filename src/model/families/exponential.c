/* The powered exponential, and its two named cases: shape 1 and shape 2. */
#include "model/family.h"

enum { RANGE, SHAPE };

static void decay(double range, double shape, const ok_lags *lags, double *values,
                  double *const *slopes)
{
    for (int i = 0; i < lags->count; i++) {
        const double x = lags->h[i] / range, power = fmin(pow(x, shape), 1e3);
        values[i] = exp(-power);
        ok_put_slope(slopes, RANGE, i, values[i] * power * shape / range);
        ok_put_slope(slopes, SHAPE, i, x > 0 ? -values[i] * power * log(x) : 0);
    }
}

static void powered(const double *p, const ok_lags *lags, double *values, double *const *slopes)
{
    decay(p[RANGE], p[SHAPE], lags, values, slopes);
}

static void exponential(const double *p, const ok_lags *lags, double *values, double *const *slopes)
{
    decay(p[RANGE], 1, lags, values, (double *const[]){slopes[RANGE], NULL});
}

static void gaussian(const double *p, const ok_lags *lags, double *values, double *const *slopes)
{
    decay(p[RANGE], 2, lags, values, (double *const[]){slopes[RANGE], NULL});
}

static void narrow(const double *p, ok_distance distance, int k, ok_bounds *bounds)
{
    (void)p;
    if (k == SHAPE)
        ok_cap_unless_straight(distance, 1, bounds);
}

const ok_family ok_powered_exponential = {
    .name = "powered-exponential",
    .formula = "exp(-x^shape)",
    .validity = "great-circle and manhattan distance need shape <= 1",
    .parameters = {OK_RANGE_PARAMETER,
                   {.name = "shape", .bounds = {.upper = 2}, .ceiling = 2 + 1e-6, .guess = 1}},
    .distances = OK_WITH_ANY,
    .narrow = narrow,
    .smoothness = ok_smoothness_of_power,
    .correlation = powered,
};

const ok_family ok_exponential = {
    .name = "exponential",
    .formula = "exp(-x)",
    .validity = "any distance",
    .parameters = {OK_RANGE_PARAMETER},
    .distances = OK_WITH_ANY,
    .smoothness = ok_smoothness_half,
    .correlation = exponential,
};

const ok_family ok_gaussian = {
    .name = "gaussian",
    .formula = "exp(-x^2)",
    .validity = "not with great-circle or manhattan distance",
    .parameters = {OK_RANGE_PARAMETER},
    .distances = OK_WITH_STRAIGHT,
    .correlation = gaussian,
};
