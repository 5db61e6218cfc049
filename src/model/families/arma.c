/* Demel's families for regular times: two Materns in space, each with a time series of its own.
 * The weight of the first may leave [0, 1]. */
#include "model/family.h"
#include "model/special.h"

enum { RANGE1, RANGE2, LAG1, LAG2, SMOOTHNESS, SITE_NUGGET, WEIGHT };

static const double widest_weight = 20;

static double mix(const double *p, const ok_lag *lag, double first, double second)
{
    double sum = 0;
    for (int term = 0; term < 2; term++) {
        const double share = term ? (1 - p[WEIGHT]) * second : p[WEIGHT] * first;
        if (share != 0)
            sum += share *
                   ok_with_site_nugget(p[SITE_NUGGET], lag,
                                       ok_matern_value(p[SMOOTHNESS], lag->h / p[RANGE1 + term]));
    }
    return sum;
}

static double ma1_at(const double *p, const ok_lag *lag)
{
    const double steps = round(fabs(lag->u) / lag->step);
    return steps == 0 ? mix(p, lag, 1, 1) : steps == 1 ? mix(p, lag, p[LAG1], p[LAG2]) : 0;
}

static double arma_at(const double *p, const ok_lag *lag)
{
    const double steps = round(fabs(lag->u) / lag->step);
    return mix(p, lag, pow(p[LAG1], steps), pow(p[LAG2], steps));
}

/* With r the first term's spectral density over the second's, weight r + 1 - weight >= 0. The
 * extremes of r lie at the wavenumbers 0 and infinity, and at the frequencies 0 and pi, where its
 * temporal part is `slow` and `fast`. */
static void bound_weight(const double *p, ok_distance distance, double slow, double fast,
                         ok_bounds *bounds)
{
    const double ratio = p[RANGE1] / p[RANGE2];
    const double wide = pow(ratio, ok_dimensions(distance)), fine = pow(ratio, -2 * p[SMOOTHNESS]);
    if (isnan(wide + fine + p[LAG1] + p[LAG2]))
        return;
    const double least = fmin(wide, fine) * fmin(slow, fast),
                 most = fmax(wide, fine) * fmax(slow, fast);
    if (least < 1)
        bounds->upper = fmin(widest_weight, 1 / (1 - least));
    if (most > 1)
        bounds->lower = fmax(-widest_weight, 1 / (1 - most));
    bounds->reason = "with these ranges and lags, or the spectrum turns negative";
}

static void ma1_narrow(const double *p, ok_distance distance, int k, ok_bounds *bounds)
{
    if (k == WEIGHT)
        bound_weight(p, distance, (1 + 2 * p[LAG1]) / (1 + 2 * p[LAG2]),
                     (1 - 2 * p[LAG1]) / (1 - 2 * p[LAG2]), bounds);
}

static void arma_narrow(const double *p, ok_distance distance, int k, ok_bounds *bounds)
{
    const double slow = (1 + p[LAG1]) / (1 - p[LAG1]) * (1 - p[LAG2]) / (1 + p[LAG2]);
    if (k == WEIGHT)
        bound_weight(p, distance, slow, 1 / slow, bounds);
}

static double preset_half(const double *p, ok_distance distance)
{
    (void)p, (void)distance;
    return 0.5;
}

/* Half a step more, so that rounding cannot lose the last lag. */
static double one_step(const double *p, double step)
{
    (void)p;
    return 1.5 * step;
}

#define PARAMETERS(lag)                                                              \
    {                                                                                \
        {.name = "range1", .kind = OK_RANGE, .bounds = {.upper = INFINITY}},         \
            {.name = "range2", .kind = OK_RANGE, .bounds = {.upper = INFINITY}},     \
            {.name = "lag1", .bounds = {-(lag), (lag), true}, .guess = 0.8 * (lag)}, \
            {.name = "lag2", .bounds = {-(lag), (lag), true}, .guess = 0.1},         \
            {.name = "smoothness",                                                   \
             .bounds = {.upper = OK_MATERN_MAX_SMOOTHNESS},                          \
             .guess = 0.5,                                                           \
             .search_limit = 50,                                                     \
             .preset = "0.5",                                                        \
             .preset_value = preset_half},                                           \
            OK_SITE_NUGGET_PARAMETER,                                                \
        {                                                                            \
            .name = "weight", .bounds = {-20, 20, true}, .guess = 0.7                \
        }                                                                            \
    }

const ok_family ok_ma1 = {
    .name = "ma1",
    .formula = "weight S(M(h/range1)) m1 + (1 - weight) S(M(h/range2)) m2, with mi = 1, lagi and 0 "
               "at 0, 1 and more steps",
    .validity = "regular times; lags within -0.5 and 0.5; a weight that keeps the spectrum from "
                "turning negative",
    .parameters = PARAMETERS(0.5),
    .distances = OK_WITH_STRAIGHT,
    .counts_steps = true,
    .narrow = ma1_narrow,
    .time_support = one_step,
    .at = ma1_at,
};

const ok_family ok_arma = {
    .name = "arma",
    .formula = "weight S(M(h/range1)) lag1^k + (1 - weight) S(M(h/range2)) lag2^k, at k steps",
    .validity = "regular times; lags between -1 and 1; a weight that keeps the spectrum from "
                "turning negative",
    .parameters = PARAMETERS(0.999999),
    .distances = OK_WITH_STRAIGHT,
    .counts_steps = true,
    .narrow = arma_narrow,
    .at = arma_at,
};
