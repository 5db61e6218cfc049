#include "job/saved.h"

#include "io/model_file.h"
#include "job/places.h"
#include "job/schema.h"
#include "job/varying.h"
#include "model/joint.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

json_t *ok_taper_keys(const ok_taper *taper)
{
    if (taper->shape == 0)
        return json_null();
    json_t *keys = json_pack("{ss sf sf}", "family", ok_taper_names[taper->smoothness], "range",
                             taper->range, "shape", taper->shape),
           *alpha = json_array();
    for (int v = 1; v < OK_MAX_VARIABLES && taper->alpha[v] > 0; v++)
        json_array_append_new(alpha, json_real(taper->alpha[v]));
    if (json_array_size(alpha) > 0)
        json_object_set(keys, "alpha", alpha);
    json_decref(alpha);
    return keys;
}

static json_t *degree_of(const ok_structure *structure)
{
    return structure->family->is_series ? json_integer(structure->size) : NULL;
}

static json_t *model_keys(const ok_model *model, const ok_schedule *varying)
{
    json_t *fixed = json_object(), *plus = json_array();
    for (int k = 0; k < model->count; k++)
        if (model->slots[k].name[0] && !model->slots[k].varies &&
            !(model->varying && model->slots[k].state == OK_PRESET))
            json_object_set_new(fixed, model->slots[k].name, ok_json_number(model->values[k]));
    for (int s = 1; s < model->structure_count; s++)
        json_array_append_new(plus,
                              json_pack("{ss so*}", "family", model->structures[s].family->name,
                                        "degree", degree_of(&model->structures[s])));
    json_t *keys = json_pack("{ss so ss sb so so sb}", "family", model->structures[0].family->name,
                             "plus", plus, "distance", ok_distance_names[model->distance],
                             "anisotropy", model->ratio >= 0, "fixed", fixed, "taper",
                             ok_taper_keys(&model->taper), "drift", model->drift >= 0);
    json_object_update_new(
        keys, json_pack("{so* so*}", "degree", degree_of(model->structures), "variance_by_latitude",
                        model->latitude_degree ? json_integer(model->latitude_degree) : NULL));
    if (model->joint.family)
        json_object_set_new(keys, "family", json_string(model->joint.family->name));
    if (model->joint.family && !model->joint.family->bases[0]) {
        json_array_insert_new(plus, 0,
                              json_pack("{ss}", "family", model->structures[0].family->name));
        json_object_set(keys, "structures", plus);
    }
    if (model->joint.family)
        json_object_del(keys, "plus");
    if (model->varying)
        json_object_set_new(keys, "varying", ok_varying_keys(model, varying));
    if (model->separable)
        json_object_update_new(keys, json_pack("{ss ss ss}", "family", "separable", "space",
                                               model->structures[0].family->name, "time",
                                               model->structures[1].family->name));
    return keys;
}

static json_t *trend_keys(const ok_removal *removal)
{
    json_t *terms = json_array(), *slopes = json_array();
    for (int t = 0, degree; t < removal->trend.count; t++) {
        const char *name = ok_mean_term_name(&removal->trend, t, &degree);
        json_array_append_new(terms,
                              degree < 0 ? json_string(name) : json_pack("{si}", name, degree));
    }
    for (int j = 0; j < ok_mean_width(&removal->trend, &removal->geometry); j++)
        json_array_append_new(slopes, json_real(removal->slopes[j]));
    return json_pack("{so so}", "terms", terms, "coefficients", slopes);
}

/* Each row is a time and its parameters. */
static json_t *schedule_keys(const ok_schedule *schedule, int count)
{
    json_t *rows = json_array();
    for (int64_t t = 0; t < schedule->count; t++) {
        json_t *row = json_pack("[f]", schedule->times[t]);
        for (int k = 0; k < count; k++)
            json_array_append_new(row, json_real(schedule->values[t][k]));
        json_array_append_new(rows, row);
    }
    return rows;
}

