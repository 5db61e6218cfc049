#include "job/forecasting.h"

#include "base/log.h"
#include "infer/forecast.h"
#include "infer/validate.h"
#include "io/csv.h"
#include "job/layers.h"
#include "job/summary.h"
#include "job/variables.h"

ok_status ok_forecasting_check(const ok_study *study)
{
    if (ok_job_get(&study->job, "forecast") &&
        json_is_object(ok_job_get(&study->job, "model.varying")) &&
        (study->plan.train.given || study->plan.test.given))
        return ok_job_at(
            &study->job, "forecast",
            OK_REFUSE("given series have no values for the test rows' times; name the parameters "
                      "alone under model.varying, or remove `train` and `test`"));
    if (!ok_job_get(&study->job, "forecast") || ok_study_is_timed(study))
        return OK_SUCCESS;
    return ok_job_at(
        &study->job, "forecast",
        OK_REFUSE(
            "a forecast needs model.varying or a space-time family; `orbkrig models` lists them"));
}

static bool is_together(const ok_observations *a, int64_t i, const ok_observations *b, int64_t j)
{
    return a->site[i] == b->site[j] && a->time[i] == b->time[j];
}

/* The places and times of the test rows, and then each site at `ahead` steps past the last time;
 * unless the mean has covariates, which are unknown there, or the places are scattered and no
 * sites. */
static ok_status pick_targets(const ok_study *study, ok_pool *pool, int ahead,
                              ok_observations *targets)
{
    const ok_observations *all = &study->split.all;
    const int64_t sites = study->dataset.site_count;
    int64_t *wanted = OK_NEW(pool, int64_t, all->count + sites), scored = 0;
    OK_TRY(ok_pool_check(pool));
    for (int64_t i = 0; i < all->count; i++)
        if (study->split.tested[i] && !(scored > 0 && is_together(all, wanted[scored - 1], all, i)))
            wanted[scored++] = i;
    for (int64_t i = 0; i < all->count; i++)
        wanted[scored + all->site[i]] = i;
    *targets = ok_observations_pick(
        pool, all, wanted,
        scored + (all->covariate_count ||
                          (all->count < 2 * sites && study->dataset.timeline.irregular_step > 0)
                      ? 0
                      : sites));
    OK_TRY(ok_pool_check(pool));
    ok_timeline timeline = study->dataset.timeline;
    timeline.step = study->model.time_step;
    for (int64_t i = scored; i < targets->count; i++)
        targets->time[i] = ok_time_after(&timeline, all->time[all->count - 1], ahead);
    return OK_SUCCESS;
}

static ok_status score_variable(const ok_study *study, const ok_forecast *forecast,
                                const ok_layers *layers, int variable, json_t **section)
{
    OK_SCOPED_POOL(pool);
    const ok_observations *test = &study->split.test;
    double *sums = OK_NEW(&pool, double, study->dataset.site_count *OK_SUMS), all[OK_SUMS] = {0},
           rows = 0;
    OK_TRY(ok_pool_check(&pool));
    for (int64_t i = 0, at = variable; i < test->count; i++) {
        while (!is_together(test, i, forecast->targets, at))
            at += ok_study_kinds(study);
        const double error = test->value[i] - layers->means[at],
                     variance = layers->variances[at] +
                                ok_model_noise(forecast->model, forecast->model->values, variable);
        rows += test->variable[i] == variable;
        if (isnan(error) || test->variable[i] != variable)
            continue;
        ok_score_add(sums + test->site[i] * OK_SUMS, error, variance, 0);
        ok_score_add(all, error, variance, 0);
    }
    if (all[OK_SCORED] < rows)
        ok_warn("%.0f test rows have too few observations before them to be forecast, and are not "
                "scored; raise forecast.lags, or start the test later",
                rows - all[OK_SCORED]);
    *section = ok_summary_sums(all, true);
    json_t *by_site = json_object();
    for (int64_t s = 0; s < study->dataset.site_count; s++)
        if (sums[s * OK_SUMS + OK_SCORED] > 0)
            json_object_set_new(by_site, study->dataset.site_names[s],
                                ok_summary_sums(sums + s * OK_SUMS, false));
    json_object_set_new(*section, "by_site", by_site);
    if (all[OK_SCORED] > 0)
        ok_note("forecast of %s: rmse %.4g and crps %.4g over %.0f test rows",
                study->dataset.labels.values[variable].name, ok_score_value(all, OK_RMSE),
                ok_score_value(all, OK_CRPS), all[OK_SCORED]);
    return OK_SUCCESS;
}

