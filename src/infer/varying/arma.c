#include "infer/varying/arma.h"

#include <gsl/gsl_multimin.h>
#include <gsl/gsl_statistics_double.h>
#include <math.h>

enum { VALUES_A_TERM = 6, MOST_STEPS = 400 };

double ok_arma_forecast(const ok_series_model *model, const double *series, int64_t n,
                        int64_t steps, double *forecasts)
{
    const double *ar = model->terms[0], *ma = model->terms[1];
    double values[OK_ARMA_ORDER] = {0}, shocks[OK_ARMA_ORDER] = {0}, squares = 0;
    for (int64_t t = 0; t < n + steps; t++) {
        const double expected =
            ar[0] * values[0] + ar[1] * values[1] + ma[0] * shocks[0] + ma[1] * shocks[1];
        values[1] = values[0];
        shocks[1] = shocks[0];
        values[0] = t < n ? series[t] - model->mean : expected;
        shocks[0] = values[0] - expected;
        squares += shocks[0] * shocks[0];
        if (t >= n)
            forecasts[t - n] = model->mean + expected;
    }
    return squares;
}

typedef struct {
    const double *series;
    int64_t n;
    ok_series_model model;
} trial;

/* The search is over partial autocorrelations, any of which give a valid model. */
static double misfit(const gsl_vector *x, void *context)
{
    trial *t = context;
    size_t at = 0;
    for (int side = 0; side < 2; side++) {
        double partial[OK_ARMA_ORDER] = {0};
        for (int i = 0; i < OK_ARMA_ORDER && i < t->model.orders[side]; i++)
            partial[i] = 0.99 * sin(gsl_vector_get(x, at++));
        t->model.terms[side][0] = (side ? -1 : 1) * partial[0] * (1 - partial[1]);
        t->model.terms[side][1] = (side ? -1 : 1) * partial[1];
    }
    return ok_arma_forecast(&t->model, t->series, t->n, 0, NULL);
}

static ok_status minimise(trial *t, size_t size)
{
    double zeros[2 * OK_ARMA_ORDER] = {0}, widths[] = {0.4, 0.3, 0.2, 0.1};
    const gsl_vector_view start = gsl_vector_view_array(zeros, size),
                          step = gsl_vector_view_array(widths, size);
    gsl_multimin_function function = {misfit, size, t};
    gsl_multimin_fminimizer *search =
        gsl_multimin_fminimizer_alloc(gsl_multimin_fminimizer_nmsimplex2, size);
    if (!search)
        return OK_FAIL("out of memory");
    int failed = gsl_multimin_fminimizer_set(search, &function, &start.vector, &step.vector);
    for (int i = 0; !failed && i < MOST_STEPS && gsl_multimin_fminimizer_size(search) > 1e-6; i++)
        failed = gsl_multimin_fminimizer_iterate(search);
    misfit(gsl_multimin_fminimizer_x(search), t);
    gsl_multimin_fminimizer_free(search);
    return OK_SUCCESS;
}

ok_status ok_arma_fit(const double *series, int64_t n, ok_series_model *best)
{
    *best = (ok_series_model){.mean = gsl_stats_mean(series, 1, (size_t)n)};
    double lowest = (double)n * log(ok_arma_forecast(best, series, n, 0, NULL));
    for (int p = 0; p <= OK_ARMA_ORDER; p++)
        for (int q = p == 0; q <= OK_ARMA_ORDER && (int64_t)(p + q) * VALUES_A_TERM <= n; q++) {
            trial t = {series, n, {{p, q}, best->mean, {{0}}}};
            OK_TRY(minimise(&t, (size_t)p + (size_t)q));
            const double aic =
                (double)n * log(ok_arma_forecast(&t.model, series, n, 0, NULL)) + 2 * (p + q);
            if (aic < lowest) {
                lowest = aic;
                *best = t.model;
            }
        }
    return OK_SUCCESS;
}
