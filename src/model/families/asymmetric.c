/* Wu's asymmetric families: Gaussian correlations with a cross term, averaged over two gamma
 * variables V and G. Their sum is gamma too, and independent of w = V / (V + G), which is beta. The
 * mean over the sum is a Matern, so one integral over w is left. */
#include "model/family.h"
#include "model/log_matern.h"
#include "model/special.h"

#include <gsl/gsl_sf_psi.h>

enum { RANGE, SMOOTHNESS, TIME_RANGE, OF_TIME, SKEW_X, SKEW_Y };

static const double longest_skew = 0.999;

typedef struct {
    double a, b, cross;   /* the two lags in their ranges, and skew . (hx, hy) u in both */
    double first, second; /* the shapes of V and G */
    bool cauchy;
} scaled_lag;

/* The integral, and its derivatives; those by a and b are by their logs, with `cross` held. */
enum { VALUE, BY_A, BY_B, BY_CROSS, BY_FIRST, BY_SECOND, PARTS };

/* The trapezoid rule in t, with logit w = BEND sinh(t / BEND): even where the integrand is smooth
 * on the scale of 1, and ever wider in the long tails that small shapes give. */
enum { BEND = 8, LEVELS = 7, FINEST = 1 << (LEVELS - 1), LAST_NODE = 80 * FINEST };

typedef struct {
    double log_w, log_rest, log_stretch; /* the rest is 1 - w */
    double over_root_w, root_rest;
} node;

static const node *node_at(int i)
{
    static node nodes[2 * LAST_NODE + 1];
    node *n = &nodes[LAST_NODE + i];
    if (n->over_root_w == 0) {
        const double t = (double)i / (FINEST * BEND), z = BEND * sinh(t),
                     shared = log1p(exp(-fabs(z)));
        const double log_w = fmin(z, 0) - shared, log_rest = fmin(-z, 0) - shared;
        *n = (node){log_w, log_rest, log(cosh(t)), exp(-log_w / 2), exp(log_rest / 2)};
    }
    return n;
}

/* The log of the mean over V + G at one w. If `by` is given, it gets the derivatives by a, b and
 * `cross`, and in the place of the first shape that by their sum. */
static double log_mean(const scaled_lag *s, ok_log_matern_table *table, double log_a, const node *n,
                       double *by)
{
    double slopes[2] = {0}, *wanted = by ? slopes : NULL;
    if (s->cauchy) {
        const double order = s->first + s->second,
                     timely = s->b * s->b * n->root_rest * n->root_rest;
        const double log_rate = log(1 + timely), ratio = n->root_rest * n->over_root_w;
        const double value = ok_log_matern_at(table, log_a + (log_rate - n->log_w) / 2, wanted);
        if (by) {
            by[BY_A] = slopes[0];
            by[BY_B] = (slopes[0] - 2 * order) * timely / (1 + timely);
            by[BY_CROSS] = -ratio;
            by[BY_FIRST] = slopes[1] - log_rate;
        }
        return value - order * log_rate - s->cross * ratio;
    }
    const double a = s->a * n->over_root_w, b = s->b / n->root_rest,
                 mixed = n->over_root_w / n->root_rest;
    const double squared = a * a + 2 * s->cross * mixed + b * b,
                 value = ok_log_matern_at(table, log(squared) / 2, wanted);
    if (by) {
        by[BY_A] = slopes[0] * a * a / squared;
        by[BY_B] = slopes[0] * b * b / squared;
        by[BY_CROSS] = slopes[0] * mixed / squared;
        by[BY_FIRST] = slopes[1];
    }
    return value;
}

/* How far t must go on one side: until the beta's tail ends, or the Matern at the least lag that
 * the skew leaves. */
static int side_length(const scaled_lag *s, double shape, double lag, double log_beta)
{
    const double skew = s->cross / s->a / s->b, least = lag * sqrt(fmax(1 - skew * skew, 1e-6));
    const double z = fmin((34 - fmin(log_beta, 0)) / shape,
                          fmax(2 * log((37 + 3 * (s->first + s->second)) / least), 0));
    return (int)fmin(ceil(BEND * asinh(z / BEND)) * FINEST, LAST_NODE);
}

/* The step is halved until the sum stands still; each halving doubles the digits. */
static void integrate(const scaled_lag *s, bool with_slopes, double *parts)
{
    const double order = s->first + s->second,
                 log_beta = lgamma(s->first) + lgamma(s->second) - lgamma(order), log_a = log(s->a);
    ok_log_matern_table *table = ok_log_matern_table_for(order);
    const int from = -side_length(s, s->first, s->a, log_beta),
              to = side_length(s, s->second, s->cauchy ? 0 : s->b, log_beta);
    double sums[PARTS] = {0}, step = 1, last = NAN;
    for (int stride = FINEST;; stride /= 2) {
        step = (double)stride / FINEST;
        for (int i = from + (stride < FINEST ? stride : 0); i <= to;
             i += stride < FINEST ? 2 * stride : stride) {
            const node *n = node_at(i);
            double by[PARTS];
            const double term =
                exp(s->first * n->log_w + s->second * n->log_rest + n->log_stretch - log_beta +
                    log_mean(s, table, log_a, n, with_slopes ? by : NULL));
            sums[VALUE] += term;
            if (!with_slopes || term == 0)
                continue;
            by[BY_SECOND] = by[BY_FIRST] + n->log_rest;
            by[BY_FIRST] += n->log_w;
            for (int part = BY_A; part < PARTS; part++)
                sums[part] += term * by[part];
        }
        const double value = sums[VALUE] * step, change = fabs(value - last);
        const bool resolved = step * step * order < 2; /* the beta's own peak */
        if (stride == 1 || (resolved && (change < 1e-14 ||
                                         change * change < 1e-17 * value * fmin(1, 1e2 * value))))
            break;
        last = value;
    }
    for (int part = VALUE; part < PARTS; part++)
        parts[part] = sums[part] * step;
}