static ok_status add_scores(const ok_study *study, const ok_forecast *forecast,
                            const ok_layers *layers, json_t *summary)
{
    json_t *each[OK_MAX_VARIABLES] = {NULL};
    ok_status status = OK_SUCCESS;
    for (int v = 0; v < study->model.joint.count && status == OK_SUCCESS; v++)
        status = score_variable(study, forecast, layers, v, &each[v]);
    json_object_set_new(summary, "forecast", ok_summary_by_variable(study, each));
    return status;
}

static ok_status write_forecasts(const ok_study *study, const ok_observations *targets,
                                 const ok_layers *layers, const char *path)
{
    OK_SCOPED_POOL(pool);
    ok_column columns[2 + OK_MAX_LAYERS] = {
        {.name = "site", .text = OK_NEW(&pool, const char *, targets->count)},
        ok_time_column(study, targets->time)};
    OK_TRY(ok_pool_check(&pool));
    for (int64_t i = 0; i < targets->count; i++)
        columns[0].text[i] = study->dataset.site_names[targets->site[i]];
    for (int i = 0; i < layers->count; i++)
        columns[2 + i] = layers->written[i];
    OK_TRY(ok_layers_finish(study, layers, targets, NULL));
    return ok_csv_write(path, columns, 2 + layers->count, targets->count);
}

ok_status ok_forecasting_run(const ok_study *study, ok_fitting *fitting, json_t *summary,
                             const char *path)
{
    OK_SCOPED_POOL(pool);
    const ok_group all = study->job.group;
    ok_observations places = {0}, targets;
    const ok_model *model = &fitting->field.now.model;
    ok_model given = *model;
    for (int k = 0; k < given.count; k++)
        given.slots[k].state = given.slots[k].state == OK_FREE ? OK_FIXED : given.slots[k].state;
    ok_setting setting = study->setting;
    setting.engine.time_block = 0;
    const ok_forecast forecast = {&setting,
                                  &given,
                                  &study->split.all,
                                  &targets,
                                  (int)ok_job_number(&study->job, "forecast.lags", 3),
                                  (int)ok_job_number(&study->job, "forecast.ahead", 1),
                                  fitting->stage ? &fitting->stage->outlook : NULL};
    if (model->varying)
        OK_TRY(ok_varying_all_times(study, &fitting->field, &pool, &setting.engine.varying));
    setting.engine.kind = &ok_dense_engine;
    OK_TRY(ok_agree(all.comm, pick_targets(study, &pool, forecast.ahead, &places)));
    targets = ok_variables_at(&pool, &places, ok_study_kinds(study));
    ok_workload work = {.count = all.size};
    int groups;
    OK_TRY(ok_agree(all.comm, ok_forecast_widest(&forecast, &work.largest.count)));
    OK_TRY(ok_job_at(&study->job, "forecast",
                     ok_engine_groups(&setting.engine, model, all, &work, &groups, NULL)));
    ok_layers layers;
    ok_layers_make(study, &pool, places.count, &layers);
    OK_TRY(ok_pool_agree(&pool, all.comm));
    OK_TRY(ok_job_at(&study->job, "forecast",
                     ok_forecast_run(&forecast, all, groups, layers.means, layers.variances)));
    OK_TRY(ok_agree(all.comm, add_scores(study, &forecast, &layers, summary)));
    return ok_agree(all.comm,
                    all.rank == 0 ? write_forecasts(study, &places, &layers, path) : OK_SUCCESS);
}
