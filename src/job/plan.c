#include "job/plan.h"

#include "job/regression.h"
#include "job/schema.h"
#include "job/variables.h"

#include <string.h>

/* One value or a list of them, as texts that end with NULL. */
static const char *const *texts_of(ok_pool *pool, const json_t *node)
{
    if (!node || json_is_null(node))
        return NULL;
    const size_t count = json_is_array(node) ? json_array_size(node) : 1;
    const char **texts = OK_NEW(pool, const char *, (int64_t)count + 1);
    for (size_t i = 0; texts && i < count; i++)
        texts[i] = ok_pool_print(
            pool, "%s", ok_scalar_text(json_is_array(node) ? json_array_get(node, i) : node).text);
    return texts;
}

static const char *text_of(ok_pool *pool, const json_t *node)
{
    const char *const *texts = texts_of(pool, node);
    return texts ? texts[0] : NULL;
}

ok_status ok_plan_rules(const ok_job *job, ok_pool *pool, const char *path, ok_rules *rules)
{
    json_t *map = ok_job_get(job, path), *value;
    *rules = (ok_rules){.items = OK_NEW(pool, ok_rule, (int64_t)json_object_size(map)),
                        .sample = (int64_t)json_number_value(json_object_get(map, "sample"))};
    OK_TRY(ok_pool_check(pool));
    const char *column;
    json_object_foreach(map, column, value)
    {
        if (json_is_null(value) || strcmp(column, "sample") == 0)
            continue;
        const ok_phrase place = ok_job_place(job, ok_phrase_of("%s.%s", path, column).text);
        rules->items[rules->count++] = (ok_rule){
            .column = column,
            .place = ok_pool_print(pool, "%s", place.text),
            .from = text_of(pool, json_object_get(value, "from")),
            .to = text_of(pool, json_object_get(value, "to")),
            .any_of = json_is_object(value) ? NULL : texts_of(pool, value),
            .none_of = texts_of(pool, json_object_get(value, "not")),
        };
    }
    rules->given = rules->count > 0 || rules->sample > 0;
    return ok_pool_check(pool);
}

const char *ok_plan_input(const ok_job *job, ok_pool *pool, ok_table_role role)
{
    return ok_job_has_table(job, role)
               ? job->given[role].path
               : ok_job_input(
                     job, pool,
                     ok_job_text(job, role == OK_DATA ? "data.file" : "predict.points", NULL));
}

static ok_status plan_no_data(const ok_job *job, ok_pool *pool, ok_data_plan *data)
{
    static const char *const of_data[] = {"train",    "test",        "remove",    "validate",
                                          "forecast", "data.select", "data.sites"};
    for (int i = 0; i < OK_COUNT(of_data); i++)
        if (ok_job_get(job, of_data[i]))
            return ok_job_at(job, of_data[i],
                             OK_REFUSE("this key needs data; name a data.file, or remove it"));
    data->path = ok_plan_input(job, pool, OK_TARGETS);
    data->places_only = true;
    data->of_grid = !data->path && ok_job_get(job, "predict");
    data->path = data->of_grid ? "predict.grid" : data->path;
    return data->path
               ? OK_SUCCESS
               : ok_job_at(
                     job, "simulate",
                     OK_REFUSE("name the places of the draws with predict.points or predict.grid"));
}

