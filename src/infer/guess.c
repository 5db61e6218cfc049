#include "infer/guess.h"

#include <string.h>

/* Ranges are tried from twice the data's extent down, in steps of a factor sqrt(2). */
enum { RANGE_STEPS = 24, ATTEMPTS = 4 };

typedef struct {
    double range;  /* the first, as a share of the extent */
    double spread; /* each further range over the one before */
    double nugget; /* as a share of the variance */
    double angle;
    double speed; /* in extents a time step */
} guess;

static ok_model fill_in(const ok_model *given, const ok_scales *scales, guess g)
{
    ok_model model = *given;
    for (int k = 0, ranges = -1; k < model.count; k++) {
        const ok_slot *slot = &model.slots[k];
        ranges += slot->kind == OK_RANGE && k < model.joint.scalar_count;
        ok_model_complete(&model);
        if (slot->state != OK_FREE)
            continue;
        const ok_bounds bounds = ok_model_bounds(&model, k);
        const double variance = scales->variances[slot->variable];
        const double by_kind[] = {
            [OK_SHAPE] = slot->definition->guess,
            [OK_RANGE] = scales->extent * g.range * pow(g.spread, ranges),
            [OK_VARIANCE] = variance / model.structure_count,
            [OK_NUGGET] = variance * g.nugget,
            [OK_RATIO] = 0.6,
            [OK_COEFFICIENT] = isinf(bounds.lower) ? bounds.upper - variance * g.range
                                                   : bounds.lower + variance * g.range,
            [OK_ANGLE] = g.angle,
            [OK_DURATION] = 3 * scales->step,
            [OK_SPEED] = g.speed * scales->extent / scales->step *
                         cos((2 * g.angle + 20 - slot->definition->guess) * OK_DEGREE),
        };
        double limits[2];
        ok_scales unprofiled = *scales;
        unprofiled.profiled = false;
        ok_search_limits(&model, &unprofiled, k, limits);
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

/* One start of a search: the best guess among the range steps [first, last). */
typedef struct {
    int first, last, stride;
    double spread, speed;
} attempt;

static ok_status scan(ok_objective *objective, const ok_model *given, const ok_scales *scales,
                      attempt a, ok_model *best)
{
    const int nuggets = lacks(given, OK_NUGGET) ? 2 : 1,
              angles = lacks(given, OK_ANGLE) || lacks(given, OK_SPEED) ? 4 : 1;
    const int last = lacks(given, OK_RANGE) || lacks(given, OK_COEFFICIENT) ? a.last : a.first + 1;
    double highest = -INFINITY;
    for (int step = a.first; step < last; step += a.stride)
        for (int i = 0; i < nuggets * angles; i++) {
            const guess g = {2 * exp2(-0.5 * step), a.spread, i < angles ? 0.2 : 0.005,
                             45.0 * (i % angles), a.speed};
            const ok_model model = fill_in(given, scales, g);
            OK_TRY(objective->evaluate(objective, &model, scales->profiled));
            objective->loglik = ok_model_is_valid(&model) ? objective->loglik : -INFINITY;
            if (objective->loglik > highest || isinf(highest)) {
                highest = objective->loglik;
                *best = model;
            }
        }
    return OK_SUCCESS;
}

static int plan_attempts(const ok_model *model, bool asked, attempt *attempts)
{
    static const int bands[] = {0, 3, 6, 10, RANGE_STEPS};
    static const double spreads[] = {1 / 5.0, 5, 1 / 30.0, 30}, speeds[] = {0.3, 0.8, 2, 0.1};
    int ranges = 0;
    for (int k = 0; k < model->joint.scalar_count; k++)
        ranges += model->slots[k].kind == OK_RANGE && isnan(model->values[k]);
    const bool nested = ranges > 1 || (ranges > 0 && model->structure_count > 1),
               moving = lacks(model, OK_SPEED);
    const bool banded =
        ranges > 0 && !nested && !moving && (asked || model->structures[0].family->many_optima);
    for (int i = 0; i < ATTEMPTS; i++)
        attempts[i] = banded ? (attempt){bands[i], bands[i + 1], 1, 1, 0}
                             : (attempt){0, RANGE_STEPS, 2, nested ? spreads[i] : 1, speeds[i]};
    return nested || banded || moving ? ATTEMPTS : 1;
}

ok_status ok_climb_from_guesses(ok_objective *objective, bool several, ok_search *search,
                                ok_model *model, double *highest)
{
    const ok_model given = *model;
    const ok_search settings = *search;
    attempt attempts[ATTEMPTS];
    for (int i = 0, count = plan_attempts(&given, several, attempts); i < count; i++) {
        ok_model start = given;
        OK_TRY(scan(objective, &given, &settings.scales, attempts[i], &start));
        OK_TRY(objective->evaluate(objective, &start, settings.scales.profiled));
        ok_search own = settings;
        if (objective->sound)
            OK_TRY(ok_search_run(&own, objective));
        /* A later start must be clearly better, so that rounding does not choose among equals. */
        if (i == 0 || objective->loglik > *highest + 0.1 * settings.tolerance) {
            *highest = objective->loglik;
            *model = objective->model;
            *search = own;
        }
    }
    return OK_SUCCESS;
}
