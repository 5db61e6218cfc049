#include "job/study.h"

#include "base/log.h"
#include "base/timer.h"
#include "job/forecasting.h"
#include "job/places.h"
#include "job/saved.h"
#include "job/schema.h"
#include "job/tapering.h"
#include "job/targets.h"

#include <inttypes.h>

static ok_status read_data(ok_study *study, const ok_saved *saved)
{
    const ok_group group = study->job.group;
    ok_status status = OK_SUCCESS;
    if (group.rank == 0)
        status = study->plan.data.path
                     ? ok_dataset_read(&study->pool, &study->plan, &study->dataset)
                     : ok_saved_dataset(saved, &study->pool, &study->plan, &study->dataset);
    OK_TRY(ok_agree(group.comm, status));
    return ok_dataset_share(group, &study->pool, &study->dataset);
}

static ok_status settle(ok_study *study, const ok_saved *saved)
{
    OK_SCOPED_POOL(scratch);
    const ok_observations *all = &study->dataset.all;
    const ok_plan *plan = &study->plan;
    ok_setting *setting = &study->setting;
    OK_TRY(ok_plan_model(&study->job, plan, study->dataset.sphere, &study->model));
    if (ok_model_is_timed(&study->model) && !study->dataset.labels.time)
        return ok_job_at(
            &study->job, "model.family",
            OK_REFUSE("a space-time family needs times; name their column with data.time"));
    study->model.time_step = ok_saved_time_step(saved, study->dataset.timeline.step);
    OK_TRY(ok_places_check_steps(&study->dataset, &study->model, all->time, all->count));
    OK_TRY(ok_forecasting_check(study));
    *setting = (ok_setting){.geometry.distance = study->model.distance,
                            .mean = plan->mean,
                            .engine = plan->engine,
                            .restricted = plan->fit == OK_REML};
    ok_region *region = &setting->geometry.region;
    OK_TRY(ok_region_around(study->dataset.sphere, all->count, all->east, all->north, region));
    ok_saved_region(saved, plan->data.path != NULL, region);
    if (study->model.distance == OK_PROJECTED && region->all_longitudes)
        ok_warn("the data circle the globe, and projected distance cuts it open at the date line; "
                "chordal distance suits them better");
    OK_TRY(ok_job_at(&study->job, "mean", ok_mean_check(&setting->mean, &setting->geometry)));
    OK_TRY(ok_split_draw(&study->pool, plan, &study->dataset, &study->model, 0, &study->split));
    if (!plan->data.path)
        OK_TRY(ok_saved_removal(saved, &study->pool, &study->split.removal));
    ok_design design;
    return ok_at(ok_design_make(&scratch, &setting->mean, &setting->geometry, &study->split.train,
                                ok_model_free_count(&study->model) > 0, &design),
                 study->dataset.path);
}

/* The reason why this job cannot do without a factor, or NULL. */
static const char *needs_factor(const ok_study *study)
{
    if (ok_model_free_count(&study->model) > 0)
        return "a fit needs the factor: fit a sample, and give all parameters under model.fixed";
    if (study->plan.validate == OK_LEAVE_ONE_OUT)
        return "leave-one-out needs the factor: use holdout or k-fold";
    return NULL;
}

static ok_status choose_engine(ok_study *study)
{
    const ok_observations *train = &study->split.train;
    study->points = ok_points_new(&study->pool, train->count);
    OK_TRY(ok_pool_check(&study->pool));
    ok_points_place(&study->points, &study->setting.geometry, train, 0);
    OK_TRY(ok_tapering_plan(study));
    const ok_job *job = &study->job;
    const ok_engine_kind **kind = &study->setting.engine.kind;
    OK_TRY(ok_job_at(job, "engine",
                     ok_engine_choose(ok_job_text(job, "engine.name", ""), &study->model, kind)));
    if (!ok_study_needs_matrix(study) && ok_job_get(job, "forecast")) /* its windows are dense */
        return ok_engine_choose("dense", &study->model, kind);
    if (study->plan.solver != OK_CG)
        return OK_SUCCESS;
    if (!(*kind)->without_factor)
        return ok_job_at(job, "engine.solver",
                         OK_REFUSE("the %s engine has no cg solver; remove the key, or "
                                   "use the sparse engine",
                                   (*kind)->name));
    if (needs_factor(study))
        return ok_job_at(job, "engine.solver",
                         OK_REFUSE("cg gives kriging means only, and %s", needs_factor(study)));
    *kind = (*kind)->without_factor;
    return OK_SUCCESS;
}

static ok_status check_memory(ok_study *study)
{
    const ok_group group = study->job.group;
    ok_engine_options *options = &study->setting.engine;
    const ok_status status =
        ok_engine_check_memory(options, &study->points, &study->model, group.size, group);
    if (status == OK_SUCCESS || !options->kind->without_factor || study->plan.solver == OK_DIRECT)
        return status;
    if (needs_factor(study))
        return OK_REFUSE("%s. Conjugate gradients would give kriging means in less, but %s",
                         ok_message(), needs_factor(study));
    options->kind = options->kind->without_factor;
    return ok_engine_check_memory(options, &study->points, &study->model, group.size, group);
}

