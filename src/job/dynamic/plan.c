/* The `dynamic` key as a model that is ready to fit. */
#include "job/dynamic/dynamic.h"

#include "base/log.h"
#include "base/machine.h"
#include "job/places.h"
#include "job/schema.h"

#include <inttypes.h>
#include <string.h>

/* A column of the data becomes a term of the mean. */
static ok_status plan_covariate(ok_job *job, const json_t *entry)
{
    json_t *name = json_object_get(entry, "value"), *mean = ok_job_get(job, "mean");
    if (!json_is_string(name))
        return OK_REFUSE("name the covariate's column with `value`");
    if (json_is_string(json_object_get(entry, "file")))
        return OK_SUCCESS;
    if (json_object_get(entry, "lags") || json_object_get(entry, "time"))
        return OK_REFUSE(
            "lags and times are those of a series in another file; name that with `file`");
    for (size_t i = 0; i < json_array_size(mean); i++)
        if (json_equal(json_array_get(mean, i), name))
            return OK_SUCCESS;
    json_array_append(mean, name);
    return OK_SUCCESS;
}

static ok_status plan(ok_job *job)
{
    const bool graph = ok_job_get(job, "dynamic.graph");
    if (graph && ok_job_get(job, "dynamic.mesh"))
        return ok_job_at(job, "dynamic", OK_REFUSE("give a graph or a mesh, and not both"));
    if (graph && !ok_job_get(job, "data.site"))
        return ok_job_at(
            job, "dynamic.graph",
            OK_REFUSE("a graph pairs sites by their ids; name their column with data.site"));
    if (graph && (ok_job_get(job, "predict") || ok_job_has_table(job, OK_TARGETS)))
        return ok_job_at(job, "predict",
                         OK_REFUSE("a graph has values at its sites alone, which fitted.csv holds; "
                                   "use dynamic.mesh, or remove the key"));
    if (!graph && ok_job_get(job, "dynamic.precision"))
        return ok_job_at(job, "dynamic.precision",
                         OK_REFUSE("only a graph has this choice; remove it"));
    if (strcmp(ok_job_text(job, "validate.method", ""), "k-fold") == 0)
        return ok_job_at(
            job, "validate.method",
            OK_REFUSE("the `dynamic` section has no k-fold; use holdout or leave-one-out"));
    const json_t *entries = ok_job_get(job, "dynamic.covariates");
    if (json_array_size(entries) > OK_MAX_DRIVERS)
        return ok_job_at(
            job, "dynamic.covariates",
            OK_REFUSE("a model holds at most %d; put constant ones under `mean`", OK_MAX_DRIVERS));
    ok_job_default(job, "mean", json_pack("[s]", "constant"));
    for (size_t i = 0; i < json_array_size(entries); i++)
        OK_TRY(ok_job_at(job, ok_phrase_of("dynamic.covariates.%zu", i).text,
                         plan_covariate(job, json_array_get(entries, i))));
    return OK_SUCCESS;
}

/* The steps run over the data, the forecasts and the targets. */
static ok_status plan_times(const ok_study *study, ok_dynamic_job *d)
{
    const ok_observations *all = &study->dataset.all, *points = &study->targets.points;
    ok_dynamic *frame = &d->frame;
    if (!ok_dataset_has_times(&study->dataset))
        return OK_REFUSE("a dynamic model needs several times; name their column with data.time");
    const ok_axis axes[] = {
        {all->count, all->time, 0}, {points->count, points->time, 0}, study->targets.grid.time};
    frame->timeline.irregular_step = 0;
    frame->origin = all->time[0];
    int64_t row = all->count - 1; /* blank rows at the end bring the covariates of forecasts */
    while (study->plan.forecasting && row > 0 && isnan(all->value[row]))
        row--;
    const double last = round((all->time[row] - frame->origin) / frame->timeline.step);
    double from = 0, to = last + ok_job_number(&study->job, "forecast.ahead",
                                               ok_job_get(&study->job, "forecast") != NULL);
    for (int a = 0; a < OK_COUNT(axes); a++) {
        OK_TRY(ok_places_check_regular(&study->dataset, frame->timeline.step, "a dynamic model",
                                       axes[a].values, axes[a].count));
        for (int64_t i = 0; i < axes[a].count; i++) {
            const double step = round((axes[a].values[i] - frame->origin) / frame->timeline.step);
            from = fmin(from, step);
            to = fmax(to, step);
        }
    }
    if (to - from > 1e7)
        return OK_REFUSE("the times span %.3g steps of %g days, their least gap; use regular times",
                         to - from, frame->timeline.step);
    frame->origin = ok_dynamic_time(frame, (int64_t)from);
    frame->times = (int64_t)(to - from) + 1;
    d->last = (int64_t)(last - from);
    return OK_SUCCESS;
}