static json_t *time_keys(const ok_study *study, const ok_schedule *schedule)
{
    const ok_removal *removal = &study->split.removal;
    const ok_timeline *timeline = &study->dataset.timeline;
    json_t *cycle = json_array(), *sites = json_array();
    for (int i = 0; i < removal->variables * (1 + 2 * removal->harmonics); i++)
        json_array_append_new(cycle, json_real(removal->cycle[i]));
    for (int64_t i = 0; i < removal->sites.count; i++)
        json_array_append_new(sites,
                              json_pack("[ffff]", removal->sites.east[i], removal->sites.north[i],
                                        removal->sites.value[i], removal->sites.variable[i]));
    return json_pack("{so sb ss sf so so so sO? sO?}", "name",
                     ok_json_text(study->dataset.labels.time), "dated", timeline->dated, "calendar",
                     ok_calendar_name(timeline->calendar), "step", study->model.time_step, "cycle",
                     cycle, "site_means", sites, "each_time",
                     schedule_keys(schedule, study->model.count), "time_block",
                     ok_job_get(&study->job, "fit.time_block"), "condition_on",
                     ok_job_get(&study->job, "fit.condition_on"));
}

static json_t *time_key(const ok_saved *saved, const char *name)
{
    json_t *value = json_object_get(json_object_get(saved->description, "time"), name);
    return json_is_null(value) ? NULL : value;
}

/* An approximate engine is part of the model. */
static json_t *engine_keys(const ok_engine_options *options)
{
    json_t *keys = json_pack("{ss}", "name", options->kind->name);
    const char *const names[] = {"neighbours", "prediction_neighbours", "pace"};
    const double values[] = {(double)options->neighbours, (double)options->prediction_neighbours,
                             options->pace};
    for (int i = 0; i < OK_COUNT(names); i++)
        if (values[i] > 0)
            json_object_set_new(keys, names[i], json_real(values[i]));
    return keys;
}

static json_t *variable_keys(const ok_labels *labels, int count)
{
    json_t *list = json_array();
    for (const ok_label *l = labels->values; l < labels->values + count; l++)
        json_array_append_new(list, json_pack("{so so so}", "name", ok_json_text(l->name), "units",
                                              ok_json_text(l->units), "long_name",
                                              ok_json_text(l->long_name)));
    return list;
}

ok_status ok_saved_write(const char *path, const ok_study *study, const ok_field *fitted)
{
    const ok_labels *labels = &study->dataset.labels;
    const ok_region *region = &study->setting.geometry.region;
    const ok_plan *plan = &study->plan;
    json_t *description = json_pack(
        "{ss so sO ss sf ss sb s{so so so so so so} s{sf sf sf sf sb sf}}", "version", ok_version(),
        "model", model_keys(&fitted->now.model, &fitted->setting.engine.varying), "mean",
        ok_job_get(&study->job, "mean"), "method", ok_fit_methods[plan->fit], "scale",
        plan->data.scale, "transform", ok_transform_names[plan->data.transform], "sphere",
        study->dataset.sphere, "labels", "name", ok_json_text(labels->values->name), "units",
        ok_json_text(labels->values->units), "long_name", ok_json_text(labels->values->long_name),
        "east", ok_json_text(labels->east), "north", ok_json_text(labels->north), "place_units",
        ok_json_text(labels->place_units), "region", "west", region->west, "east", region->east,
        "south", region->south, "north", region->north, "all_longitudes", region->all_longitudes,
        "mean_north", region->mean_north);
    if (plan->data.variable_count > 1)
        json_object_set_new(description, "variables",
                            variable_keys(labels, plan->data.variable_count));
    if (!fitted->setting.engine.kind->exact)
        json_object_set_new(description, "engine", engine_keys(&fitted->setting.engine));
    json_object_set_new(description, "trend", trend_keys(&study->split.removal));
    json_object_set_new(description, "time", time_keys(study, &fitted->setting.schedule));
    char *text = json_dumps(description, JSON_INDENT(1) | JSON_REAL_PRECISION(17));
    const ok_status status =
        text ? ok_model_file_write(path, text, &study->split.train) : OK_FAIL("out of memory");
    free(text);
    json_decref(description);
    return status;
}

