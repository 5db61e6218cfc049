/* Any engine's form for a long series: each block of times is conditioned on a few times before it
 * and on no others. S^-1 is then the sum over the blocks of P = (joint)^-1 - (past)^-1. The points
 * are in order of time. Blocks of one layout share their factors, and layouts are dealt to groups.
 */
#include "engine/series/series.h"

#include "base/algebra.h"

#include <string.h>

enum { PANEL = 1 << 14 };

static ok_engine_options inner_options(const ok_engine_options *options)
{
    ok_engine_options inner = *options;
    inner.time_block = inner.condition_on = 0;
    return inner;
}

static ok_spans cut_blocks(ok_pool *pool, const ok_engine_options *options, const ok_spans *times)
{
    const int64_t count = (times->count + options->time_block - 1) / options->time_block;
    const ok_spans blocks = {count, OK_NEW(pool, ok_span, count)};
    for (int64_t b = 0; blocks.items && b < count; b++) {
        const int64_t first = b * options->time_block;
        blocks.items[b] =
            ok_spans_join(times, first - options->condition_on, first + options->time_block);
        blocks.items[b].lead = ok_spans_join(times, first - options->condition_on, first).count;
    }
    return blocks;
}

static ok_status size_series(const ok_engine_options *options, const ok_points *points,
                             const ok_model *model, int ranks, ok_engine_size *size)
{
    OK_SCOPED_POOL(pool);
    const ok_spans times = ok_spans_by_time(&pool, points->t, points->count);
    const ok_spans blocks = cut_blocks(&pool, options, &times);
    OK_TRY(ok_pool_check(&pool));
    ok_span widest = {0};
    for (int64_t b = 0; b < blocks.count; b++) {
        const ok_span span =
            options->targets > 0 ? ok_series_window(options, &times, b) : blocks.items[b];
        widest = span.count > widest.count ? span : widest;
    }
    const ok_engine_options inner = inner_options(options);
    const ok_points rows = ok_points_part(points, widest.first, widest.count);
    OK_TRY(ok_engine_form(&inner, &rows, model)->size(&inner, &rows, model, ranks, size));
    ok_layouts layouts;
    OK_TRY(ok_find_layouts(&pool, &(ok_rows){.points = points}, &blocks, &layouts));
    const double each = 1.3 * (double)layouts.count,
                 solves = 30 * (double)points->count * (double)widest.count / ranks;
    size->evaluation = each * size->evaluation + solves;
    size->score = each * size->score + size->evaluation;
    size->slope = each * size->slope + solves;
    size->inverse = each * size->inverse + size->evaluation;
    const double overlap = 1 + (double)options->condition_on / (double)options->time_block;
    size->bytes = 2 * size->bytes + 8 * (double)points->count * overlap * (8 + 2 * model->count);
    size->nonzeros *= (double)points->count / (double)widest.count;
    return OK_SUCCESS;
}

static ok_status deal_layouts(ok_engine *engine, ok_series *state, const ok_layouts *layouts)
{
    OK_SCOPED_POOL(pool);
    double *costs = OK_NEW(&pool, double, layouts->count);
    OK_TRY(ok_pool_agree(&pool, engine->group.comm));
    ok_workload work = {.count = layouts->count, .costs = costs};
    for (int64_t c = 0; c < layouts->count; c++) {
        const ok_span span = state->blocks.items[layouts->members[layouts->starts[c]]];
        costs[c] =
            ok_engine_cost(&state->inner, span.count, layouts->starts[c + 1] - layouts->starts[c]);
        if (span.count > work.largest.count)
            work.largest = ok_points_part(&engine->points, span.first, span.count);
    }
    int groups;
    OK_TRY(ok_engine_groups(&state->inner, ok_kernel_model(engine->kernel), engine->group, &work,
                            &groups, &state->hold));
    return ok_deal_open(&state->deal, engine->group, groups, layouts->count, costs);
}

