#include "infer/dynamic/marginal.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_randist.h>
#include <stdlib.h>

static double density_at(const ok_mixture *m, double x)
{
    double sum = 0;
    for (int i = 0; i < m->count; i++)
        if (m->weights[i] > 0)
            sum += m->weights[i] * gsl_ran_gaussian_pdf(x - m->means[i], m->deviations[i]);
    return sum;
}

/* Newton's method, with halving where it would leave its bracket. */
static double quantile(const ok_mixture *m, double share)
{
    double low = INFINITY, high = -INFINITY, x = 0;
    for (int i = 0; i < m->count; i++)
        if (m->weights[i] > 0) {
            low = fmin(low, m->means[i] - 6 * m->deviations[i]);
            high = fmax(high, m->means[i] + 6 * m->deviations[i]);
            x += m->weights[i] * (m->means[i] + gsl_cdf_ugaussian_Pinv(share) * m->deviations[i]);
        }
    for (int step = 0; step < 100; step++) {
        double miss = -share;
        for (int i = 0; i < m->count; i++)
            if (m->weights[i] > 0)
                miss += m->weights[i] * erfc((m->means[i] - x) / (M_SQRT2 * m->deviations[i])) / 2;
        if (fabs(miss) < 1e-13)
            break;
        *(miss < 0 ? &low : &high) = x;
        x -= miss / density_at(m, x);
        x = x > low && x < high ? x : (low + high) / 2;
    }
    return x;
}

static double value_at(const ok_hyper *hyper, double x)
{
    return hyper ? ok_hyper_value(hyper, x) : x;
}

static double slope_at(const ok_hyper *hyper, double value)
{
    return !hyper                           ? 1
           : hyper->domain == OK_ABOVE_ZERO ? value
           : hyper->domain == OK_WITHIN_ONE ? (1 - value * value) / 2
                                            : value * (1 - value);
}

/* By Gauss and Hermite's five points for each normal, which is exact on its own scale. */
static void find_moments(const ok_mixture *m, const ok_hyper *hyper, ok_marginal *marginal)
{
    double first = 0, second = 0;
    for (int node = -2; node <= 2; node++) {
        const double sign = abs(node) == 2 ? 1 : -1,
                     z = node ? copysign(sqrt(5 + sign * sqrt(10)), node) : 0,
                     weight = node ? (7 - sign * 2 * sqrt(10)) / 60 : 8.0 / 15;
        for (int i = 0; i < m->count; i++) {
            if (!(m->weights[i] > 0))
                continue;
            const double off =
                value_at(hyper, m->means[i] + z * m->deviations[i]) - marginal->median;
            first += weight * m->weights[i] * off;
            second += weight * m->weights[i] * off * off;
        }
    }
    marginal->mean = marginal->median + first;
    marginal->sd = sqrt(second - first * first);
}

ok_marginal ok_marginal_of(const ok_mixture *mixture, const ok_hyper *hyper)
{
    ok_marginal marginal = {.lower = value_at(hyper, quantile(mixture, 0.025)),
                            .median = value_at(hyper, quantile(mixture, 0.5)),
                            .upper = value_at(hyper, quantile(mixture, 0.975))};
    find_moments(mixture, hyper, &marginal);
    const double from = quantile(mixture, 5e-4), to = quantile(mixture, 1 - 5e-4);
    for (int i = 0; i < OK_DENSITY_POINTS; i++) {
        const double x = from + (to - from) * i / (OK_DENSITY_POINTS - 1);
        marginal.values[i] = value_at(hyper, x);
        marginal.densities[i] = density_at(mixture, x) / slope_at(hyper, marginal.values[i]);
    }
    return marginal;
}