static ok_status plan_data(const ok_job *job, ok_pool *pool, ok_data_plan *data)
{
    const json_t *missing = ok_job_get(job, "data.missing");
    *data = (ok_data_plan){
        .path = ok_plan_input(job, pool, OK_DATA),
        .names = {ok_job_text(job, "data.lon", NULL), ok_job_text(job, "data.lat", NULL),
                  ok_job_text(job, "data.x", NULL), ok_job_text(job, "data.y", NULL),
                  ok_job_text(job, "data.time", NULL), ok_job_text(job, "data.value", NULL),
                  ok_job_text(job, "data.site", NULL)},
        .sites = ok_job_input(job, pool, ok_job_text(job, "data.sites", NULL)),

        .missing_count = json_is_array(missing) ? (int)json_array_size(missing) : missing != NULL,
        .averaged = ok_job_get(job, "data.average") != NULL,
        .scale = ok_job_number(job, "data.scale", 1),
        .transform = ok_name_index(ok_job_text(job, "data.transform", "none"), ok_transform_names),
    };
    OK_TRY(ok_variables_plan(job, data));
    data->missing = OK_NEW(pool, double, data->missing_count);
    for (int i = 0; data->missing && i < data->missing_count; i++)
        data->missing[i] = json_number_value(
            json_is_array(missing) ? json_array_get(missing, (size_t)i) : missing);
    if (!data->path && !ok_job_get(job, "model.from") && ok_job_get(job, "simulate"))
        OK_TRY(plan_no_data(job, pool, data));
    if (!data->path && !ok_job_get(job, "model.from"))
        return ok_job_at(job, "data", OK_REFUSE("the job names no data; add data: {file: ...}"));
    if ((data->names.lon || data->names.lat) && (data->names.x || data->names.y))
        return ok_job_at(job, "data", OK_REFUSE("give lon and lat, or x and y, and not both"));
    if (ok_job_has_table(job, OK_DATA) && data->sites)
        return ok_job_at(job, "data.sites",
                         OK_REFUSE("given data bring their own coordinates; remove the key"));
    if (ok_job_has_table(job, OK_DATA) && !data->names.time &&
        ok_table_find(&job->given[OK_DATA], "time"))
        data->names.time = "time";
    if (ok_job_has_table(job, OK_DATA) && !data->names.value)
        data->names.value = "value";
    if (data->sites && !data->names.site)
        return ok_job_at(job, "data.sites",
                         OK_REFUSE("name the column of site ids with data.site"));
    if (data->scale == 0)
        return ok_job_at(job, "data.scale", OK_REFUSE("a scale of 0 leaves no data; remove it"));
    return ok_plan_rules(job, pool, "data.select", &data->select);
}

ok_status ok_plan_terms(const json_t *terms, ok_mean *mean, size_t *at)
{
    for (*at = 0; *at < json_array_size(terms); ++*at) {
        const json_t *term = json_array_get(terms, *at),
                     *degree = json_object_get(term, "spherical-harmonics");
        OK_TRY(ok_mean_add(mean,
                           json_is_string(term) ? json_string_value(term) : "spherical-harmonics",
                           json_is_number(degree) ? (int)json_number_value(degree) : -1));
    }
    return OK_SUCCESS;
}

static ok_status plan_means(ok_job *job, ok_plan *plan)
{
    ok_job_default(job, "mean", json_pack("[s]", "constant"));
    plan->mean.variable_count = plan->trend.variable_count = plan->data.variable_count;
    memcpy(plan->trend.variables, plan->data.variables, sizeof plan->trend.variables);
    memcpy(plan->mean.variables, plan->data.variables, sizeof plan->mean.variables);
    size_t at;
    ok_status status = ok_plan_terms(ok_job_get(job, "mean"), &plan->mean, &at);
    OK_TRY(ok_job_at(job, ok_phrase_of("mean.%zu", at).text, status));
    if (!ok_job_get(job, "remove.trend"))
        return OK_SUCCESS;
    OK_TRY(ok_mean_add(&plan->trend, "constant", -1));
    status = ok_plan_terms(ok_job_get(job, "remove.trend"), &plan->trend, &at);
    if (status == OK_SUCCESS && plan->trend.covariate_count > 0)
        status = OK_REFUSE(
            "'%s' is no term of place: a trend takes constant, linear, latitude-harmonic, "
            "spherical-harmonics and coordinates; put a covariate under `mean`",
            plan->trend.covariates[0]);
    return ok_job_at(job, "remove.trend", status);
}

