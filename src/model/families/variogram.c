/* Li's variograms, which are valid on spheres of all dimensions. Each serves as the covariance
 * 2 gamma(pi/2) - gamma(t), which is positive definite; with a constant in the mean, REML and
 * kriging do not depend on that first term. */
#include "model/family.h"

/* Gives gamma at the angle t, and all its derivatives. */
typedef double variogram(const double *p, double t, double *slopes);

static double angle_of(const ok_lags *lags, int i)
{
    const double h = lags->h[i] / OK_RADIUS;
    return lags->distance == OK_CHORDAL ? 2 * asin(fmin(h / 2, 1)) : h;
}

static void as_covariance(variogram *gamma, const double *p, const ok_lags *lags, double *values,
                          double *const *slopes)
{
    double at_middle[OK_MAX_FAMILY_PARAMETERS] = {0}, own[OK_MAX_FAMILY_PARAMETERS] = {0};
    const double middle = gamma(p, M_PI / 2, at_middle);
    for (int i = 0; i < lags->count; i++) {
        values[i] = 2 * middle - gamma(p, angle_of(lags, i), own);
        for (int k = 0; k < OK_MAX_FAMILY_PARAMETERS; k++)
            ok_put_slope(slopes, k, i, 2 * at_middle[k] - own[k]);
    }
}

static double power(const double *p, double t, double *slopes)
{
    slopes[0] = pow(t, p[1]);
    slopes[1] = t > 0 ? p[0] * slopes[0] * log(t) : 0;
    return p[0] * slopes[0];
}

static double rational(const double *p, double t, double *slopes)
{
    slopes[0] = t / (1 + p[1] * t);
    slopes[1] = -p[0] * slopes[0] * slopes[0];
    return p[0] * slopes[0];
}

static double polynomial(const double *p, double t, double *slopes)
{
    double sum = 0;
    for (int k = 0; k < OK_MAX_FAMILY_PARAMETERS; k++)
        sum += p[k] * (slopes[k] = t * (k ? slopes[k - 1] : 1));
    return sum;
}

/* 1 - cos^n t, by a recursion that keeps its digits at small t. */
static double cosine_series(const double *p, double t, double *slopes)
{
    const double first = 2 * sin(t / 2) * sin(t / 2);
    double sum = 0;
    for (int k = 0; k < OK_MAX_FAMILY_PARAMETERS; k++)
        sum += p[k] * (slopes[k] = first + (k ? (1 - first) * slopes[k - 1] : 0));
    return sum;
}

#define COVARIANCE_OF(gamma)                                                             \
    static void gamma##_covariance(const double *p, const ok_lags *lags, double *values, \
                                   double *const *slopes)                                \
    {                                                                                    \
        as_covariance(gamma, p, lags, values, slopes);                                   \
    }

COVARIANCE_OF(power)
COVARIANCE_OF(rational)
COVARIANCE_OF(polynomial)
COVARIANCE_OF(cosine_series)

/* Li's (1.11): in the basis (pi/2)^k - (pi/2 - t)^k, no coefficient is negative. */
static void narrow_polynomial(const double *p, ok_distance distance, int k, ok_bounds *bounds)
{
    (void)distance;
    double bound = 0, weight = 1;
    for (int j = k + 1; j < OK_MAX_FAMILY_PARAMETERS; j++) {
        weight *= M_PI / 2 * (j + 1) / (j - k);
        bound -= weight * p[j];
    }
    if (!isnan(bound))
        *(k % 2 ? &bounds->upper : &bounds->lower) = bound;
    bounds->reason = "with these higher coefficients, to be valid on all spheres";
}

#define SCALE                                                                \
    {                                                                        \
        .name = "scale", .kind = OK_VARIANCE, .bounds = {.upper = INFINITY } \
    }
#define TERM(n, least)                                                               \
    {                                                                                \
        .name = "b" #n, .kind = OK_COEFFICIENT, .bounds = {(least), INFINITY, true } \
    }
