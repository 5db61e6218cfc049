#include "job/simulating.h"

#include "base/log.h"
#include "infer/predict.h"
#include "infer/simulate.h"
#include "io/csv.h"
#include "job/fitting.h"
#include "job/layers.h"
#include "job/places.h"
#include "job/prediction.h"

#include <string.h>

static const double most_values = 2e8;

typedef struct {
    const ok_study *study;
    ok_dataset places; /* the points, in order of time */
    int64_t *order;
    ok_model truth, unknown; /* the second has the parameters to estimate set free */
    int count;
    double *draws;
} simulation;

void ok_simulating_adopt_times(ok_study *study)
{
    const json_t *given = ok_job_get(&study->job, "predict.times");
    if (!given || study->dataset.labels.time)
        return;
    const json_t *first = json_is_array(given)    ? json_array_get(given, 0)
                          : json_is_object(given) ? json_object_get(given, "from")
                                                  : given;
    study->dataset.labels.time = "time";
    study->dataset.timeline = (ok_timeline){.dated = json_is_string(first), .step = 1};
}

static ok_status free_parameters(const ok_job *job, ok_model *model)
{
    const json_t *names = ok_job_get(job, "simulate.estimate");
    for (int k = 0; k < model->count; k++)
        model->slots[k].state = model->slots[k].state == OK_FREE ? OK_FIXED : model->slots[k].state;
    for (size_t i = 0; i < json_array_size(names); i++) {
        int k;
        OK_TRY(ok_job_at(job, "simulate.estimate",
                         ok_model_find(model, json_string_value(json_array_get(names, i)), &k)));
        model->slots[k].state = OK_FREE;
        model->values[k] = NAN;
    }
    ok_model_complete(model);
    return OK_SUCCESS;
}

static bool estimates(const ok_study *study)
{
    return json_array_size(ok_job_get(&study->job, "simulate.estimate")) > 0;
}

static ok_status check(const ok_study *study)
{
    const ok_job *job = &study->job;
    if (json_is_true(ok_job_get(job, "simulate.conditional")))
        return OK_REFUSE("this version draws free fields only; remove `conditional`");
    if (!study->targets.has_points || study->targets.has_grid)
        return OK_REFUSE("this version draws at points only; give predict.points, and no grid");
    if (study->plan.each_time || study->setting.schedule.count)
        return OK_REFUSE("draws need one model for all times; remove fit.each_time");
    if (ok_job_number(job, "simulate.count", 1) * (double)study->targets.points.count > most_values)
        return OK_REFUSE("the draws would hold more than %g values; lower `count`", most_values);
    if (estimates(study) && study->plan.fit == OK_NO_FIT)
        return OK_REFUSE("`estimate` needs a method; set fit.method to ml, reml or wls");
    return OK_SUCCESS;
}

ok_status ok_simulating_check(const ok_study *study)
{
    if (!ok_job_get(&study->job, "simulate"))
        return OK_SUCCESS;
    OK_TRY(ok_job_at(&study->job, "simulate", check(study)));
    ok_model model = study->model;
    return free_parameters(&study->job, &model);
}

static ok_status arrange(simulation *s, ok_pool *pool)
{
    const ok_study *study = s->study;
    const int64_t m = study->targets.points.count;
    s->order = OK_NEW(pool, int64_t, m);
    s->draws = ok_pool_take(pool, s->count * m, sizeof(double));
    s->places = (ok_dataset){.all = study->targets.points,
                             .sphere = study->dataset.sphere,
                             .timeline = study->dataset.timeline};
    s->places.all.site = OK_NEW(pool, int64_t, m);
    OK_TRY(ok_pool_check(pool));
    OK_TRY(ok_places_survey(pool, NULL, &s->places, s->order));
    if (study->plan.data.places_only)
        s->truth.time_step = s->places.timeline.step;
    s->unknown = s->truth;
    OK_TRY(ok_places_check_steps(&s->places, &s->truth, s->places.all.time, m));
    return free_parameters(&study->job, &s->unknown);
}

/* On the data's own scale, with the mean and all that was removed. */
static ok_status write_draws(const simulation *s, const double *trend, const char *path)
{
    OK_SCOPED_POOL(pool);
    const ok_study *study = s->study;
    const int64_t m = s->places.all.count;
    ok_column *columns = OK_NEW(&pool, ok_column, s->count);
    for (int64_t d = 0; columns && d < s->count; d++) {
        columns[d] = (ok_column){
            .name = ok_pool_print(&pool, "%.200s_%d", study->dataset.labels.name, (int)d + 1),
            .numbers = OK_NEW(&pool, double, m)};
        for (int64_t i = 0; columns[d].numbers && i < m; i++) {
            double *value = &columns[d].numbers[s->order[i]];
            *value = trend[i] + s->draws[d * m + i];
            ok_transform_undo(study->plan.data.transform, value, &(double){0});
        }
    }
    OK_TRY(ok_pool_check(&pool));
    return ok_write_beside_points(study, columns, s->count, path);
}

static ok_status fit_draw(void *context, ok_group group, int draw, double *results)
{
    const simulation *s = context;
    ok_observations rows = s->places.all;
    rows.value = s->draws + draw * rows.count;
    OK_SCOPED_FITTING(fitting);
    OK_TRY(ok_at(
        ok_fitting_run(&fitting, group, (ok_fitting_request){s->study, &rows, &s->unknown, false}),
        ok_phrase_of("draw %d", draw + 1).text));
    memcpy(results, &fitting.outcome, sizeof fitting.outcome);
    return OK_SUCCESS;
}

