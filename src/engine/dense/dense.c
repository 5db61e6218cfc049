/* The dense engine: exact for any model. Each rank fills its own tiles, and ScaLAPACK factors and
 * inverts them in place. Derivative tiles are made when needed, so one matrix is all it holds. */
#include "base/algebra.h"
#include "base/timer.h"
#include "engine/dense/spread.h"
#include "engine/dense/stream.h"

#include <inttypes.h>
#include <limits.h>
#include <string.h>

typedef struct {
    ok_matrix matrix;
    bool inverted, spread;
    double *scratch;        /* one tile */
    double *panel, *strips; /* allocated by the first kriging */
} dense;

/* Targets a rank at a time: no more than a quarter of a gigabyte, unless that would be too few to
 * hide the passing of the factor. */
static int64_t panel_size(int64_t n, bool spread)
{
    const int64_t fitting = (INT64_C(1) << 25) / n / 16 * 16, least = spread ? 16 : 128;
    return fitting < least ? least : fitting < 768 ? fitting : 768;
}

/* Streaming sends each rank the whole factor for each panel. Targets that are spread over the
 * process grid need only a row's part of it, but pass along the columns themselves. */
static bool spreads(const ok_layout *layout, double targets)
{
    const double n = (double)layout->n, ranks = layout->rows * layout->columns,
                 each = fmax(targets / ranks, 1);
    const double streaming =
        4 * n * n * (ranks - 1) / ranks / fmin((double)panel_size(layout->n, false), each);
    const double spreading = 4 * n * n * (layout->columns - 1) / ranks /
                                 fmin((double)panel_size(layout->n, true), each) +
                             8 * n * (layout->rows - 1);
    return 2 * spreading < streaming;
}

/* ScaLAPACK indexes a rank's part with 32 bits. */
static bool is_addressable(const ok_layout *layout)
{
    return (double)ok_layout_stride(layout, 0) *
               (double)ok_layout_share(layout, layout->n, 0, layout->columns) <=
           INT_MAX;
}

static ok_status size_dense(const ok_engine_options *options, const ok_points *points,
                            const ok_model *model, int ranks, ok_engine_size *size)
{
    const int64_t n = points->count;
    const ok_layout layout = ok_layout_choose(options, n, ranks);
    if (!is_addressable(&layout)) {
        const ok_engine_options automatic = {.block = options->block};
        int enough = (int)fmin(fmax((double)n * (double)n / INT_MAX, ranks), 1e6);
        for (; enough < 1000000; enough++) {
            const ok_layout wider = ok_layout_choose(&automatic, n, enough);
            if (is_addressable(&wider))
                break;
        }
        return OK_REFUSE("with %" PRId64 " observations on %d rank%s, a rank's part of the matrix "
                         "passes ScaLAPACK's limit of 2^31 entries; use at least %d ranks with "
                         "%.3g GB in all, or fewer observations with train.sample",
                         n, ranks, ranks == 1 ? "" : "s", enough, 4e-9 * (double)n * (double)n);
    }
    const double rows = (double)ok_layout_stride(&layout, 0), page = 512;
    const double columns = (double)ok_layout_share(&layout, n, 0, layout.columns);
    const double triangle = columns * fmin(rows, rows / 2 + layout.block + page);
    const bool spread = spreads(&layout, options->targets);
    const double square = (double)n * (double)n,
                 panel = fmin((double)panel_size(n, spread), options->targets / ranks);
    /* Beside the matrix: the panels that PBLAS passes, or else the targets and the factor's strips.
     */
    const double passing = (ranks > 1 ? 400 : 100) * (rows + columns),
                 strips = spread || ranks == 1 || panel == 0 ? 0 : (double)ok_stream_space(&layout);
    /* Ranks wait for one another more as their parts shrink. */
    const double rate = 0.9 * ranks / (1 + 600 * sqrt(ranks) / (double)n),
                 fill = square / 2 / ranks * ok_entry_cost(model);
    *size = (ok_engine_size){.bytes = 8 * (triangle + fmax(passing, (double)n * panel + strips)),
                             .nonzeros = square,
                             .evaluation = square * (double)n / 3 / rate + fill,
                             .score = 0.75 * square * (double)n / rate,
                             .slope = 3 * fill,
                             .inverse = 0.75 * square * (double)n / rate,
                             .target = square / (0.75 * ranks) + 2 * fill / (double)n};
    return OK_SUCCESS;
}

