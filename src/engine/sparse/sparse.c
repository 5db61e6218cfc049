/* The sparse engine: exact for a model with compact support. Each rank owns a run of the
 * space-filling curve, and finds and fills its rows of the upper triangle. */
#include "engine/sparse/sparse.h"

#include "base/machine.h"
#include "base/timer.h"
#include "space/order.h"

#include <string.h>

/* A support that a fit moves gets a pattern this much wider, which is kept until the support
 * outgrows it or falls to this share of it. */
static const double margin = 1.08, least_fill = 0.8;

enum { PANEL = 1 << 16 };

static bool is_compact_in_time_alone(const ok_model *model)
{
    return isinf(ok_model_support(model));
}

double ok_sparse_radius(const ok_model *model)
{
    return is_compact_in_time_alone(model) ? ok_model_time_support(model)
                                           : ok_chord_of(model->distance, ok_model_support(model));
}

static bool may_be_band(const ok_engine_options *options, const ok_model *model)
{
    return is_compact_in_time_alone(model) && !options->no_band && !options->kind->means_only;
}

static ok_reach reach_of(const ok_model *model, double radius, double widening)
{
    return (ok_reach){widening * radius, NULL, ok_model_is_narrower(model) ? model : NULL,
                      widening};
}

/* The factor's entries follow the law of nested dissection on a surface; its constant is fitted
 * to MUMPS's analyses. */
static ok_status size_sparse(const ok_engine_options *options, const ok_points *points,
                             const ok_model *model, int ranks, ok_engine_size *size)
{
    OK_SCOPED_POOL(pool);
    const double n = (double)points->count, radius = ok_sparse_radius(model);
    *size = (ok_engine_size){.bytes = 120 * n, .nonzeros = NAN};
    if (isnan(radius))
        return OK_SUCCESS;
    ok_index index;
    OK_TRY(ok_index_build(&pool, points, is_compact_in_time_alone(model), &index));
    int32_t *found = OK_NEW(&pool, int32_t, points->count);
    OK_TRY(ok_pool_check(&pool));
    const ok_reach reach = reach_of(model, radius, 1);
    const double row =
        reach.model
            ? fmin(2 * ok_reach_estimate(&reach, &index, 0, points->count, found) / n - 1, n)
            : ok_index_mean_count(&index, radius);
    const double own = n * (row + 1) / 2 / ranks;
    size->nonzeros = n * row;
    if (own > INT32_MAX)
        return ok_refuse_entries(own);
    size->bytes += own * OK_ENTRY_BYTES;
    size->evaluation = size->slope = own * (1500 + ok_entry_cost(model));
    size->target = 3000 * row / ranks;
    if (options->kind->means_only) {
        size->evaluation *= 10;
        return OK_SUCCESS;
    }
    const double band = may_be_band(options, model) ? ok_band_bytes(n, 0.7 * row) : 0;
    size->bytes +=
        band > 0 ? band
                 : 8 * 1.5 * fmin(n * n, n * row * (index.by_time ? 2 : 1 + 0.75 * log2(n / row))) /
                       ranks;
    const double factor =
        band > 0
            ? 10 * n * row * row
            : (index.by_time ? 15 * n * row * row : 6.5 * pow(n * row, 1.5)) / pow(ranks, 0.6) +
                  3e5 * n;
    size->evaluation += 1.8 * factor; /* with the analysis */
    size->slope += factor;
    size->inverse = band > 0 ? 2 * factor : n * (index.by_time ? 100 * n : 11 * n * row);
    size->target +=
        fmin(size->inverse / fmax(options->targets, 1), 6 * size->inverse / n) + row * row;
    /* Deviations: the inverse within twice the support of the points that one round of targets
     * needs, and MUMPS's right-hand sides. */
    const double rounds = ceil(options->targets / PANEL / ranks);
    if (rounds > 0)
        size->bytes +=
            OK_ENTRY_BYTES * fmin(n / sqrt(rounds), options->targets * row) * fmin(2 * row, n / 2) +
            8 * fmin(512 * n, 0x1p25);
    return OK_SUCCESS;
}

