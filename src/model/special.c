#include "model/special.h"

#include <gsl/gsl_sf_bessel.h>
#include <math.h>

/* Starts at the order a in (0, 1] and climbs by
 *     M(v+1) = M(v) + T(v) / 2v,   T(v+1) = x^2 M(v) / 2v,   T = -x M'.
 * All terms are positive, and none overflows as x^v and K_v would. */
static ok_special matern(double smoothness, double x)
{
    if (x == 0)
        return (ok_special){.value = 1};
    if (x > 1400) /* below the least double at every allowed smoothness */
        return (ok_special){0};
    x = fmax(x, 1e-300);
    const int steps = (int)ceil(smoothness) - 1;
    const double a = smoothness - steps;
    double m = 1, t = x; /* times e^x */
    if (a != 0.5) {
        const double factor = exp2(1 - a) / tgamma(a) * pow(x, a);
        m = factor * gsl_sf_bessel_Knu_scaled(a, x);
        t = factor * gsl_sf_bessel_Knu_scaled(1 - a, x) * x;
    }
    for (int i = 0; i < steps; i++) {
        const double twice = 2 * (a + i), next = m + t / twice;
        t = x * x * m / twice;
        m = next;
    }
    const double half = exp(-x / 2);
    return (ok_special){.value = fmin(m * half * half, 1), .stretch = t * half * half};
}

double ok_matern_value(double smoothness, double x)
{
    return matern(smoothness, x).value;
}

double ok_log_matern(double smoothness, double x)
{
    if (x < 600)
        return log(matern(smoothness, x).value);
    if (x > 1e12)
        return -x;
    return (1 - smoothness) * M_LN2 - lgamma(smoothness) + smoothness * log(x) +
           gsl_sf_bessel_lnKnu(smoothness, x);
}

void ok_matern_function(double smoothness, int count, const double *x, bool with_smoothness,
                        ok_special *out)
{
    /* Fourth-order differences allow a long step. Rounding noise, which a badly conditioned
     * matrix would magnify, falls with its length. */
    const double v = smoothness, step = 2e-3 * v;
    for (int i = 0; i < count; i++) {
        out[i] = matern(v, x[i]);
        if (!with_smoothness)
            continue;
        const double near = matern(v + step, x[i]).value - matern(v - step, x[i]).value;
        const double far = matern(v + 2 * step, x[i]).value - matern(v - 2 * step, x[i]).value;
        out[i].by_smoothness = (8 * near - far) / (12 * step);
    }
}

/* With s = x + (1-x) u, the Wendland integral is (1-x)^(k+v) I(x), where
 *     I(x) = integral from 0 to 1 of u^k (2x + (1-x) u)^k (1-u)^(v-1) du,  and I(0) = B(2k+1, v).
 */
typedef struct {
    double value, by_x, by_k, by_v; /* I, and the derivatives of log I */
} integral;

/* For whole k, the binomial theorem gives a sum of beta functions. */
static integral expand(int k, double v, double x)
{
    double sum = 0, slope = 0, weight = 1;
    for (int j = 0; j <= k; j++) {
        const double term = weight * pow(2 * x, k - j) * pow(1 - x, j);
        sum += term;
        slope += (j < k ? weight * 2 * (k - j) * pow(2 * x, k - j - 1) * pow(1 - x, j) : 0) -
                 term * j / (1 - x);
        weight *= (double)(k - j) / (j + 1) * (k + j + 1) / (k + j + 1 + v);
    }
    return (integral){.value = sum, .by_x = slope / sum};
}

/* Tanh-sinh quadrature, whose nodes crowd at the ends, where the integrand is not smooth. */
enum { HALF_NODES = 104, NODES = 2 * HALF_NODES + 1 };
typedef struct {
    double u[NODES], log_u[NODES], log_rest[NODES], log_weight[NODES];
} quadrature;

static const quadrature *tanh_sinh(void)
{
    static _Thread_local quadrature rule;
    if (rule.u[HALF_NODES] > 0)
        return &rule;
    for (int i = 0; i < NODES; i++) {
        const double t = (i - HALF_NODES) / 32.0, z = M_PI * sinh(t);
        rule.log_u[i] = -log1p(exp(-z));
        rule.log_rest[i] = -log1p(exp(z));
        rule.u[i] = exp(rule.log_u[i]);
        rule.log_weight[i] = log(cosh(t)) + rule.log_u[i] + rule.log_rest[i];
    }
    return &rule;
}

static integral integrate(double k, double v, double x)
{
    const quadrature *rule = tanh_sinh();
    integral sum = {0};
    for (int i = 0; i < NODES; i++) {
        const double base = 2 * x + (1 - x) * rule->u[i], logs = rule->log_u[i] + log(base);
        const double term = exp(rule->log_weight[i] + k * logs + (v - 1) * rule->log_rest[i]);
        sum.value += term;
        sum.by_x += term * k * (2 - rule->u[i]) / base;
        sum.by_k += term * logs;
        sum.by_v += term * rule->log_rest[i];
    }
    return (integral){sum.value, sum.by_x / sum.value, sum.by_k / sum.value, sum.by_v / sum.value};
}

void ok_wendland_function(double smoothness, double shape, int count, const double *x,
                          bool with_shapes, ok_special *out)
{
    const double k = smoothness, v = shape;
    const bool whole = k == floor(k) && !with_shapes;
    const integral origin = whole ? expand((int)k, v, 0) : integrate(k, v, 0);
    for (int i = 0; i < count; i++) {
        out[i] = (ok_special){.value = x[i] == 0};
        if (x[i] == 0 || x[i] >= 1)
            continue;
        const integral at = whole ? expand((int)k, v, x[i]) : integrate(k, v, x[i]);
        const double log_rest = log1p(-x[i]);
        const double w = exp((k + v) * log_rest) * at.value / origin.value;
        out[i] = (ok_special){w, w * x[i] * ((k + v) / (1 - x[i]) - at.by_x),
                              w * (log_rest + at.by_k - origin.by_k),
                              w * (log_rest + at.by_v - origin.by_v)};
    }
}
