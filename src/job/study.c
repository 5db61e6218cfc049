#include "job/study.h"

#include "base/log.h"
#include "base/machine.h"
#include "base/timer.h"
#include "job/forecasting.h"
#include "job/places.h"
#include "job/regression.h"
#include "job/saved.h"
#include "job/schema.h"
#include "job/simulating.h"
#include "job/tapering.h"
#include "job/targets.h"
#include "model/joint.h"

#include <inttypes.h>
#include <string.h>
#include <zlib.h>

static ok_status read_data(ok_study *study, const ok_saved *saved)
{
    const ok_group group = study->job.group;
    if (study->plan.data.path)
        OK_TRY(ok_dataset_read(&study->job, &study->pool, &study->plan, &study->dataset));
    else
        OK_TRY(ok_agree(group.comm,
                        group.rank == 0
                            ? ok_saved_dataset(saved, &study->pool, &study->plan, &study->dataset)
                            : OK_SUCCESS));
    return ok_dataset_share(group, &study->pool, &study->dataset);
}

static ok_status settle_time(ok_study *study, const ok_saved *saved)
{
    const ok_job *job = &study->job;
    ok_dataset *dataset = &study->dataset;
    const bool timed = ok_model_is_timed(&study->model);
    if (study->plan.data.places_only)
        ok_simulating_adopt_times(study);
    if (timed && !dataset->labels.time)
        return ok_job_at(job, "model.family",
                         OK_REFUSE("%s needs times; %s",
                                   study->model.varying ? "model.varying" : "a space-time family",
                                   study->plan.data.places_only
                                       ? "give the points a column 'time', or add predict.times"
                                       : "name their column with data.time"));
    if (timed && study->plan.each_time)
        return ok_job_at(job, "fit.each_time",
                         OK_REFUSE("a space-time family ties the times together; choose a spatial "
                                   "one, or remove the key"));
    if (!timed && study->plan.engine.time_block)
        return ok_job_at(job, "fit.time_block",
                         OK_REFUSE("under a spatial family each time is a block of its own "
                                   "already; choose a space-time family, or remove the key"));
    study->model.time_step = ok_saved_time_step(saved, dataset->timeline.step);
    if (timed && dataset->site_count == 0)
        OK_TRY(ok_places_survey(&study->pool, NULL, dataset, NULL));
    OK_TRY(ok_places_check_steps(dataset, &study->model, dataset->all.time, dataset->all.count));
    return ok_forecasting_check(study);
}

/* Refuses observations that cannot be modelled, and keeps the points of each matrix. */
static ok_status arrange(ok_study *study)
{
    const ok_observations *train = &study->split.train, *test = &study->split.test;
    OK_SCOPED_FIELD(field);
    if (study->plan.regression)
        OK_TRY(ok_at(ok_field_check_count(train->count), study->dataset.path));
    if (study->plan.modelled && !study->plan.data.places_only)
        OK_TRY(ok_at(ok_field_arrange(&field, &study->setting, train, &study->model),
                     study->dataset.path));
    for (int64_t i = 0, replicate;
         study->plan.modelled && study->plan.validate == OK_HOLDOUT && i < test->count; i++)
        OK_TRY(ok_job_at(&study->job, "test", ok_field_locate(&field, test->time[i], &replicate)));
    study->times = field.replicates.count;
    for (int v = 0; v < study->model.joint.count; v++)
        study->model.joint.units[v] = field.variances[v] > 0 ? sqrt(field.variances[v]) : 1;
    study->layouts = field.layouts.count;
    const ok_span whole = study->plan.regression ? ok_spans_fullest(train->time, train->count)
                                                 : (ok_span){0, train->count, 0};
    study->sets = OK_NEW(&study->pool, ok_points, study->layouts + 1);
    for (int64_t s = 0; study->sets && s < (study->layouts ? study->layouts : 1); s++) {
        ok_points *set = &study->sets[s];
        *set = ok_points_new(&study->pool, study->layouts ? field.sheets[s].design.n : whole.count);
        OK_TRY(ok_pool_check(&study->pool));
        ok_points_place(set, &study->setting.geometry, train,
                        study->layouts ? field.sheets[s].first : whole.first);
        study->points = set->count > study->points.count ? *set : study->points;
    }
    return ok_pool_check(&study->pool);
}