static ok_status find_hyper(ok_dynamic *model, const char *name, ok_hyper **hyper)
{
    const char *names[OK_MAX_HYPERS + 1] = {NULL};
    for (int k = 0; k < model->hyper_count; k++)
        names[k] = model->hypers[k].name;
    const int k = ok_name_index(name, names);
    *hyper = &model->hypers[k < 0 ? 0 : k];
    return k < 0 ? OK_REFUSE("the model has no '%s'; %s", name, ok_suggest(name, names).text)
                 : OK_SUCCESS;
}

/* A number fixes a hyperparameter, and a map is its prior. */
static ok_status set_hyper(ok_dynamic *model, const char *name, const json_t *given)
{
    static const char *const domains[] = {"above 0", "between -1 and 1", "between 0 and 1"};
    ok_hyper *hyper;
    OK_TRY(find_hyper(model, name, &hyper));
    const json_t *centre = json_is_object(given) ? json_object_get(given, "median") : given,
                 *spread = json_object_get(given, "spread");
    hyper->fixed = json_is_number(given);
    hyper->spread = json_is_number(spread) ? json_number_value(spread) : hyper->spread;
    if (hyper->spread < 0.01 || hyper->spread > 20)
        return OK_REFUSE("a spread is from 0.01 to 20; dynamic.fixed serves a known value");
    if (!json_is_number(centre))
        return OK_SUCCESS;
    hyper->value = hyper->median = json_number_value(centre);
    const bool no_phi = hyper->fixed && hyper->value == 0 && strncmp(name, "phi", 3) == 0;
    return no_phi || isfinite(ok_hyper_free(hyper, hyper->value))
               ? OK_SUCCESS
               : OK_REFUSE("%s is %g, and must be %s", name, hyper->value, domains[hyper->domain]);
}

static ok_status add_driver(const ok_driver *driver, ok_pool *pool, ok_dynamic *model)
{
    const int first = driver->lag_count ? model->mean.covariate_count
                                        : ok_name_index(driver->name, model->mean.covariates);
    for (int lag = 0; lag < driver->lag_count; lag++) {
        const char *name = ok_pool_print(pool, "%s", ok_driver_term(driver, lag).text);
        const int before = model->mean.covariate_count;
        const bool taken = ok_name_index(name, model->mean.covariates) >= 0;
        OK_TRY(ok_mean_add(&model->mean, name, -1));
        if (taken || model->mean.covariate_count == before)
            return OK_REFUSE("'%s' also names a term of the mean; rename that column", name);
    }
    if (driver->coefficient == OK_CONSTANT)
        return OK_SUCCESS;
    if (model->process_count == OK_MAX_PROCESSES)
        return OK_REFUSE("at most %d coefficients may vary; make some constant",
                         OK_MAX_PROCESSES - 1);
    model->processes[model->process_count++] =
        (ok_process){.name = driver->name,
                     .covariate = first,
                     .spatial = driver->coefficient == OK_IN_SPACE_AND_TIME};
    return OK_SUCCESS;
}