static ok_status open_sparse(ok_engine *engine)
{
    ok_pool *pool = &engine->pool;
    const int64_t n = engine->points.count;
    ok_sparse *state = OK_NEW(pool, ok_sparse, 1);
    OK_TRY(ok_pool_agree(pool, engine->group.comm));
    const double clock = ok_clock();
    const char *source;
    *state = (ok_sparse){.room = ok_rank_memory(engine->group, &source),
                         .gathered = ok_points_new(pool, n),
                         .row = OK_NEW(pool, double, n),
                         .slopes = OK_NEW(pool, double, n),
                         .found = OK_NEW(pool, int32_t, n)};
    engine->state = state;
    engine->panel = PANEL;
    const ok_status status =
        ok_index_build(pool, &engine->points,
                       is_compact_in_time_alone(ok_kernel_model(engine->kernel)), &state->index);
    ok_timer_add(OK_ASSEMBLE, clock);
    return ok_agree(engine->group.comm, status);
}

static void close_solver(ok_sparse *state)
{
    if (state->solver.state)
        state->solver.kind->close(state->solver.state);
    state->solver.state = NULL;
}

static void close_sparse(ok_engine *engine)
{
    ok_sparse *state = engine->state;
    close_solver(state);
    ok_pool_free(&state->pattern.pool);
}

static bool support_moves(const ok_model *model)
{
    for (int k = 0; k < model->count; k++) {
        const ok_kind kind = model->slots[k].kind;
        if (ok_model_moves(model, k) && ok_model_is_narrower(model) && kind != OK_VARIANCE &&
            kind != OK_NUGGET)
            return true;
        if (ok_model_moves(model, k) &&
            kind == (is_compact_in_time_alone(model) ? OK_DURATION : OK_RANGE))
            return !(model->taper.shape > 0 && ok_model_support(model) == model->taper.range);
    }
    return false;
}

/* The pairs inside the support, and those of them that the pattern holds. */
static void count_inside(const ok_engine *engine, const ok_reach *reach, double *counts)
{
    const ok_sparse *state = engine->state;
    counts[0] = counts[1] = 0;
    for (int64_t row = state->pattern.first, count; row < state->pattern.end; row++) {
        const int32_t *columns = ok_pattern_row(&state->pattern, row, &count);
        counts[0] += (double)ok_reach_row(reach, &state->index, row, state->found);
        counts[1] += (double)ok_reach_keep(reach, &state->index, row, count, columns, NULL);
    }
    ok_group_sum(engine->group, counts, 2);
}

/* A narrower support has no one radius, so its pairs are counted. */
static bool pattern_serves(const ok_engine *engine, const ok_reach *reach)
{
    const ok_sparse *state = engine->state;
    if (!reach->model)
        return reach->radius <= state->pattern.radius &&
               reach->radius >= least_fill * state->pattern.radius;
    double counts[2];
    count_inside(engine, reach, counts);
    return counts[1] >= counts[0] && counts[0] >= least_fill * least_fill * state->inside;
}

static ok_status cover_support(ok_engine *engine)
{
    ok_sparse *state = engine->state;
    const ok_model *model = ok_kernel_model(engine->kernel);
    const ok_reach exact =
        reach_of(model, fmin(ok_sparse_radius(model), 1.001 * state->index.extent), 1);
    if (state->solver.state && pattern_serves(engine, &exact))
        return OK_SUCCESS;
    close_solver(state);
    const ok_group group = engine->group;
    const int64_t n = engine->points.count;
    const ok_reach wider = reach_of(model, exact.radius, support_moves(model) ? margin : 1);
    OK_TRY(ok_agree(group.comm, ok_pattern_find(&state->pattern, &state->index,
                                                ok_part_start(n, group.size, group.rank),
                                                ok_part_start(n, group.size, group.rank + 1),
                                                &wider, state->room)));
    double counts[2] = {0};
    if (exact.model && support_moves(model))
        count_inside(engine, &exact, counts);
    state->inside = counts[0];
    engine->analyses++;
    if (may_be_band(&engine->options, model))
        OK_TRY(ok_band_open(&state->solver, group, n, &state->pattern, false));
    return state->solver.state ? OK_SUCCESS
                               : ok_petsc_open(&state->solver, group, n, &state->pattern,
                                               !engine->kind->means_only, state->index.by_time);
}

/* The points of one row of the pattern, and the point of its diagonal. */
typedef struct {
    const int32_t *columns;
    ok_points others, own;
} row_points;

