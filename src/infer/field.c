#include "infer/field.h"

#include "base/algebra.h"

#include <string.h>

ok_status ok_field_open(ok_field *field, ok_group group, const ok_setting *setting,
                        const ok_observations *observations, const ok_model *model)
{
    *field = (ok_field){.setting = *setting, .observations = observations, .model = *model};
    ok_pool *pool = &field->pool;
    OK_TRY(
        ok_agree(group.comm, ok_design_make(pool, &setting->mean, &setting->geometry, observations,
                                            ok_model_free_count(model) > 0, &field->design)));
    const int64_t n = field->design.n, p = field->design.p;
    const ok_points points = ok_points_new(pool, n);
    field->weights = OK_NEW(pool, double, (1 + p) * n);
    field->root = ok_pool_take(pool, p * p, sizeof(double));
    field->trend = OK_NEW(pool, double, p);
    OK_TRY(ok_pool_agree(pool, group.comm));
    ok_points_place(&points, &setting->geometry, observations, 0);
    return ok_engine_open(&field->engine, &setting->engine, group, &points, model);
}

void ok_field_close(ok_field *field)
{
    ok_engine_close(&field->engine);
    ok_pool_free(&field->pool);
}

/* Generalised least squares from weights = S0^-1 [y Q]. Returns log|X'S0^-1 X|, or NaN. */
static double estimate_mean(ok_field *field)
{
    const ok_design *design = &field->design;
    const int64_t n = design->n, p = design->p;
    const double *y = design->columns, *basis = y + n;
    double *alpha = field->weights, *u = alpha + n, *trend = field->trend;

    ok_multiply("TN", p, p, n, 1, basis, n, u, n, 0, field->root, p);
    if (!ok_cholesky(p, field->root))
        return NAN;
    ok_multiply("TN", p, 1, n, 1, u, n, y, n, 0, trend, p);
    ok_cholesky_solve(p, field->root, 1, trend, p);
    ok_multiply("NN", n, 1, p, -1, u, n, trend, p, 1, alpha, n);
    ok_divide_right(n, p, field->root, p, u, n);
    field->quadratic = ok_dot(n, y, alpha);

    double log_det = 0;
    for (int64_t j = 0; j < p; j++) {
        log_det += 2 * (log(field->root[j + j * p]) + log(design->triangle[j + j * p]));
        trend[j] += design->offset[j];
    }
    return log_det;
}

/* Ranks may round differently, and all must take the same turns. */
static void follow_first_rank(const ok_field *field, void *values, size_t size)
{
    ok_group_share(field->engine.group, values, size);
}

ok_status ok_field_evaluate(ok_field *field, const ok_model *model, bool profiled)
{
    ok_engine *engine = &field->engine;
    const int64_t n = field->design.n, p = field->design.p;
    field->model = *model;
    field->loglik = -INFINITY;
    field->factored = false;

    ok_kernel_set(engine->kernel, model);
    double log_det;
    OK_TRY(engine->kind->factor(engine, &log_det));
    if (!isfinite(log_det))
        return OK_SUCCESS;

    memcpy(field->weights, field->design.columns, (size_t)((1 + p) * n) * sizeof(double));
    OK_TRY(engine->kind->solve(engine, (int)(1 + p), field->weights));
    const double log_det_mean = estimate_mean(field);
    const bool restricted = field->setting.restricted;
    const double m = (double)(restricted ? n - p : n), scale = profiled ? field->quadratic / m : 1;
    double outcome[] = {scale,
                        -0.5 * (m * log(2 * M_PI * scale) + log_det + field->quadratic / scale +
                                (restricted || isnan(log_det_mean) ? log_det_mean : 0))};
    follow_first_rank(field, outcome, sizeof outcome);
    if (!isfinite(outcome[1]))
        return OK_SUCCESS;
    field->scale = outcome[0];
    field->loglik = outcome[1];
    field->factored = true;
    ok_model_rescale(&field->model, field->scale);
    return OK_SUCCESS;
}

ok_status ok_field_not_positive(const ok_model *model)
{
    return OK_FAIL(
        "the covariance matrix is not positive definite in double precision: the %s model "
        "is too smooth for points this close with a nugget of %g; %s, or choose a rougher "
        "family or a shorter range",
        model->structures[0].family->name, model->values[model->nugget],
        model->slots[model->nugget].state == OK_FIXED
            ? "fix a larger nugget or leave it to be estimated"
            : "fix a larger nugget");
}

ok_status ok_field_factor(ok_field *field)
{
    const ok_model model = field->model;
    if (!field->factored)
        OK_TRY(ok_field_evaluate(field, &model, false));
    return field->factored ? OK_SUCCESS : ok_field_not_positive(&model);
}

