/* The Vecchia engine: each point is conditioned on its nearest earlier ones alone. S^-1 is then the
 * sum over the cliques of W W', for their weights W. Cliques are dealt to the ranks, and each pass
 * factors them anew. */
#include "engine/vecchia/vecchia.h"

#include "base/timer.h"
#include "model/space_time.h"

#include <string.h>

enum { PANEL = 1 << 14 };

static ok_status serves(const ok_engine_options *options, const ok_points *points,
                        const ok_model *model, bool *nearly)
{
    (void)points, (void)model, (void)nearly;
    return options->time_block ? OK_REFUSE("it conditions on neighbours in place of fit.time_block")
                               : OK_SUCCESS;
}

/* A clique has about 2.5 times the neighbours, and seven members. */
static ok_status size_vecchia(const ok_engine_options *options, const ok_points *points,
                              const ok_model *model, int ranks, ok_engine_size *size)
{
    const double n = (double)points->count,
                 rows = fmin(2.5 * (double)ok_vecchia_neighbours(options, false), n),
                 wide = fmin((double)ok_vecchia_neighbours(options, true), n), each = n / 7 / ranks;
    const double entry =
                     ok_model_is_timed(model) ? 4 * ok_entry_cost(model) : ok_entry_cost(model) / 2,
                 fill = rows * rows / 2 * entry, pass = each * (fill + rows * rows * rows / 2),
                 knots = fmin(options->targets / 4, OK_MOST_KNOTS);
    *size = (ok_engine_size){.bytes = (knots > 0 ? 240 : 120) * n + 4 * each * rows +
                                      44 * knots * wide + 4 * (model->count + 2) * rows * rows,
                             .nonzeros = n * rows,
                             .evaluation = pass + 2e4 * n,
                             .score = pass,
                             .slope = each * (fill + 30 * rows * rows),
                             .inverse = pass,
                             .target = (wide * wide * (entry + wide) / 2 + 4e5) / ranks};
    return OK_SUCCESS;
}

static ok_status prepare(ok_engine *engine, ok_vecchia *v)
{
    const ok_model *model = ok_kernel_model(engine->kernel);
    const double pace =
        engine->options.pace > 0 ? engine->options.pace : ok_model_pace(model, &engine->points);
    engine->panel = PANEL;
    engine->has_root = true;
    OK_TRY(
        ok_sequence_make(&engine->pool, engine->group, &engine->points, pace, 0, 0, &v->sequence));
    return ok_cliques_make(
        &engine->pool, &v->sequence,
        (ok_conditioning){.neighbours = ok_vecchia_neighbours(&engine->options, false)},
        engine->group.rank, engine->group.size, &v->cliques);
}

static ok_status open_vecchia(ok_engine *engine)
{
    const double clock = ok_clock();
    engine->state = OK_NEW(&engine->pool, ok_vecchia, 1);
    OK_TRY(ok_pool_agree(&engine->pool, engine->group.comm));
    const ok_status status = ok_agree(engine->group.comm, prepare(engine, engine->state));
    ok_timer_add(OK_ANALYSE, clock);
    return status;
}

static void forget_knots(ok_engine *engine)
{
    ok_pool_free(&((ok_vecchia *)engine->state)->knots.pool);
}

static bool factor_clique(ok_bench *bench, const ok_sequence *sequence, const ok_clique *c)
{
    ok_bench_take(bench, sequence, c);
    ok_count_flops((double)c->size * c->size * c->size / 3);
    return ok_bench_factor(bench, c->members, c->size, 0);
}

static void add_product(const ok_bench *bench, const ok_clique *c, const double *vector,
                        double *product)
{
    double *values = bench->keys, errors[OK_LANES];
    for (int64_t i = 0; i < c->size; i++)
        values[i] = vector[c->positions[i]];
    bench->lanes->weigh(c->size, bench->weights, values, 1, errors);
    for (int64_t i = 0; i < c->size; i++) {
        const double *w = bench->weights + i * OK_LANES;
        product[c->positions[i]] +=
            (w[0] * errors[0] + w[1] * errors[1] + (w[2] * errors[2] + w[3] * errors[3])) +
            (w[4] * errors[4] + w[5] * errors[5] + (w[6] * errors[6] + w[7] * errors[7]));
    }
}