static ok_status open_series(ok_engine *engine)
{
    ok_pool *pool = &engine->pool;
    const ok_spans times = ok_spans_by_time(pool, engine->points.t, engine->points.count);

    const ok_series made = {.inner = inner_options(&engine->options),
                            .times = times,
                            .blocks = cut_blocks(pool, &engine->options, &times)};
    ok_series *state = ok_pool_copy(pool, &made, 1, sizeof made);
    OK_TRY(ok_pool_agree(pool, engine->group.comm));
    engine->state = state;
    engine->panel = PANEL;

    ok_layouts layouts;
    OK_TRY(ok_agree(engine->group.comm, ok_find_layouts(pool, &(ok_rows){.points = &engine->points},
                                                        &state->blocks, &layouts)));
    OK_TRY(deal_layouts(engine, state, &layouts));
    state->pieces = OK_NEW(pool, ok_series_piece, layouts.count);
    OK_TRY(ok_pool_agree(pool, engine->group.comm));
    for (int64_t c = 0; c < layouts.count; c++) {
        if (!ok_deal_owns(&state->deal, c))
            continue;
        const int64_t *members = layouts.members + layouts.starts[c];
        const ok_span span = state->blocks.items[*members];
        const ok_points joint = ok_points_part(&engine->points, span.first, span.count),
                        past = ok_points_part(&joint, 0, span.lead);
        state->pieces[state->count++] = (ok_series_piece){
            .count = layouts.starts[c + 1] - layouts.starts[c],
            .members = members,
            .joint = ok_engine_of(&state->inner, state->deal.own, &joint, engine->kernel),
            .past = ok_engine_of(&state->inner, state->deal.own, &past, engine->kernel)};
    }
    return OK_SUCCESS;
}

static void close_piece(ok_series_piece *piece)
{
    ok_engine_close(&piece->joint);
    ok_engine_close(&piece->past);
    piece->factored = false;
}

static void close_series(ok_engine *engine)
{
    ok_series *state = engine->state;
    ok_engine_close(&state->window);
    for (int64_t i = 0; i < state->count; i++)
        close_piece(&state->pieces[i]);
    ok_deal_close(&state->deal);
}

static ok_status factor_piece(ok_series_piece *piece)
{
    if (piece->factored)
        return OK_SUCCESS;
    double past = 0;
    OK_TRY(ok_engine_open(&piece->joint));
    OK_TRY(piece->joint.kind->factor(&piece->joint, &piece->log_det));
    if (piece->past.points.count > 0) {
        OK_TRY(ok_engine_open(&piece->past));
        OK_TRY(piece->past.kind->factor(&piece->past, &past));
    }
    piece->log_det -= past;
    piece->factored = true;
    return OK_SUCCESS;
}

/* Adds what a piece gives to the sums. */
typedef ok_status piece_work(const ok_engine *engine, ok_series_piece *piece, const void *request,
                             double *sums);

/* One pass over the blocks. The sums start at zero, and are NaN if a block is not positive
 * definite. */
static ok_status pass(ok_engine *engine, piece_work *work, const void *request, double *sums,
                      int64_t count)
{
    ok_series *state = engine->state;
    memset(sums, 0, (size_t)count * sizeof *sums);
    ok_status status = OK_SUCCESS;
    double counts[2] = {0};
    for (int64_t i = 0; i < state->count && status == OK_SUCCESS; i++) {
        ok_series_piece *piece = &state->pieces[i];
        status = factor_piece(piece);
        if (status == OK_SUCCESS && isfinite(piece->log_det))
            status = work(engine, piece, request, sums);
        else
            sums[count - 1] = NAN;
        counts[0] += piece->joint.factorizations + piece->past.factorizations;
        counts[1] += piece->joint.analyses + piece->past.analyses;
        if (!state->hold)
            close_piece(piece);
    }
    OK_TRY(ok_deal_sum(&state->deal, status, counts, 2));
    engine->factorizations = (int)counts[0];
    engine->analyses = (int)counts[1];
    return ok_deal_sum(&state->deal, OK_SUCCESS, sums, count);
}

/* Copies the blocks' rows of whole vectors out, column by column and then block by block; or adds
 * them back. */
