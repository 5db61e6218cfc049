/* The block-diagonal engine. Blocks are dealt to the ranks in turn, and each is plain LAPACK. */
#include "base/algebra.h"
#include "engine/engine.h"
#include "space/order.h"

#include <string.h>

typedef struct {
    int64_t first;
    ok_points points;
    double *matrix;
} block;

typedef struct {
    block *begin, *end; /* this rank's */
    double *scratch;
    bool inverted;
} blocks;

enum { SIDE = 256, ONE_BLOCK = 400 };

int64_t ok_blocks_parts(int64_t n)
{
    return n <= ONE_BLOCK ? 1 : (n + SIDE - 1) / SIDE;
}

static ok_status size_blocks(const ok_engine_options *options, const ok_points *points,
                             const ok_model *model, int ranks, ok_engine_size *size)
{
    (void)options, (void)model;
    const double entries = (double)points->count * ONE_BLOCK;
    *size = (ok_engine_size){.bytes = 8 * entries / ranks, .nonzeros = entries};
    return OK_SUCCESS;
}

static ok_status open_blocks(ok_engine *engine)
{
    const int64_t n = engine->points.count;
    const int64_t parts = engine->options.parts ? engine->options.parts : ok_blocks_parts(n),
                  side = n / parts + 1;
    blocks *state = OK_NEW(&engine->pool, blocks, 1);
    block *own = OK_NEW(&engine->pool, block, parts / engine->group.size + 1);
    OK_TRY(ok_pool_agree(&engine->pool, engine->group.comm));
    *state = (blocks){own, own, OK_NEW(&engine->pool, double, side *side), false};
    for (int64_t part = engine->group.rank; part < parts; part += engine->group.size) {
        const int64_t first = ok_part_start(n, parts, part);
        const int64_t size = ok_part_start(n, parts, part + 1) - first;
        *state->end++ = (block){first, ok_points_part(&engine->points, first, size),
                                ok_pool_take(&engine->pool, size * size, sizeof(double))};
    }
    engine->state = state;
    return ok_pool_agree(&engine->pool, engine->group.comm);
}

static ok_status factor(ok_engine *engine, double *log_det)
{
    blocks *state = engine->state;
    state->inverted = false;
    const ok_model *model = ok_kernel_model(engine->kernel);

    *log_det = 0;
    for (const block *b = state->begin; b < state->end; b++) {
        const int64_t size = b->points.count;
        ok_kernel_tile(engine->kernel, OK_COVARIANCE, &b->points, &b->points, b->matrix, size);
        for (int64_t i = 0; i < size; i++)
            b->matrix[i * (size + 1)] = ok_diagonal_at(model, &b->points, i);
        const bool positive = ok_cholesky(size, b->matrix);
        for (int64_t i = 0; i < size; i++) {
            const double pivot = b->matrix[i * (size + 1)] * b->matrix[i * (size + 1)];
            *log_det += positive && pivot > OK_LEAST_PIVOT * ok_diagonal_at(model, &b->points, i)
                            ? log(pivot)
                            : NAN;
        }
    }
    ok_group_sum(engine->group, log_det, 1);
    return OK_SUCCESS;
}

static ok_status solve(ok_engine *engine, int count, double *vectors)
{
    const blocks *state = engine->state;
    const int64_t n = engine->points.count;
    for (const block *b = state->begin; b < state->end; b++)
        ok_cholesky_solve(b->points.count, b->matrix, count, vectors + b->first, n);
    /* Other ranks' rows are cleared, so that a sum gathers all. */
    for (int c = 0; c < count; c++) {
        int64_t done = 0;
        for (const block *b = state->begin; b <= state->end; b++) {
            const int64_t next = b < state->end ? b->first : n;
            memset(vectors + c * n + done, 0, (size_t)(next - done) * sizeof *vectors);
            done = b < state->end ? next + b->points.count : n;
        }
    }
    ok_group_sum(engine->group, vectors, n * count);
    return OK_SUCCESS;
}

static ok_status trace(ok_engine *engine, int k, ok_trace_scales scales, double *sum)
{
    (void)scales;
    blocks *state = engine->state;
    *sum = 0;
    for (const block *b = state->begin; b < state->end; b++) {
        const int64_t size = b->points.count;
        if (!state->inverted)
            ok_cholesky_invert(size, b->matrix);
        const ok_model *model = ok_kernel_model(engine->kernel);
        if (ok_model_is_nugget(model, k)) {
            for (int64_t i = 0; i < size; i++)
                *sum += ok_model_nugget_slope(model, k, b->points.v[i]) * b->matrix[i * (size + 1)];
            continue;
        }
        ok_kernel_tile(engine->kernel, k, &b->points, &b->points, state->scratch, size);
        *sum += ok_dot(size * size, state->scratch, b->matrix);
    }
    state->inverted = true;
    ok_group_sum(engine->group, sum, 1);
    return OK_SUCCESS;
}

static ok_status slope_times(ok_engine *engine, int k, int count, const double *vectors,
                             double *products)
{
    const blocks *state = engine->state;
    const int64_t n = engine->points.count;
    memset(products, 0, (size_t)(n * count) * sizeof *products);
    for (const block *b = state->begin; b < state->end; b++) {
        const int64_t size = b->points.count;
        ok_kernel_tile(engine->kernel, k, &b->points, &b->points, state->scratch, size);
        ok_multiply("NN", size, count, size, 1, state->scratch, size, vectors + b->first, n, 0,
                    products + b->first, n);
    }
    ok_group_sum(engine->group, products, n * count);
    return OK_SUCCESS;
}

const ok_engine_kind ok_blocks_engine = {
    .name = "blocks",
    .size = size_blocks,
    .open = open_blocks,
    .evaluate = ok_factor_and_solve,
    .score = ok_score_by_products,
    .factor = factor,
    .solve = solve,
    .trace = trace,
    .slope_times = slope_times,
};