static scaled_lag scale(const double *p, const ok_lag *lag, bool cauchy)
{
    const double along = (p[SKEW_X] * lag->hx + p[SKEW_Y] * lag->hy) / p[RANGE];
    return (scaled_lag){
        lag->h / p[RANGE], fabs(lag->u) / p[TIME_RANGE],         along * lag->u / p[TIME_RANGE],
        p[SMOOTHNESS],     cauchy ? 1 / p[OF_TIME] : p[OF_TIME], cauchy};
}

static double value_at(const double *p, const ok_lag *lag, bool cauchy)
{
    const scaled_lag s = scale(p, lag, cauchy);
    if (s.b == 0)
        return ok_matern_value(s.first, s.a);
    if (s.a == 0)
        return cauchy ? pow(1 + s.b * s.b, -s.second) : ok_matern_value(s.second, s.b);
    double parts[PARTS];
    integrate(&s, false, parts);
    return parts[VALUE];
}

static bool slopes_at(const double *p, const ok_lag *lag, bool cauchy, double *slopes)
{
    const scaled_lag s = scale(p, lag, cauchy);
    if (s.a == 0 || s.b == 0)
        return false;
    double parts[PARTS];
    integrate(&s, true, parts);
    const double of_sum = gsl_sf_psi(s.first + s.second),
                 by_skew = parts[BY_CROSS] * lag->u / (p[RANGE] * p[TIME_RANGE]);
    slopes[RANGE] = -(parts[BY_A] + s.cross * parts[BY_CROSS]) / p[RANGE];
    slopes[TIME_RANGE] = -(parts[BY_B] + s.cross * parts[BY_CROSS]) / p[TIME_RANGE];
    slopes[SMOOTHNESS] = parts[BY_FIRST] + (of_sum - gsl_sf_psi(s.first)) * parts[VALUE];
    slopes[OF_TIME] = (parts[BY_SECOND] + (of_sum - gsl_sf_psi(s.second)) * parts[VALUE]) *
                      (cauchy ? -s.second * s.second : 1);
    slopes[SKEW_X] = by_skew * lag->hx;
    slopes[SKEW_Y] = by_skew * lag->hy;
    return true;
}

static double matern_at(const double *p, const ok_lag *lag)
{
    return value_at(p, lag, false);
}

static double cauchy_at(const double *p, const ok_lag *lag)
{
    return value_at(p, lag, true);
}

static bool matern_slopes(const double *p, const ok_lag *lag, double *slopes)
{
    return slopes_at(p, lag, false, slopes);
}

static bool cauchy_slopes(const double *p, const ok_lag *lag, double *slopes)
{
    return slopes_at(p, lag, true, slopes);
}

static void narrow(const double *p, ok_distance distance, int k, ok_bounds *bounds)
{
    (void)distance;
    if (k != SKEW_X && k != SKEW_Y)
        return;
    const double other = p[SKEW_X + SKEW_Y - k];
    bounds->upper =
        isnan(other) ? longest_skew : sqrt(fmax(longest_skew * longest_skew - other * other, 0));
    bounds->lower = -bounds->upper;
    bounds->reason = "(the skew's length must be below 1)";
}

#define ORDER(text)                                                               \
    {                                                                             \
        .name = (text), .bounds = {.upper = 50}, .guess = 0.7, .search_limit = 20 \
    }
#define SKEW(text)                                \
    {                                             \
        .name = (text), .bounds = { -1, 1, true } \
    }

const ok_family ok_asymmetric_matern = {
    .name = "asymmetric-matern",
    .formula = "mean of exp(-(x^2/V + 2 c / sqrt(V G) + y^2/G) / 4), for V and G gamma of shapes "
               "smoothness and time_smoothness",
    .validity = "a plane; a skew shorter than 1",
    .parameters = {OK_RANGE_PARAMETER, ORDER("smoothness"), OK_TIME_RANGE_PARAMETER,
                   ORDER("time_smoothness"), SKEW("skew_x"), SKEW("skew_y")},
    .distances = OK_WITH_PLANE,
    .directional = true,
    .narrow = narrow,
    .at = matern_at,
    .slopes_at = matern_slopes,
};

const ok_family ok_asymmetric_matern_cauchy = {
    .name = "asymmetric-matern-cauchy",
    .formula = "mean of exp(-(x^2/4V + c sqrt(G/V) + y^2 G)), for V and G gamma of shapes "
               "smoothness and 1/memory",
    .validity = "a plane; a skew shorter than 1",
    .parameters = {OK_RANGE_PARAMETER,
                   ORDER("smoothness"),
                   OK_TIME_RANGE_PARAMETER,
                   {.name = "memory", .bounds = {.lower = 0.01, .upper = 50}, .guess = 1},
                   SKEW("skew_x"),
                   SKEW("skew_y")},
    .distances = OK_WITH_PLANE,
    .directional = true,
    .narrow = narrow,
    .at = cauchy_at,
    .slopes_at = cauchy_slopes,
};
