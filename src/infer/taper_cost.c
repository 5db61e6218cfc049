#include "infer/taper_cost.h"

#include "base/algebra.h"
#include "infer/predict.h"

enum { BATCH = 128 };

static ok_status mean_variance(ok_field *field, const ok_observations *targets, double *mean)
{
    OK_SCOPED_POOL(pool);
    double *values = OK_NEW(&pool, double, 2 * targets->count);
    OK_TRY(ok_pool_agree(&pool, field->deal.all.comm));
    OK_TRY(ok_predict_all(field, NULL, targets, false, values, values + targets->count));
    *mean = 0;
    for (int64_t i = 0; i < targets->count; i++)
        *mean += values[targets->count + i] / (double)targets->count;
    return OK_SUCCESS;
}

/* For any unbiased weights w, the error's variance is C(0) - 2 w'k + w'S w. */
static ok_status add_errors(ok_field *field, ok_field *truth, const ok_observations *targets,
                            int64_t first, int count, double *sum)
{
    OK_SCOPED_POOL(pool);
    const int64_t n = field->now.count;
    const ok_points points = ok_points_new(&pool, count);
    double *weights = ok_pool_take(&pool, n * count, sizeof *weights);
    double *other = ok_pool_take(&pool, n * count, sizeof *other);
    OK_TRY(ok_pool_agree(&pool, field->deal.all.comm));
    OK_TRY(ok_predict_weights(field, targets, first, count, weights));

    ok_engine *engine = &truth->sheets->engine;
    const ok_model *model = &truth->now.model;
    ok_points_place(&points, &field->setting.geometry, targets, first);
    ok_kernel_tile(engine->kernel, OK_COVARIANCE, &engine->points, &points, other, n);
    for (int64_t i = 0; i < count; i++)
        *sum += ok_model_variance_at(model, &points, i);
    *sum -= 2 * ok_dot(n * count, weights, other);
    OK_TRY(engine->kind->slope_times(engine, OK_COVARIANCE, count, weights, other));
    for (int64_t i = 0; i < n * count; i++)
        *sum += weights[i] *
                (other[i] + ok_model_nugget_of(model, engine->points.v[i % n]) * weights[i]);
    return OK_SUCCESS;
}

ok_status ok_find_taper_cost(ok_field *field, const ok_engine_options *whole,
                             const ok_observations *targets, ok_taper_cost *cost)
{
    ok_setting setting = field->setting;
    setting.engine = *whole;
    setting.engine.no_kronecker = true;
    ok_model model = field->now.model;
    model.taper = (ok_taper){0};
    OK_SCOPED_FIELD(truth);
    OK_TRY(ok_field_open(&truth, field->deal.all, &setting, field->observations, &model));
    OK_TRY(ok_at(mean_variance(&truth, targets, &cost->optimal), "without the taper"));
    OK_TRY(mean_variance(field, targets, &cost->claimed));
    double sum = 0;
    for (int64_t first = 0; first < targets->count; first += BATCH)
        OK_TRY(add_errors(field, &truth, targets, first,
                          targets->count - first < BATCH ? (int)(targets->count - first) : BATCH,
                          &sum));
    cost->tapered = sum / (double)targets->count;
    return OK_SUCCESS;
}
