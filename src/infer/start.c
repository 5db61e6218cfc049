#include "infer/start.h"

#include "infer/search.h"
#include "space/order.h"

#include <string.h>

/* Up to ONE_BLOCK observations, the pilot is the exact likelihood. */
enum { BLOCK = 256, ONE_BLOCK = 400, MOST_BLOCKS = 64 };

/* Ranges are tried from twice the data's extent down, in steps of a factor sqrt(2). */
enum { RANGE_STEPS = 24 };

/* The distance that a day is worth: a step in time is like the gap between two sites. */
static double pace_of(const ok_field *field)
{
    if (!ok_model_is_timed(&field->model))
        return 0;
    const ok_points *points = &field->engine.points;
    const double step = field->model.time_step, times = 1 + ok_points_duration(points) / step;
    const double sites = (double)points->count / times;
    return ok_points_extent(points) / step / (sites > 1 ? sqrt(sites) : 1 / sites);
}

/* The same observations in compact clusters, which the pilot takes to be independent. Of very many
 * it takes some, and their residuals with no mean, as a term may be zero in all of those. */
static ok_status open_pilot(const ok_field *field, ok_pool *pool, ok_observations *ordered,
                            ok_field *pilot)
{
    const int64_t n = field->design.n, parts = n <= ONE_BLOCK ? 1 : (n + BLOCK - 1) / BLOCK;
    int64_t *rows = OK_NEW(pool, int64_t, n);
    OK_TRY(ok_pool_agree(pool, field->engine.group.comm));
    for (int64_t i = 0; i < n; i++)
        rows[i] = i;
    ok_order_in_clusters(&field->engine.points, pace_of(field), rows, n, parts);
    const bool thinned = parts > MOST_BLOCKS;
    const int64_t size = n / parts;
    for (int64_t b = 0; thinned && b < MOST_BLOCKS; b++)
        memmove(rows + b * size, rows + ok_part_start(n, parts, b * parts / MOST_BLOCKS),
                (size_t)size * sizeof *rows);
    *ordered =
        ok_observations_pick(pool, field->observations, rows, thinned ? MOST_BLOCKS * size : n);
    OK_TRY(ok_pool_agree(pool, field->engine.group.comm));

    ok_setting setting = field->setting;
    setting.engine =
        (ok_engine_options){.kind = &ok_blocks_engine, .parts = thinned ? MOST_BLOCKS : parts};
    if (thinned) {
        setting.mean = (ok_mean){0};
        for (int64_t i = 0; i < ordered->count; i++)
            ordered->value[i] = field->design.columns[rows[i]];
    }
    return ok_field_open(pilot, field->engine.group, &setting, ordered, &field->model);
}

typedef struct {
    double range;  /* of the first structure, as a share of the extent */
    double spread; /* each further structure's range over the one before */
    double nugget; /* as a share of the variance */
    double angle;
} guess;

static ok_model fill_in(const ok_model *given, const ok_scales *scales, guess g)
{
    ok_model model = *given;
    for (int k = 0; k < model.count; k++) {
        const ok_slot *slot = &model.slots[k];
        ok_model_complete(&model);
        if (slot->state != OK_FREE)
            continue;
        const double by_kind[] = {
            [OK_SHAPE] = slot->definition->guess,
            [OK_RANGE] = scales->extent * g.range * pow(g.spread, slot->structure) *
                         (slot->definition->guess > 0 ? slot->definition->guess : 1),
            [OK_VARIANCE] = scales->variance / model.structure_count,
            [OK_NUGGET] = scales->variance * g.nugget,
            [OK_RATIO] = 0.6,
            [OK_ANGLE] = g.angle,
            [OK_DURATION] = 3 * model.time_step,
            [OK_SPEED] = 0.3 * scales->extent / model.time_step *
                         cos((2 * g.angle + 20 - slot->definition->guess) * OK_DEGREE),
        };
        double limits[2];
        ok_search_limits(&model, &(ok_scales){scales->extent, scales->variance, false}, k, limits);
        const double value = isnan(model.values[k]) ? by_kind[slot->kind] : model.values[k];
        model.values[k] = fmin(fmax(value, limits[0]), limits[1]);
    }
    ok_model_complete(&model);
    return model;
}

