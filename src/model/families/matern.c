/* Matern: the field has as many derivatives as there are whole numbers below its smoothness. */
#include "model/family.h"
#include "model/special.h"

enum { RANGE, SMOOTHNESS };

static void correlation(const double *p, const ok_lags *lags, double *values, double *const *slopes)
{
    double x[OK_MAX_LAGS] = {0};
    ok_special m[OK_MAX_LAGS];
    for (int i = 0; i < lags->count; i++)
        x[i] = lags->h[i] / p[RANGE];
    ok_matern_function(p[SMOOTHNESS], lags->count, x, slopes[SMOOTHNESS] != NULL, m);
    for (int i = 0; i < lags->count; i++) {
        values[i] = m[i].value;
        ok_put_slope(slopes, RANGE, i, m[i].stretch / p[RANGE]);
        ok_put_slope(slopes, SMOOTHNESS, i, m[i].by_smoothness);
    }
}

static void narrow(const double *p, ok_distance distance, int k, ok_bounds *bounds)
{
    (void)p;
    if (k == SMOOTHNESS)
        ok_cap_unless_straight(distance, 0.5, bounds);
}

static double reach(const double *p)
{
    return sqrt(1 + p[SMOOTHNESS]);
}

static double smoothness(const double *p)
{
    return p[SMOOTHNESS];
}

const ok_family ok_matern = {
    .name = "matern",
    .formula = "2^(1-smoothness) / Gamma(smoothness) x^smoothness K_smoothness(x)",
    .validity = "great-circle and manhattan distance need smoothness <= 0.5",
    .parameters = {OK_RANGE_PARAMETER,
                   {.name = "smoothness",
                    .bounds = {.upper = OK_MATERN_MAX_SMOOTHNESS},
                    .guess = 1,
                    .search_limit = 50,
                    .knee = 4}},
    .distances = OK_WITH_ANY,
    .narrow = narrow,
    .reach = reach,
    .smoothness = smoothness,
    .correlation = correlation,
};
