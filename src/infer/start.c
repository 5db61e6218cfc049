#include "infer/start.h"

#include "infer/guess.h"
#include "space/order.h"

#include <string.h>

/* The pilot takes about this many observations at most. A table of a few sites goes in short blocks
 * of time. */
enum { MOST_BLOCKS = 64, MOST_ROWS = 256 * MOST_BLOCKS, FEW_SITES = 64 };

/* In flops, an iteration that costs no more than the pilot's; and how many times dearer than
 * Vecchia's one must be for a start from that to pay. */
static const double cheap_iteration = 4e9, dear_factor = 15;

typedef struct {
    ok_engine_options engine;
    int64_t *rows, count;
} sample;

/* The distance that a day is worth: a step in time is like the gap between two sites. */
static double pace_of(const ok_field *field)
{
    if (!ok_model_is_timed(&field->now.model))
        return 0;
    const ok_scales scales = ok_scales_of(field, false);
    const double sites = (double)field->now.count / (1 + scales.duration / scales.step);
    return scales.extent / scales.step / (sites > 1 ? sqrt(sites) : 1 / sites);
}

/* Half of the sample is whole clusters, for the short lags, and the rest is spread, for the long.
 */
static int64_t thin_for_neighbours(int64_t *rows, int64_t n, int64_t parts)
{
    int64_t count = 0;
    for (int64_t i = 0, cluster = 0, pick = 0; i < n; i++) {
        const int64_t part = cluster * parts / (MOST_BLOCKS / 2);
        const bool spread = i >= ok_even_pick(n, MOST_ROWS / 2, pick);
        if (spread || i >= ok_part_start(n, parts, part))
            rows[count++] = rows[i];
        pick += spread;
        cluster += i + 1 == ok_part_start(n, parts, part + 1);
    }
    return count;
}

/* Compact clusters, which are taken to be independent unless the engine is Vecchia's; of evenly
 * spread replicates. */
static ok_status take_clusters(const ok_field *field, sample *s)
{
    const int64_t count = field->replicates.count, each = ok_blocks_parts(field->now.count / count);
    const int64_t most = each < MOST_BLOCKS ? MOST_BLOCKS / each : 1,
                  taken = count < most ? count : most;
    const bool near =
        field->setting.engine.kind == &ok_vecchia_engine && !ok_model_is_timed(&field->now.model);
    s->engine = (ok_engine_options){.kind = near ? &ok_vecchia_engine : &ok_blocks_engine};
    for (int64_t r = 0; r < taken; r++) {
        const ok_span span = field->replicates.items[r * count / taken];
        const int64_t n = span.count, parts = ok_blocks_parts(n), size = n / parts;
        int64_t *rows = s->rows + s->count;
        for (int64_t i = 0; i < n; i++)
            rows[i] = span.first + i;
        OK_TRY(
            ok_order_in_clusters(field->deal.all, &field->points, pace_of(field), rows, n, parts));
        const bool thinned = taken == 1 && parts > MOST_BLOCKS;
        for (int64_t b = 0; thinned && !near && b < MOST_BLOCKS; b++)
            memmove(rows + b * size, rows + ok_part_start(n, parts, b * parts / MOST_BLOCKS),
                    (size_t)size * sizeof *rows);
        s->engine.parts = thinned ? MOST_BLOCKS : 0;
        s->count += !thinned ? n : near ? thin_for_neighbours(rows, n, parts) : MOST_BLOCKS * size;
    }
    return OK_SUCCESS;
}

static ok_status take_sample(const ok_field *field, sample *s)
{
    const int64_t n = field->now.count;
    int64_t sites = 1;
    for (int64_t i = 0; i < n; i++)
        sites = field->observations->site[i] < sites ? sites : field->observations->site[i] + 1;
    if (!ok_model_is_timed(&field->now.model) || sites > FEW_SITES || ok_blocks_parts(n) == 1)
        return take_clusters(field, s);
    const int64_t block = FEW_SITES / sites;
    s->engine = (ok_engine_options){.kind = &ok_dense_engine,
                                    .time_block = block,
                                    .condition_on = block < 3 ? 3 : block,
                                    .no_kronecker = true};

    for (; s->count < n && s->count < MOST_ROWS; s->count++)
        s->rows[s->count] = s->count;
    return OK_SUCCESS;
}

/* Of a part of the observations, the pilot takes the residuals with no mean, as a term may be zero
 * in all of them. */