static bool lacks(const ok_model *model, ok_kind kind)
{
    for (int k = 0; k < model->count; k++)
        if (model->slots[k].kind == kind && isnan(model->values[k]))
            return true;
    return false;
}

/* One start of the pilot: the best guess among the range steps [first, last). */
typedef struct {
    int first, last, stride;
    double spread;
} attempt;

static ok_status scan(ok_field *pilot, const ok_model *given, const ok_scales *scales, attempt a,
                      ok_model *best)
{
    const int nuggets = lacks(given, OK_NUGGET) ? 2 : 1,
              angles = lacks(given, OK_ANGLE) || lacks(given, OK_SPEED) ? 4 : 1;
    const int last = lacks(given, OK_RANGE) ? a.last : a.first + 1;
    double highest = -INFINITY;
    for (int step = a.first; step < last; step += a.stride)
        for (int i = 0; i < nuggets * angles; i++) {
            const guess g = {2 * exp2(-0.5 * step), a.spread, i < angles ? 0.2 : 0.005,
                             45.0 * (i % angles)};
            const ok_model model = fill_in(given, scales, g);
            OK_TRY(ok_field_evaluate(pilot, &model, scales->profiled));
            pilot->loglik = ok_model_is_valid(&model) ? pilot->loglik : -INFINITY;
            if (pilot->loglik > highest || isinf(highest)) {
                highest = pilot->loglik;
                *best = model;
            }
        }
    return OK_SUCCESS;
}

static int plan_attempts(const ok_model *model, attempt *attempts)
{
    static const attempt plain[] = {{0, RANGE_STEPS, 2, 1}};
    static const attempt banded[] = {
        {0, 3, 1, 1}, {3, 6, 1, 1}, {6, 10, 1, 1}, {10, RANGE_STEPS, 1, 1}};
    static const attempt nested[] = {{0, RANGE_STEPS, 2, 1 / 5.0},
                                     {0, RANGE_STEPS, 2, 5},
                                     {0, RANGE_STEPS, 2, 1 / 30.0},
                                     {0, RANGE_STEPS, 2, 30}};
    const bool several = model->structure_count > 1;
    if (!lacks(model, OK_RANGE) || !(several || model->structures[0].family->many_optima)) {
        memcpy(attempts, plain, sizeof plain);
        return 1;
    }
    memcpy(attempts, several ? nested : banded, sizeof nested);
    return OK_COUNT(nested);
}

/* Fits the pilot from each attempt, and keeps the best end. */
static ok_status fit_pilot(ok_field *pilot, const ok_scales *scales, ok_model *model,
                           double *highest)
{
    const ok_model given = *model;
    attempt attempts[4];
    for (int i = 0, count = plan_attempts(&given, attempts); i < count; i++) {
        ok_model start = given;
        OK_TRY(scan(pilot, &given, scales, attempts[i], &start));
        OK_TRY(ok_field_evaluate(pilot, &start, scales->profiled));
        ok_search search = {.scales = *scales, .tolerance = 1e-2, .max_iterations = 40};
        if (pilot->factored)
            OK_TRY(ok_search_run(&search, pilot));
        /* A later start must be clearly better, so that rounding does not choose among equals. */
        if (i == 0 || pilot->loglik > *highest + 1e-3) {
            *highest = pilot->loglik;
            *model = pilot->model;
        }
    }
    return OK_SUCCESS;
}

ok_status ok_find_start(const ok_field *field, const ok_scales *scales, ok_model *model)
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
    if (from_guess > from_given + 3 + 0.02 * (double)ordered.count)
        *model = guessed;
    return OK_SUCCESS;
}
