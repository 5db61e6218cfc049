/* Kriging from a long series: a target uses the block of times that it falls in, and on both sides
 * as many times as a block is conditioned on. */
#include "engine/series/series.h"

#include <string.h>

/* Each rank serves its own targets alone from windows up to this size. */
enum { MOST_FOR_ONE_RANK = 2000 };

ok_span ok_series_window(const ok_engine_options *options, const ok_spans *times, int64_t block)
{
    return ok_spans_join(times, block * options->time_block - options->condition_on,
                         (block + 1) * options->time_block + options->condition_on);
}

typedef struct {
    ok_engine *engine;
    ok_series *state;
    ok_group group;
    const ok_points *targets;
    ok_columns columns;
    double *products, *explained;
    int64_t *heads, *next; /* the targets of each block, as lists that end with -1 */
} kriging;

/* Leaves an engine factored for rows of this layout. */
static ok_status factor_window(const kriging *k, ok_span rows)
{
    ok_series *state = k->state;
    if (ok_same_layout(&(ok_rows){.points = &k->engine->points}, rows, state->window_rows))
        return OK_SUCCESS;
    ok_engine_close(&state->window);
    state->window_rows.count = 0;
    const ok_points points = ok_points_part(&k->engine->points, rows.first, rows.count);
    state->window = ok_engine_of(&state->inner, k->group, &points, k->engine->kernel);
    OK_TRY(ok_engine_open(&state->window));
    double log_det;
    OK_TRY(state->window.kind->factor(&state->window, &log_det));
    if (!isfinite(log_det))
        return OK_FAIL("the covariance matrix of a window of times is not positive definite; fix a "
                       "larger nugget");
    state->window_rows = rows;
    return OK_SUCCESS;
}

static ok_status krige_block(const kriging *k, int64_t block)
{
    OK_SCOPED_POOL(pool);
    const ok_span rows = ok_series_window(&k->engine->options, &k->state->times, block);
    OK_TRY(factor_window(k, rows));
    ok_engine *window = &k->state->window;
    const int count = k->columns.count;
    const int64_t m = k->targets->count, panel = window->panel < m ? window->panel : m;
    ok_points some = ok_points_new(&pool, panel);
    int64_t *places = OK_NEW(&pool, int64_t, panel);
    double *solved = ok_pool_take(&pool, count * rows.count, sizeof *solved);
    double *products = OK_NEW(&pool, double, (count + 1) * panel);
    OK_TRY(ok_pool_agree(&pool, k->group.comm));
    double *explained = products + count * panel;
    for (int64_t c = 0; c < count; c++)
        memcpy(solved + c * rows.count, k->columns.plain + c * k->engine->points.count + rows.first,
               (size_t)rows.count * sizeof *solved);
    OK_TRY(window->kind->solve(window, count, solved));

    const double shift = window->points.t[0] - k->engine->points.t[rows.first];
    int64_t target = k->heads[block];
    for (double left = 1; left > 0;) {
        for (some.count = 0; target >= 0 && some.count < panel; target = k->next[target]) {
            ok_points_copy(&some, some.count, k->targets, target);
            some.t[some.count] += shift;
            places[some.count++] = target;
        }
        OK_TRY(window->kind->krige(window, &some, (ok_columns){count, NULL, solved}, products,
                                   explained));
        for (int64_t i = 0; i < some.count; i++) {
            k->explained[places[i]] = explained[i];
            for (int64_t c = 0; c < count; c++)
                k->products[c * m + places[i]] = products[c * some.count + i];
        }
        left = target >= 0;
        ok_group_sum(k->group, &left, 1);
    }
    return OK_SUCCESS;
}

ok_status ok_series_krige(ok_engine *engine, const ok_points *targets, ok_columns columns,
                          double *products, double *explained)
{
    OK_SCOPED_POOL(pool);
    ok_series *state = engine->state;
    const int64_t blocks = state->blocks.count;
    kriging k = {engine,
                 state,
                 ok_group_of(MPI_COMM_SELF),
                 targets,
                 columns,
                 products,
                 explained,
                 OK_NEW(&pool, int64_t, blocks),
                 OK_NEW(&pool, int64_t, targets->count)};
    double *wanted = OK_NEW(&pool, double, blocks);
    OK_TRY(ok_pool_agree(&pool, engine->group.comm));
    for (int64_t b = 0; b < blocks; b++) {
        k.heads[b] = -1;
        if (ok_series_window(&engine->options, &state->times, b).count > MOST_FOR_ONE_RANK)
            k.group = engine->group;
    }
    for (int64_t i = 0; i < targets->count; i++) {
        const int64_t before = ok_spans_before(&state->times, engine->points.t, targets->t[i]);
        const int64_t b =
            before < state->times.count ? before / engine->options.time_block : blocks - 1;
        k.next[i] = k.heads[b];
        k.heads[b] = i;
        wanted[b] = 1;
    }
    ok_group_sum(k.group, wanted, blocks);
    ok_status status = OK_SUCCESS;
    for (int64_t b = 0; b < blocks && status == OK_SUCCESS; b++)
        if (wanted[b] > 0)
            status = krige_block(&k, b);
    return ok_agree(engine->group.comm, status);
}