ok_status ok_dynamic_build(const ok_study *study, const ok_drivers *drivers, ok_pool *pool,
                           ok_dynamic *model)
{
    static const char *const maps[] = {"dynamic.priors", "dynamic.fixed"};
    const ok_job *job = &study->job;
    *model = ((const ok_dynamic_job *)study->regressing.state)->frame;
    model->processes[model->process_count++] =
        (ok_process){.name = "field", .covariate = -1, .spatial = true};
    for (int i = 0; i < drivers->count; i++)
        OK_TRY(ok_job_at(job, "dynamic.covariates", add_driver(&drivers->items[i], pool, model)));
    const ok_observations joined = ok_drivers_join(pool, drivers, model, &study->split.train),
                          *train = ok_pool_copy(pool, &joined, 1, sizeof joined);
    OK_TRY(ok_pool_check(pool));
    OK_TRY(ok_at(ok_dynamic_prepare(model, pool, train,
                                    ok_job_number(job, "dynamic.priors.coefficients", 10)),
                 study->dataset.path));
    for (int m = 0; m < OK_COUNT(maps); m++) {
        const char *name;
        json_t *given;
        json_object_foreach(ok_job_get(job, maps[m]), name, given)
        {
            if (!json_is_null(given) && (m > 0 || strcmp(name, "coefficients") != 0))
                OK_TRY(ok_job_at(job, ok_phrase_of("%s.%s", maps[m], name).text,
                                 set_hyper(model, name, given)));
        }
    }
    return OK_SUCCESS;
}

static ok_status check_inside(const ok_dynamic *model, const ok_observations *places)
{
    ok_loading loading;
    for (int64_t i = 0, triangle = 0; i < places->count; i++)
        if (!ok_dynamic_loading(model, places, i, 0, &triangle, &loading))
            return OK_REFUSE("(%g, %g) lies outside the mesh; keep the targets near the data, or "
                             "widen dynamic.mesh.margin from %.3g",
                             places->east[i], places->north[i], model->mesh->margin);
    return OK_SUCCESS;
}

static ok_status check_targets(const ok_study *study, const ok_dynamic *model)
{
    OK_SCOPED_POOL(pool);
    const ok_grid *grid = &study->targets.grid;
    const ok_observations row = ok_observations_new(&pool, grid->east.count, 0);
    OK_TRY(ok_pool_check(&pool));
    for (int64_t r = study->job.group.rank; r < grid->north.count; r += study->job.group.size) {
        for (int64_t i = 0; i < row.count; i++)
            ok_grid_cell(grid, r * row.count + i, &row, i);
        OK_TRY(check_inside(model, &row));
    }
    return check_inside(model, &study->targets.points);
}

/* The bytes of each rank in a group of `ranks`. Each holds a band whole. */
static double bytes_of(const ok_dynamic *model, bool banded, int ranks)
{
    const double n = (double)(model->times * model->block), entries = ok_precision_entries(model),
                 factor = 8 * n * (double)ok_precision_width(model);
    return 8e7 + 12 * entries + 60 * n * (1 + model->design.p) + 500 * (double)model->design.n +
           (banded ? factor
                   : (factor * fmin(1, 4 * (double)model->times / sqrt((double)model->block)) / 2 +
                      32 * entries) /
                         ranks) +
           8 * entries / ranks;
}