static ok_status open_pilot(const ok_field *field, ok_pool *pool, ok_observations *taken,
                            ok_field *pilot)
{
    const ok_group group = field->deal.all;
    sample s = {.rows = OK_NEW(pool, int64_t, field->now.count)};
    OK_TRY(ok_pool_agree(pool, group.comm));
    OK_TRY(take_sample(field, &s));
    *taken = ok_observations_pick(pool, field->observations, s.rows, s.count);
    OK_TRY(ok_pool_agree(pool, group.comm));
    ok_setting setting = field->setting;
    setting.engine = s.engine;
    if (s.count < field->now.count && (s.engine.parts || s.engine.time_block)) {
        setting.mean = (ok_mean){0};
        for (int64_t i = 0; i < s.count; i++) /* all are of the first replicate */
            taken->value[i] = ok_field_residuals(field, 0)[s.rows[i]];
    }
    return ok_field_open(pilot, group, &setting, taken, &field->now.model);
}

static ok_status fit_pilot(ok_field *pilot, const ok_scales *scales, ok_model *model,
                           double *highest)
{
    ok_search search = {.scales = *scales, .tolerance = 1e-2, .max_iterations = 40};
    return ok_climb_from_guesses(&pilot->now, false, &search, model, highest);
}

static ok_status climb_pilot(ok_field *pilot, const ok_scales *scales, bool hinted, ok_model *model)
{
    ok_model guessed = *model;
    bool started = false;
    for (int k = 0; k < guessed.count; k++)
        if (guessed.slots[k].state == OK_FREE) {
            started |= !isnan(guessed.values[k]);
            guessed.values[k] = NAN;
        }
    double from_given = -INFINITY, from_guess = -INFINITY;
    OK_TRY(fit_pilot(pilot, scales, model, &from_given));
    if (started)
        OK_TRY(fit_pilot(pilot, scales, &guessed, &from_guess));
    /* A start may pick among optima. One that ends far below the guess, as a range in the wrong
     * unit does on the plateau of white noise, is given up. */
    if (from_guess > from_given + (hinted ? 0.1 : 3 + 0.02 * (double)pilot->now.count))
        *model = guessed;
    return OK_SUCCESS;
}

/* The blocks miss the long lags, which Vecchia's likelihood has. */
static ok_status refine(const ok_field *field, const ok_scales *scales, ok_model *model)
{
    ok_setting setting = field->setting;
    setting.engine = (ok_engine_options){.kind = &ok_vecchia_engine};
    OK_SCOPED_FIELD(near);
    OK_TRY(ok_field_open(&near, field->deal.all, &setting, field->observations, model));
    ok_field_settle(&near, model);
    OK_TRY(ok_field_evaluate(&near, model, scales->profiled));
    if (!near.now.sound)
        return OK_SUCCESS;
    ok_search search = {.scales = *scales, .tolerance = 0.1, .max_iterations = 12};
    OK_TRY(ok_search_run(&search, &near.now));
    *model = near.now.model;
    return OK_SUCCESS;
}

/* The flops of an iteration on the largest sheet; on one rank, so that no choice depends on their
 * number. A size that one rank cannot hold is dear enough. */
static double iteration_cost(const ok_field *field, ok_engine_options options,
                             const ok_model *model)
{
    const ok_points largest = ok_field_workload(field).largest;
    ok_engine_size size;
    options.grid_rows = options.grid_columns = 0;
    return ok_engine_predict(&options, &largest, model, 1, &size) == OK_SUCCESS
               ? size.evaluation + size.score + ok_model_free_count(model) * size.slope
               : INFINITY;
}

ok_status ok_find_start(const ok_field *field, const ok_scales *scales, bool hinted,
                        ok_model *model)
{
    if (model->varying) /* its first stage gave it one */
        return OK_SUCCESS;
    OK_SCOPED_POOL(pool);
    ok_observations ordered;
    OK_SCOPED_FIELD(pilot);
    const ok_engine_options *engine = &field->setting.engine;
    if (engine->kind == &ok_rings_engine &&
        iteration_cost(field, *engine, model) * (double)field->layouts.count < cheap_iteration)
        OK_TRY(ok_field_open(&pilot, field->deal.all, &field->setting, field->observations, model));
    else
        OK_TRY(open_pilot(field, &pool, &ordered, &pilot));
    OK_TRY(climb_pilot(&pilot, scales, hinted, model));
    ok_field_close(&pilot);
    if (!engine->kind->exact || engine->time_block || !ok_model_is_valid(model))
        return OK_SUCCESS;
    const double near =
        iteration_cost(field, (ok_engine_options){.kind = &ok_vecchia_engine}, model);
    return iteration_cost(field, *engine, model) > dear_factor * near ? refine(field, scales, model)
                                                                      : OK_SUCCESS;
}
