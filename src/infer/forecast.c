#include "infer/forecast.h"

#include "base/algebra.h"
#include "base/log.h"
#include "infer/predict.h"
#include "space/order.h"

#include <string.h>

/* Times that differ by less, in days, are the same lag. */
static const double same_time = 1e-7;

/* Some rows of the observations, and the targets of one time. */
typedef struct {
    int64_t first, count, target, targets;
} window;

static int64_t end_of_time(const ok_observations *rows, int64_t i)
{
    const double time = rows->time[i];
    while (i < rows->count && rows->time[i] == time)
        i++;
    return i;
}

/* The first row of the time that lies `times` before row i. */
static int64_t go_back(const ok_observations *rows, int64_t i, int times)
{
    for (; times > 0 && i > 0; times--)
        for (const double time = rows->time[--i]; i > 0 && rows->time[i - 1] == time;)
            i--;
    return i;
}

int64_t ok_forecast_widest(const ok_forecast *forecast)
{
    const ok_observations *rows = forecast->observations;
    int64_t widest = 0;
    for (int64_t end = 0; end < rows->count;) {
        end = end_of_time(rows, end);
        const int64_t size = end - go_back(rows, end, forecast->lags);
        widest = size > widest ? size : widest;
    }
    return widest;
}

/* Targets past the last observation take the last window. */
static window window_of(const ok_forecast *forecast, int64_t target)
{
    const ok_observations *rows = forecast->observations;
    int64_t low = 0, high = rows->count;
    while (low < high) {
        const int64_t middle = (low + high) / 2;
        if (rows->time[middle] < forecast->targets->time[target])
            low = middle + 1;
        else
            high = middle;
    }
    const int64_t end = low == rows->count ? low : go_back(rows, low, forecast->ahead - 1);
    const int64_t first = go_back(rows, end, forecast->lags);
    return (window){first, end - first, target, end_of_time(forecast->targets, target) - target};
}

static bool same_rows(const ok_observations *rows, int64_t a, int64_t b, int64_t count,
                      double shift)
{
    const int64_t width = rows->covariate_count;
    for (int64_t i = 0; i < count; i++)
        if (rows->east[a + i] != rows->east[b + i] || rows->north[a + i] != rows->north[b + i] ||
            fabs(rows->time[b + i] - rows->time[a + i] - shift) > same_time)
            return false;
    for (int64_t i = 0; i < count * width; i++)
        if (rows->covariates[a * width + i] != rows->covariates[b * width + i])
            return false;
    return true;
}

/* Windows that are one another but for a shift in time share their weights. */
static bool same_layout(const ok_forecast *forecast, window a, window b)
{
    const double shift = forecast->targets->time[b.target] - forecast->targets->time[a.target];
    return a.count == b.count && a.targets == b.targets &&
           same_rows(forecast->observations, a.first, b.first, a.count, shift) &&
           same_rows(forecast->targets, a.target, b.target, a.targets, shift);
}

static ok_status find_weights(const ok_forecast *forecast, ok_group group, window w,
                              double *weights, double *variances)
{
    OK_SCOPED_POOL(pool);
    ok_observations rows = ok_observations_part(forecast->observations, w.first, w.count);
    const ok_observations targets = ok_observations_part(forecast->targets, w.target, w.targets);
    /* Weights do not depend on the values, which may well be all equal in a window. */
    rows.value = OK_NEW(&pool, double, w.count);
    double *means = OK_NEW(&pool, double, w.targets);
    OK_TRY(ok_pool_agree(&pool, group.comm));
    for (int64_t i = 0; i < w.count; i++)
        rows.value[i] = sin((double)i);
    OK_SCOPED_FIELD(field);
    OK_TRY(ok_field_open(&field, group, forecast->setting, &rows, forecast->model));
    OK_TRY(ok_predict_all(&field, &targets, means, variances));
    return ok_predict_weights(&field, &targets, 0, (int)w.targets, weights);
}

typedef struct {
    const ok_forecast *forecast;
    int parts;
    double *means, *variances;
} dealt;

static ok_status run_part(void *context, ok_group group, int part, double *unused)
{
    (void)unused;
    OK_SCOPED_POOL(pool);
    const dealt *d = context;
    const ok_forecast *forecast = d->forecast;
    const ok_observations *targets = forecast->targets;
    const int64_t from = ok_part_start(targets->count, d->parts, part),
                  to = ok_part_start(targets->count, d->parts, part + 1);
    const int least = 1 + ok_mean_width(&forecast->setting->mean, &forecast->setting->geometry);
    window held = {0};
    double *weights = NULL, *variances = NULL;
    ok_progress progress = ok_progress_start("forecasting");
    for (int64_t target = 0; target < to; target = end_of_time(targets, target)) {
        if (target < from)
            continue;
        const window w = window_of(forecast, target);
        const bool usable = w.count >= least && w.count >= 2;
        if (usable && (!weights || !same_layout(forecast, held, w))) {
            ok_pool_free(&pool);
            weights = ok_pool_take(&pool, w.count * w.targets, sizeof *weights);
            variances = OK_NEW(&pool, double, w.targets);
            OK_TRY(ok_pool_agree(&pool, group.comm));
            OK_TRY(find_weights(forecast, group, held = w, weights, variances));
        }
        for (int64_t t = 0; group.rank == 0 && t < w.targets; t++) {
            d->means[target + t] = usable ? ok_dot(w.count, weights + t * w.count,
                                                   forecast->observations->value + w.first)
                                          : NAN;
            d->variances[target + t] = usable ? variances[t] : NAN;
        }
        ok_progress_show(&progress, target + w.targets - from, to - from);
    }
    return OK_SUCCESS;
}

ok_status ok_forecast_run(const ok_forecast *forecast, ok_group all, int groups, double *means,
                          double *variances)
{
    const int64_t count = forecast->targets->count;
    memset(means, 0, (size_t)count * sizeof *means);
    memset(variances, 0, (size_t)count * sizeof *variances);
    dealt d = {forecast, groups, means, variances};
    OK_TRY(ok_group_deal(all, groups, groups, run_part, &d, 0, means));
    ok_group_sum(all, means, count);
    ok_group_sum(all, variances, count);
    return OK_SUCCESS;
}