ok_status ok_study_fit_to_machine(ok_study *study)
{
    OK_TRY(ok_plan_check_ranks(&study->job, &study->plan, study->job.group.size));
    if (ok_study_needs_matrix(study))
        OK_TRY(check_memory(study));
    if (study->setting.engine.kind->means_only)
        ok_warn("%sconjugate gradients give the kriging means alone: there are no deviations, no "
                "log-likelihood, and no scores but rmse and mae%s",
                study->plan.solver == OK_CG ? "" : "the sparse factor would not fit in memory, so ",
                study->plan.data.transform == OK_IDENTITY
                    ? ""
                    : ", and means stay on the transformed scale");
    return ok_tapering_check(study);
}

ok_status ok_study_groups(const ok_study *study, const ok_engine_options *engine,
                          const ok_points *points, const ok_model *model, int tasks, int *groups)
{
    const ok_group all = study->job.group;
    const int asked = study->plan.groups;
    *groups = asked ? asked : all.size;
    *groups = *groups < tasks ? *groups : tasks;
    for (;; *groups /= 2) {
        const ok_status status =
            ok_engine_check_memory(engine, points, model, all.size / *groups, all);
        if (status == OK_SUCCESS || asked || *groups == 1)
            return status;
    }
}

static ok_status prepare(ok_study *study, ok_saved *saved)
{
    ok_job *job = &study->job;
    OK_TRY(ok_schema_check(job));
    if (ok_job_get(job, "model.from"))
        OK_TRY(ok_saved_open(saved, job, &study->pool));
    OK_TRY(ok_agree(job->group.comm, ok_plan_make(job, &study->pool, &study->plan)));
    OK_TRY(read_data(study, saved));
    OK_TRY(ok_agree(job->group.comm, settle(study, saved)));
    OK_TRY(ok_agree(job->group.comm, choose_engine(study)));
    OK_TRY(ok_targets_read(study));
    const ok_targets *targets = &study->targets;
    const ok_observations *scored =
        study->plan.validate == OK_HOLDOUT ? &study->split.test : &study->split.train;
    study->setting.engine.targets =
        fmax((double)(targets->grid.east.count * targets->grid.north.count + targets->points.count),
             study->plan.validate == OK_NO_VALIDATION ? 0 : (double)scored->count);
    return OK_SUCCESS;
}

ok_status ok_study_open(ok_study *study, const ok_job *job)
{
    const double clock = ok_clock();
    *study = (ok_study){.job = *job};
    study->job.tree = json_deep_copy(job->tree);
    ok_saved saved = {0};
    const ok_status status = prepare(study, &saved);
    json_decref(saved.description);
    ok_timer_add(OK_READ, clock);
    return status;
}

void ok_study_close(ok_study *study)
{
    json_decref(study->job.tree);
    ok_pool_free(&study->pool);
}

bool ok_study_needs_matrix(const ok_study *study)
{
    return study->plan.fit != OK_NO_FIT || study->plan.validate != OK_NO_VALIDATION ||
           ok_job_get(&study->job, "predict");
}

double ok_study_output_bytes(const ok_study *study)
{
    const ok_targets *targets = &study->targets;
    const double layers = study->plan.data.transform == OK_IDENTITY ? 2 : 4;
    const double covariates = study->plan.mean.covariate_count;
    const double columns = (double)targets->grid.east.count,
                 rows = (double)targets->grid.north.count;
    return 1e5 + 8 * (4 + covariates) * (double)study->split.train.count +
           8 * (layers * columns * rows * fmax(1, (double)targets->grid.time.count) +
                3 * (columns + rows)) +
           25 * (2 + covariates + layers) * (double)targets->points.count;
}

void ok_study_describe(const ok_study *study)
{
    const ok_model *model = &study->model;
    const ok_dataset *dataset = &study->dataset;
    ok_note("data: %" PRId64 " observations of %s from %s%s%s", study->split.train.count,
            dataset->labels.name, dataset->path,
            study->split.test.count
                ? ok_phrase_of(", %" PRId64 " held out", study->split.test.count).text
                : "",
            dataset->dropped ? ok_phrase_of(", %" PRId64 " missing", dataset->dropped).text : "");
    ok_phrase families = {""}, estimated = {""};
    for (int s = 0; s < model->structure_count; s++)
        ok_phrase_list(&families, "%s", model->structures[s].family->name);
    for (int k = 0; k < model->count; k++)
        if (model->slots[k].state == OK_FREE)
            ok_phrase_list(&estimated, "%s", model->slots[k].name);
    if (model->separable)
        ok_phrase_list(&families, "times %s in time", model->structures[1].family->name);
    ok_note("model: %s with %s distance; %s%s", families.text, ok_distance_names[model->distance],
            estimated.text[0] ? "to estimate: " : "all parameters given", estimated.text);
    if (model->taper.shape > 0)
        ok_note("taper: %s with range %g", ok_taper_names[model->taper.smoothness],
                model->taper.range);
    if (study->targets.has_grid)
        ok_note("targets: a grid of %" PRId64 " x %" PRId64, study->targets.grid.east.count,
                study->targets.grid.north.count);
    if (study->targets.has_points)
        ok_note("targets: %" PRId64 " points", study->targets.points.count);
}