static void move_rows(const ok_engine *engine, const ok_series_piece *piece, int count,
                      const double *from, double *to, bool back)
{
    const ok_span *blocks = ((const ok_series *)engine->state)->blocks.items;
    const int64_t m = piece->joint.points.count;
    for (int64_t v = 0; v < count * piece->count; v++) {
        const int64_t whole = v / piece->count * engine->points.count +
                              blocks[piece->members[v % piece->count]].first;
        if (!back)
            memcpy(to + v * m, from + whole, (size_t)m * sizeof *to);
        for (int64_t i = 0; back && i < m; i++)
            to[whole + i] += from[v * m + i];
    }
}

/* Replaces vectors v by P v, and gives (past)^-1 v, filled up with zeros, in `early` unless that is
 * NULL. */
static ok_status condition(ok_series_piece *piece, int64_t count, double *vectors, double *early)
{
    OK_SCOPED_POOL(pool);
    const int64_t m = piece->joint.points.count, lead = piece->past.points.count;
    double *past = ok_pool_take(&pool, count * lead, sizeof *past);
    OK_TRY(ok_pool_agree(&pool, piece->joint.group.comm));
    for (int64_t v = 0; v < count; v++)
        memcpy(past + v * lead, vectors + v * m, (size_t)lead * sizeof *past);
    if (count > 0)
        OK_TRY(piece->joint.kind->solve(&piece->joint, (int)count, vectors));
    if (count * lead > 0)
        OK_TRY(piece->past.kind->solve(&piece->past, (int)count, past));
    for (int64_t v = 0; v < count; v++)
        for (int64_t i = 0; i < lead; i++) {
            vectors[v * m + i] -= past[v * lead + i];
            if (early)
                early[v * m + i] = past[v * lead + i];
        }
    return OK_SUCCESS;
}

/* The sums are S^-1 v, and then the log-determinant. */
static ok_status solve_piece(const ok_engine *engine, ok_series_piece *piece, const void *request,
                             double *sums)
{
    OK_SCOPED_POOL(pool);
    const ok_columns *columns = request;
    const int64_t count = columns->count * piece->count;
    double *own = ok_pool_take(&pool, count * piece->joint.points.count, sizeof *own);
    OK_TRY(ok_pool_agree(&pool, piece->joint.group.comm));
    move_rows(engine, piece, columns->count, columns->plain, own, false);
    OK_TRY(condition(piece, count, own, NULL));
    move_rows(engine, piece, columns->count, own, sums, true);
    sums[columns->count * engine->points.count] += (double)piece->count * piece->log_det;
    return OK_SUCCESS;
}

static ok_status evaluate(ok_engine *engine, int count, double *vectors, double *log_det)
{
    OK_SCOPED_POOL(pool);
    ok_series *state = engine->state;
    const int64_t size = count * engine->points.count;
    double *sums = OK_NEW(&pool, double, size + 1);
    OK_TRY(ok_pool_agree(&pool, engine->group.comm));
    state->window_rows.count = 0;
    for (int64_t i = 0; i < state->count; i++)
        state->pieces[i].factored = false;
    OK_TRY(pass(engine, solve_piece, &(ok_columns){count, vectors, NULL}, sums, size + 1));
    memcpy(vectors, sums, (size_t)size * sizeof *vectors);
    *log_det = sums[size];
    return OK_SUCCESS;
}

/* With a = P r and b = (past)^-1 r, the slope of -r'P r is a'dS (a + 2 b). The information is that
 * of P with v = dS (a + sqrt(2) b): its mean is Fisher's, and it is never indefinite, as the
 * joint's less the past's can be. */
