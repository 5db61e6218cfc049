#include "job/varying.h"

#include "base/journal.h"
#include "base/log.h"
#include "infer/predict.h"
#include "infer/varying/stages.h"
#include "io/csv.h"
#include "job/layers.h"

#include <gsl/gsl_statistics_double.h>
#include <string.h>

/* The parameters are forecast for this many steps, and stay level from there. */
enum { AHEAD = 50 };

static ok_status check_company(const ok_job *job, const ok_plan *plan, bool given)
{
    static const char *const others[] = {"model.taper", "fit.time_block", "simulate.estimate"};
    for (int i = 0; i < OK_COUNT(others); i++)
        if (ok_job_get(job, others[i]))
            return OK_REFUSE("it cannot go with %s; remove one of them", others[i]);
    if (plan->each_time)
        return OK_REFUSE("it fits each time already; remove fit.each_time");
    if (plan->fit == OK_WLS || plan->start_from_wls)
        return OK_REFUSE(
            "a variogram pools all times, so wls cannot serve this; fit by ml or reml");
    if (ok_job_get(job, "simulate") && !plan->data.places_only)
        return OK_REFUSE("the model is tied to its sites, so it cannot be simulated beside data or "
                         "from a saved model; give its series in a job with neither");
    if (!given && (plan->fit == OK_NO_FIT || plan->data.places_only))
        return OK_REFUSE(
            "with no fit, each parameter needs its series, as in {range: [90, 120, 100]}");
    return OK_SUCCESS;
}

static ok_status plan_varying(const ok_job *job, const ok_plan *plan, ok_model *model)
{
    json_t *key = ok_job_get(job, "model.varying"), *series;
    OK_TRY(check_company(job, plan, json_is_object(key)));
    bool marked[OK_MAX_PARAMETERS];
    for (size_t i = 0; i < json_array_size(key); i++)
        OK_TRY(ok_varying_mark(model, json_string_value(json_array_get(key, i)), marked));
    const char *name;
    json_object_foreach(key, name, series)
    {
        OK_TRY(ok_varying_mark(model, name, marked));
        for (int k = 0; k < model->count; k++)
            if (marked[k]) {
                model->slots[k].state = OK_FIXED;
                model->values[k] = json_number_value(json_array_get(series, 0));
            }
    }
    if (json_array_size(key) + json_object_size(key) == 0)
        return OK_REFUSE("name the parameters that vary, as in [variance, range]");
    for (int k = 0; json_is_object(key) && k < model->count; k++)
        if (model->slots[k].state == OK_FREE && ok_varying_is_spatial(model, k))
            return OK_REFUSE("beside given series, %s needs a value; add it under model.fixed",
                             model->slots[k].name);
    return OK_SUCCESS;
}

ok_status ok_varying_plan(const ok_job *job, const ok_plan *plan, ok_model *model)
{
    return model->varying ? ok_job_at(job, "model.varying", plan_varying(job, plan, model))
                          : OK_SUCCESS;
}

/* Every row starts with the model's values. */
static ok_status open_schedule(const ok_study *study, ok_pool *pool, const ok_observations *rows,
                               const ok_model *model, ok_schedule *schedule)
{
    const ok_spans times = ok_spans_by_time(pool, rows->time, rows->count);
    *schedule = ok_schedule_new(pool, times.count, AHEAD);
    OK_TRY(ok_pool_check(pool));
    ok_timeline timeline = study->dataset.timeline;
    timeline.step = timeline.irregular_step > 0 ? timeline.irregular_step : model->time_step;
    for (int64_t t = 0; t < times.count + AHEAD; t++) {
        schedule->times[t] = t < times.count ? rows->time[times.items[t].first]
                                             : ok_time_after(&timeline, rows->time[rows->count - 1],
                                                             t + 1 - times.count);
        for (int k = 0; k < model->count; k++)
            schedule->values[t][k] = ok_varying_is_spatial(model, k) ? model->values[k] : 0;
    }
    return OK_SUCCESS;
}

