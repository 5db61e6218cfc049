#include "infer/functional/gls.h"

#include "base/algebra.h"
#include "infer/field.h"

#include <gsl/gsl_statistics_double.h>
#include <string.h>

/* From S^-1 [C 1] and the diagonal of S^-1. */
static void absorb_effect(const ok_gls *g, int64_t year, const double *solved,
                          const double *diagonal)
{
    const ok_span span = g->years.items[year];
    const double *u = solved + (1 + g->p) * span.count;
    double *level = g->levels + year * (2 + g->p);
    level[0] = 0;
    for (int64_t i = 0; i < span.count; i++)
        level[0] += u[i];
    for (int64_t c = 0; c <= g->p; c++) {
        level[1 + c] = ok_dot(span.count, u, g->columns + c * g->n + span.first) / level[0];
        for (int64_t i = 0; i < span.count; i++)
            g->weighted[c * g->n + span.first + i] =
                span.count > 1 ? solved[c * span.count + i] - u[i] * level[1 + c] : 0;
    }
    for (int64_t i = 0; i < span.count; i++)
        g->diagonal[span.first + i] = span.count > 1 ? diagonal[i] - u[i] * u[i] / level[0] : 0;
}

/* A year's [C 1], and then another column of ones. */
static double *take_year(ok_pool *pool, const ok_gls *g, ok_span span)
{
    double *own = ok_pool_take(pool, span.count * (3 + g->p), sizeof *own);
    for (int64_t c = 0; own && c < 3 + g->p; c++)
        for (int64_t i = 0; i < span.count; i++)
            own[c * span.count + i] = c <= g->p ? g->columns[c * g->n + span.first + i] : 1;
    return own;
}

ok_status ok_gls_make(ok_pool *pool, const ok_observations *rows, double *columns, int64_t p,
                      ok_gls *g)
{
    const int64_t n = rows->count;
    *g = (ok_gls){.n = n,
                  .p = p,
                  .years = ok_spans_by_time(pool, rows->time, n),
                  .columns = columns,
                  .centres = OK_NEW(pool, double, 1 + p),
                  .lengths = OK_NEW(pool, double, 1 + p)};
    g->size = (n + g->years.count) * (2 + p);
    g->weighted = OK_NEW(pool, double, g->size);
    OK_TRY(ok_pool_check(pool));
    g->diagonal = g->weighted + n * (1 + p);
    g->levels = g->diagonal + n;
    for (int64_t c = 0; c <= p; c++, columns += n) {
        g->centres[c] = gsl_stats_mean(columns, 1, (size_t)n);
        g->lengths[c] = sqrt(gsl_stats_tss_m(columns, 1, (size_t)n, g->centres[c]));
        for (int64_t i = 0; i < n; i++)
            columns[i] = g->lengths[c] > 0 ? (columns[i] - g->centres[c]) / g->lengths[c] : 0;
    }
    for (int64_t year = 0; year < g->years.count; year++) {
        OK_SCOPED_POOL(scratch);
        const double *own = take_year(&scratch, g, g->years.items[year]);
        OK_TRY(ok_pool_check(&scratch));
        absorb_effect(g, year, own, own + (2 + p) * g->years.items[year].count);
    }
    return OK_SUCCESS;
}

/* The variances are scaled as y is. */
static ok_status weigh_year(const ok_gls *g, int64_t year, ok_engine *engine)
{
    OK_SCOPED_POOL(pool);
    const ok_span span = g->years.items[year];
    double *own = take_year(&pool, g, span), log_det;
    OK_TRY(ok_pool_agree(&pool, engine->group.comm));
    double *diagonal = own + (2 + g->p) * span.count;
    OK_TRY(ok_engine_open(engine));
    OK_TRY(engine->kind->evaluate(engine, (int)(2 + g->p), own, &log_det));
    if (!isfinite(log_det))
        return ok_field_not_positive(ok_kernel_model(engine->kernel));
    OK_TRY(engine->kind->inverse_diagonal(engine, diagonal));
    for (int64_t i = 0; i < (3 + g->p) * span.count; i++)
        own[i] *= g->lengths[0] * g->lengths[0];
    absorb_effect(g, year, own, diagonal);
    return OK_SUCCESS;
}

