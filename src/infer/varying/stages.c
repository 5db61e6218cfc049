#include "infer/varying/stages.h"

#include "base/journal.h"

#include <string.h>

static const double tolerance = 1e-8;

static ok_setting spatial_setting(const ok_stage *stage)
{
    const ok_setting *whole = stage->setting;
    return (ok_setting){.geometry = whole->geometry,
                        .timeline = whole->timeline,
                        .engine = {.kind = &ok_dense_engine,
                                   .block = whole->engine.block,
                                   .groups = whole->engine.groups}};
}

/* The rows of one variable, as those of a model of one. */
static ok_status rows_of(ok_pool *pool, const ok_observations *all, int variable,
                         ok_observations *rows)
{
    bool *own = OK_NEW(pool, bool, all->count);
    OK_TRY(ok_pool_check(pool));
    for (int64_t i = 0; i < all->count; i++)
        own[i] = all->variable[i] == variable;
    *rows = ok_observations_where(pool, all, own);
    OK_TRY(ok_pool_check(pool));
    memset(rows->variable, 0, (size_t)rows->count * sizeof *rows->variable);
    return OK_SUCCESS;
}

static ok_status pool_variable(const ok_stage *stage, int variable, ok_model *model, double *errors)
{
    OK_SCOPED_POOL(pool);
    OK_SCOPED_FIELD(field);
    const ok_model part = ok_varying_part(model, model->values, variable);
    const ok_setting setting = spatial_setting(stage);
    ok_observations rows = {0};
    ok_fit fit;
    OK_TRY(ok_agree(stage->group.comm, rows_of(&pool, stage->residuals, variable, &rows)));
    OK_TRY(ok_field_open(&field, stage->group, &setting, &rows, &part));
    OK_TRY(ok_fit_field(&field, (ok_fit_options){stage->max_iterations, false, false}, &fit));
    for (int k = 0, to = variable * model->joint.scalar_count; k < part.count; k++, to++) {
        model->values[to] = field.now.model.values[k];
        errors[to] = part.slots[k].varies ? NAN : fit.standard_errors[k];
    }
    return OK_SUCCESS;
}

ok_status ok_stage_pool(const ok_stage *stage, ok_model *model, double *errors)
{
    for (int v = 0; v < model->joint.count; v++) {
        const size_t mark = ok_journal_enter("pooled variable", v);
        const ok_status status = pool_variable(stage, v, model, errors);
        ok_journal_leave(mark, false);
        OK_TRY(status);
    }
    return OK_SUCCESS;
}

typedef struct {
    const ok_stage *stage;
    const ok_model *model;
    ok_spans times;
} timed_fits;

enum { KEPT, LOST, VALUES };

static bool tells_enough(const ok_observations *rows, const ok_model *part)
{
    bool differ = false;
    for (int64_t i = 1; i < rows->count; i++)
        differ |= rows->value[i] != rows->value[0];
    return differ && rows->count >= 2 + ok_model_free_count(part);
}

static ok_status fit_time(void *context, ok_group group, int task, double *results)
{
    OK_SCOPED_POOL(pool);
    OK_SCOPED_FIELD(field);
    const timed_fits *f = context;
    const int variables = f->model->joint.count;
    const ok_span span = f->times.items[task / variables];
    const ok_observations at = ok_observations_part(f->stage->residuals, span.first, span.count);
    const ok_setting setting = spatial_setting(f->stage);
    ok_model part = ok_varying_part(f->model, f->model->values, task % variables);
    for (int k = 0; k < part.count; k++)
        if (part.slots[k].state != OK_PRESET)
            part.slots[k].state = part.slots[k].varies ? OK_FREE : OK_FIXED;
    ok_observations rows = {0};
    OK_TRY(ok_agree(group.comm, rows_of(&pool, &at, task % variables, &rows)));
    results[KEPT] = !tells_enough(&rows, &part);
    if (results[KEPT] == 0 && ok_model_free_count(&part) > 0) {
        OK_TRY(ok_field_open(&field, group, &setting, &rows, &part));
        ok_search search = {.scales = ok_scales_of(&field, ok_can_profile(&part)),
                            .tolerance = tolerance,
                            .max_iterations = f->stage->max_iterations};
        OK_TRY(ok_field_evaluate(&field, &part, search.scales.profiled));
        if (field.now.sound)
            OK_TRY(ok_search_run(&search, &field.now));
        results[LOST] = !search.converged;
        part = field.now.model;
    }
    memcpy(results + VALUES, part.values, (size_t)part.count * sizeof *results);
    return OK_SUCCESS;
}

ok_status ok_stage_each_time(const ok_stage *stage, const ok_model *model,
                             const ok_schedule *schedule, int *kept, int *lost)
{
    OK_SCOPED_POOL(pool);
    timed_fits fits = {stage, model,
                       ok_spans_by_time(&pool, stage->residuals->time, stage->residuals->count)};
    const int variables = model->joint.count, width = VALUES + model->varying;
    const int64_t tasks = fits.times.count * variables;
    double *results = ok_pool_take(&pool, tasks * width, sizeof *results);
    OK_TRY(ok_pool_agree(&pool, stage->group.comm));
    const int groups = stage->setting->engine.groups;
    OK_TRY(ok_group_deal(
        stage->group, groups && groups < stage->group.size ? groups : stage->group.size,
        (ok_tasks){(int)tasks, fit_time, &fits, NULL, "fitting each time", true}, width, results));
    *kept = *lost = 0;
    for (int64_t task = 0; task < tasks; task++, results += width) {
        memcpy(schedule->values[task / variables] + task % variables * model->joint.scalar_count,
               results + VALUES, (size_t)model->varying * sizeof *results);
        *kept += results[KEPT] != 0;
        *lost += results[LOST] != 0;
    }
    return OK_SUCCESS;
}