static ok_status evaluate(ok_engine *engine, int count, double *vectors, double *log_det)
{
    OK_SCOPED_POOL(pool);
    const double clock = ok_clock();
    const ok_vecchia *v = engine->state;
    const int64_t n = engine->points.count, size = count * n;
    ok_bench bench = ok_bench_new(&pool, engine->kernel, v->cliques.largest, 0, NULL);
    double *sums = OK_NEW(&pool, double, size + 1);
    OK_TRY(ok_pool_agree(&pool, engine->group.comm));
    forget_knots(engine);
    engine->factorizations++;
    for (int64_t first = 0; first < size; first += n) { /* by position, for the cache's sake */
        for (int64_t i = 0; i < n; i++)
            sums[first + i] = vectors[first + v->sequence.original[i]];
        memcpy(vectors + first, sums + first, (size_t)n * sizeof *sums);
        memset(sums + first, 0, (size_t)n * sizeof *sums);
    }
    for (const ok_clique *c = v->cliques.items; c < v->cliques.items + v->cliques.count; c++) {
        if (!factor_clique(&bench, &v->sequence, c)) {
            sums[size] = NAN;
            break;
        }
        for (int64_t i = c->size - c->members; i < c->size; i++)
            sums[size] -= 2 * log(bench.factor.inverses[i]);
        for (int64_t column = 0; column < count; column++)
            add_product(&bench, c, vectors + column * n, sums + column * n);
    }
    ok_group_sum(engine->group, sums, size + 1);
    for (int64_t first = 0; first < size; first += n)
        for (int64_t i = 0; i < n; i++)
            vectors[first + v->sequence.original[i]] = sums[first + i];
    *log_det = sums[size];
    ok_timer_add(OK_FACTOR, clock);
    return OK_SUCCESS;
}

static ok_status factor(ok_engine *engine, double *log_det)
{
    return evaluate(engine, 0, NULL, log_det);
}

static ok_status inverse_diagonal(ok_engine *engine, double *diagonal)
{
    OK_SCOPED_POOL(pool);
    const double clock = ok_clock();
    const ok_vecchia *v = engine->state;
    ok_bench bench = ok_bench_new(&pool, engine->kernel, v->cliques.largest, 0, NULL);
    OK_TRY(ok_pool_agree(&pool, engine->group.comm));
    memset(diagonal, 0, (size_t)engine->points.count * sizeof *diagonal);
    for (const ok_clique *c = v->cliques.items; c < v->cliques.items + v->cliques.count; c++) {
        factor_clique(&bench, &v->sequence, c);
        for (int64_t i = 0; i < c->size; i++)
            diagonal[v->sequence.original[c->positions[i]]] +=
                bench.lanes->dot(1, bench.weights + i * OK_LANES, bench.weights + i * OK_LANES);
    }
    ok_group_sum(engine->group, diagonal, engine->points.count);
    ok_timer_add(OK_INVERT, clock);
    return OK_SUCCESS;
}

/* A draw goes through the cliques in order, so each rank takes all of them, for draws of its own.
 */
static ok_status correlate(ok_engine *engine, int count, double *vectors)
{
    OK_SCOPED_POOL(pool);
    const ok_sequence *s = &((const ok_vecchia *)engine->state)->sequence;
    const ok_group group = engine->group;
    const int64_t n = engine->points.count;
    ok_cliques all;
    OK_TRY(
        ok_agree(group.comm, ok_cliques_make(&pool, s,
                                             (ok_conditioning){.neighbours = ok_vecchia_neighbours(
                                                                   &engine->options, false)},
                                             0, 1, &all)));
    ok_bench bench = ok_bench_new(&pool, engine->kernel, all.largest, 0, NULL);
    double *draws = ok_pool_take(&pool, count * n, sizeof *draws), errors[OK_LANES] = {0};
    OK_TRY(ok_pool_agree(&pool, group.comm));
    for (const ok_clique *c = all.items; group.rank < count && c < all.items + all.count; c++) {
        factor_clique(&bench, s, c);
        for (int64_t d = group.rank; d < count; d += group.size) {
            for (int m = 0; m < c->members; m++)
                errors[m] = vectors[d * n + s->original[c->positions[c->size - c->members + m]]];
            ok_clique_advance(c, bench.weights, errors, draws + d * n);
        }
    }
    for (int64_t i = 0; i < count * n; i++)
        vectors[i / n * n + s->original[i % n]] = draws[i];
    ok_group_sum(group, vectors, count * n);
    return OK_SUCCESS;
}

/* Of an even sample of the rows, if they are many. */
static double nonzero_share(ok_engine *engine)
{
    const ok_points *points = &engine->points;
    double counts[2] = {0};
    const int64_t stride = 1 + points->count / 1000 * points->count / 200000;
    for (int64_t i = engine->group.rank * stride; i < points->count;
         i += engine->group.size * stride) {
        const ok_points one = ok_points_part(points, i, 1);
        counts[0] += (double)ok_kernel_count_inside(engine->kernel, points, &one);
        counts[1] += (double)points->count;
    }
    ok_group_sum(engine->group, counts, 2);
    return counts[0] / counts[1];
}

const ok_engine_kind ok_vecchia_engine = {
    .name = "vecchia",
    .serves = serves,
    .size = size_vecchia,
    .open = open_vecchia,
    .close = forget_knots,
    .evaluate = evaluate,
    .score = ok_vecchia_score,
    .foresee = ok_vecchia_foresee,
    .krige = ok_vecchia_krige,
    .inverse_diagonal = inverse_diagonal,
    .nonzero_share = nonzero_share,
    .factor = factor,
    .correlate = correlate,
};