#define TERMS(least)                                                                             \
    {                                                                                            \
        TERM(1, least), TERM(2, least), TERM(3, least), TERM(4, least), TERM(5, least),          \
            TERM(6, least), TERM(7, least), TERM(8, least), TERM(9, least), TERM(10, least),     \
            TERM(11, least), TERM(12, least), TERM(13, least), TERM(14, least), TERM(15, least), \
            TERM(16, least)                                                                      \
    }
#define ON_THE_SPHERE \
    .distances = OK_WITH(OK_CHORDAL) | OK_WITH(OK_GREAT_CIRCLE), .is_variogram = true

const ok_family ok_power = {
    .name = "power",
    .formula = "scale t^shape",
    .validity = "shape <= 1",
    .parameters = {SCALE, {.name = "shape", .bounds = {.upper = 1}, .guess = 0.8}},
    ON_THE_SPHERE,
    .correlation = power_covariance,
};

const ok_family ok_rational = {
    .name = "rational",
    .formula = "scale t / (1 + rate t)",
    .validity = "rate >= 0",
    .parameters =
        {SCALE, {.name = "rate", .bounds = {0, INFINITY, true}, .guess = 1, .search_limit = 1e6}},
    ON_THE_SPHERE,
    .correlation = rational_covariance,
};

const ok_family ok_polynomial_variogram = {
    .name = "polynomial",
    .formula = "b1 t + b2 t^2 + ...",
    .validity = "no negative coefficient in the basis (pi/2)^k - (pi/2 - t)^k; for degree 2, b2 <= "
                "0 and b1 + pi b2 >= 0",
    .parameters = TERMS(-INFINITY),
    ON_THE_SPHERE,
    .is_series = true,
    .narrow = narrow_polynomial,
    .correlation = polynomial_covariance,
};

const ok_family ok_cosine_series = {
    .name = "cosine-series",
    .formula = "b1 (1 - cos t) + b2 (1 - cos^2 t) + ...",
    .validity = "no negative coefficient",
    .parameters = TERMS(0),
    ON_THE_SPHERE,
    .is_series = true,
    .correlation = cosine_series_covariance,
};

/* The structures of the families of several variables. */

static double unit_power(const double *p, double t, double *slopes)
{
    slopes[0] = t > 0 ? pow(t, p[0]) * log(t) : 0;
    return pow(t, p[0]);
}

static double line(const double *p, double t, double *slopes)
{
    (void)p;
    slopes[0] = 0;
    return t;
}

static double arch(const double *p, double t, double *slopes)
{
    return line(p, t, slopes) * (M_PI - t);
}

COVARIANCE_OF(unit_power)
COVARIANCE_OF(line)
COVARIANCE_OF(arch)

static void sphere_exponential(const double *p, const ok_lags *lags, double *values,
                               double *const *slopes)
{
    for (int i = 0; i < lags->count; i++) {
        const double x = M_PI / 2 - angle_of(lags, i);
        values[i] = exp(p[0] * x);
        ok_put_slope(slopes, 0, i, x * values[i]);
    }
}

const ok_family ok_power_term = {
    .name = "t^shape",
    .parameters = {{.name = "shape", .bounds = {.upper = 1}, .guess = 0.5}},
    ON_THE_SPHERE,
    .is_scaled = true,
    .correlation = unit_power_covariance};

const ok_family ok_line_term = {
    .name = "t", ON_THE_SPHERE, .is_scaled = true, .correlation = line_covariance};

const ok_family ok_arch_term = {
    .name = "t (pi - t)", ON_THE_SPHERE, .is_scaled = true, .correlation = arch_covariance};

const ok_family ok_exponential_term = {
    .name = "exp(rate (pi/2 - t))",
    .parameters = {{.name = "rate", .bounds = {.upper = 100}, .guess = 1, .search_limit = 15}},
    ON_THE_SPHERE,
    .is_scaled = true,
    .correlation = sphere_exponential};