static ok_status take_series(const ok_study *study, const ok_schedule *schedule)
{
    const char *name;
    json_t *series;
    ok_model model = study->model;
    json_object_foreach(ok_job_get(&study->job, "model.varying"), name, series)
    {
        if ((int64_t)json_array_size(series) != schedule->count)
            return OK_REFUSE(
                "%s has %zu values, and there are %lld training times; give one for each", name,
                json_array_size(series), (long long)schedule->count);
        bool marked[OK_MAX_PARAMETERS];
        for (int k = 0; k < model.count; k++)
            model.slots[k].state = model.slots[k].varies ? OK_FREE : model.slots[k].state;
        OK_TRY(ok_varying_mark(&model, name, marked));
        for (int64_t t = 0; t < schedule->count; t++)
            for (int k = 0; k < model.count; k++)
                schedule->values[t][k] = marked[k]
                                             ? json_number_value(json_array_get(series, (size_t)t))
                                             : schedule->values[t][k];
    }
    for (int64_t t = 0; t < schedule->count; t++) {
        memcpy(model.values, schedule->values[t], sizeof model.values);
        ok_model_complete(&model);
        for (int k = 0; k < model.count; k++)
            if (ok_varying_is_spatial(&model, k))
                OK_TRY(ok_at(ok_model_check(&model, k),
                             ok_phrase_of("value %lld", (long long)t + 1).text));
    }
    return OK_SUCCESS;
}

ok_status ok_varying_given(const ok_study *study, ok_pool *pool, const ok_observations *rows,
                           ok_schedule *schedule)
{
    *schedule = (ok_schedule){0};
    if (!json_is_object(ok_job_get(&study->job, "model.varying")))
        return OK_SUCCESS;
    OK_TRY(open_schedule(study, pool, rows, &study->model, schedule));
    return ok_job_at(&study->job, "model.varying", take_series(study, schedule));
}

static ok_status estimate_series(const ok_study *study, ok_group group, ok_pool *pool,
                                 const ok_observations *train, bool verbose, ok_first_stage *first)
{
    OK_SCOPED_FIELD(field);
    OK_TRY(ok_agree(group.comm, ok_field_arrange(&field, &study->setting, train, &first->model)));
    ok_observations residuals = *train;
    residuals.value = field.sheets->design.columns;
    const ok_stage stage = {group, &study->setting, &residuals, study->plan.max_iterations};
    OK_TRY(ok_stage_pool(&stage, &first->model, first->errors));
    OK_TRY(
        ok_agree(group.comm, open_schedule(study, pool, train, &first->model, &first->schedule)));
    int kept, lost;
    OK_TRY(ok_stage_each_time(&stage, &first->model, &first->schedule, &kept, &lost));
    if (verbose && kept > 0)
        ok_warn("%d times have too few observations for parameters of their own, and keep the "
                "pooled ones",
                kept);
    if (verbose && lost > 0)
        ok_warn("the fits of %d times did not converge, and their parameters are those of their "
                "best points; let fewer vary",
                lost);
    return OK_SUCCESS;
}

static ok_status finish_stage(ok_pool *pool, ok_first_stage *stage)
{
    ok_model *model = &stage->model;
    const ok_schedule *schedule = &stage->schedule;
    double *work = OK_NEW(pool, double, schedule->count);
    OK_TRY(ok_pool_check(pool));
    OK_TRY(ok_outlook_fit(model, schedule, &stage->outlook));
    OK_TRY(ok_outlook_forecast(&stage->outlook, model, schedule, schedule->count, schedule->ahead,
                               schedule->values + schedule->count));
    for (int k = 0; k < model->count; k++) {
        ok_slot *slot = &model->slots[k];
        for (int64_t t = 0; t < schedule->count; t++)
            work[t] = schedule->values[t][k];
        if (!ok_varying_is_spatial(model, k)) {
            model->values[k] = isnan(model->values[k]) ? slot->definition->guess : model->values[k];
            continue;
        }
        model->values[k] = gsl_stats_median(work, 1, (size_t)schedule->count);
        stage->estimated += slot->state != OK_FREE ? 0 : slot->varies ? (double)schedule->count : 1;
        slot->state = slot->state == OK_FREE ? OK_FIXED : slot->state;
    }
    ok_model_complete(model);
    return OK_SUCCESS;
}

