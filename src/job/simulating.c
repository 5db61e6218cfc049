#include "job/simulating.h"

#include "base/algebra.h"
#include "infer/predict.h"
#include "infer/simulate/simulate.h"
#include "job/draws.h"
#include "job/places.h"
#include "job/variables.h"
#include "job/varying.h"

#include <string.h>

enum { MOST_COMPONENTS = 4 };
static const double most_values = 2e8;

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

static bool is_conditional(const ok_job *job)
{
    return json_is_true(ok_job_get(job, "simulate.conditional"));
}

/* Gives V D^(1/2) for the matrix V D V'. */
static ok_status take_root(const json_t *term, size_t size, double *root)
{
    double values[MOST_COMPONENTS];
    for (size_t i = 0; i < size * size; i++) {
        const json_t *row = json_array_get(term, i / size),
                     *mirror = json_array_get(json_array_get(term, i % size), i / size);
        root[i] = json_number_value(json_is_array(term) ? json_array_get(row, i % size) : term);
        if (json_is_array(term) ? json_array_size(term) != size || json_array_size(row) != size ||
                                      root[i] != json_number_value(mirror)
                                : size > 1)
            return OK_REFUSE("all terms must be numbers, or symmetric matrices of one size, as in "
                             "[[1, 0.5], [0.5, 1]]");
    }
    OK_TRY(ok_eigen((int64_t)size, root, values));
    if (values[0] < -1e-12 * values[size - 1])
        return OK_REFUSE("it has the eigenvalue %g; a term must be positive semi-definite",
                         values[0]);
    for (size_t i = 0; i < size * size; i++)
        root[i] *= sqrt(fmax(values[i / size], 0));
    return OK_SUCCESS;
}

static ok_status plan_series(const ok_study *study, ok_pool *pool, ok_series_method *series)
{
    const ok_job *job = &study->job;
    const json_t *terms = ok_job_get(job, "simulate.terms");
    *series = (ok_series_method){.components = 1};
    if (strcmp(ok_job_text(job, "simulate.method", terms ? "series" : "exact"), "series") != 0)
        return terms || ok_job_get(job, "simulate.axes") || ok_job_get(job, "simulate.degree")
                   ? OK_REFUSE("`axes`, `degree` and `terms` belong to `method: series`; set that, "
                               "or remove them")
                   : OK_SUCCESS;
    if (ok_is_flat(study->model.distance) || ok_model_is_timed(&study->model) ||
        study->model.joint.count > 1)
        return OK_REFUSE(
            "the series is for a spatial family of one variable with chordal or great-circle "
            "distance; remove `method`");
    series->axes = (int)ok_job_number(job, "simulate.axes", 100);
    series->degree =
        terms ? (int)json_array_size(terms) : (int)ok_job_number(job, "simulate.degree", 300);
    if (!terms)
        return OK_SUCCESS;
    const size_t size =
        json_is_array(json_array_get(terms, 0)) ? json_array_size(json_array_get(terms, 0)) : 1;
    if (!study->plan.data.places_only || estimates(study) || ok_job_get(job, "simulate.noise") ||
        series->degree == 0 || size < 1 || size > MOST_COMPONENTS)
        return OK_REFUSE("`terms` are a whole model, of 1 to %d components; give at least one, and "
                         "no data, `estimate` or `noise`",
                         MOST_COMPONENTS);
    double *roots = ok_pool_take(pool, series->degree + 1, size * size * sizeof *roots);
    OK_TRY(ok_pool_check(pool));
    for (size_t n = 1; n <= (size_t)series->degree; n++)
        OK_TRY(ok_at(take_root(json_array_get(terms, n - 1), size, roots + n * size * size),
                     ok_phrase_of("term %zu", n).text));
    series->components = (int)size;
    series->roots = roots;
    return OK_SUCCESS;
}

