/* Gneiting's non-separable families: one lag rescales the other, as far as `interaction` says. */
#include "model/family.h"
#include "model/special.h"

#define INTERACTION                                                                        \
    {                                                                                      \
        .name = "interaction", .bounds = {.upper = 1, .reaches_lower = true}, .guess = 0.4 \
    }
#define DECAY(text, function)                                                              \
    {                                                                                      \
        .name = "decay", .bounds = {.upper = INFINITY, .reaches_lower = true}, .guess = 2, \
        .search_limit = 100, .preset = (text), .preset_value = (function)                  \
    }

enum { RANGE, TIME_RANGE, INTERACTS };

/* decay >= least x interaction, as a bound on whichever of the two is k. */
static void tie_decay(const double *p, int decay, double least, int k, ok_bounds *bounds)
{
    if (k == INTERACTS)
        bounds->upper = fmin(1, p[decay] / least);
    if (k == decay)
        bounds->lower = least * fmax(p[INTERACTS], 0);
}

enum { TIME_SHAPE = INTERACTS + 1, SHAPE, PLAIN_DECAY, SITE_NUGGET };

static double plain_at(const double *p, const ok_lag *lag)
{
    const double spread = 1 + pow(fabs(lag->u) / p[TIME_RANGE], p[TIME_SHAPE]);
    const double x = lag->h / p[RANGE] / pow(spread, p[INTERACTS] / 2);
    return ok_with_site_nugget(p[SITE_NUGGET], lag, exp(-pow(x, p[SHAPE]))) /
           pow(spread, p[PLAIN_DECAY]);
}

static double plain_decay(const double *p, ok_distance distance)
{
    (void)p;
    return ok_dimensions(distance) / 2;
}

static void plain_narrow(const double *p, ok_distance distance, int k, ok_bounds *bounds)
{
    tie_decay(p, PLAIN_DECAY, ok_dimensions(distance) / 2, k, bounds);
    bounds->reason = "(decay >= interaction d/2 in d dimensions)";
}

const ok_family ok_gneiting = {
    .name = "gneiting",
    .formula = "S(exp(-(x / p^(interaction/2))^shape)) / p^decay, with p = 1 + y^time_shape",
    .validity = "decay >= interaction d/2",
    .parameters = {OK_RANGE_PARAMETER,
                   OK_TIME_RANGE_PARAMETER,
                   INTERACTION,
                   {.name = "time_shape", .bounds = {.upper = 2}, .guess = 1},
                   {.name = "shape",
                    .bounds = {.upper = 2},
                    .guess = 1,
                    .preset = "1",
                    .preset_value = ok_preset_one},
                   DECAY("d/2", plain_decay),
                   OK_SITE_NUGGET_PARAMETER},
    .distances = OK_WITH_STRAIGHT,
    .narrow = plain_narrow,
    .at = plain_at,
};

enum { TIME_SMOOTHNESS = INTERACTS + 1, MATERN_DECAY };

static double matern_at(const double *p, const ok_lag *lag)
{
    const double spread = 1 + lag->h / p[RANGE];
    const double y = fabs(lag->u) / p[TIME_RANGE] / pow(spread, p[INTERACTS] / 2);
    return ok_matern_value(p[TIME_SMOOTHNESS], y) / pow(spread, p[MATERN_DECAY]);
}

static double matern_decay(const double *p, ok_distance distance)
{
    (void)distance;
    return 1.5 + 2 * p[TIME_SMOOTHNESS];
}

static void matern_narrow(const double *p, ok_distance distance, int k, ok_bounds *bounds)
{
    (void)distance;
    tie_decay(p, MATERN_DECAY, 0.5, k, bounds);
    bounds->reason = "(decay >= interaction / 2)";
}

const ok_family ok_gneiting_matern = {
    .name = "gneiting-matern",
    .formula = "M(y / q^(interaction/2); time_smoothness) / q^decay, with q = 1 + x",
    .validity = "decay >= interaction / 2",
    .parameters = {OK_RANGE_PARAMETER, OK_TIME_RANGE_PARAMETER, INTERACTION,
                   OK_SMOOTHNESS_PARAMETER("time_smoothness"),
                   DECAY("1.5 + 2 time_smoothness", matern_decay)},
    .distances = OK_WITH_STRAIGHT,
    .narrow = matern_narrow,
    .at = matern_at,
};

/* The two Gneiting-Wendland families (Porcu et al. 2020) share their first six parameters. */
enum { SMOOTHNESS = INTERACTS + 1, WENDLAND_DECAY, WENDLAND_SHAPE, WENDLAND_TIME_SHAPE };

static double spread_in_time(const double *p, const ok_lag *lag)
{
    return 1 + pow(fabs(lag->u) / p[TIME_RANGE], p[WENDLAND_TIME_SHAPE]);
}

static double space_share(const double *p, const ok_lag *lag)
{
    return lag->h / p[RANGE] * pow(spread_in_time(p, lag), p[INTERACTS]);
}

