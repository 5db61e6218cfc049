/* Generalised Wendland: compact support, and as smooth as a Matern of smoothness + 1/2. */
#include "model/family.h"
#include "model/special.h"

enum { RANGE, SMOOTHNESS, SHAPE };

static void correlation(const double *p, const ok_lags *lags, double *values, double *const *slopes)
{
    double x[OK_MAX_LAGS] = {0};
    ok_special w[OK_MAX_LAGS];
    for (int i = 0; i < lags->count; i++)
        x[i] = lags->h[i] / p[RANGE];
    ok_wendland_function(p[SMOOTHNESS], p[SHAPE], lags->count, x,
                         slopes[SMOOTHNESS] || slopes[SHAPE], w);
    for (int i = 0; i < lags->count; i++) {
        values[i] = w[i].value;
        ok_put_slope(slopes, RANGE, i, w[i].stretch / p[RANGE]);
        ok_put_slope(slopes, SMOOTHNESS, i, w[i].by_smoothness);
        ok_put_slope(slopes, SHAPE, i, w[i].by_shape);
    }
}

/* shape >= (d + 1) / 2 + smoothness in d dimensions. fmin and fmax pass over NaN. */
static void narrow(const double *p, ok_distance distance, int k, ok_bounds *bounds)
{
    const bool flat = ok_is_flat(distance);
    const double least_gap = flat ? 1.5 : 2;
    if (k == RANGE) {
        ok_cap_at_antipode(distance, bounds);
        return;
    }
    if (k == SMOOTHNESS)
        bounds->upper = fmin(bounds->upper, p[SHAPE] - least_gap);
    else
        bounds->lower = least_gap + fmax(p[SMOOTHNESS], 0);
    bounds->reason =
        flat ? "(shape >= 1.5 + smoothness in a plane)" : "(shape >= 2 + smoothness on the sphere)";
}

static double preset_shape(const double *p, ok_distance distance)
{
    (void)distance;
    return 2 + p[SMOOTHNESS];
}

static double smoothness(const double *p)
{
    return p[SMOOTHNESS] + 0.5;
}

const ok_family ok_wendland = {
    .name = "wendland",
    .formula =
        "integral from x to 1 of (s^2 - x^2)^smoothness (1 - s)^(shape-1) ds, scaled to 1 at 0",
    .validity = "shape >= 2 + smoothness on the sphere, 1.5 + smoothness in a plane; great-circle "
                "distance needs range <= 20015 km; not with manhattan distance",
    .parameters = {OK_RANGE_PARAMETER,
                   {.name = "smoothness",
                    .bounds = {.upper = OK_WENDLAND_MAX_SMOOTHNESS, .reaches_lower = true},
                    .guess = 1,
                    .preset = "1",
                    .preset_value = ok_preset_one},
                   {.name = "shape",
                    .bounds = {.lower = 1.5, .upper = OK_WENDLAND_MAX_SHAPE, .reaches_lower = true},
                    .guess = 4,
                    .preset = "2 + smoothness",
                    .preset_value = preset_shape}},
    .distances = OK_WITH_STRAIGHT | OK_WITH(OK_GREAT_CIRCLE),
    .many_optima = true,
    .narrow = narrow,
    .support = ok_support_is_range,
    .smoothness = smoothness,
    .correlation = correlation,
};
