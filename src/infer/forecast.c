#include "infer/forecast.h"

#include "base/algebra.h"
#include "base/log.h"
#include "infer/predict.h"
#include "space/order.h"

#include <string.h>

/* Some rows of the observations, and the targets of one time. */
typedef struct {
    ok_span rows, targets;
} window;

typedef struct {
    const ok_forecast *forecast;
    ok_spans times, target_times;
    ok_points points, target_points;
    int parts;
    double *means, *variances;
} forecasting;

ok_status ok_forecast_widest(const ok_forecast *forecast, int64_t *widest)
{
    OK_SCOPED_POOL(pool);
    const ok_spans times =
        ok_spans_by_time(&pool, forecast->observations->time, forecast->observations->count);
    *widest = 0;
    for (int64_t t = 0; t < times.count; t++) {
        const int64_t size = ok_spans_join(&times, t, t + forecast->lags).count;
        *widest = size > *widest ? size : *widest;
    }
    return ok_pool_check(&pool);
}

/* Targets past the last observation take the last window. */
static window window_of(const forecasting *f, ok_span targets)
{
    const int64_t before =
        ok_spans_before(&f->times, f->points.t, f->target_points.t[targets.first]);
    const int64_t end = before == f->times.count ? before : before + 1 - f->forecast->ahead;
    return (window){ok_spans_join(&f->times, end - f->forecast->lags, end), targets};
}

/* Windows that are one another but for a shift in time share their weights. */
static bool same_layout(const forecasting *f, window a, window b)
{
    const ok_observations *rows = f->forecast->observations, *targets = f->forecast->targets;
    return ok_same_layout(&(ok_rows){&f->points, rows->covariates, rows->covariate_count}, a.rows,
                          b.rows) &&
           ok_same_layout(
               &(ok_rows){&f->target_points, targets->covariates, targets->covariate_count},
               a.targets, b.targets) &&
           fabs((targets->time[a.targets.first] - rows->time[a.rows.first]) -
                (targets->time[b.targets.first] - rows->time[b.rows.first])) <= OK_SAME_TIME;
}

/* Each variable's mean is estimated within the window. */
static bool is_usable(const ok_forecast *forecast, ok_span rows)
{
    const int variables = forecast->model->joint.count,
              width = ok_mean_width(&forecast->setting->mean, &forecast->setting->geometry);
    int64_t seen[OK_MAX_VARIABLES] = {0};
    for (int64_t i = rows.first; i < rows.first + rows.count; i++)
        seen[(int)forecast->observations->variable[i]]++;
    bool usable = rows.count > width && rows.count >= 2;
    for (int v = 0; v < variables; v++)
        usable &= seen[v] >= width / variables;
    return usable;
}

static ok_status find_weights(const ok_forecast *forecast, ok_group group, ok_kernel *kernel,
                              window w, double *weights, double *variances)
{
    OK_SCOPED_POOL(pool);
    ok_observations rows = ok_observations_part(forecast->observations, w.rows.first, w.rows.count);
    const ok_observations targets =
        ok_observations_part(forecast->targets, w.targets.first, w.targets.count);
    /* Weights do not depend on the values, which may well be all equal in a window. */
    rows.value = OK_NEW(&pool, double, rows.count);
    double *means = OK_NEW(&pool, double, targets.count);
    OK_TRY(ok_pool_agree(&pool, group.comm));
    for (int64_t i = 0; i < rows.count; i++)
        rows.value[i] = sin((double)i);
    ok_setting setting = *forecast->setting;
    setting.kernel = kernel;
    OK_SCOPED_FIELD(field);
    OK_TRY(ok_field_open(&field, group, &setting, &rows, forecast->model));
    OK_TRY(ok_predict_all(&field, NULL, &targets, false, means, variances));
    return ok_predict_weights(&field, &targets, 0, (int)targets.count, weights);
}

