/* A target extends its time's root by one row, y = C^(-1/2) c and a rest of its own, which leaves
 * the observations' matrix as it is. A new time's white column is kriged from its variable's others
 * by g, with the weights beta. */
#include "base/algebra.h"
#include "engine/varying/varying.h"
#include "model/joint.h"

#include <string.h>

/* One variable at one time. */
typedef struct {
    double time;
    int64_t column; /* of the table, if the time is one of its own */
    ok_kernel *kernel;
    double *inverse_root, *time_factor, *beta, *white; /* the last is sites x vectors */
    double unknown;  /* the share of the variance that beta leaves */
    double *y, rest; /* of the target at hand; the second is a deviation */
} moment;

typedef struct {
    const ok_engine *engine;
    int vectors;
    const double *tables;
    double *work;
    moment moments[OK_MAX_VARIABLES];
} kriging;

static void weigh_times(const kriging *k, int variable, moment *now)
{
    const ok_varying *s = k->engine->state;
    const ok_model *model = ok_kernel_model(k->engine->kernel);
    const int64_t n = s->table.times;
    now->unknown = 1;
    now->column = -1;
    for (int64_t t = 0; t < n; t++) {
        now->beta[t] = fabs(s->table.days[t] - now->time) <= OK_SAME_TIME;
        now->unknown *= 1 - now->beta[t];
        now->column = now->beta[t] > 0 ? variable * n + t : now->column;
    }
    if (now->unknown == 0)
        return;
    if (now->time_factor[0] == 0) { /* it is a block of K, so it is positive definite */
        ok_varying_fill_times(s, model, variable, now->time_factor);
        ok_cholesky(n, now->time_factor);
    }
    for (int64_t t = 0; t < n; t++)
        k->work[t] = now->beta[t] =
            ok_varying_in_time(model, variable, s->table.days[t] - now->time);
    ok_cholesky_solve(n, now->time_factor, 1, now->beta, n);
    now->unknown = fmax(1 - ok_dot(n, k->work, now->beta), 0);
}

static ok_status go_to(kriging *k, int variable, double time)
{
    const ok_varying *s = k->engine->state;
    const int64_t m = s->table.sites.count, n = s->table.times;
    moment *now = &k->moments[variable];
    if (now->time == time)
        return OK_SUCCESS;
    now->time = time;
    double log_det;
    OK_TRY(ok_varying_spectrum(k->engine, variable, time, k->work, &log_det));
    ok_varying_root(m, k->work, true, k->work + (m + 1) * m, now->inverse_root);
    if (isnan(log_det))
        return OK_FAIL("the spatial matrix at a target's time is not positive definite in double "
                       "precision; fix a larger nugget");
    const ok_model part = ok_varying_at(ok_kernel_model(k->engine->kernel),
                                        &k->engine->options.varying, variable, time);
    ok_kernel_tune(now->kernel, part.values);
    weigh_times(k, variable, now);
    for (int64_t c = 0; c < k->vectors; c++)
        ok_multiply("NN", m, 1, n, 1, k->tables + (c * s->table.columns + variable * n) * m, m,
                    now->beta, n, 0, now->white + c * m, m);
    return OK_SUCCESS;
}

/* The nugget is part of the field, so a target at a site shares it. */
static void extend_root(const kriging *k, const ok_points *target, moment *now)
{
    const ok_points *sites = &((const ok_varying *)k->engine->state)->table.sites;
    const ok_model *part = ok_kernel_model(now->kernel);
    const int64_t m = sites->count;
    const double rounding = 1e-14 * (fabs(*target->x) + fabs(*target->y) + fabs(*target->z));
    bool at_site = false;
    ok_kernel_tile(now->kernel, OK_COVARIANCE, sites, target, k->work, m);
    for (int64_t i = 0; i < m; i++)
        if (!at_site && fabs(sites->x[i] - *target->x) + fabs(sites->y[i] - *target->y) +
                                fabs(sites->z[i] - *target->z) <=
                            rounding) {
            k->work[i] += part->values[part->nugget];
            at_site = true;
        }
    ok_multiply("NN", m, 1, m, 1, now->inverse_root, m, k->work, m, 0, now->y, m);
    now->rest = at_site ? 0
                        : sqrt(fmax(ok_model_variance_at(part, target, 0) +
                                        part->values[part->nugget] - ok_dot(m, now->y, now->y),
                                    0));
}