/* An input's path starts at the job file, but `output`, which wrote this one, at the working
 * directory. Both are tried, in that order. */
static const char *find_model(const ok_job *job, ok_pool *pool)
{
    const char *given = ok_job_text(job, "model.from", "");
    const size_t length = strlen(given);
    const bool is_file = length > 3 && strcmp(given + length - 3, ".h5") == 0;
    const char *here = is_file ? given : ok_pool_print(pool, "%s/model.h5", given);
    const char *beside_job = ok_job_input(job, pool, here);
    return access(beside_job, F_OK) != 0 && access(here, F_OK) == 0 ? here : beside_job;
}

static ok_status check_alone(const ok_job *job)
{
    const char *name;
    json_t *value;
    json_object_foreach(ok_job_get(job, "model"), name, value)
    {
        if (strcmp(name, "from") != 0 && !json_is_null(value))
            return ok_job_at(job, ok_phrase_of("model.%s", name).text,
                             OK_REFUSE("model.from brings the whole model; remove this key"));
    }
    if (ok_job_has_data(job))
        return OK_SUCCESS;
    static const char *const of_data[] = {"data", "train", "test", "remove"};
    for (int i = 0; i < OK_COUNT(of_data); i++)
        if (ok_job_get(job, of_data[i]))
            return ok_job_at(
                job, of_data[i],
                OK_REFUSE("a saved model's own observations are used as they are; name a "
                          "data.file, or remove this key"));
    return OK_SUCCESS;
}

/* The parameters hold only for the mean and the scale that they were fitted with. */
static ok_status adopt(ok_job *job, const char *path, json_t *value)
{
    const json_t *own = ok_job_get(job, path);
    if (own && !json_equal(own, value) &&
        !(json_is_number(own) && json_number_value(own) == json_number_value(value)))
        return ok_job_at(job, path,
                         OK_REFUSE("the saved model was fitted with another; remove this "
                                   "key, and the saved one is used"));
    return ok_job_put(job, path, json_incref(value));
}

/* New data are read under the saved names, unless the job gives others. Their times get varying
 * parameters of their own. */
static void default_columns(const ok_saved *saved, ok_job *job)
{
    const json_t *labels = json_object_get(saved->description, "labels");
    ok_job_default(job, "data.time", json_incref(time_key(saved, "name")));
    json_t *series = ok_job_get(job, "model.varying");
    if (series) {
        json_t *names = json_array();
        for (void *at = json_object_iter(series); at; at = json_object_iter_next(series, at))
            json_array_append_new(names, json_string(json_object_iter_key(at)));
        json_object_set_new(ok_job_get(job, "model"), "varying", names);
    }

    ok_job_default(job, "data.value", json_incref(json_object_get(labels, "name")));
    if (json_is_true(json_object_get(saved->description, "sphere")) || ok_job_get(job, "data.lon"))
        return;
    ok_job_default(job, "data.x", json_incref(json_object_get(labels, "east")));
    ok_job_default(job, "data.y", json_incref(json_object_get(labels, "north")));
}