static double time_share(const double *p, const ok_lag *lag)
{
    return fabs(lag->u) / p[TIME_RANGE] * pow(1 + lag->h / p[RANGE], p[INTERACTS]);
}

static double damped_wendland(const double *p, double x, double spread)
{
    ok_special w;
    ok_wendland_function(p[SMOOTHNESS], p[WENDLAND_SHAPE], 1, &x, false, &w);
    return w.value / pow(spread, p[WENDLAND_DECAY]);
}

static double space_at(const double *p, const ok_lag *lag)
{
    return damped_wendland(p, space_share(p, lag), spread_in_time(p, lag));
}

static double time_at(const double *p, const ok_lag *lag)
{
    return damped_wendland(p, time_share(p, lag), 1 + lag->h / p[RANGE]);
}

static double least_shape(const double *p, ok_distance distance)
{
    return (ok_dimensions(distance) + 5) / 2 + p[SMOOTHNESS];
}

static double least_decay(const double *p, ok_distance distance)
{
    return (ok_dimensions(distance) + 3) / 2 + 2 * p[SMOOTHNESS];
}

/* The greatest time_shape that a shape allows which is `extra` above its least: chords of
 * Kuttner's function, from the paper's Table 2. */
static double greatest_time_shape(double extra)
{
    static const double table[][2] = {{1, 1},         {1.05, 1.0507}, {1.15, 1.1572},
                                      {1.25, 1.2706}, {1.45, 1.5247}, {1.55, 1.7234},
                                      {1.75, 2.3462}, {1.95, 3.9084}};
    for (int i = 1; i < OK_COUNT(table); i++)
        if (1 + extra < table[i][1])
            return table[i - 1][0] + (table[i][0] - table[i - 1][0]) *
                                         (1 + fmax(extra, 0) - table[i - 1][1]) /
                                         (table[i][1] - table[i - 1][1]);
    return 1.95;
}

static void wendland_narrow(const double *p, ok_distance distance, int k, ok_bounds *bounds)
{
    const double d = ok_dimensions(distance), smoothness = fmax(p[SMOOTHNESS], 0);
    if (k == SMOOTHNESS)
        bounds->upper = fmin(bounds->upper, fmin(p[WENDLAND_SHAPE] - (d + 5) / 2,
                                                 (p[WENDLAND_DECAY] - (d + 3) / 2) / 2));
    if (k == WENDLAND_SHAPE)
        bounds->lower = (d + 5) / 2 + smoothness;
    if (k == WENDLAND_DECAY)
        bounds->lower = (d + 3) / 2 + 2 * smoothness;
    if (k == WENDLAND_TIME_SHAPE)
        bounds->upper = greatest_time_shape(p[WENDLAND_SHAPE] - least_shape(p, distance));
    bounds->reason = k == WENDLAND_TIME_SHAPE ? "with this shape; a larger shape allows more"
                                              : "(shape and decay may not be below their defaults)";
}

static double time_support(const double *p, double step)
{
    (void)step;
    return p[TIME_RANGE];
}

#define WENDLAND_PARAMETERS                                                                 \
    OK_RANGE_PARAMETER, OK_TIME_RANGE_PARAMETER, INTERACTION,                               \
        {.name = "smoothness",                                                              \
         .bounds = {.upper = OK_WENDLAND_MAX_SMOOTHNESS, .reaches_lower = true},            \
         .guess = 0.5,                                                                      \
         .preset = "0",                                                                     \
         .preset_value = ok_preset_zero},                                                   \
        DECAY("(d+3)/2 + 2 smoothness", least_decay),                                       \
    {                                                                                       \
        .name = "shape", .bounds = {.upper = OK_WENDLAND_MAX_SHAPE, .reaches_lower = true}, \
        .guess = 6, .preset = "(d+5)/2 + smoothness", .preset_value = least_shape           \
    }

const ok_family ok_gneiting_wendland_space = {
    .name = "gneiting-wendland-space",
    .formula = "W(x p^interaction; smoothness, shape) / p^decay, with p = 1 + y^time_shape",
    .validity = "shape and decay at least their defaults; a time_shape above 1 needs a larger "
                "shape, by 2.91 at 1.95",
    .parameters = {WENDLAND_PARAMETERS,
                   {.name = "time_shape",
                    .bounds = {.upper = 2},
                    .guess = 1,
                    .preset = "1",
                    .preset_value = ok_preset_one}},
    .distances = OK_WITH_STRAIGHT,
    .narrow = wendland_narrow,
    .support = ok_support_is_range,
    .support_share = space_share,
    .at = space_at,
};

const ok_family ok_gneiting_wendland_time = {
    .name = "gneiting-wendland-time",
    .formula = "W(y q^interaction; smoothness, shape) / q^decay, with q = 1 + x",
    .validity = "shape and decay at least their defaults",
    .parameters = {WENDLAND_PARAMETERS},
    .distances = OK_WITH_STRAIGHT,
    .narrow = wendland_narrow,
    .time_support = time_support,
    .support_share = time_share,
    .at = time_at,
};