static row_points gather_row(const ok_sparse *state, int64_t row)
{
    int64_t count;
    const int32_t *columns = ok_pattern_row(&state->pattern, row, &count);
    return (row_points){columns, ok_index_gather(&state->index, columns, count, &state->gathered),
                        ok_points_part(&state->index.points, row, 1)};
}

/* Of the variable where it is least. */
static double diagonal_of(const ok_model *model)
{
    double least = INFINITY;
    for (int v = 0; v < model->joint.count; v++)
        least = fmin(least, ok_model_sill_of(model, v) + ok_model_nugget_of(model, v));
    return least;
}

/* Sets the matrix to S + step dS, for the derivative by parameter k. */
static ok_status fill(ok_engine *engine, int k, double step)
{
    const double clock = ok_clock();
    if (step == 0)
        OK_TRY(cover_support(engine));
    ok_sparse *state = engine->state;
    const ok_model *model = ok_kernel_model(engine->kernel);
    for (int64_t row = state->pattern.first; row < state->pattern.end; row++) {
        const row_points r = gather_row(state, row);
        ok_kernel_tile(engine->kernel, OK_COVARIANCE, &r.others, &r.own, state->row, 0);
        state->row[0] =
            ok_diagonal_at(model, &r.own, 0) + step * ok_model_nugget_slope(model, k, *r.own.v);
        if (step != 0 && !ok_model_is_nugget(model, k)) {
            ok_kernel_tile(engine->kernel, k, &r.others, &r.own, state->slopes, 0);
            for (int64_t i = 0; i < r.others.count; i++)
                state->row[i] += step * state->slopes[i];
        }
        state->solver.kind->put_row(state->solver.state, row, state->row);
    }
    const ok_status status = state->solver.kind->assemble(state->solver.state);
    ok_timer_add(OK_ASSEMBLE, clock);
    return status;
}

static ok_status factor_at(ok_engine *engine, int k, double step, ok_determinant *determinant)
{
    OK_TRY(fill(engine, k, step));
    engine->factorizations++;
    const ok_sparse *state = engine->state;
    return state->solver.kind->factor(state->solver.state,
                                      OK_LEAST_PIVOT * diagonal_of(ok_kernel_model(engine->kernel)),
                                      determinant);
}

static ok_status factor(ok_engine *engine, double *log_det)
{
    ok_determinant *determinant = &((ok_sparse *)engine->state)->determinant;
    OK_TRY(factor_at(engine, 0, 0, determinant));
    *log_det = log(determinant->mantissa) + M_LN2 * determinant->exponent;
    return OK_SUCCESS;
}

static ok_status fill_only(ok_engine *engine, double *log_det)
{
    *log_det = 0;
    return fill(engine, 0, 0);
}

/* tr(S^-1 dS) is the slope of log|S + t dS|. One more factorisation gives it, where the entries of
 * the inverse would cost as much as a hundred. A short step errs by n t / 2; where rounding would
 * swamp that, a long step is taken to both sides. */
static ok_status trace(ok_engine *engine, int k, ok_trace_scales scales, double *sum)
{
    const double n = (double)engine->points.count, short_step = 3e-7;
    const bool both_sides = scales.rounding / short_step > n * short_step;
    const double step =
        scales.unit * (both_sides ? fmin(cbrt(scales.rounding / n), 0.1 / sqrt(n)) : short_step);
    ok_determinant ahead, behind = ((ok_sparse *)engine->state)->determinant;
    OK_TRY(factor_at(engine, k, step, &ahead));
    if (both_sides)
        OK_TRY(factor_at(engine, k, -step, &behind));
    *sum = log(ldexp(ahead.mantissa / behind.mantissa, (int)(ahead.exponent - behind.exponent))) /
           (both_sides ? 2 * step : step);
    return OK_SUCCESS;
}

