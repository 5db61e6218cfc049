#include "infer/start.h"

#include "infer/guess.h"
#include "space/order.h"

#include <string.h>

/* The pilot takes about this many observations at most. A table of a few sites goes in short blocks
 * of time. */
enum { MOST_BLOCKS = 64, MOST_ROWS = 256 * MOST_BLOCKS, FEW_SITES = 64 };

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

/* Compact clusters, which are taken to be independent; of evenly spread replicates. */
static ok_status take_clusters(const ok_field *field, sample *s)
{
    const int64_t count = field->replicates.count, each = ok_blocks_parts(field->now.count / count);
    const int64_t most = each < MOST_BLOCKS ? MOST_BLOCKS / each : 1,
                  taken = count < most ? count : most;
    s->engine = (ok_engine_options){.kind = &ok_blocks_engine};
    for (int64_t r = 0; r < taken; r++) {
        const ok_span span = field->replicates.items[r * count / taken];
        const int64_t n = span.count, parts = ok_blocks_parts(n), size = n / parts;
        int64_t *rows = s->rows + s->count;
        for (int64_t i = 0; i < n; i++)
            rows[i] = span.first + i;
        OK_TRY(ok_order_in_clusters(&field->points, pace_of(field), rows, n, parts));
        const bool thinned = taken == 1 && parts > MOST_BLOCKS;
        for (int64_t b = 0; thinned && b < MOST_BLOCKS; b++)
            memmove(rows + b * size, rows + ok_part_start(n, parts, b * parts / MOST_BLOCKS),
                    (size_t)size * sizeof *rows);
        s->engine.parts = thinned ? MOST_BLOCKS : 0;
        s->count += thinned ? MOST_BLOCKS * size : n;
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
    OK_TRY(ok_agree(group.comm, take_sample(field, &s)));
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

ok_status ok_find_start(const ok_field *field, const ok_scales *scales, bool hinted,
                        ok_model *model)
{
    OK_SCOPED_POOL(pool);
    ok_observations ordered;
    OK_SCOPED_FIELD(pilot);
    OK_TRY(open_pilot(field, &pool, &ordered, &pilot));
    ok_model guessed = *model;
    bool started = false;
    for (int k = 0; k < guessed.count; k++)
        if (guessed.slots[k].state == OK_FREE) {
            started |= !isnan(guessed.values[k]);
            guessed.values[k] = NAN;
        }
    double from_given = -INFINITY, from_guess = -INFINITY;
    OK_TRY(fit_pilot(&pilot, scales, model, &from_given));
    if (started)
        OK_TRY(fit_pilot(&pilot, scales, &guessed, &from_guess));
    /* A start may pick among optima. One that ends far below the guess, as a range in the wrong
     * unit does on the plateau of white noise, is given up. */
    if (from_guess > from_given + (hinted ? 0.1 : 3 + 0.02 * (double)ordered.count))
        *model = guessed;
    return OK_SUCCESS;
}