/* An entry of K, from its factor. */
static double tie_between(const ok_varying *s, int64_t a, int64_t b)
{
    double sum = 0;
    for (int64_t c = 0; c <= a && c <= b; c++)
        sum += s->tie_root[a + c * s->table.columns] * s->tie_root[b + c * s->table.columns];
    return sum;
}

/* Gives the target's products and its weights on the holes, `stride` apart, and the variance that
 * it would have with no holes. */
static ok_status krige_one(kriging *k, const ok_points *target, int64_t stride, double *products,
                           double *at_holes, double *variance)
{
    const ok_varying *s = k->engine->state;
    const ok_model *model = ok_kernel_model(k->engine->kernel);
    const ok_blend blend = ok_joint_blend(&model->joint, (int)*target->v);
    const int64_t m = s->table.sites.count, n = s->table.times;
    *variance = 0;
    for (int a = 0; a < blend.count; a++) {
        const int v = blend.variables[a];
        moment *now = &k->moments[v];
        OK_TRY(go_to(k, v, *target->t));
        extend_root(k, target, now);
        for (int64_t c = 0; c < k->vectors; c++)
            products[c * stride] += blend.weights[a] * ok_dot(m, now->y, now->white + c * m);
        for (int64_t j = 0; j < s->table.hole_count; j++)
            if (s->holes[j] / (m * n) == v && now->beta[s->holes[j] / m % n] != 0)
                at_holes[j * stride] = blend.weights[a] * now->beta[s->holes[j] / m % n] *
                                       ok_dot(m, now->y, s->at_holes + j * m);
        for (int b = 0; b <= a; b++) {
            const moment *other = &k->moments[blend.variables[b]];
            *variance +=
                (a == b ? 1 : 2) * blend.weights[a] * blend.weights[b] *
                (a != b && now->column >= 0 ? tie_between(s, now->column, other->column)
                                            : ok_joint_correlation(model, v, blend.variables[b])) *
                (now->rest * other->rest +
                 sqrt(now->unknown * other->unknown) * ok_dot(m, now->y, other->y));
        }
    }
    return OK_SUCCESS;
}

/* What is explained is told against the model's own variance, which is that of the medians. */
static ok_status krige_own(kriging *k, const ok_points *targets, double *products,
                           double *explained)
{
    OK_SCOPED_POOL(pool);
    const ok_varying *s = k->engine->state;
    const ok_model *model = ok_kernel_model(k->engine->kernel);
    const int64_t m = s->table.sites.count, n = s->table.times, count = targets->count,
                  holes = s->table.hole_count;
    double *at_holes = OK_NEW(&pool, double, count *holes);
    k->work = OK_NEW(&pool, double, (2 * m + 1) * m + n);
    for (int v = 0; v < model->joint.count; v++)
        k->moments[v] = (moment){
            .time = NAN,
            .kernel = ok_kernel_new(&pool, ok_kernel_model(s->spatial), ok_kernel_path(s->spatial)),
            .inverse_root = OK_NEW(&pool, double, m *m),
            .time_factor = OK_NEW(&pool, double, n *n),
            .beta = OK_NEW(&pool, double, n),
            .white = OK_NEW(&pool, double, m * k->vectors),
            .y = OK_NEW(&pool, double, m)};
    OK_TRY(ok_pool_check(&pool));
    memset(products, 0, (size_t)(count * k->vectors) * sizeof *products);
    for (int64_t i = 0; i < count; i++) {
        const ok_points target = ok_points_part(targets, i, 1);
        double variance;
        OK_TRY(krige_one(k, &target, count, products + i, at_holes + i, &variance));
        explained[i] = ok_model_variance_at(model, targets, i) - variance;
    }
    ok_divide_right(count, holes, s->hole_root, holes, at_holes, count);
    for (int64_t j = 0; j < holes; j++)
        for (int64_t i = 0; i < count; i++)
            explained[i] -= at_holes[j * count + i] * at_holes[j * count + i];
    return OK_SUCCESS;
}

ok_status ok_varying_krige(ok_engine *engine, const ok_points *targets, ok_columns columns,
                           double *products, double *explained)
{
    OK_SCOPED_POOL(pool);
    const ok_cells *table = &((const ok_varying *)engine->state)->table;
    double *tables =
        ok_pool_take(&pool, columns.count * table->sites.count * table->columns, sizeof *tables);
    OK_TRY(ok_pool_agree(&pool, engine->group.comm));
    OK_TRY(ok_varying_whiten(engine, columns.count, columns.plain, tables));
    kriging k = {.engine = engine, .vectors = columns.count, .tables = tables};
    return ok_agree(engine->group.comm, krige_own(&k, targets, products, explained));
}
