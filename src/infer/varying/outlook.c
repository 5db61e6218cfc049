#include "infer/varying/outlook.h"

#include <gsl/gsl_statistics_double.h>
#include <string.h>

/* In robust deviations from the median. */
static const double farthest = 3;

static void take_series(const ok_trend *trend, const ok_schedule *schedule, int k, int64_t n,
                        double *series)
{
    for (int64_t t = 0; t < n; t++) {
        const double value = schedule->values[t][k];
        series[t] =
            fmin(fmax(isnan(trend->shift) ? value : log(value + trend->shift), trend->limits[0]),
                 trend->limits[1]);
    }
}

ok_status ok_outlook_fit(const ok_model *model, const ok_schedule *schedule, ok_outlook *outlook)
{
    OK_SCOPED_POOL(pool);
    const size_t n = (size_t)schedule->count;
    double *series = OK_NEW(&pool, double, schedule->count),
           *work = OK_NEW(&pool, double, schedule->count);
    OK_TRY(ok_pool_check(&pool));
    for (int k = 0; k < model->count; k++) {
        const ok_bounds bounds = model->slots[k].definition->bounds;
        ok_trend *trend = &outlook->trends[k];
        *trend = (ok_trend){.shift = NAN, .limits = {-INFINITY, INFINITY}};
        if (!model->slots[k].varies)
            continue;
        take_series(trend, schedule, k, schedule->count, series);
        if (bounds.lower >= 0)
            trend->shift = bounds.reaches_lower ? 0.5 * gsl_stats_mean(series, 1, n) + 1e-300 : 0;
        take_series(trend, schedule, k, schedule->count, series);
        const double spread = farthest * gsl_stats_mad(series, 1, n, work),
                     middle = gsl_stats_median(series, 1, n);
        trend->limits[0] = fmax(middle - spread, gsl_stats_min(series, 1, n));
        trend->limits[1] = fmin(middle + spread, gsl_stats_max(series, 1, n));
        take_series(trend, schedule, k, schedule->count, series);
        OK_TRY(ok_arma_fit(series, schedule->count, &trend->arma));
    }
    return OK_SUCCESS;
}

static void keep_valid(const ok_model *model, double *row)
{
    ok_model own = *model;
    memcpy(own.values, row, sizeof own.values);
    for (int k = 0; k < own.count; k++)
        if (own.slots[k].varies) {
            ok_model_complete(&own);
            const ok_bounds bounds = ok_model_bounds(&own, k);
            row[k] = own.values[k] = fmin(fmax(row[k], bounds.lower), bounds.upper);
        }
}

ok_status ok_outlook_forecast(const ok_outlook *outlook, const ok_model *model,
                              const ok_schedule *schedule, int64_t seen, int64_t steps,
                              double (*rows)[OK_MAX_PARAMETERS])
{
    OK_SCOPED_POOL(pool);
    double *series = OK_NEW(&pool, double, seen + steps);
    OK_TRY(ok_pool_check(&pool));
    for (int64_t step = 0; step < steps; step++)
        memcpy(rows[step], schedule->values[0], sizeof *rows);
    for (int k = 0; k < model->count; k++) {
        const ok_trend *trend = &outlook->trends[k];
        if (!model->slots[k].varies)
            continue;
        take_series(trend, schedule, k, seen, series);
        ok_arma_forecast(&trend->arma, series, seen, steps, series + seen);
        for (int64_t step = 0; step < steps; step++) {
            const double value =
                fmin(fmax(series[seen + step], trend->limits[0]), trend->limits[1]);
            rows[step][k] = isnan(trend->shift) ? value : exp(value) - trend->shift;
        }
    }
    for (int64_t step = 0; step < steps; step++)
        keep_valid(model, rows[step]);
    return OK_SUCCESS;
}