static ok_status plan_validation(ok_job *job, ok_plan *plan)
{
    plan->validate = OK_NO_VALIDATION;
    plan->repeats = 1;
    if (!ok_job_get(job, "validate"))
        return OK_SUCCESS;
    const bool split = plan->train.given || plan->test.given;
    const bool folded = ok_job_get(job, "validate.folds") != NULL;
    ok_job_default(job, "validate.method",
                   json_string(ok_validate_methods[folded  ? OK_K_FOLD
                                                   : split ? OK_HOLDOUT
                                                           : OK_LEAVE_ONE_OUT]));
    plan->validate = ok_name_index(ok_job_text(job, "validate.method", ""), ok_validate_methods);
    if (plan->validate == OK_K_FOLD)
        ok_job_default(job, "validate.folds", json_integer(10));
    else if (folded)
        return ok_job_at(job, "validate.folds", OK_REFUSE("only k-fold has folds; remove the key"));
    plan->folds = (int)ok_job_number(job, "validate.folds", 0);
    plan->repeats = (int)ok_job_number(job, "validate.repeat", 1);

    if (plan->validate == OK_HOLDOUT && !split)
        return ok_job_at(job, "validate.method",
                         OK_REFUSE("holdout needs rows to hold out; add `train` or `test`, as in "
                                   "test: {sample: 100}"));
    if (plan->repeats > 1 && plan->validate != OK_K_FOLD && !plan->train.sample &&
        !plan->test.sample)
        return ok_job_at(
            job, "validate.repeat",
            OK_REFUSE("nothing is drawn at random, so all repeats would be the same; add "
                      "a `sample` to `train` or `test`, or use k-fold"));
    return OK_SUCCESS;
}

static void plan_exploring(const ok_job *job, ok_plan *plan)
{
    static const char *const of_model[] = {
        "model.family",  "model.from", "model.fixed", "model.start", "model.taper",
        "model.varying", "predict",    "validate",    "forecast",    "simulate"};
    const json_t *explore = ok_job_get(job, "explore");
    plan->exploring = explore && !json_is_false(explore) && !plan->data.places_only;
    plan->modelled = !plan->exploring || (ok_job_get(job, "fit") &&
                                          strcmp(ok_job_text(job, "fit.method", ""), "none") != 0);
    for (int i = 0; i < OK_COUNT(of_model); i++)
        plan->modelled |= ok_job_get(job, of_model[i]) || ok_job_has_table(job, OK_TARGETS);
    plan->comparing = ok_job_get(job, "compare") != NULL;
    if (plan->comparing || plan->regression ||
        (plan->data.places_only && ok_job_get(job, "simulate.terms")))
        plan->modelled = false;
    plan->binning = (ok_binning){(int)ok_job_number(job, "explore.bins", 15),
                                 (int)ok_job_number(job, "explore.directions", 4),
                                 (int)ok_job_number(job, "explore.lags", 3),
                                 ok_job_number(job, "explore.max_distance", 0),
                                 ok_job_number(job, "explore.time_step", 0)};
}

static ok_status plan_fit(ok_job *job, ok_plan *plan)
{
    if (!plan->regression)
        ok_job_default(job, "fit.method",
                       json_string(plan->modelled || plan->comparing ? "ml" : "none"));
    plan->fit = ok_name_index(ok_job_text(job, "fit.method", "none"), ok_fit_methods);
    plan->max_iterations = (int)ok_job_number(job, "fit.max_iterations", 100);
    plan->each_time = json_is_true(ok_job_get(job, "fit.each_time"));
    plan->start_from_wls = strcmp(ok_job_text(job, "fit.start", ""), "wls") == 0;
    plan->engine.time_block = (int64_t)ok_job_number(job, "fit.time_block", 0);
    if (plan->engine.time_block > 0)
        ok_job_default(job, "fit.condition_on", json_integer(plan->engine.time_block));
    else if (ok_job_get(job, "fit.condition_on"))
        return ok_job_at(
            job, "fit.condition_on",
            OK_REFUSE("it is blocks of time that are conditioned; add fit.time_block"));
    plan->engine.condition_on = (int64_t)ok_job_number(job, "fit.condition_on", 0);
    return OK_SUCCESS;
}