static ok_status score_piece(const ok_engine *engine, ok_series_piece *piece, const void *asked,
                             double *sums)
{
    OK_SCOPED_POOL(pool);
    const ok_score_request *request = asked;
    ok_score *score = (ok_score *)sums;
    const int columns = 1 + (request->restricted ? request->terms : 0);
    const int64_t size = piece->count * piece->joint.points.count, all = columns * size;
    double *a = OK_NEW(&pool, double, 2 * all), *products = OK_NEW(&pool, double, 2 * all);
    double *v = ok_pool_take(&pool, 2 * size * request->count, sizeof *v);
    ok_score *own = OK_NEW(&pool, ok_score, 1);
    OK_TRY(ok_pool_agree(&pool, piece->joint.group.comm));
    double *solved = v + request->count * size;
    move_rows(engine, piece, columns, request->plain, a, false);
    OK_TRY(condition(piece, columns * piece->count, a, a + all));
    for (int j = 0; j < request->count; j++) {
        OK_TRY(ok_slope_products(&piece->joint, request->list[j], (int)(2 * piece->count * columns),
                                 a, products));
        for (int c = 0; c < columns; c++)
            score->gradient[request->list[j]] +=
                (ok_dot(size, a + c * size, products + c * size) / 2 +
                 ok_dot(size, a + c * size, products + all + c * size)) /
                (c ? 1 : request->scale);
        for (int64_t i = 0; i < size; i++)
            solved[j * size + i] = v[j * size + i] = products[i] + M_SQRT2 * products[all + i];
    }
    OK_TRY(condition(piece, request->count * piece->count, solved, NULL));
    const int scale_place = ok_kernel_model(engine->kernel)->count;
    ok_add_information(request, scale_place, size, v, solved, a, own);
    ok_add_information(request, scale_place, size, v, solved, a, score);
    piece->factored = false;
    ok_score_request each = *request;
    each.rounding *= (double)piece->joint.points.count / (double)engine->points.count;
    OK_TRY(ok_add_traces(&piece->joint, &each, own, (double)piece->count, score));
    return piece->past.points.count > 0
               ? ok_add_traces(&piece->past, &each, own, -(double)piece->count, score)
               : OK_SUCCESS;
}

/* A series is one field, so it has one replicate. */
static ok_status score(ok_engine *engine, const ok_score_request *request, ok_score *sum)
{
    ok_score own;
    OK_TRY(pass(engine, score_piece, request, (double *)&own, OK_SCORE_SIZE));
    for (int i = 0; i < OK_SCORE_SIZE; i++)
        ((double *)sum)[i] += ((double *)&own)[i];
    return OK_SUCCESS;
}

static ok_status invert_piece(const ok_engine *engine, ok_series_piece *piece, const void *unused,
                              double *sums)
{
    (void)unused;
    OK_SCOPED_POOL(pool);
    const ok_span *blocks = ((const ok_series *)engine->state)->blocks.items;
    const int64_t m = piece->joint.points.count;
    double *joint = OK_NEW(&pool, double, m), *past = OK_NEW(&pool, double, m);
    OK_TRY(ok_pool_agree(&pool, piece->joint.group.comm));
    piece->factored = false;
    OK_TRY(piece->joint.kind->inverse_diagonal(&piece->joint, joint));
    if (piece->past.points.count > 0)
        OK_TRY(piece->past.kind->inverse_diagonal(&piece->past, past));
    for (int64_t b = 0; b < piece->count; b++)
        for (int64_t i = 0; i < m; i++)
            sums[blocks[piece->members[b]].first + i] += joint[i] - past[i];
    return OK_SUCCESS;
}

static ok_status inverse_diagonal(ok_engine *engine, double *diagonal)
{
    return pass(engine, invert_piece, NULL, diagonal, engine->points.count);
}

/* Only pairs within a block, or between it and its past, count. */
static double nonzero_share(ok_engine *engine)
{
    const ok_series *state = engine->state;
    double inside = 0;
    for (const ok_series_piece *piece = state->pieces; piece < state->pieces + state->count;
         piece++)
        inside += (double)piece->count *
                  (double)(ok_kernel_count_inside(engine->kernel, &piece->joint.points,
                                                  &piece->joint.points) -
                           ok_kernel_count_inside(engine->kernel, &piece->past.points,
                                                  &piece->past.points));
    ok_deal_sum(&state->deal, OK_SUCCESS, &inside, 1);
    return inside / ((double)engine->points.count * (double)engine->points.count);
}

const ok_engine_kind ok_series_engine = {
    .name = "time blocks",
    .size = size_series,
    .open = open_series,
    .close = close_series,
    .evaluate = evaluate,
    .score = score,
    .krige = ok_series_krige,
    .inverse_diagonal = inverse_diagonal,
    .nonzero_share = nonzero_share,
};