static ok_status solve(ok_engine *engine, int count, double *vectors)
{
    OK_SCOPED_POOL(pool);
    const double clock = ok_clock();
    const ok_sparse *state = engine->state;
    const int64_t n = engine->points.count, rows = state->pattern.end - state->pattern.first;
    const int64_t *original = state->index.original + state->pattern.first;
    double *own = ok_pool_take(&pool, count * rows, sizeof *own);
    OK_TRY(ok_pool_agree(&pool, engine->group.comm));
    for (int64_t c = 0; c < count; c++)
        for (int64_t i = 0; i < rows; i++)
            own[c * rows + i] = vectors[c * n + original[i]];
    OK_TRY(state->solver.kind->solve(state->solver.state, count, own));
    memset(vectors, 0, (size_t)(count * n) * sizeof *vectors);
    for (int64_t c = 0; c < count; c++)
        for (int64_t i = 0; i < rows; i++)
            vectors[c * n + original[i]] = own[c * rows + i];
    ok_group_sum(engine->group, vectors, count * n);
    ok_timer_add(OK_SOLVE, clock);
    return OK_SUCCESS;
}

static ok_status inverse_diagonal(ok_engine *engine, double *diagonal)
{
    OK_SCOPED_POOL(pool);
    const double clock = ok_clock();
    const ok_sparse *state = engine->state;
    const int64_t n = engine->points.count;
    int32_t *counting = OK_NEW(&pool, int32_t, n + 1);
    OK_TRY(ok_pool_agree(&pool, engine->group.comm));
    for (int32_t i = 0; i <= n; i++)
        counting[i] = i;
    const ok_pattern wanted = {.end = n, .starts = counting, .columns = counting};
    OK_TRY(state->solver.kind->inverse(state->solver.state, &wanted, state->row));
    for (int64_t i = 0; i < n; i++)
        diagonal[state->index.original[i]] = state->row[i];
    ok_timer_add(OK_INVERT, clock);
    return OK_SUCCESS;
}

static ok_status slope_times(ok_engine *engine, int k, int count, const double *vectors,
                             double *products)
{
    const double clock = ok_clock();
    const ok_sparse *state = engine->state;
    const int64_t n = engine->points.count, *original = state->index.original;
    memset(products, 0, (size_t)(count * n) * sizeof *products);
    for (int64_t row = state->pattern.first; row < state->pattern.end; row++) {
        const row_points r = gather_row(state, row);
        ok_kernel_tile(engine->kernel, k, &r.others, &r.own, state->slopes, 0);
        state->slopes[0] /= 2; /* the diagonal is met from both sides */
        for (int64_t c = 0; c < count; c++) {
            const double *v = vectors + c * n, own = v[original[row]];
            double *product = products + c * n, sum = 0;
            for (int64_t i = 0; i < r.others.count; i++) {
                sum += state->slopes[i] * v[original[r.columns[i]]];
                product[original[r.columns[i]]] += state->slopes[i] * own;
            }
            product[original[row]] += sum;
        }
    }
    ok_group_sum(engine->group, products, count * n);
    ok_timer_add(OK_GRADIENT, clock);
    return OK_SUCCESS;
}

static double nonzero_share(ok_engine *engine)
{
    const ok_sparse *state = engine->state;
    double inside = 0;
    for (int64_t row = state->pattern.first; row < state->pattern.end; row++) {
        const row_points r = gather_row(state, row);
        inside += 2 * (double)ok_kernel_count_inside(engine->kernel, &r.others, &r.own) - 1;
    }
    ok_group_sum(engine->group, &inside, 1);
    return inside / ((double)engine->points.count * (double)engine->points.count);
}

static const ok_engine_kind iterative = {
    .name = "sparse",
    .exact = true,
    .needs_support = true,
    .means_only = true,
    .start = ok_petsc_start,
    .size = size_sparse,
    .open = open_sparse,
    .close = close_sparse,
    .evaluate = ok_factor_and_solve,
    .factor = fill_only,
    .solve = solve,
    .krige = ok_sparse_krige,
    .nonzero_share = nonzero_share,
};

const ok_engine_kind ok_sparse_engine = {
    .name = "sparse",
    .exact = true,
    .needs_support = true,
    .without_factor = &iterative,
    .start = ok_petsc_start,

    .size = size_sparse,
    .open = open_sparse,
    .close = close_sparse,
    .evaluate = ok_factor_and_solve,
    .score = ok_score_by_products,
    .factor = factor,
    .solve = solve,
    .krige = ok_sparse_krige,
    .inverse_diagonal = inverse_diagonal,
    .trace = trace,
    .slope_times = slope_times,
    .nonzero_share = nonzero_share,
};