/* out/NAME, after the job file or else the data. */
static const char *default_output(const ok_job *job, ok_pool *pool, const char *data)
{
    const char *source = job->path ? job->path : data ? data : "job";
    const char *name = strrchr(source, '/') ? strrchr(source, '/') + 1 : source;
    return ok_pool_print(pool, "out/%.*s", (int)strcspn(name, "."), name);
}

ok_status ok_plan_make(ok_job *job, ok_pool *pool, ok_plan *plan)
{
    *plan = (ok_plan){0};
    OK_TRY(ok_regression_plan(job, &plan->regression));
    OK_TRY(plan_data(job, pool, &plan->data));
    OK_TRY(ok_plan_rules(job, pool, "train", &plan->train));
    OK_TRY(ok_plan_rules(job, pool, "test", &plan->test));
    OK_TRY(plan_means(job, plan));
    OK_TRY(plan_validation(job, plan));

    plan_exploring(job, plan);
    ok_job_default(job, "engine.name", json_string("auto"));
    ok_job_default(job, "seed", json_integer(1));
    if (!ok_job_has_table(job, OK_DATA))
        ok_job_default(job, "output", ok_json_text(default_output(job, pool, plan->data.path)));
    static const char *const written[] = {"predict.grid", "forecast", "simulate"};
    for (int i = 0; i < OK_COUNT(written) && !ok_job_get(job, "output"); i++)
        if (ok_job_get(job, written[i]) || plan->exploring || plan->comparing ||
            (ok_job_get(job, "predict") && !ok_plan_input(job, pool, OK_TARGETS)))
            return OK_REFUSE("grids, forecasts, draws and tables go to files; set `output`");
    plan->checkpoint_every = ok_job_number(job, "checkpoint.every", 60);
    plan->forecasting = ok_job_get(job, "forecast") != NULL;
    plan->harmonics = (int)ok_job_number(job, "remove.seasonal", -1);
    plan->site_means = json_is_true(ok_job_get(job, "remove.site_means"));
    plan->remove_over_all = strcmp(ok_job_text(job, "remove.over", ""), "all") == 0;
    plan->seed = (uint64_t)ok_job_number(job, "seed", 1);
    plan->output = ok_job_text(job, "output", NULL);

    plan->engine = (ok_engine_options){
        .grid_rows = (int)ok_job_number(job, "parallel.grid.0", 0),
        .grid_columns = (int)ok_job_number(job, "parallel.grid.1", 0),
        .block = (int)ok_job_number(job, "parallel.block", 0),
        .groups = (int)ok_job_number(job, "parallel.groups", 0),
        .neighbours = (int64_t)ok_job_number(job, "engine.neighbours", 0),
        .prediction_neighbours = (int64_t)ok_job_number(job, "engine.prediction_neighbours", 0),
        .pace = ok_job_number(job, "engine.pace", 0),
        .left_out = plan->folds ? 1.0 / plan->folds : 0,
        .no_kronecker = json_is_false(ok_job_get(job, "engine.kronecker"))};
    plan->solver = ok_name_index(ok_job_text(job, "engine.solver", "auto"), ok_solvers);
    plan->engine.no_band = plan->solver == OK_DIRECT;
    return plan_fit(job, plan);
}

ok_status ok_plan_check_ranks(const ok_job *job, const ok_plan *plan, int ranks)
{
    const int rows = plan->engine.grid_rows, columns = plan->engine.grid_columns;
    if (rows && (int64_t)rows * columns != ranks &&
        (int64_t)rows * columns * plan->engine.groups != ranks)
        return ok_job_at(
            job, "parallel.grid",
            OK_REFUSE("a grid of %d x %d does not match the %d rank%s of this run; change "
                      "one, or remove the key",
                      rows, columns, ranks, ranks == 1 ? "" : "s"));
    if (plan->engine.groups > ranks)
        return ok_job_at(
            job, "parallel.groups",
            OK_REFUSE("%d groups need as many ranks, and this run has %d; lower it, or "
                      "remove the key",
                      plan->engine.groups, ranks));
    return OK_SUCCESS;
}