ok_status ok_saved_open(ok_saved *saved, ok_job *job, ok_pool *pool)
{
    OK_TRY(check_alone(job));
    const char *text = NULL;
    ok_status status = OK_SUCCESS;
    if (job->group.rank == 0) {
        saved->path = find_model(job, pool);
        status = ok_model_file_read(pool, saved->path, &text, &saved->observations);
    }
    OK_TRY(ok_job_at(job, "model.from", ok_agree(job->group.comm, status)));
    saved->description = json_loads(ok_group_share_text(job->group, pool, text), 0, NULL);

    json_t *model, *mean, *method, *scale, *transform;
    if (json_unpack(saved->description, "{so so so so so}", "model", &model, "mean", &mean,
                    "method", &method, "scale", &scale, "transform", &transform) != 0)
        return ok_job_at(job, "model.from",
                         OK_REFUSE("the saved model is damaged; run its job again"));
    json_object_update(ok_job_get(job, "model"), model);
    ok_job_default(job, "fit.method", json_incref(method));
    if (!ok_job_get(job, "fit.time_block")) {
        ok_job_default(job, "fit.time_block", json_incref(time_key(saved, "time_block")));
        ok_job_default(job, "fit.condition_on", json_incref(time_key(saved, "condition_on")));
    }
    json_t *engine = json_object_get(saved->description, "engine");
    if (engine && strcmp(ok_job_text(job, "engine.name", "vecchia"), "vecchia") == 0) {
        ok_job_default(job, "engine", json_object());
        json_object_update_missing(ok_job_get(job, "engine"), engine);
    }
    OK_TRY(adopt(job, "mean", mean));
    OK_TRY(adopt(job, "data.scale", scale));
    OK_TRY(adopt(job, "data.transform", transform));
    json_t *names = json_array(), *variable;
    size_t at;
    json_array_foreach(json_object_get(saved->description, "variables"), at, variable)
    {
        json_array_append(names, json_object_get(variable, "name"));
    }
    status = json_array_size(names) > 0 ? adopt(job, "data.value", names) : OK_SUCCESS;
    json_decref(names);
    OK_TRY(status);
    if (ok_job_has_data(job))
        default_columns(saved, job);
    return ok_schema_check(job);
}

static const char *label(const json_t *labels, ok_pool *pool, const char *name)
{
    const char *text = json_string_value(json_object_get(labels, name));
    return text ? ok_pool_print(pool, "%s", text) : NULL;
}

/* Returns whether each variable has a name, and each row a variable. */
static bool read_variables(const ok_saved *saved, ok_pool *pool, int count, ok_dataset *dataset)
{
    bool whole = true;
    for (int v = 0; v < count; v++) {
        const json_t *own =
            count > 1 ? json_array_get(json_object_get(saved->description, "variables"), (size_t)v)
                      : json_object_get(saved->description, "labels");
        dataset->labels.values[v] = (ok_label){label(own, pool, "name"), label(own, pool, "units"),
                                               label(own, pool, "long_name")};
        whole &= dataset->labels.values[v].name != NULL;
    }
    for (int64_t i = 0; i < dataset->all.count; i++)
        whole &= dataset->all.variable[i] >= 0 && dataset->all.variable[i] < count;
    return whole;
}

ok_status ok_saved_dataset(const ok_saved *saved, ok_pool *pool, const ok_plan *plan,
                           ok_dataset *dataset)
{
    const int64_t n = saved->observations.count;
    const char *time = json_string_value(time_key(saved, "name"));
    const json_t *labels = json_object_get(saved->description, "labels");
    const char *calendar = json_string_value(time_key(saved, "calendar"));
    *dataset = (ok_dataset){
        .all = saved->observations,
        .may_train = OK_NEW(pool, bool, n),
        .may_test = OK_NEW(pool, bool, n),
        .sphere = json_is_true(json_object_get(saved->description, "sphere")),
        .labels = {.east = label(labels, pool, "east"),
                   .north = label(labels, pool, "north"),
                   .place_units = label(labels, pool, "place_units"),
                   .time = time ? ok_pool_print(pool, "%s", time) : NULL},
        .timeline.dated = json_is_true(time_key(saved, "dated")),
        .path = saved->path,
    };
    OK_TRY(ok_pool_check(pool));
    memset(dataset->may_train, true, (size_t)n);
    if (n == 0 || !read_variables(saved, pool, plan->data.variable_count, dataset) ||
        !dataset->labels.east || !dataset->labels.north ||
        dataset->all.covariate_count != plan->mean.covariate_count)
        return OK_REFUSE("%s is damaged; run its job again", saved->path);
    if (calendar)
        OK_TRY(ok_calendar_named(calendar, &dataset->timeline.calendar));
    return ok_dataset_has_times(dataset) ? ok_places_survey(pool, NULL, dataset, NULL) : OK_SUCCESS;
}

