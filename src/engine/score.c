#include "base/algebra.h"
#include "engine/engine.h"

#include <string.h>

ok_status ok_factor_and_solve(ok_engine *engine, int count, double *vectors, double *log_det)
{
    OK_TRY(engine->kind->factor(engine, log_det));
    return isfinite(*log_det) && count > 0 ? engine->kind->solve(engine, count, vectors)
                                           : OK_SUCCESS;
}

ok_status ok_slope_products(ok_engine *engine, int k, int count, const double *vectors,
                            double *products)
{
    const ok_model *model = ok_kernel_model(engine->kernel);
    const int64_t n = engine->points.count;
    if (!ok_model_is_nugget(model, k))
        return engine->kind->slope_times(engine, k, count, vectors, products);
    for (int64_t first = 0; first < count * n; first += n)
        for (int64_t i = 0; i < n; i++)
            products[first + i] =
                ok_model_nugget_slope(model, k, engine->points.v[i]) * vectors[first + i];
    return OK_SUCCESS;
}

void ok_add_information(const ok_score_request *request, int scale_place, int64_t size,
                        const double *v, const double *solved, const double *weights,
                        ok_score *score)
{
    const int *list = request->list;
    const double half = 0.5 / request->scale;
    for (int j = 0; j < request->count; j++) {
        score->information[list[j]][scale_place] = score->information[scale_place][list[j]] +=
            half * ok_dot(size, weights, v + j * size);
        for (int k = 0; k <= j; k++) {
            score->information[list[k]][list[j]] +=
                half * ok_dot(size, v + j * size, solved + k * size);
            score->information[list[j]][list[k]] = score->information[list[k]][list[j]];
        }
    }
}

/* The information is about tr((S^-1 dS)^2) / 2, which tells the change in a parameter that changes
 * S by its own size. The rounding errors of the n pivots add up at random. */
ok_status ok_add_traces(ok_engine *engine, const ok_score_request *request,
                        const ok_score *informed, double copies, ok_score *score)
{
    const double n = (double)engine->points.count;
    for (int j = 0; j < request->count; j++) {
        const int k = request->list[j];
        const double information = informed->information[k][k] / fabs(copies);
        ok_trace_scales scales = {information > 0 ? sqrt(n / (2 * information)) : 1,
                                  request->rounding / sqrt(n)};
        ok_group_share(engine->group, &scales, sizeof scales); /* ranks may round differently */
        double trace;
        OK_TRY(engine->kind->trace(engine, k, scales, &trace));
        score->gradient[k] -= copies * trace / 2;
        if (k == ok_kernel_model(engine->kernel)->nugget)
            score->precision += copies * trace;
    }
    return OK_SUCCESS;
}

/* With a = S^-1 r, U = S^-1 X and v_k = dS_k a, for each replicate,
 *     2 dl/dk = a'v_k / scale - tr(S^-1 dS_k) + [REML] tr(U'dS_k U),
 * and the information is that of the precision S^-1 - U U'. */
ok_status ok_score_by_products(ok_engine *engine, const ok_score_request *request, ok_score *score)
{
    OK_SCOPED_POOL(pool);
    const int64_t n = engine->points.count, size = n * request->replicates, p = request->terms;
    const int terms = request->restricted ? request->terms : 0,
              all = request->count * request->replicates;
    const double *u = request->solved + size;
    double *v = ok_pool_take(&pool, all * n + terms * n, sizeof *v);
    double *solved = ok_pool_take(&pool, all * n, sizeof *solved);
    double *along = ok_pool_take(&pool, all * p, sizeof *along);
    ok_score *own = OK_NEW(&pool, ok_score, 1);
    OK_TRY(ok_pool_agree(&pool, engine->group.comm));
    for (int j = 0; j < request->count; j++) {
        double *products = v + j * size;
        OK_TRY(ok_slope_products(engine, request->list[j], request->replicates + terms,
                                 request->solved, products));
        score->gradient[request->list[j]] +=
            (ok_dot(size, request->solved, products) / request->scale +
             request->replicates * ok_dot(terms * n, u, products + size)) /
            2;
    }
    memcpy(solved, v, (size_t)(all * n) * sizeof *v);
    if (all > 0)
        OK_TRY(engine->kind->solve(engine, all, solved));
    ok_multiply("TN", p, all, n, 1, u, n, v, n, 0, along, p);
    ok_multiply("NN", n, all, p, -1, u, n, along, p, 1, solved, n);
    const int scale_place = ok_kernel_model(engine->kernel)->count;
    ok_add_information(request, scale_place, size, v, solved, request->solved, own);
    ok_add_information(request, scale_place, size, v, solved, request->solved, score);
    return ok_add_traces(engine, request, own, request->replicates, score);
}