ok_status ok_gls_weigh(ok_gls *g, ok_group all, const ok_setting *setting, const ok_points *points,
                       const ok_model *model, const ok_schedule *values)
{
    OK_SCOPED_POOL(pool);
    double *costs = OK_NEW(&pool, double, g->years.count);
    ok_kernel *kernel = ok_kernel_new(&pool, model, ok_best_path());
    OK_TRY(ok_pool_agree(&pool, all.comm));
    ok_workload work = {g->years.count, costs, {0}};
    for (int64_t year = 0; year < work.count; year++) {
        const ok_span span = g->years.items[year];
        costs[year] = ok_engine_cost(&setting->engine, span.count, g->p);
        work.largest = span.count > work.largest.count
                           ? ok_points_part(points, span.first, span.count)
                           : work.largest;
    }
    int groups;
    OK_TRY(ok_engine_groups(&setting->engine, model, all, &work, &groups, NULL));
    __attribute__((cleanup(ok_deal_close))) ok_deal deal;
    OK_TRY(ok_deal_open(&deal, all, groups, work.count, costs));
    memset(g->weighted, 0, (size_t)g->size * sizeof(double));
    ok_status status = OK_SUCCESS;
    for (int64_t year = 0; year < work.count && status == OK_SUCCESS; year++) {
        if (!ok_deal_owns(&deal, year))
            continue;
        const ok_points own =
            ok_points_part(points, g->years.items[year].first, g->years.items[year].count);
        ok_kernel_tune(kernel, values->values[year]);
        ok_engine engine = ok_engine_of(&setting->engine, deal.own, &own, kernel);
        status = weigh_year(g, year, &engine);
        ok_engine_close(&engine);
    }
    return ok_deal_sum(&deal, status, g->weighted, g->size);
}

/* Adds `sign` times C'P C over some rows, for the first `width` columns. */
static void add_squares(const ok_gls *g, ok_span span, int64_t width, double sign, double *squares)
{
    ok_multiply("TN", width, width, span.count, sign, g->columns + span.first, g->n,
                g->weighted + span.first, g->n, 1, squares, width);
}

/* Leaves a Cholesky factor in s->covariance. Returns the first collinear column, or -1. */
static int64_t solve(const ok_gls *g, const double *squares, const ok_slopes *s)
{
    const int64_t p = s->p;
    const double weight = gsl_stats_mean(g->diagonal, 1, (size_t)g->n);
    for (int64_t j = 0; j < p; j++) {
        s->slopes[j] = squares[1 + j];
        memcpy(s->covariance + j * p, squares + 1 + (1 + j) * (1 + p), (size_t)p * sizeof *squares);
    }
    ok_cholesky(p, s->covariance);
    for (int64_t j = 0; j < p; j++)
        if (!(s->covariance[j + j * p] > 1e-6 * sqrt(weight)))
            return j;
    ok_cholesky_solve(p, s->covariance, 1, s->slopes, p);
    return -1;
}

static ok_slopes new_slopes(ok_pool *pool, int64_t p)
{
    return (ok_slopes){p, OK_NEW(pool, double, p), ok_pool_take(pool, p * p, sizeof(double)), 1};
}

ok_status ok_gls_solve(ok_pool *pool, const ok_gls *g, int64_t p, ok_slopes *s, int64_t *collinear)
{
    double *squares = ok_pool_take(pool, (1 + p) * (1 + p), sizeof *squares);
    *s = new_slopes(pool, p);
    *collinear = -1;
    OK_TRY(ok_pool_check(pool));
    add_squares(g, (ok_span){0, g->n, 0}, 1 + p, 1, squares);
    if ((*collinear = solve(g, squares, s)) >= 0)
        return OK_REFUSE("the terms are collinear");
    ok_cholesky_invert(p, s->covariance);
    s->scale =
        (squares[0] - ok_dot(p, squares + 1, s->slopes)) / (double)(g->n - g->years.count - p);
    return OK_SUCCESS;
}