/* The terms are all of place, so none borrows its name. */
static ok_status read_trend(const json_t *trend, ok_pool *pool, ok_removal *removal)
{
    const json_t *slopes = json_object_get(trend, "coefficients");
    size_t at;
    OK_TRY(ok_plan_terms(json_object_get(trend, "terms"), &removal->trend, &at));
    if (removal->trend.count == 0)
        return OK_SUCCESS;
    const size_t count = json_array_size(slopes);
    removal->slopes =
        OK_NEW(pool, double, (int64_t)count + ok_mean_width(&removal->trend, &removal->geometry));
    for (size_t i = 0; removal->slopes && i < count; i++)
        removal->slopes[i] = json_number_value(json_array_get(slopes, i));
    return ok_pool_check(pool);
}

ok_status ok_saved_removal(const ok_saved *saved, ok_pool *pool, const ok_dataset *dataset,
                           ok_plan *plan)
{
    if (!saved->description)
        return OK_SUCCESS;
    const ok_removal blank = {.harmonics = -1,
                              .variables = plan->data.variable_count,
                              .trend.variable_count = plan->data.variable_count,
                              .geometry = dataset->geometry,
                              .calendar = dataset->timeline.calendar};
    ok_removal *removal = ok_pool_copy(pool, &blank, 1, sizeof blank);
    OK_TRY(ok_pool_check(pool));
    plan->saved_removal = removal;
    OK_TRY(read_trend(json_object_get(saved->description, "trend"), pool, removal));
    ok_saved_region(saved, false, &removal->geometry.region);
    const json_t *cycle = time_key(saved, "cycle"), *sites = time_key(saved, "site_means");
    const size_t terms = json_array_size(cycle);
    for (size_t i = 0; i < terms && i < OK_COUNT(removal->cycle); i++) {
        removal->cycle[i] = json_number_value(json_array_get(cycle, i));
        removal->harmonics = (int)i / removal->variables / 2;
    }
    const ok_observations *own = &removal->sites;
    removal->sites = ok_observations_new(pool, (int64_t)json_array_size(sites), 0);
    OK_TRY(ok_pool_check(pool));
    double *const columns[] = {own->east, own->north, own->value, own->variable};
    for (size_t i = 0; i < (size_t)own->count; i++)
        for (size_t c = 0; c < OK_COUNT(columns); c++)
            columns[c][i] = json_number_value(json_array_get(json_array_get(sites, i), c));
    return OK_SUCCESS;
}

ok_status ok_saved_schedule(const ok_saved *saved, ok_pool *pool, ok_schedule *schedule)
{
    const json_t *rows = time_key(saved, "each_time");
    const int64_t count = (int64_t)json_array_size(rows);
    *schedule = ok_schedule_new(pool, count, 0);
    OK_TRY(ok_pool_check(pool));
    for (size_t t = 0; t < (size_t)count; t++) {
        const json_t *row = json_array_get(rows, t);
        schedule->times[t] = json_number_value(json_array_get(row, 0));
        for (size_t k = 0; k < OK_MAX_PARAMETERS; k++)
            schedule->values[t][k] = json_number_value(json_array_get(row, k + 1));
    }
    return OK_SUCCESS;
}

double ok_saved_time_step(const ok_saved *saved, double own)
{
    return time_key(saved, "step") ? json_number_value(time_key(saved, "step")) : own > 0 ? own : 1;
}

void ok_saved_region(const ok_saved *saved, bool new_data, ok_region *region)
{
    ok_region kept;
    int all_longitudes;
    if (json_unpack(saved->description, "{s{sF sF sF sF sb sF}}", "region", "west", &kept.west,
                    "east", &kept.east, "south", &kept.south, "north", &kept.north,
                    "all_longitudes", &all_longitudes, "mean_north", &kept.mean_north) != 0)
        return;
    kept.all_longitudes = all_longitudes;
    if (new_data)
        region->mean_north = kept.mean_north;
    else
        *region = kept;
}