/* A varying model's windows share nothing. Their targets' parameters are forecast too. */
static ok_status krige_varying(const forecasting *f, ok_group group, window w)
{
    OK_SCOPED_POOL(pool);
    OK_SCOPED_FIELD(field);
    const ok_forecast *forecast = f->forecast;
    const ok_schedule *all = &forecast->setting->engine.varying;
    const ok_observations rows = ok_observations_part(forecast->observations, w.rows.first,
                                                      w.rows.count),
                          targets = ok_observations_part(forecast->targets, w.targets.first,
                                                         w.targets.count);
    const int64_t first = ok_spans_find(&f->times, f->points.t, rows.time[0]),
                  count =
                      ok_spans_find(&f->times, f->points.t, rows.time[rows.count - 1]) + 1 - first;
    ok_setting setting = *forecast->setting;
    const ok_schedule own = setting.engine.varying = ok_schedule_new(&pool, count, forecast->ahead);
    double *results = OK_NEW(&pool, double, 2 * targets.count);
    OK_TRY(ok_pool_agree(&pool, group.comm));
    memcpy(own.times, all->times + first, (size_t)count * sizeof *own.times);
    memcpy(own.values, all->values + first, (size_t)count * sizeof *own.values);
    for (int64_t step = 1; step <= own.ahead; step++)
        own.times[count - 1 + step] =
            own.times[count - 1] +
            (targets.time[0] - own.times[count - 1]) * (double)step / (double)own.ahead;
    OK_TRY(ok_agree(group.comm, ok_outlook_forecast(forecast->outlook, forecast->model, all,
                                                    first + count, own.ahead, own.values + count)));
    OK_TRY(ok_field_open(&field, group, &setting, &rows, forecast->model));
    OK_TRY(ok_predict_all(&field, NULL, &targets, false, results, results + targets.count));
    for (int64_t t = 0; group.rank == 0 && t < targets.count; t++) {
        f->means[w.targets.first + t] = results[t];
        f->variances[w.targets.first + t] = results[targets.count + t];
    }
    return OK_SUCCESS;
}

static ok_status run_part(void *context, ok_group group, int part, double *unused)
{
    (void)unused;
    OK_SCOPED_POOL(pool);
    OK_SCOPED_POOL(lasting);
    const forecasting *f = context;
    const ok_forecast *forecast = f->forecast;
    const int64_t from = ok_part_start(f->target_times.count, f->parts, part),
                  to = ok_part_start(f->target_times.count, f->parts, part + 1);
    ok_kernel *kernel = ok_kernel_new(&lasting, forecast->model, ok_best_path());
    OK_TRY(ok_pool_agree(&lasting, group.comm));
    window held = {0};
    double *weights = NULL, *variances = NULL;
    ok_progress progress = ok_progress_start("forecasting");
    for (int64_t time = from; time < to; time++) {
        const window w = window_of(f, f->target_times.items[time]);
        const int64_t n = w.rows.count;
        const bool usable = is_usable(forecast, w.rows);
        if (usable && forecast->outlook) {
            OK_TRY(krige_varying(f, group, w));
            continue;
        }
        if (usable && (!weights || !same_layout(f, held, w))) {
            ok_pool_free(&pool);
            weights = ok_pool_take(&pool, n * w.targets.count, sizeof *weights);
            variances = OK_NEW(&pool, double, w.targets.count);
            OK_TRY(ok_pool_agree(&pool, group.comm));
            OK_TRY(find_weights(forecast, group, kernel, held = w, weights, variances));
        }
        for (int64_t t = 0; group.rank == 0 && t < w.targets.count; t++) {
            f->means[w.targets.first + t] =
                usable ? ok_dot(n, weights + t * n, forecast->observations->value + w.rows.first)
                       : NAN;
            f->variances[w.targets.first + t] = usable ? variances[t] : NAN;
        }
        ok_progress_show(&progress, time + 1 - from, to - from);
    }
    return OK_SUCCESS;
}

ok_status ok_forecast_run(const ok_forecast *forecast, ok_group all, int groups, double *means,
                          double *variances)
{
    OK_SCOPED_POOL(pool);
    const ok_observations *rows = forecast->observations, *targets = forecast->targets;
    forecasting f = {forecast,
                     ok_spans_by_time(&pool, rows->time, rows->count),
                     ok_spans_by_time(&pool, targets->time, targets->count),
                     ok_points_new(&pool, rows->count),
                     ok_points_new(&pool, targets->count),
                     groups,
                     means,
                     variances};
    OK_TRY(ok_pool_agree(&pool, all.comm));
    ok_points_place(&f.points, &forecast->setting->geometry, rows, 0);
    ok_points_place(&f.target_points, &forecast->setting->geometry, targets, 0);
    memset(means, 0, (size_t)targets->count * sizeof *means);
    memset(variances, 0, (size_t)targets->count * sizeof *variances);
    OK_TRY(ok_group_deal(all, groups, (ok_tasks){.count = groups, .run = run_part, .context = &f},
                         0, means));
    ok_group_sum(all, means, targets->count);
    ok_group_sum(all, variances, targets->count);
    return OK_SUCCESS;
}