static ok_status open_dense(ok_engine *engine)
{
    const int64_t n = engine->points.count;
    ok_engine_size size;
    OK_TRY(size_dense(&engine->options, &engine->points, NULL, engine->group.size, &size));
    const ok_layout layout = ok_layout_choose(&engine->options, n, engine->group.size);
    dense *state = OK_NEW(&engine->pool, dense, 1);
    double *scratch = OK_NEW(&engine->pool, double, (int64_t)layout.block *layout.block);
    OK_TRY(ok_pool_agree(&engine->pool, engine->group.comm));
    state->scratch = scratch;
    engine->state = state;
    engine->has_root = true;
    state->spread = spreads(&layout, engine->options.targets);
    engine->panel = panel_size(n, state->spread);
    OK_TRY(ok_matrix_open(&state->matrix, layout, engine->group));
    const double clock = ok_clock();
    ok_matrix_populate(&state->matrix);
    ok_timer_add(OK_ASSEMBLE, clock);
    return OK_SUCCESS;
}

static void close_dense(ok_engine *engine)
{
    ok_matrix_close(&((dense *)engine->state)->matrix);
}

static void fill_tile(ok_engine *engine, int what, const ok_tile *tile, double *to, int64_t stride)
{
    const ok_points rows = ok_points_part(&engine->points, tile->row, tile->height);
    const ok_points columns = ok_points_part(&engine->points, tile->column, tile->width);
    ok_kernel_tile(engine->kernel, what, &rows, &columns, to, stride);
}

static ok_status factor(ok_engine *engine, double *log_det)
{
    dense *state = engine->state;
    ok_matrix *matrix = &state->matrix;
    state->inverted = false;
    engine->factorizations++;
    const ok_model *model = ok_kernel_model(engine->kernel);

    double clock = ok_clock();
    for (ok_tile tile = {0}; ok_matrix_next(matrix, &tile);) {
        fill_tile(engine, OK_COVARIANCE, &tile, tile.entries, matrix->stride);
        for (int64_t i = 0; tile.row == tile.column && i < tile.width; i++)
            tile.entries[i * (matrix->stride + 1)] =
                ok_diagonal_at(model, &engine->points, tile.row + i);
    }
    clock = ok_timer_add(OK_ASSEMBLE, clock);

    *log_det = ok_matrix_factor(matrix) ? 0 : NAN;
    ok_count_flops(pow((double)engine->points.count, 3) / 3 / engine->group.size);
    for (ok_tile tile = {0}; ok_matrix_next(matrix, &tile);)
        for (int64_t i = 0; tile.row == tile.column && i < tile.width; i++) {
            const double root = tile.entries[i * (matrix->stride + 1)];
            *log_det +=
                root * root > OK_LEAST_PIVOT * ok_diagonal_at(model, &engine->points, tile.row + i)
                    ? 2 * log(root)
                    : NAN;
        }
    ok_group_sum(engine->group, log_det, 1);
    ok_timer_add(OK_FACTOR, clock);
    return OK_SUCCESS;
}

static ok_status solve(ok_engine *engine, int count, double *vectors)
{
    const double clock = ok_clock();
    const ok_status status =
        ok_matrix_solve(&((dense *)engine->state)->matrix, engine->group, count, vectors);
    ok_count_flops(2 * pow((double)engine->points.count, 2) * count / engine->group.size);
    ok_timer_add(OK_SOLVE, clock);
    return status;
}

/* k'S^-1 k is the squared length of L^-1 k. */
static ok_status krige(ok_engine *engine, const ok_points *targets, ok_columns columns,
                       double *products, double *explained)
{
    dense *state = engine->state;
    const int64_t n = engine->points.count, m = targets->count;
    ok_count_flops((double)n * (double)n * (double)m);
    if (state->spread)
        return ok_spread_krige(engine, &state->matrix, targets, columns, products, explained);
    if (!state->panel) {
        state->panel = OK_NEW(&engine->pool, double, n * engine->panel);
        state->strips = OK_NEW(&engine->pool, double, ok_stream_space(&state->matrix.layout));
    }
    OK_TRY(ok_pool_agree(&engine->pool, engine->group.comm));

    double *panel = state->panel;
    ok_kernel_tile(engine->kernel, OK_COVARIANCE, targets, &engine->points, panel, m);
    ok_multiply("NN", m, columns.count, n, 1, panel, m, columns.solved, n, 0, products, m);
    ok_stream_divide(&state->matrix, engine->group, m, panel, state->strips);
    memset(explained, 0, (size_t)m * sizeof *explained);
    for (int64_t j = 0; j < n; j++)
#pragma omp simd
        for (int64_t i = 0; i < m; i++)
            explained[i] += panel[j * m + i] * panel[j * m + i];
    return OK_SUCCESS;
}

