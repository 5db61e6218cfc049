/* Sine power: a function of the angle t alone, mixed with the first spherical harmonic. */
#include "model/family.h"

enum { WEIGHT, SHAPE };

static void correlation(const double *p, const ok_lags *lags, double *values, double *const *slopes)
{
    for (int i = 0; i < lags->count; i++) {
        const double half = lags->h[i] / (2 * OK_RADIUS);
        const double sine = lags->distance == OK_CHORDAL ? half : sin(half); /* sin(t/2) */
        const double power = pow(sine, p[SHAPE]), cosine = 1 - 2 * sine * sine;
        values[i] = p[WEIGHT] * (1 - power) + (1 - p[WEIGHT]) * cosine;
        ok_put_slope(slopes, WEIGHT, i, 2 * sine * sine - power);
        ok_put_slope(slopes, SHAPE, i, sine > 0 ? -p[WEIGHT] * power * log(sine) : 0);
    }
}

const ok_family ok_sine_power = {
    .name = "sine-power",
    .formula = "weight (1 - sin(t/2)^shape) + (1 - weight) cos t, for the angle t",
    .validity = "chordal or great-circle distance, which give the same model",
    .parameters = {{.name = "weight", .bounds = {.upper = 1, .reaches_lower = true}, .guess = 0.7},
                   {.name = "shape", .bounds = {.upper = 2}, .ceiling = 2 + 1e-6, .guess = 1}},
    .distances = OK_WITH(OK_CHORDAL) | OK_WITH(OK_GREAT_CIRCLE),
    .smoothness = ok_smoothness_of_power,
    .correlation = correlation,
};
