/* Runs a job: read, explore, regress or fit, predict, validate, forecast, simulate, write. */
#include "base/log.h"
#include "base/machine.h"
#include "base/timer.h"
#include "io/folder.h"
#include "job/comparing.h"
#include "job/exploring.h"
#include "job/forecasting.h"
#include "job/prediction.h"
#include "job/regression.h"
#include "job/resuming.h"
#include "job/saved.h"
#include "job/simulating.h"
#include "job/summary.h"
#include "job/tapering.h"
#include "job/validation.h"

typedef struct {
    ok_study study;
    ok_folder folder;
    ok_checkpoint checkpoint;
    ok_fitting fitting;
    json_t *summary;
} run;

/* A value that is repeated exactly says that there is no measurement error, with a likelihood that
 * grows without bound as the nugget falls. */
static ok_status check_copies(const ok_split *split, const ok_model *fitted)
{
    if (!split->copies.text[0])
        return OK_SUCCESS;
    for (int v = 0; v < fitted->joint.count; v++)
        if (fitted->slots[fitted->joint.nuggets[v]].state == OK_FREE &&
            ok_model_nugget_of(fitted, v) < 1e-8 * ok_model_sill_of(fitted, v))
            return OK_REFUSE(
                "%s, which drives the nugget to 0; remove the copies, or fix the nugget",
                split->copies.text);
    ok_warn(
        "%s; copies lower the nugget and flatter the scores, so remove them unless they are true "
        "replicates",
        split->copies.text);
    return OK_SUCCESS;
}

static ok_status fit(run *r)
{
    const ok_study *study = &r->study;
    OK_TRY(ok_fitting_run(&r->fitting, study->job.group,
                          (ok_fitting_request){study, &study->split.train, &study->model, true}));
    OK_TRY(check_copies(&study->split, &r->fitting.field.now.model));
    json_object_set_new(r->summary, "fit", ok_summary_fit(study, &r->fitting));

    const double clock = ok_clock();
    if (r->fitting.stage)
        OK_TRY(ok_varying_report(study, r->fitting.stage, &r->folder, r->summary));
    const char *path = ok_folder_stage(&r->folder, "model.h5");
    const ok_group group = study->job.group;
    const ok_status status =
        group.rank == 0 && path ? ok_saved_write(path, study, &r->fitting.field) : OK_SUCCESS;
    ok_timer_add(OK_WRITE, clock);
    return ok_agree(group.comm, status);
}

static ok_status use_model(run *r)
{
    const ok_study *study = &r->study;
    ok_field *field = &r->fitting.field;
    OK_TRY(fit(r));
    /* Prediction goes first, as validation uses up the fit's factor. */
    if (study->targets.has_grid)
        OK_TRY(ok_write_grid(study, field, ok_folder_stage(&r->folder, "prediction.nc")));
    if (study->targets.has_points)
        OK_TRY(ok_write_points(study, ok_field_predictor(field),
                               ok_folder_stage(&r->folder, "prediction.csv"), r->summary));
    OK_TRY(ok_tapering_report(study, field, r->summary));
    if (study->plan.validate != OK_NO_VALIDATION)
        OK_TRY(ok_validate_study(study, field, r->summary));
    ok_field_rest(field);
    if (!ok_job_get(&study->job, "forecast"))
        return OK_SUCCESS;
    return ok_forecasting_run(study, &r->fitting, r->summary,
                              ok_folder_stage(&r->folder, "forecast.csv"));
}

static ok_status finish(run *r, double started)
{
    const char *path = ok_folder_stage(&r->folder, "summary.json");
    json_t *outputs = json_array();
    ok_phrase names = {""};
    for (int i = 0; i < r->folder.count; i++) {
        json_array_append_new(outputs, json_string(r->folder.names[i]));
        ok_phrase_list(&names, "%s", r->folder.names[i]);
    }
    json_object_set_new(r->summary, "outputs", outputs);
    OK_TRY(ok_summary_write(r->summary, &r->study, started, path));
    if (!path)
        return OK_SUCCESS;
    OK_TRY(ok_folder_commit(&r->folder));
    ok_note("wrote %s to %s in %.1f s", names.text, r->folder.path, ok_clock() - started);
    return OK_SUCCESS;
}

static ok_status run_sections(run *r, const ok_job *job, bool resume)
{
    const double started = ok_clock();
    const ok_study *study = &r->study;
    const ok_plan *plan = &study->plan;
    OK_TRY(ok_study_open(&r->study, job));
    OK_TRY(ok_study_fit_to_machine(&r->study));
    if (plan->comparing)
        OK_TRY(ok_comparing_check(job));
    if (plan->output)
        OK_TRY(ok_folder_open(&r->folder, job->group, plan->output, ok_study_output_bytes(study)));
    OK_TRY(ok_resuming_start(&r->checkpoint, study, &r->folder, resume));
    ok_study_describe(study);
    if (plan->modelled && !plan->data.places_only)
        ok_note("engine: %s on %d rank%s", study->setting.engine.kind->name, job->group.size,
                job->group.size == 1 ? "" : "s");

    r->summary = ok_summary_start(study);
    if (plan->exploring)
        OK_TRY(ok_exploring_run(study, &r->folder, r->summary));
    if (plan->comparing)
        OK_TRY(ok_comparing_run(job, &r->folder, r->summary));
    if (study->regressing.state)
        OK_TRY(plan->regression->run(study, &r->folder, r->summary));
    const bool with_field = plan->modelled && !plan->data.places_only;
    if (with_field)
        OK_TRY(use_model(r));
    if (ok_job_get(&study->job, "simulate"))
        OK_TRY(ok_simulating_run(study, with_field ? &r->fitting.field : NULL, &r->folder,
                                 r->summary));
    return finish(r, started);
}

static ok_status run_job(ok_job *job, bool resume)
{
    ok_job_forget_results(job);
    ok_timer_reset();
    ok_forget_warnings();
    ok_choose_threads(job->group);
    run r = {0};
    const ok_status status = ok_resuming_end(&r.checkpoint, run_sections(&r, job, resume));
    ok_progress_clear();
    job->results->summary = r.summary;
    if (status != OK_SUCCESS)
        ok_job_forget_results(job);
    ok_fitting_close(&r.fitting);
    ok_folder_close(&r.folder);
    ok_study_close(&r.study);
    return status;
}

ok_status ok_job_run(ok_job *job)
{
    return run_job(job, false);
}

ok_status ok_job_resume(ok_job *job)
{
    return run_job(job, true);
}