static ok_status settle(ok_study *study, const ok_saved *saved)
{
    const ok_observations *all = &study->dataset.all;
    const ok_plan *plan = &study->plan;
    ok_setting *setting = &study->setting;
    OK_TRY(ok_plan_model(&study->job, &study->plan, study->dataset.sphere, &study->model));
    OK_TRY(settle_time(study, saved));
    *setting = (ok_setting){.geometry.distance = study->model.distance,
                            .timeline = study->dataset.timeline,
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
    OK_TRY(ok_job_at(&study->job, "remove.trend", ok_mean_check(&plan->trend, &setting->geometry)));
    study->dataset.geometry = setting->geometry;
    if (!ok_job_get(&study->job, "remove"))
        OK_TRY(ok_saved_removal(saved, &study->pool, &study->dataset, &study->plan));
    OK_TRY(ok_split_draw(&study->pool, plan, &study->dataset, &study->model, 0, &study->split));

    OK_TRY(ok_saved_schedule(saved, &study->pool, &setting->schedule));
    return arrange(study);
}

/* The reason why this job cannot do without a factor, or NULL. */
static const char *needs_factor(const ok_study *study)
{
    if (study->plan.engine.time_block)
        return "time blocks need their factors: shorten them";
    if (ok_model_free_count(&study->model) > 0 && study->plan.fit != OK_WLS)
        return "a fit needs the factor: fit a sample, and give all parameters under model.fixed";
    if (study->plan.validate == OK_LEAVE_ONE_OUT)
        return "leave-one-out needs the factor: use holdout or k-fold";
    return NULL;
}

static ok_status choose_engine(ok_study *study)
{
    OK_TRY(ok_tapering_plan(study));
    const ok_job *job = &study->job;
    const ok_engine_kind **kind = &study->setting.engine.kind;
    const char *name = ok_job_text(job, "engine.name", "");
    if (strcmp(name, "auto") == 0 && study->plan.solver != OK_ANY_SOLVER &&
        ok_model_is_compact(&study->model))
        name = "sparse";
    const ok_demand demand = {&study->model, study->layouts ? study->layouts : 1, study->sets};
    OK_TRY(ok_job_at(job, "engine",
                     ok_engine_choose(name, demand, &study->setting.engine, &study->notice)));
    if ((study->plan.engine.neighbours || study->plan.engine.prediction_neighbours) &&
        strcmp(name, "auto") != 0 && *kind != &ok_vecchia_engine)
        return ok_job_at(
            job, "engine",
            OK_REFUSE("only the vecchia engine has neighbours; name it, or remove them"));
    if (!ok_study_needs_matrix(study) && !study->plan.data.places_only &&
        !study->plan.regression) { /* a forecast's windows are dense */
        study->notice = (ok_phrase){""};
        *kind = ok_job_get(job, "forecast") || (strcmp(name, "auto") == 0 && !(*kind)->exact)
                    ? &ok_dense_engine
                    : *kind;
        return OK_SUCCESS;
    }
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
    const char *source = "";
    const double room =
        study->regressing.state ? ok_rank_memory(study->job.group, &source) : INFINITY;
    if (study->regressing.bytes > room)
        return OK_REFUSE("the `%s` section needs %.3g GB a rank, which has %.3g GB by %s; run "
                         "fewer ranks on a node, or select fewer times or sites",
                         study->plan.regression->key, study->regressing.bytes / 1e9, room / 1e9,
                         source);
    OK_TRY(ok_engine_start(&study->setting.engine, &study->model, study->job.group));
    if (study->setting.engine.kind->means_only)
        ok_warn("%sconjugate gradients give the kriging means alone: there are no deviations, no "
                "log-likelihood, and no scores but rmse and mae%s",
                study->plan.solver == OK_CG ? "" : "the sparse factor would not fit in memory, so ",
                study->plan.data.transform == OK_IDENTITY
                    ? ""
                    : ", and means stay on the transformed scale");
    if (study->setting.engine.kind == &ok_vecchia_engine && ok_model_is_intrinsic(&study->model) &&
        ok_study_needs_matrix(study))
        ok_warn("a variogram ties distant places together, which neighbours see only in part, so "
                "predictions far from the data may be well off; check them with `engine: dense` on "
                "a sample");
    return ok_tapering_check(study);
}

ok_status ok_study_groups(const ok_study *study, const ok_model *model, int tasks, int *groups)
{
    return ok_engine_groups(&study->setting.engine, model, study->job.group,
                            &(ok_workload){tasks, NULL, study->points}, groups, NULL);
}

void ok_study_note_input(ok_study *study, const void *bytes, size_t size)
{
    study->regressing.inputs = crc32_z(study->regressing.inputs, bytes, size);
}

bool ok_study_is_timed(const ok_study *study)
{
    return study->plan.regression ? study->plan.regression->timed
                                  : ok_model_is_timed(&study->model);
}

bool ok_study_is_exact(const ok_study *study)
{
    return study->setting.engine.kind->exact && study->setting.engine.time_block == 0;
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
    if (!study->plan.regression || study->plan.regression->of_covariances)
        OK_TRY(ok_agree(job->group.comm, choose_engine(study)));
    else
        study->setting.engine.kind = &ok_sparse_engine;
    OK_TRY(ok_targets_read(study));
    OK_TRY(ok_simulating_check(study));
    if (study->plan.regression && !study->plan.comparing)
        OK_TRY(study->plan.regression->open(study));
    const ok_targets *targets = &study->targets;
    const ok_observations *scored =
        study->plan.validate == OK_HOLDOUT ? &study->split.test : &study->split.train;
    study->setting.engine.targets =
        fmax(ok_study_kinds(study) * (double)(targets->grid.east.count * targets->grid.north.count +
                                              targets->points.count),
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
    const ok_plan *plan = &study->plan;
    return plan->modelled && !plan->data.places_only &&
           (plan->fit == OK_ML || plan->fit == OK_REML || plan->validate != OK_NO_VALIDATION ||
            ok_job_get(&study->job, "predict") || ok_job_has_table(&study->job, OK_TARGETS));
}

int ok_study_kinds(const ok_study *study)
{
    const int count = study->plan.data.variable_count;
    return study->setting.engine.kind->means_only ||
                   json_is_false(ok_job_get(&study->job, "predict.covariances"))
               ? count
               : count + ok_blend_count(count);
}

double ok_study_target_count(const ok_study *study)
{
    const ok_grid *grid = &study->targets.grid;
    return (double)study->targets.points.count +
           (double)(grid->east.count * grid->north.count) * fmax(1, (double)grid->time.count);
}

double ok_study_output_bytes(const ok_study *study)
{
    const ok_targets *targets = &study->targets;
    const double layers =
                     ok_study_kinds(study) +
                     (study->plan.data.transform == OK_IDENTITY ? 1 : 3) * study->model.joint.count,
                 draws = study->model.joint.count * ok_job_number(&study->job, "simulate.count", 0);
    const double covariates = study->plan.mean.covariate_count;
    const double columns = (double)targets->grid.east.count,
                 rows = (double)targets->grid.north.count;
    return 1e5 + study->regressing.output_bytes +
           8 * (4 + covariates) * (double)study->split.train.count +
           8 * ((layers + draws) * columns * rows * fmax(1, (double)targets->grid.time.count) +
                3 * (columns + rows)) +
           25 * (3 + covariates + layers + draws) * (double)targets->points.count;
}

void ok_study_describe(const ok_study *study)
{
    const ok_model *model = &study->model;
    const ok_dataset *dataset = &study->dataset;
    ok_phrase names = {""};
    for (int v = 0; v < study->plan.data.variable_count; v++)
        ok_phrase_list(&names, "%s", dataset->labels.values[v].name);
    if (!study->plan.data.places_only)
        ok_note("data: %" PRId64 " observations of %s from %s%s%s", study->split.train.count,
                names.text, dataset->path,
                study->split.test.count
                    ? ok_phrase_of(", %" PRId64 " held out", study->split.test.count).text
                    : "",
                dataset->dropped ? ok_phrase_of(", %" PRId64 " missing", dataset->dropped).text
                                 : "");
    if (study->times > 1)
        ok_note("times: %" PRId64 " independent fields, %s", study->times,
                study->plan.each_time || study->setting.schedule.count
                    ? "each with parameters of its own"
                    : ok_phrase_of("pooled, on %" PRId64 " set%s of places", study->layouts,
                                   study->layouts == 1 ? "" : "s")
                          .text);
    if (study->regressing.state)
        study->plan.regression->describe(study);
    if (!study->plan.modelled)
        return;
    ok_phrase families = {""}, estimated = {""};
    for (int s = 0; s < model->structure_count; s++)
        ok_phrase_list(&families, "%s", model->structures[s].family->name);
    for (int k = 0; k < model->count; k++)
        if (model->slots[k].state == OK_FREE)
            ok_phrase_list(&estimated, "%s", model->slots[k].name);
    if (model->separable)
        ok_phrase_list(&families, "times %s in time", model->structures[1].family->name);
    if (model->joint.family)
        families = ok_phrase_of("%s, from %s,", model->joint.family->name, families.text);
    ok_note("model: %s with %s distance; %s%s", families.text, ok_distance_names[model->distance],
            estimated.text[0] ? "to estimate: " : "all parameters given", estimated.text);
    if (model->taper.shape > 0)
        ok_note("taper: %s with range %g", ok_taper_names[model->taper.smoothness],
                model->taper.range);
    if (study->plan.engine.time_block)
        ok_note("approximate: blocks of %" PRId64 " times, each conditioned on the %" PRId64
                " before it",
                study->plan.engine.time_block, study->plan.engine.condition_on);
    if (study->notice.text[0])
        ok_note("notice: %s", study->notice.text);
    if (study->targets.has_grid)
        ok_note("targets: a grid of %" PRId64 " x %" PRId64, study->targets.grid.east.count,
                study->targets.grid.north.count);
    if (study->targets.has_points)
        ok_note("targets: %" PRId64 " points", study->targets.points.count);
}