/* An error E in S moves the log-likelihood by a'E a / 2, with a = S^-1 r. */
double ok_field_rounding(const ok_field *field)
{
    const ok_model *held = ok_kernel_model(field->engine.kernel);
    return 2e-16 * ok_model_sill(held) * ok_dot(field->design.n, field->weights, field->weights) /
           field->scale;
}

ok_status ok_field_invert(ok_field *field, double *diagonal)
{
    field->factored = false;
    return field->engine.kind->inverse_diagonal(&field->engine, diagonal);
}

/* With a = S0^-1 r and v_k = dS_k a, gives v_k, and the gradient but for its trace:
 *     2 dl/dk = a'v_k / scale - tr(S0^-1 dS_k) + [REML] tr(U'dS_k U). */
static double quadratic_part(ok_field *field, int k, double *products, double *v)
{
    const int64_t n = field->design.n;
    const int count = 1 + (field->setting.restricted ? field->design.p : 0);
    if (k == field->model.nugget)
        memcpy(products, field->weights, (size_t)(count * n) * sizeof *products);
    else
        field->engine.kind->slope_times(&field->engine, k, count, field->weights, products);
    memcpy(v, products, (size_t)n * sizeof *v);
    return ok_dot(n, field->weights, v) / field->scale +
           ok_dot((count - 1) * n, field->weights + n, products + n);
}

/* The average information is v_j'P v_k / (2 scale), with P = S0^-1 - U U'. The scale's v is r. */
static ok_status inform(ok_field *field, const int *list, int count, const double *v,
                        ok_score *score)
{
    OK_SCOPED_POOL(pool);
    const int64_t n = field->design.n, p = field->design.p;
    double *solved = ok_pool_copy(&pool, v, count * n, sizeof *v);
    double *along = ok_pool_take(&pool, count * p, sizeof *along);
    OK_TRY(ok_pool_agree(&pool, field->engine.group.comm));
    if (count > 0)
        OK_TRY(field->engine.kind->solve(&field->engine, count, solved));
    ok_multiply("TN", p, count, n, 1, field->weights + n, n, v, n, 0, along, p);

    const int scale = field->model.count;
    const double half = 0.5 / field->scale;
    score->information[scale][scale] = half * field->quadratic;
    for (int j = 0; j < count; j++) {
        score->information[list[j]][scale] = score->information[scale][list[j]] =
            half * ok_dot(n, field->weights, v + j * n);
        for (int k = 0; k <= j; k++)
            score->information[list[j]][list[k]] = score->information[list[k]][list[j]] =
                half *
                (ok_dot(n, v + j * n, solved + k * n) - ok_dot(p, along + j * p, along + k * p));
    }
    return OK_SUCCESS;
}

/* The information is about tr((S^-1 dS)^2) / 2, which tells the change in a parameter that changes
 * S by its own size. The rounding errors of the n pivots add up at random. */
static ok_trace_scales trace_scales(const ok_field *field, const ok_score *score, int k)
{
    const double information = score->information[k][k], n = (double)field->design.n;
    return (ok_trace_scales){information > 0 ? sqrt(n / (2 * information)) : 1,
                             score->rounding / sqrt(n)};
}

ok_status ok_field_score(ok_field *field, const bool *wanted, ok_score *score)
{
    OK_SCOPED_POOL(pool);
    const int64_t n = field->design.n;
    int list[OK_MAX_PARAMETERS], count = 0;
    for (int k = 0; k < field->model.count; k++)
        if (wanted[k])
            list[count++] = k;
    double *v = ok_pool_take(&pool, count * n, sizeof *v);
    double *scratch = OK_NEW(&pool, double, (1 + field->design.p) * n);
    OK_TRY(ok_pool_agree(&pool, field->engine.group.comm));

    memset(score, 0, sizeof *score);
    score->rounding = ok_field_rounding(field);
    for (int j = 0; j < count; j++)
        score->gradient[list[j]] = 0.5 * quadratic_part(field, list[j], scratch, v + j * n);
    OK_TRY(inform(field, list, count, v, score));

    follow_first_rank(field, score, sizeof *score);
    field->factored = false;
    for (int j = 0; j < count; j++) {
        const int k = list[j];
        double trace;
        OK_TRY(field->engine.kind->trace(&field->engine, k, trace_scales(field, score, k), &trace));
        score->gradient[k] -= trace / 2;
        if (k == field->model.nugget)
            score->noise = (double)n / trace;
    }
    follow_first_rank(field, score, sizeof *score);
    return OK_SUCCESS;
}