static json_t *describe_estimates(const simulation *s, const ok_outcome *outcomes, int k)
{
    const double truth = s->truth.values[k];
    double mean = 0, squares = 0, covered = 0, with_error = 0;
    for (int d = 0; d < s->count; d++)
        mean += outcomes[d].values[k] / s->count;
    for (int d = 0; d < s->count; d++) {
        squares += pow(outcomes[d].values[k] - mean, 2);
        covered += fabs(outcomes[d].values[k] - truth) <= 1.959963984540054 * outcomes[d].errors[k];
        with_error += !isnan(outcomes[d].errors[k]);
    }
    const double sd = sqrt(squares / (s->count - 1));
    ok_note("  %-12s true %-10.5g mean %-10.5g sd %.3g", s->truth.slots[k].name, truth, mean, sd);
    return json_pack("{so so so so so}", "truth", ok_json_number(truth), "mean",
                     ok_json_number(mean), "bias", ok_json_number(mean - truth), "sd",
                     ok_json_number(sd), "coverage95", ok_json_number(covered / with_error));
}

static ok_status write_estimates(const simulation *s, const ok_outcome *outcomes, const char *path)
{
    OK_SCOPED_POOL(pool);
    ok_column columns[2 + 2 * OK_MAX_PARAMETERS] = {{.name = "draw"}, {.name = "converged"}};
    int count = 2, of[2 + 2 * OK_MAX_PARAMETERS] = {0};
    for (int k = 0; k < s->unknown.count; k++)
        for (int error = 0; error < 2 && s->unknown.slots[k].state == OK_FREE; error++) {
            of[count] = k;
            columns[count++].name =
                ok_pool_print(&pool, "%s%s", s->unknown.slots[k].name, error ? "_se" : "");
        }
    for (int c = 0; c < count; c++) {
        columns[c].numbers = OK_NEW(&pool, double, s->count);
        for (int d = 0; columns[c].numbers && d < s->count; d++)
            columns[c].numbers[d] = c == 0 ? d + 1
                                    : c == 1
                                        ? outcomes[d].converged
                                        : (c % 2 ? outcomes[d].errors : outcomes[d].values)[of[c]];
    }
    OK_TRY(ok_pool_check(&pool));
    return ok_csv_write(path, columns, count, s->count);
}

static ok_status estimate(simulation *s, const char *path, json_t *section)
{
    OK_SCOPED_POOL(pool);
    const ok_group all = s->study->job.group;
    ok_outcome *outcomes = OK_NEW(&pool, ok_outcome, s->count);
    const ok_points points = ok_points_new(&pool, s->places.all.count);
    OK_TRY(ok_pool_agree(&pool, all.comm));
    ok_points_place(&points, &s->study->setting.geometry, &s->places.all, 0);
    int groups;
    OK_TRY(ok_engine_groups(&s->study->setting.engine, &s->truth, all,
                            &(ok_workload){s->count, NULL, points}, &groups, NULL));
    OK_TRY(ok_group_deal(all, groups,
                         (ok_tasks){s->count, fit_draw, s, NULL, "fitting the draws", false},
                         OK_OUTCOME_SIZE, (double *)outcomes));
    int converged = 0;
    for (int d = 0; d < s->count; d++)
        converged += outcomes[d].converged != 0;
    ok_note("simulate: %d of %d fits converged", converged, s->count);
    if (converged < s->count)
        ok_warn("%d fits of draws did not converge, and count with their best points",
                s->count - converged);
    json_t *parameters = json_object();
    for (int k = 0; k < s->unknown.count; k++)
        if (s->unknown.slots[k].state == OK_FREE)
            json_object_set_new(parameters, s->unknown.slots[k].name,
                                describe_estimates(s, outcomes, k));
    json_object_update_new(section,
                           json_pack("{si so}", "converged", converged, "estimates", parameters));
    return ok_agree(all.comm, all.rank == 0 ? write_estimates(s, outcomes, path) : OK_SUCCESS);
}

ok_status ok_simulating_run(const ok_study *study, ok_field *fitted, ok_folder *folder,
                            json_t *summary)
{
    OK_SCOPED_POOL(pool);
    const ok_group all = study->job.group;
    simulation s = {.study = study,
                    .truth = fitted ? fitted->now.model : study->model,
                    .count = (int)ok_job_number(&study->job, "simulate.count", 1)};
    double *trend = OK_NEW(&pool, double, study->targets.points.count);
    OK_TRY(ok_job_at(&study->job, "simulate", ok_agree(all.comm, arrange(&s, &pool))));
    const ok_observations *places = &s.places.all;
    if (fitted) {
        OK_TRY(ok_predict_trend(fitted, places, trend));
        ok_field_rest(fitted);
    }
    OK_TRY(ok_agree(
        all.comm, ok_removal_add(&study->split.removal, 1, places, 0, places->count, trend, NULL)));
    const bool noisy = estimates(study) || json_is_true(ok_job_get(&study->job, "simulate.noise"));
    ok_model drawn = s.truth;
    drawn.values[drawn.nugget] *= noisy;
    OK_TRY(ok_job_at(
        &study->job, "simulate",
        ok_simulate(all, &study->setting, &drawn, places, study->plan.seed, s.count, s.draws)));
    json_t *section = json_pack("{si sI sb}", "count", s.count, "points", (json_int_t)places->count,
                                "noise", noisy);
    json_object_set_new(summary, "simulate", section);
    const char *path = ok_folder_stage(folder, "simulation.csv");
    OK_TRY(ok_agree(all.comm, all.rank == 0 ? write_draws(&s, trend, path) : OK_SUCCESS));
    return estimates(study) ? estimate(&s, ok_folder_stage(folder, "estimates.csv"), section)
                            : OK_SUCCESS;
}