static ok_status invert(ok_engine *engine)
{
    dense *state = engine->state;
    if (state->inverted)
        return OK_SUCCESS;
    const double clock = ok_clock();
    state->inverted = ok_matrix_invert(&state->matrix);
    ok_count_flops(2 * pow((double)engine->points.count, 3) / 3 / engine->group.size);
    ok_timer_add(OK_INVERT, clock);
    return ok_agree(engine->group.comm, state->inverted
                                            ? OK_SUCCESS
                                            : OK_FAIL("pdpotri met a zero pivot; add a nugget"));
}

static ok_status inverse_diagonal(ok_engine *engine, double *diagonal)
{
    OK_TRY(invert(engine));
    const ok_matrix *matrix = &((dense *)engine->state)->matrix;
    memset(diagonal, 0, (size_t)engine->points.count * sizeof *diagonal);
    for (ok_tile tile = {0}; ok_matrix_next(matrix, &tile);)
        for (int64_t i = 0; tile.row == tile.column && i < tile.width; i++)
            diagonal[tile.row + i] = tile.entries[i * (matrix->stride + 1)];
    ok_group_sum(engine->group, diagonal, engine->points.count);
    return OK_SUCCESS;
}

static ok_status trace(ok_engine *engine, int k, ok_trace_scales scales, double *result)
{
    (void)scales;
    OK_TRY(invert(engine));
    dense *state = engine->state;
    const ok_model *model = ok_kernel_model(engine->kernel);
    const bool by_nugget = ok_model_is_nugget(model, k);
    const double clock = ok_clock();
    double sum = 0;
    for (ok_tile tile = {0}; ok_matrix_next(&state->matrix, &tile);) {
        for (int64_t i = 0; by_nugget && tile.row == tile.column && i < tile.width; i++)
            sum += ok_model_nugget_slope(model, k, engine->points.v[tile.row + i]) *
                   tile.entries[i * (state->matrix.stride + 1)];
        if (by_nugget)
            continue;
        fill_tile(engine, k, &tile, state->scratch, tile.height);
        for (int64_t j = 0; j < tile.width; j++) {
            const double *slope = state->scratch + j * tile.height;
            const double *inverse = tile.entries + j * state->matrix.stride;
            const int64_t below = tile.row == tile.column ? j + 1 : 0;
            sum += 2 * ok_dot(tile.height - below, slope + below, inverse + below) +
                   (below ? slope[j] * inverse[j] : 0);
        }
    }
    ok_group_sum(engine->group, &sum, 1);
    ok_timer_add(OK_GRADIENT, clock);
    *result = sum;
    return OK_SUCCESS;
}

static ok_status slope_times(ok_engine *engine, int k, int count, const double *vectors,
                             double *products)
{
    dense *state = engine->state;
    const int64_t n = engine->points.count;
    const double clock = ok_clock();
    memset(products, 0, (size_t)(n * count) * sizeof *products);
    for (ok_tile tile = {0}; ok_matrix_next(&state->matrix, &tile);) {
        fill_tile(engine, k, &tile, state->scratch, tile.height);
        ok_multiply("NN", tile.height, count, tile.width, 1, state->scratch, tile.height,
                    vectors + tile.column, n, 1, products + tile.row, n);
        if (tile.row != tile.column)
            ok_multiply("TN", tile.width, count, tile.height, 1, state->scratch, tile.height,
                        vectors + tile.row, n, 1, products + tile.column, n);
    }
    ok_group_sum(engine->group, products, n * count);
    ok_timer_add(OK_GRADIENT, clock);
    return OK_SUCCESS;
}

static ok_status correlate(ok_engine *engine, int count, double *vectors)
{
    return ok_matrix_multiply(&((dense *)engine->state)->matrix, engine->group, count, vectors);
}

static double nonzero_share(ok_engine *engine)
{
    double inside = 0;
    for (ok_tile tile = {0}; ok_matrix_next(&((dense *)engine->state)->matrix, &tile);) {
        const ok_points rows = ok_points_part(&engine->points, tile.row, tile.height);
        const ok_points columns = ok_points_part(&engine->points, tile.column, tile.width);
        inside += (tile.row == tile.column ? 1 : 2) *
                  (double)ok_kernel_count_inside(engine->kernel, &rows, &columns);
    }
    ok_group_sum(engine->group, &inside, 1);
    return inside / ((double)engine->points.count * (double)engine->points.count);
}

const ok_engine_kind ok_dense_engine = {
    .name = "dense",
    .exact = true,
    .size = size_dense,
    .open = open_dense,
    .close = close_dense,
    .evaluate = ok_factor_and_solve,
    .score = ok_score_by_products,
    .correlate = correlate,
    .factor = factor,
    .solve = solve,
    .krige = krige,
    .inverse_diagonal = inverse_diagonal,
    .trace = trace,
    .slope_times = slope_times,
    .nonzero_share = nonzero_share,
};