static ok_status check(const ok_study *study)
{
    OK_SCOPED_POOL(pool);
    const ok_job *job = &study->job;
    ok_series_method series;
    OK_TRY(plan_series(study, &pool, &series));
    if (study->targets.has_points == study->targets.has_grid)
        return OK_REFUSE(
            "draws are at the targets of `predict`; give it a grid or points, and not both");
    if (is_conditional(job) && study->plan.data.places_only)
        return OK_REFUSE("conditional draws need data; name a data.file, or remove `conditional`");
    if (ok_job_number(job, "simulate.count", 1) * series.components * study->model.joint.count *
            ok_study_target_count(study) >
        most_values)
        return OK_REFUSE("the draws would hold more than %g values; lower `count`, or the targets",
                         most_values);
    if (estimates(study) &&
        (is_conditional(job) || study->plan.each_time || study->setting.schedule.count))
        return OK_REFUSE(
            "`estimate` needs free draws of one model; remove `conditional` or fit.each_time");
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

static const char *engine_named(const ok_job *job)
{
    return ok_job_text(job, "simulate.engine",
                       strcmp(ok_job_text(job, "engine.name", ""), "vecchia") == 0 ? "vecchia"
                                                                                   : NULL);
}

/* Each variable at the first `count` targets. */
static ok_observations each_target(const ok_study *study, ok_pool *pool, int64_t count)
{
    const ok_targets *targets = &study->targets;
    const ok_observations places =
        targets->has_grid ? ok_observations_new(pool, count, 0) : targets->points;
    for (int64_t i = 0; targets->has_grid && i < count && ok_pool_check(pool) == OK_SUCCESS; i++) {
        ok_grid_cell(&targets->grid, i, &places, i);
        places.time[i] = targets->grid.time.count ? places.time[i] : study->split.train.time[0];
    }
    return ok_pool_check(pool) == OK_SUCCESS
               ? ok_variables_at(pool, &places, study->model.joint.count)
               : places;
}

ok_status ok_simulating_size(const ok_study *study, int ranks, ok_engine_size *size)
{
    OK_SCOPED_POOL(pool);
    const ok_grid *grid = &study->targets.grid;
    const bool timed = ok_model_is_timed(&study->model);
    const ok_observations targets = each_target(study, &pool,
                                                timed ? (int64_t)ok_study_target_count(study)
                                                      : grid->east.count * grid->north.count);
    const ok_observations observed = ok_observations_part(
        &study->split.train, 0, is_conditional(&study->job) ? study->points.count : 0);
    const int64_t n = targets.count + observed.count;
    ok_series_method series;
    OK_TRY(plan_series(study, &pool, &series));
    *size = (ok_engine_size){.bytes = 6.5e7 + 200 * (double)n,
                             .target = 30.0 * series.axes * series.degree / ranks};
    if (series.axes)
        return OK_SUCCESS;
    const ok_drawing drawing = {
        .setting = &study->setting, .model = &study->model, .engine = engine_named(&study->job)};
    ok_points points;
    int64_t *places;
    ok_engine_options options;
    OK_TRY(ok_drawing_points(&drawing, &pool, &targets, &observed, &points, &places));
    OK_TRY(ok_drawing_engine(&drawing, &points, &options));
    OK_TRY(ok_engine_predict(&options, &points, &study->model, ranks, size));
    size->target = options.kind == &ok_dense_engine ? (double)n / ranks : 3000;
    return OK_SUCCESS;
}

static ok_status arrange(ok_draws *s, ok_pool *pool)
{
    const ok_study *study = s->study;
    const int64_t count = (int64_t)ok_study_target_count(study), m = count * s->truth.joint.count;
    s->order = OK_NEW(pool, int64_t, m);
    s->trend = OK_NEW(pool, double, m);
    s->draws = ok_pool_take(pool, m * s->count * s->components, sizeof(double));
    s->places = (ok_dataset){.all = each_target(study, pool, count),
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

static ok_status draw(ok_draws *s, ok_pool *pool, ok_field *fitted, ok_drawing *drawing)
{
    const ok_group all = drawing->group;
    OK_TRY(ok_agree(all.comm, plan_series(s->study, pool, &drawing->series)));
    s->components = drawing->series.components;
    OK_TRY(ok_agree(all.comm, arrange(s, pool)));
    const ok_observations *places = &s->places.all;
    if (fitted && !drawing->given)
        OK_TRY(ok_predict_trend(fitted, places, s->trend));
    if (fitted)
        ok_field_rest(fitted);
    OK_TRY(ok_agree(all.comm, ok_removal_add(&s->study->split.removal, 1, places, 0, places->count,
                                             s->trend, NULL)));
    ok_setting setting = *drawing->setting;
    OK_TRY(ok_agree(all.comm, ok_varying_given(s->study, pool, places, &setting.engine.varying)));
    ok_drawing own = *drawing;
    own.setting = &setting;
    own.kernel = ok_kernel_new(pool, &s->truth, ok_best_path());
    OK_TRY(ok_pool_agree(pool, all.comm));
    return ok_simulate(&own, places, s->draws);
}

ok_status ok_simulating_run(const ok_study *study, ok_field *fitted, ok_folder *folder,
                            json_t *summary)
{
    OK_SCOPED_POOL(pool);
    const ok_job *job = &study->job;
    ok_draws s = {.study = study,
                  .truth = fitted ? fitted->now.model : study->model,
                  .count = (int)ok_job_number(job, "simulate.count", 1)};
    const ok_engine_kind *used = NULL;
    ok_drawing drawing = {.group = job->group,
                          .setting = fitted ? &fitted->setting : &study->setting,
                          .model = &s.truth,
                          .given = is_conditional(job) ? fitted : NULL,
                          .noisy =
                              estimates(study) || json_is_true(ok_job_get(job, "simulate.noise")),
                          .engine = engine_named(job),
                          .used = &used,
                          .seed = study->plan.seed,
                          .count = s.count};
    OK_TRY(ok_job_at(job, "simulate", draw(&s, &pool, fitted, &drawing)));
    json_t *section =
        json_pack("{si sI sb sb ss}", "count", s.count, "points",
                  (json_int_t)ok_study_target_count(study), "noise", drawing.noisy, "conditional",
                  drawing.given != NULL, "method", drawing.series.axes ? "series" : "exact");
    json_object_set_new(summary, "simulate", section);
    json_t *how =
        used ? json_pack("{ss sb}", "engine", used->name, "exact", used->exact) : json_object();
    if (!fitted)
        json_object_update(summary, how);
    json_object_update_new(section, how);
    OK_TRY(ok_draws_write(&s, folder));
    return estimates(study) ? ok_draws_fit(&s, ok_folder_stage(folder, "estimates.csv"), section)
                            : OK_SUCCESS;
}
