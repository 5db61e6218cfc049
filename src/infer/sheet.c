#include "infer/sheet.h"

#include "base/algebra.h"

#include <string.h>

void ok_sheet_allocate(ok_sheet *sheet, ok_pool *pool)
{
    const int64_t n = sheet->design.n, p = sheet->design.p, replicates = sheet->design.replicates;
    sheet->plain = OK_NEW(pool, double, (replicates + p) * n);
    sheet->weights = OK_NEW(pool, double, (replicates + p) * n);
    sheet->root = ok_pool_take(pool, p * p, sizeof(double));
    sheet->trend = ok_pool_take(pool, p * replicates, sizeof(double));
}

/* Generalised least squares from weights = S^-1 [y Q]. Returns log|X'S^-1 X|, or NaN. */
static double estimate_mean(ok_sheet *sheet)
{
    const ok_design *design = &sheet->design;
    const int64_t n = design->n, p = design->p, replicates = design->replicates,
                  size = n * replicates;
    const double *y = design->columns, *basis = y + size;
    double *alpha = sheet->weights, *u = alpha + size, *trend = sheet->trend;

    ok_multiply("TN", p, p, n, 1, basis, n, u, n, 0, sheet->root, p);
    if (!ok_cholesky(p, sheet->root))
        return NAN;
    ok_multiply("TN", p, replicates, n, 1, u, n, y, n, 0, trend, p);
    ok_cholesky_solve(p, sheet->root, replicates, trend, p);
    ok_multiply("NN", n, replicates, p, -1, u, n, trend, p, 1, alpha, n);
    ok_multiply("NN", n, replicates, p, -1, basis, n, trend, p, 1, sheet->plain, n);
    ok_divide_right(n, p, sheet->root, p, u, n);
    ok_divide_right(n, p, sheet->root, p, sheet->plain + size, n);
    sheet->quadratic = ok_dot(size, y, alpha);

    for (int64_t j = 0; j < p * replicates; j++)
        trend[j] += design->offset[j];
    double log_det = 0;
    for (int64_t j = 0; j < p; j++)
        log_det += 2 * (log(sheet->root[j + j * p]) + log(design->triangle[j + j * p]));
    return log_det;
}

ok_status ok_sheet_factor(ok_sheet *sheet)
{
    ok_kernel_tune(sheet->engine.kernel, sheet->values);
    if (sheet->factored)
        return OK_SUCCESS;
    ok_engine *engine = &sheet->engine;
    const ok_design *design = &sheet->design;
    const int count = design->replicates + design->p;
    memcpy(sheet->plain, design->columns, (size_t)(count * design->n) * sizeof(double));
    memcpy(sheet->weights, design->columns, (size_t)(count * design->n) * sizeof(double));
    OK_TRY(ok_engine_open(engine));
    OK_TRY(engine->kind->evaluate(engine, count, sheet->weights, &sheet->log_det));
    sheet->log_det_mean = isfinite(sheet->log_det) ? estimate_mean(sheet) : NAN;
    sheet->factored = isfinite(sheet->log_det_mean);
    ok_group_share(engine->group, &sheet->factored,
                   sizeof sheet->factored); /* ranks may round differently */
    sheet->log_det = sheet->factored ? sheet->log_det : NAN;
    /* An error E in S moves the log-likelihood by a'E a / 2, with a = S^-1 r. */
    const ok_model *model = ok_kernel_model(engine->kernel);
    double squares[OK_MAX_VARIABLES] = {0};
    for (const double *a = sheet->weights; a < sheet->weights + design->n * design->replicates;
         a += design->n)
        for (int64_t i = 0; i < design->n; i++)
            squares[(int)engine->points.v[i]] += a[i] * a[i];
    sheet->rounding = 0;
    for (int v = 0; v < model->joint.count; v++)
        sheet->rounding += 2e-16 * ok_model_sill_of(model, v) * squares[v];
    return OK_SUCCESS;
}

void ok_sheet_rest(ok_sheet *sheet)
{
    ok_engine_close(&sheet->engine);
    sheet->factored = false;
}

ok_columns ok_sheet_columns(const ok_sheet *sheet)
{
    return (ok_columns){sheet->design.replicates + sheet->design.p, sheet->plain, sheet->weights};
}
