/* The gradient and Fisher's information in one pass. In a clique with the factor L, let z = L^-1 r
 * and M = L^-1 dS L^-T. For a member j, the slope of the log of its variance is M_jj, and that of
 * z_j is -(M_jj z_j / 2 + the sum over i < j of M_ij z_i). */
#include "base/timer.h"
#include "engine/vecchia/vecchia.h"

#include <string.h>

typedef struct {
    const ok_score_request *request;
    const ok_sequence *sequence;
    ok_bench bench;
    int nugget, scale_place;
    double *slopes[OK_MAX_PARAMETERS]; /* the members' columns of M, above the diagonal */
    double diagonals[OK_MAX_PARAMETERS][OK_LANES];
    double *errors;
    ok_score sum;
} pass;

static void find_slopes(pass *p, const ok_clique *c)
{
    const ok_bench *b = &p->bench;
    const int64_t first = c->size - c->members;
    for (int j = 0, matrix = 0; j < p->request->count; j++) {
        double *slope = p->slopes[j];
        const int k = p->request->list[j];
        const ok_model *model = ok_kernel_model(b->kernel);
        if (ok_model_is_nugget(model, k))
            for (int64_t i = 0; i < ok_whole_panels(c->size); i++) {
                const double own = ok_model_nugget_slope(model, k, b->points.v[i]);
#pragma omp simd
                for (int64_t at = i * OK_LANES; at < (i + 1) * OK_LANES; at++)
                    slope[at] = own * b->weights[at];
            }
        else
            b->lanes->multiply(c->size, b->matrices[++matrix], b->weights, slope);
        b->lanes->forward(b->factor, slope);
        for (int64_t m = 0; m < OK_LANES; m++) {
            p->diagonals[j][m] = m < c->members ? slope[(first + m) * OK_LANES + m] : 0;
            for (int64_t i = first + m; i < c->size; i++)
                slope[i * OK_LANES + m] = 0;
        }
    }
}

static void add_traces(pass *p, const ok_clique *c)
{
    const ok_lanes *lanes = p->bench.lanes;
    const int *list = p->request->list;
    const double copies = p->request->replicates;
    for (int j = 0; j < p->request->count; j++) {
        double trace = 0;
        for (int m = 0; m < c->members; m++)
            trace += copies * p->diagonals[j][m];
        p->sum.gradient[list[j]] -= trace / 2;
        p->sum.precision += list[j] == p->nugget ? trace : 0;
        p->sum.information[list[j]][p->scale_place] = p->sum.information[p->scale_place][list[j]] +=
            trace / 2;
        for (int k = 0; k <= j; k++) {
            p->sum.information[list[j]][list[k]] +=
                copies * (lanes->dot(c->size, p->slopes[j], p->slopes[k]) +
                          lanes->dot(1, p->diagonals[j], p->diagonals[k]) / 2);
            p->sum.information[list[k]][list[j]] = p->sum.information[list[j]][list[k]];
        }
    }
}

/* For up to eight of the request's vectors. The field gives the scale the information r'S^-1 r / 2,
 * which becomes its mean here, to match the rest. */
static void add_errors(pass *p, const ok_clique *c, int64_t first, int64_t end)
{
    const ok_score_request *r = p->request;
    const ok_bench *b = &p->bench;
    const int64_t n = p->sequence->points.count;
    memset(p->errors, 0, (size_t)ok_whole_panels(c->size) * OK_LANES * sizeof *p->errors);
    for (int64_t v = first; v < end; v++)
        for (int64_t i = 0; i < c->size; i++)
            p->errors[i * OK_LANES + v - first] =
                r->plain[v * n + p->sequence->original[c->positions[i]]];
    b->lanes->forward(b->factor, p->errors);
    for (int64_t v = first; v < end; v++) {
        const double *z = p->errors + (int64_t)(c->size - c->members) * OK_LANES + v - first,
                     weight = v < r->replicates ? 1 / r->scale : r->replicates;
        for (int64_t m = 0; v < r->replicates && m < c->members; m++)
            p->sum.information[p->scale_place][p->scale_place] +=
                (1 - weight * z[m * OK_LANES] * z[m * OK_LANES]) / 2;
        for (int j = 0; j < r->count; j++) {
            double above[OK_LANES], sum = 0;
            b->lanes->weigh(c->size, p->slopes[j], p->errors + v - first, OK_LANES, above);
            for (int64_t m = 0; m < c->members; m++)
                sum += z[m * OK_LANES] * (above[m] + p->diagonals[j][m] * z[m * OK_LANES] / 2);
            p->sum.gradient[r->list[j]] += weight * sum;
        }
    }
}

ok_status ok_vecchia_score(ok_engine *engine, const ok_score_request *request, ok_score *score)
{
    OK_SCOPED_POOL(pool);
    const double clock = ok_clock();
    const ok_vecchia *v = engine->state;
    const ok_model *model = ok_kernel_model(engine->kernel);
    const int64_t bundle = ok_whole_panels(v->cliques.largest) * OK_LANES,
                  vectors = request->replicates + (request->restricted ? request->terms : 0);
    pass p = {.request = request,
              .sequence = &v->sequence,
              .nugget = model->nugget,
              .scale_place = model->count,
              .bench = ok_bench_new(&pool, engine->kernel, v->cliques.largest, request->count,
                                    request->list),
              .errors = ok_aligned(&pool, bundle)};
    for (int j = 0; j < request->count; j++)
        p.slopes[j] = ok_aligned(&pool, bundle);
    OK_TRY(ok_pool_agree(&pool, engine->group.comm));
    for (const ok_clique *c = v->cliques.items; c < v->cliques.items + v->cliques.count; c++) {
        ok_bench_take(&p.bench, &v->sequence, c);
        ok_bench_factor(&p.bench, c->members, c->size, 0);
        find_slopes(&p, c);
        add_traces(&p, c);
        for (int64_t first = 0; first < vectors; first += OK_LANES)
            add_errors(&p, c, first, first + OK_LANES < vectors ? first + OK_LANES : vectors);
    }
    ok_group_sum(engine->group, (double *)&p.sum, OK_SCORE_SIZE);
    for (int i = 0; i < OK_SCORE_SIZE; i++)
        ((double *)score)[i] += ((double *)&p.sum)[i];
    ok_timer_add(OK_GRADIENT, clock);
    return OK_SUCCESS;
}