static double residual_at(const double *columns, int64_t stride, const ok_slopes *s)
{
    double residual = columns[0];
    for (int64_t j = 0; j < s->p; j++)
        residual -= columns[(1 + j) * stride] * s->slopes[j];
    return residual;
}

void ok_gls_residuals(const ok_gls *g, const ok_slopes *s, double *residuals)
{
    for (int64_t i = 0; i < g->n; i++)
        residuals[i] = g->centres[0] + g->lengths[0] * residual_at(g->columns + i, g->n, s);
}

void ok_gls_effect(const ok_gls *g, const ok_slopes *s, int64_t year, double *mean,
                   double *variance)
{
    const double *level = g->levels + year * (2 + g->p);
    *mean = g->centres[0] + g->lengths[0] * residual_at(level + 1, 1, s);
    *variance = 1 / level[0];
    for (int64_t j = 0; j < s->p; j++)
        *variance += level[2 + j] * ok_dot(s->p, s->covariance + j * s->p, level + 2);
    *variance *= s->scale * g->lengths[0] * g->lengths[0];
}

ok_status ok_gls_leave_rows_out(const ok_gls *g, const ok_slopes *s, double *errors,
                                double *variances)
{
    OK_SCOPED_POOL(pool);
    const double *z = g->weighted + g->n;
    double *product = ok_pool_take(&pool, g->n * s->p, sizeof *product);
    OK_TRY(ok_pool_check(&pool));
    ok_multiply("NN", g->n, s->p, s->p, 1, z, g->n, s->covariance, s->p, 0, product, g->n);
    for (int64_t i = 0; i < g->n; i++) {
        double precision = g->diagonal[i];
        for (int64_t j = 0; j < s->p; j++)
            precision -= product[j * g->n + i] * z[j * g->n + i];
        precision = precision > 1e-9 * g->diagonal[i] ? precision : NAN;
        errors[i] = g->lengths[0] * residual_at(g->weighted + i, g->n, s) / precision;
        variances[i] = g->lengths[0] * g->lengths[0] * s->scale / precision;
    }
    return OK_SUCCESS;
}

/* If a year's absence moves the slopes by d, and A is the others' Z'P Z, then the d'A d of all
 * years add up to p times the scale, on average. */
ok_status ok_gls_leave_years_out(const ok_gls *g, const ok_slopes *slopes, ok_years_out *found)
{
    OK_SCOPED_POOL(pool);
    const int64_t p = slopes->p;
    const ok_slopes s = new_slopes(&pool, p);
    double *all = ok_pool_take(&pool, (1 + p) * (1 + p), sizeof *all),
           *others = ok_pool_take(&pool, (1 + p) * (1 + p), sizeof *others),
           *residuals = OK_NEW(&pool, double, g->n), sum = 0, moves = 0;
    OK_TRY(ok_pool_check(&pool));
    add_squares(g, (ok_span){0, g->n, 0}, 1 + p, 1, all);
    for (const ok_span *year = g->years.items; year < g->years.items + g->years.count; year++) {
        add_squares(g, *year, 1 + p, -1,
                    memcpy(others, all, (size_t)((1 + p) * (1 + p)) * sizeof *all));
        sum += g->years.count > 1 && solve(g, others, &s) < 0 ? 0 : NAN;
        for (int64_t i = 0; i < year->count; i++)
            residuals[i] = residual_at(g->columns + year->first + i, g->n, &s);
        sum += gsl_stats_tss(residuals, 1, (size_t)year->count);
        for (int64_t j = 0; j < p; j++)
            s.slopes[j] -= slopes->slopes[j];
        for (int64_t j = 0; j < p; j++)
            moves += s.slopes[j] * ok_dot(p, others + 1 + (1 + j) * (1 + p), s.slopes);
    }
    *found = (ok_years_out){g->lengths[0] * sqrt(sum / (double)(g->n - g->years.count)),
                            isnan(sum) ? NAN : moves / (double)p};
    return OK_SUCCESS;
}
