#include "infer/guess.h"

#include <string.h>

/* Ranges are tried from twice the data's extent down, in steps of a factor sqrt(2). */
enum { RANGE_STEPS = 24 };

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

/* One start of a search: the best guess among the range steps [first, last). */
typedef struct {
    int first, last, stride;
    double spread;
} attempt;

static ok_status scan(ok_objective *objective, const ok_model *given, const ok_scales *scales,
                      attempt a, ok_model *best)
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
    static const attempt plain[] = {{0, RANGE_STEPS, 2, 1}};
    static const attempt banded[] = {
        {0, 3, 1, 1}, {3, 6, 1, 1}, {6, 10, 1, 1}, {10, RANGE_STEPS, 1, 1}};
    static const attempt nested[] = {{0, RANGE_STEPS, 2, 1 / 5.0},
                                     {0, RANGE_STEPS, 2, 5},
                                     {0, RANGE_STEPS, 2, 1 / 30.0},
                                     {0, RANGE_STEPS, 2, 30}};
    const bool several = model->structure_count > 1;
    if (!lacks(model, OK_RANGE) ||
        !(asked || several || model->structures[0].family->many_optima)) {
        memcpy(attempts, plain, sizeof plain);
        return 1;
    }
    memcpy(attempts, several ? nested : banded, sizeof nested);
    return OK_COUNT(nested);
}

ok_status ok_climb_from_guesses(ok_objective *objective, bool several, ok_search *search,
                                ok_model *model, double *highest)
{
    const ok_model given = *model;
    const ok_search settings = *search;
    attempt attempts[4];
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
