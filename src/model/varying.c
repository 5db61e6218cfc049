#include "model/varying.h"

#include "base/text.h"
#include "model/joint.h"

#include <string.h>

static const ok_parameter in_time[] = {
    {.name = "time_range", .bounds = {.upper = INFINITY}, .guess = 2, .search_limit = 1e6},
    {.name = "time_shape", .bounds = {.upper = 1}, .guess = 0.9},
    {.name = "decay", .bounds = {.upper = INFINITY}, .guess = 2, .search_limit = 500}};

ok_schedule ok_schedule_new(ok_pool *pool, int64_t count, int64_t ahead)
{
    return (ok_schedule){count, OK_NEW(pool, double, count + ahead),
                         ok_pool_take(pool, count + ahead, OK_MAX_PARAMETERS * sizeof(double)),
                         ahead};
}

ok_status ok_varying_extend(ok_model *model, int count, const char *const *names)
{
    if (ok_model_is_timed(model) || ok_model_is_intrinsic(model))
        return OK_REFUSE(
            "only a spatial covariance family can vary with time; choose one, or remove the key");
    if (model->latitude_degree > 0 && count > 1)
        return OK_REFUSE(
            "several variables cannot vary with both latitude and time; remove one key");
    if (model->count + OK_COUNT(in_time) > OK_MAX_PARAMETERS)
        return OK_REFUSE("a model holds at most %d parameters; drop a structure",
                         OK_MAX_PARAMETERS);
    model->varying = model->count;
    for (const ok_parameter *p = in_time; p < in_time + OK_COUNT(in_time); p++) {
        ok_slot *slot = &model->slots[model->count];
        *slot = (ok_slot){.definition = p, .structure = -1};
        snprintf(slot->name, sizeof slot->name, "%s", p->name);
        model->values[model->count++] = NAN;
    }
    model->joint.scalar_count = model->count;
    return count > 1 ? ok_joint_repeat(model, count, names) : OK_SUCCESS;
}

ok_status ok_varying_mark(ok_model *model, const char *name, bool *marked)
{
    bool found = false;
    for (int k = 0; k < model->count; k++) {
        ok_slot *slot = &model->slots[k];
        const ok_phrase bare = ok_phrase_of(slot->structure > 0 ? "%s.%d" : "%s",
                                            slot->definition->name, slot->structure + 1);
        marked[k] = strcmp(name, slot->name) == 0 || strcmp(name, bare.text) == 0;
        if (marked[k] && !ok_varying_is_spatial(model, k))
            return OK_REFUSE("%s ties times or variables together, so it cannot vary; remove it",
                             name);
        if (marked[k] && slot->state == OK_FIXED)
            return OK_REFUSE("%s is under model.fixed too; keep one", slot->name);
        slot->state = marked[k] ? OK_FREE : slot->state;
        slot->varies |= marked[k];
        found |= marked[k];
    }
    return found ? OK_SUCCESS : ok_model_find(model, name, &(int){0});
}

ok_model ok_varying_part(const ok_model *model, const double *values, int variable)
{
    ok_model part = *model;
    part.count = model->varying;
    part.varying = 0;
    part.joint =
        (ok_joint){.count = 1, .scalar_count = part.count, .nuggets = {(uint8_t)model->nugget}};
    for (int k = 0, from = variable * model->joint.scalar_count; k < part.count; k++, from++) {
        part.values[k] = values[from];
        part.slots[k] = model->slots[from];
        part.slots[k].variable = part.slots[k].other = 0;
    }
    return part;
}

ok_model ok_varying_at(const ok_model *model, const ok_schedule *schedule, int variable,
                       double time)
{
    const double *times = schedule->times;
    int64_t low = 0, high = schedule->count + schedule->ahead - 1;
    while (high - low > 1)
        *(times[(low + high) / 2] <= time ? &low : &high) = (low + high) / 2;
    const double share =
        high > low ? fmin(fmax((time - times[low]) / (times[high] - times[low]), 0), 1) : 0;
    double values[OK_MAX_PARAMETERS];
    for (int k = 0; k < OK_MAX_PARAMETERS; k++)
        values[k] = (1 - share) * schedule->values[low][k] + share * schedule->values[high][k];
    ok_model part = ok_varying_part(model, values, variable);
    ok_model_complete(&part);
    for (int k = 0; k < part.count; k++)
        part.slots[k].state = OK_FIXED;
    return part;
}

double ok_varying_in_time(const ok_model *model, int variable, double lag)
{
    const double *p =
        model->values + (ptrdiff_t)variable * model->joint.scalar_count + model->varying;
    return exp(-p[2] * log1p(pow(fabs(lag) / model->time_step, p[1]) / p[0]));
}
