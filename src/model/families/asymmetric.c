/* Wu's asymmetric families: Gaussian correlations with a cross term, averaged over two gamma
 * variables V and G. Their sum is gamma too, and independent of w = V / (V + G), which is beta. The
 * mean over the sum is a Matern, so one integral over w is left. */
#include "model/family.h"
#include "model/special.h"

enum { RANGE, SMOOTHNESS, TIME_RANGE, OF_TIME, SKEW_X, SKEW_Y };

static const double longest_skew = 0.999;

typedef struct {
    double a, b, cross;   /* the two lags in their ranges, and skew . (hx, hy) u in both */
    double first, second; /* the shapes of V and G */
} scaled_lag;

/* The log of the mean over V + G at one w, from log w and log(1 - w). */
typedef double log_integrand(const scaled_lag *, double log_w, double log_rest);

static double log_matern_matern(const scaled_lag *s, double log_w, double log_rest)
{
    if (fmin(log_w, log_rest) < -600)
        return -INFINITY;
    const double squared = s->a * s->a * exp(-log_w) + 2 * s->cross * exp(-(log_w + log_rest) / 2) +
                           s->b * s->b * exp(-log_rest);
    return ok_log_matern(s->first + s->second, sqrt(squared));
}

static double log_matern_cauchy(const scaled_lag *s, double log_w, double log_rest)
{
    if (log_w < -600)
        return -INFINITY;
    const double order = s->first + s->second, rate = 1 + s->b * s->b * exp(log_rest);
    return ok_log_matern(order, s->a * sqrt(rate * exp(-log_w))) - order * log(rate) -
           s->cross * exp((log_rest - log_w) / 2);
}

static double log_logistic(double z)
{
    return z > 0 ? -log1p(exp(-z)) : z - log1p(exp(z));
}

/* The trapezoid rule in t, with logit w = sinh t. Its step is halved until the sum stands still;
 * each halving doubles the digits. */
static double mean_over_beta(const scaled_lag *s, log_integrand *integrand)
{
    const double log_beta = lgamma(s->first) + lgamma(s->second) - lgamma(s->first + s->second);
    const double from = -asinh((36 - fmin(log_beta, 0)) / s->first),
                 to = asinh((36 - fmin(log_beta, 0)) / s->second);
    double sum = 0, last = NAN;
    for (int level = 0; level < 10; level++) {
        const double step = ldexp(0.25, -level);
        for (int i = (int)floor(from / step); i <= (int)ceil(to / step); i++) {
            if (level > 0 && i % 2 == 0)
                continue;
            const double z = sinh(i * step), log_w = log_logistic(z), log_rest = log_w - z;
            sum += cosh(i * step) * exp(s->first * log_w + s->second * log_rest - log_beta +
                                        integrand(s, log_w, log_rest));
        }
        if (level > 1 && fabs(sum * step - last) < 1e-11)
            return sum * step;
        last = sum * step;
    }
    return last;
}

static scaled_lag scale(const double *p, const ok_lag *lag, double second)
{
    const double along = (p[SKEW_X] * lag->hx + p[SKEW_Y] * lag->hy) / p[RANGE];
    return (scaled_lag){lag->h / p[RANGE], fabs(lag->u) / p[TIME_RANGE],
                        along * lag->u / p[TIME_RANGE], p[SMOOTHNESS], second};
}

static double matern_at(const double *p, const ok_lag *lag)
{
    const scaled_lag s = scale(p, lag, p[OF_TIME]);
    if (s.a == 0 || s.b == 0)
        return s.b == 0 ? ok_matern_value(s.first, s.a) : ok_matern_value(s.second, s.b);
    return mean_over_beta(&s, log_matern_matern);
}

static double cauchy_at(const double *p, const ok_lag *lag)
{
    const scaled_lag s = scale(p, lag, 1 / p[OF_TIME]);
    if (s.a == 0 || s.b == 0)
        return s.b == 0 ? ok_matern_value(s.first, s.a) : pow(1 + s.b * s.b, -s.second);
    return mean_over_beta(&s, log_matern_cauchy);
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
};