/* Dissection pays only where a cut across space is shorter than one between two times. */
static ok_status plan_integration(ok_study *study, const ok_dynamic *model, ok_integration *how)
{
    ok_job *job = &study->job;
    const double n = (double)(model->times * model->block),
                 width = (double)ok_precision_width(model), flops = n * width * width;
    if (ok_precision_entries(model) > INT32_MAX)
        return OK_REFUSE(
            "the latent precision has about %.3g entries, which passes the 32-bit limit; "
            "use fewer times or nodes",
            ok_precision_entries(model));
    const bool sobol = flops < 1e9 || ok_job_get(job, "dynamic.points");
    ok_job_default(job, "dynamic.integration",
                   json_string(ok_cubature_names[sobol ? OK_SOBOL : OK_CCD]));
    *how = (ok_integration){
        ok_name_index(ok_job_text(job, "dynamic.integration", ""), ok_cubature_names),
        (int)ok_job_number(job, "dynamic.points", 512),
        study->plan.max_iterations,
        study->plan.engine.groups ? study->plan.engine.groups : job->group.size,
        study->plan.solver != OK_DIRECT &&
            16 * (double)(model->times * model->times) > (double)model->block,
        study->plan.seed};
    if (how->kind != OK_SOBOL && ok_job_get(job, "dynamic.points"))
        return OK_REFUSE("only sobol takes a number of points; remove dynamic.points");
    const char *source;
    const double room = ok_rank_memory(job->group, &source);
    how->banded = how->banded && bytes_of(model, true, 1) <= room;
    while (!study->plan.engine.groups && how->groups > 1 &&
           bytes_of(model, how->banded, job->group.size / how->groups) > room)
        how->groups /= 2;
    const double d = model->hyper_count, design = how->kind == OK_SOBOL ? 2.0 * how->points
                                                  : how->kind == OK_CCD ? 3 * d * d
                                                                        : 3;
    study->regressing.bytes =
        bytes_of(model, how->banded, (int)fmax(1, floor((double)job->group.size / how->groups)));
    study->regressing.flops =
        (6 * (d + 1) * (d + 2) + design) * (2 * flops + 500 * n * width) * (how->banded ? 1 : 3);
    return OK_SUCCESS;
}

static ok_status open_dynamic(ok_study *study)
{
    OK_SCOPED_POOL(pool);
    const ok_job *job = &study->job;
    const char *engine = ok_job_text(job, "engine.name", "");
    if ((strcmp(engine, "auto") != 0 && strcmp(engine, "sparse") != 0) ||
        study->plan.solver == OK_CG)
        return ok_job_at(job, "engine",
                         OK_REFUSE("the `dynamic` section factors sparse precisions, so %s "
                                   "cannot serve it; remove the key",
                                   study->plan.solver == OK_CG ? "cg" : engine));

    ok_dynamic_job *d = study->regressing.state = OK_NEW(&study->pool, ok_dynamic_job, 1);
    OK_TRY(ok_pool_agree(&study->pool, job->group.comm));
    d->frame = (ok_dynamic){.geometry = study->setting.geometry,
                            .mean = study->plan.mean,
                            .timeline = study->dataset.timeline};
    OK_TRY(ok_job_at(job, "dynamic", plan_times(study, d)));
    OK_TRY(ok_dynamic_read_space(study, d));
    OK_TRY(ok_dynamic_read_drivers(study, d));
    ok_dynamic model;
    OK_TRY(ok_agree(job->group.comm, ok_dynamic_build(study, &d->drivers, &pool, &model)));
    study->regressing.output_bytes =
        200 * (double)model.fields *
        fmin((double)(model.times * d->sites.count), 30 * (double)model.design.n + 2e6);
    OK_TRY(ok_job_at(job, "dynamic", plan_integration(study, &model, &d->how)));
    return ok_job_at(job, "predict", ok_agree(job->group.comm, check_targets(study, &model)));
}

static void describe(const ok_study *study)
{
    const ok_dynamic_job *d = study->regressing.state;
    ok_note(
        "dynamic: %" PRId64 " times on a %s of %" PRId64 " nodes%s; %s, and integration by %s",
        d->frame.times, d->frame.mesh ? "mesh" : "graph", d->markov.near.count,
        d->frame.mesh
            ? ok_phrase_of(", with edge %.3g and margin %.3g", d->mesh.edge, d->mesh.margin).text
            : "",
        d->how.banded ? "a band factor" : "MUMPS", ok_cubature_names[d->how.kind]);
}

const ok_regression ok_dynamic_regression = {
    .key = "dynamic",
    .foreign = (const char *const[]){"functional", "model", "simulate", "forecast.lags",
                                     "fit.method", "fit.start", "fit.each_time", "fit.time_block",
                                     "validate.folds", "validate.repeat", "engine.neighbours",
                                     "engine.prediction_neighbours", "data.average", NULL},
    .timed = true,
    .plan = plan,
    .open = open_dynamic,
    .describe = describe,
    .run = ok_dynamic_run};