ok_status ok_varying_first_stage(const ok_study *study, ok_group group, ok_pool *pool,
                                 const ok_observations *train, bool verbose, ok_first_stage *stage)
{
    *stage = (ok_first_stage){.model = study->model};
    for (int k = 0; k < OK_MAX_PARAMETERS; k++)
        stage->errors[k] = NAN;
    OK_TRY(ok_agree(group.comm, ok_varying_given(study, pool, train, &stage->schedule)));
    if (stage->schedule.count == 0)
        OK_TRY(estimate_series(study, group, pool, train, verbose, stage));
    return ok_agree(group.comm, finish_stage(pool, stage));
}

ok_status ok_varying_all_times(const ok_study *study, ok_field *fitted, ok_pool *pool,
                               ok_schedule *schedule)
{
    const ok_group group = study->job.group;
    const ok_observations *all = &study->split.all;
    *schedule = fitted->setting.engine.varying;
    if (study->split.train.count == all->count)
        return OK_SUCCESS;
    ok_observations residuals = *all;
    residuals.value = OK_NEW(pool, double, all->count);
    OK_TRY(ok_agree(group.comm, open_schedule(study, pool, all, &fitted->now.model, schedule)));
    OK_TRY(ok_predict_trend(fitted, all, residuals.value));
    for (int64_t i = 0; i < all->count; i++)
        residuals.value[i] = all->value[i] - residuals.value[i];
    int kept, lost;
    const size_t mark = ok_journal_enter("forecast", 0);
    const ok_status status = ok_stage_each_time(
        &(ok_stage){group, &study->setting, &residuals, study->plan.max_iterations},
        &fitted->now.model, schedule, &kept, &lost);
    ok_journal_leave(mark, false);
    return status;
}

json_t *ok_varying_keys(const ok_model *model, const ok_schedule *schedule)
{
    json_t *key = json_object();
    for (int k = 0; k < model->count; k++) {
        if (!model->slots[k].varies)
            continue;
        json_t *series = json_array();
        for (int64_t t = 0; t < schedule->count; t++)
            json_array_append_new(series, json_real(schedule->values[t][k]));
        json_object_set_new(key, model->slots[k].name, series);
    }
    return key;
}

static ok_status write_series(const ok_study *study, const ok_first_stage *stage, const char *path)
{
    OK_SCOPED_POOL(pool);
    const ok_schedule *schedule = &stage->schedule;
    const int64_t rows = schedule->count + schedule->ahead;
    ok_column columns[2 + OK_MAX_PARAMETERS] = {
        ok_time_column(study, schedule->times),
        {.name = "forecast", .numbers = OK_NEW(&pool, double, rows)}};
    int count = 2;
    for (int64_t t = schedule->count; columns[1].numbers && t < rows; t++)
        columns[1].numbers[t] = 1;
    for (int k = 0; k < stage->model.count; k++) {
        if (!stage->model.slots[k].varies)
            continue;
        double *numbers = OK_NEW(&pool, double, rows);
        for (int64_t t = 0; numbers && t < rows; t++)
            numbers[t] = schedule->values[t][k];
        columns[count++] = (ok_column){.name = stage->model.slots[k].name, .numbers = numbers};
    }
    OK_TRY(ok_pool_check(&pool));
    return ok_csv_write(path, columns, count, rows);
}

ok_status ok_varying_report(const ok_study *study, const ok_first_stage *stage, ok_folder *folder,
                            json_t *summary)
{
    json_t *section = json_object();
    for (int k = 0; k < stage->model.count; k++) {
        const ok_series_model *arma = &stage->outlook.trends[k].arma;
        if (!stage->model.slots[k].varies)
            continue;
        json_t *terms[] = {json_array(), json_array()};
        for (int side = 0; side < 2; side++)
            for (int i = 0; i < arma->orders[side]; i++)
                json_array_append_new(terms[side], json_real(arma->terms[side][i]));
        json_object_set_new(section, stage->model.slots[k].name,
                            json_pack("{so so}", "ar", terms[0], "ma", terms[1]));
    }
    json_object_set_new(summary, "varying", section);
    const char *path = ok_folder_stage(folder, "parameters.csv");
    return ok_agree(study->job.group.comm, study->job.group.rank == 0 && path
                                               ? write_series(study, stage, path)
                                               : OK_SUCCESS);
}
