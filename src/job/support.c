#include "job/support.h"

#include "base/log.h"
#include "base/random.h"
#include "job/schema.h"
#include "job/study.h"
#include "model/joint.h"

#include <string.h>

const char *const ok_task_names[] = {"fit", "predict", "validate", "simulate", "forecast", NULL};

static const char *const settings[] = {"fit.method=ml", "predict={}", "validate=leave-one-out",
                                       "simulate={count: 1}", "forecast={lags: 1}"};

enum { AROUND = 6, CIRCLES = 3, SITES = AROUND * CIRCLES, TIMES = 4 };

ok_supported ok_supported_model(int index)
{
    for (const ok_family *const *f = ok_families; *f; f++)
        if (index-- == 0)
            return (ok_supported){(*f)->name, ok_phrase_of("family: %s", (*f)->name),
                                  (*f)->at != NULL, false};
    for (const ok_joint_family *const *f = ok_joint_families; *f; f++)
        if (index-- == 0)
            return (ok_supported){
                (*f)->name,
                ok_phrase_of("family: %s%s", (*f)->name,
                             (*f)->bases[0] ? "" : ", structures: [{family: matern}]"),
                false, true};
    static const ok_supported composed[] = {
        {"separable", {"family: separable"}, true, false},
        {"varying", {"family: exponential, varying: [variance]"}, true, false}};
    return index < OK_COUNT(composed) ? composed[index] : (ok_supported){0};
}

/* Waves that drift eastwards, and noise. The targets lie between the sites, at the last time. */
static ok_status give_tables(ok_job *job, const ok_supported *model)
{
    static const char *const names[] = {"lon", "lat", "time", "value", "other"};
    double columns[OK_COUNT(names)][SITES * TIMES];
    const int rows = model->timed ? SITES * TIMES : SITES;
    for (int i = 0; i < rows; i++) {
        const int circle = i / AROUND % CIRCLES, time = i / SITES;
        const double lon = columns[0][i] = 360.0 * (i % AROUND) / AROUND;
        columns[1][i] = 35 * circle - 30;
        columns[2][i] = time;
        for (int v = 0; v < 2; v++)
            columns[3 + v][i] = sin(lon * OK_DEGREE - 0.4 * time + 0.7 * v) + 0.5 * circle +
                                0.4 * ok_normal((ok_stream){.replicate = (uint64_t)v}, (uint64_t)i);
    }
    for (int c = 0; c < 4 + model->several; c++)
        OK_TRY(ok_job_give(job, OK_DATA, names[c], (size_t)rows, columns[c]));
    for (int i = rows - SITES; i < rows; i++)
        columns[0][i] += 20;
    for (int c = 0; ok_job_get(job, "predict") && c < 2 + model->timed; c++)
        OK_TRY(ok_job_give(job, OK_TARGETS, names[c], SITES, columns[c] + rows - SITES));
    return OK_SUCCESS;
}

static bool is_compact(const ok_job *job)
{
    OK_SCOPED_POOL(pool);
    ok_job own = *job;
    own.tree = json_deep_copy(job->tree);
    ok_plan plan;
    ok_model model;
    const bool compact =
        ok_schema_check(&own) == OK_SUCCESS && ok_plan_make(&own, &pool, &plan) == OK_SUCCESS &&
        ok_plan_model(&own, &plan, true, &model) == OK_SUCCESS && ok_model_is_compact(&model);
    json_decref(own.tree);
    return compact;
}

ok_status ok_support_job(MPI_Comm comm, const ok_supported *model, const char *engine,
                         unsigned tasks, ok_job **opened)
{
    OK_TRY(ok_job_open(comm, NULL, opened));
    ok_job *job = *opened;
    OK_TRY(ok_job_set(job, ok_phrase_of("data={value: %s%s}",
                                        model->several ? "[value, other]" : "value",
                                        model->timed ? ", time: time" : "")
                               .text));
    OK_TRY(ok_job_set(job, ok_phrase_of("model={%s}", model->keys.text).text));
    OK_TRY(ok_job_put(job, "engine.name", json_string(engine)));
    OK_TRY(ok_job_set(job, "output=out/support"));
    for (int task = 0; task < OK_COUNT(settings); task++)
        if (tasks >> task & 1)
            OK_TRY(ok_job_set(job, settings[task]));
    if (ok_job_get(job, "simulate")) {
        OK_TRY(ok_job_set(job, "predict={}"));
        OK_TRY(ok_job_put(job, "simulate.engine", json_string(engine)));
    }
    OK_TRY(give_tables(job, model));
    return strcmp(engine, ok_sparse_engine.name) == 0 && !is_compact(job)
               ? ok_job_set(job, "model.taper={range: 9000}")
               : OK_SUCCESS;
}

ok_status ok_support_check(MPI_Comm comm, const ok_supported *model, const char *engine, int task,
                           bool *tapered)
{
    __attribute__((cleanup(ok_study_close))) ok_study study = {0};
    ok_job *job = NULL;
    FILE *log = ok_log_pause();
    ok_status status = ok_support_job(comm, model, engine, 1U << task, &job);
    *tapered = status == OK_SUCCESS && ok_job_get(job, "model.taper");
    if (status == OK_SUCCESS)
        status = ok_study_open(&study, job);
    ok_job_free(job);
    ok_log_to(log);
    return status;
}

static ok_status describe_cell(MPI_Comm comm, const ok_supported *model, const char *engine,
                               ok_phrase *cell)
{
    ok_phrase refused = {""};
    bool any = false, tapered = false;
    for (int task = 0; ok_task_names[task]; task++) {
        const ok_status status = ok_support_check(comm, model, engine, task, &tapered);
        if (status == OK_FAILED)
            return status;
        any |= status == OK_SUCCESS;
        if (status != OK_SUCCESS)
            ok_phrase_list(&refused, "%s", ok_task_names[task]);
    }
    *cell = any ? ok_phrase_of("%sall%s%s", tapered ? "tapered: " : "",
                               refused.text[0] ? " but " : "", refused.text)
                : ok_phrase_of("none");
    return OK_SUCCESS;
}

ok_status ok_support_show(MPI_Comm comm)
{
    ok_phrase head = {"| model |"}, rule = {"|---|"};
    for (const char *const *engine = ok_engine_names + 1; *engine; engine++) {
        head = ok_phrase_of("%s `%s` |", head.text, *engine);
        rule = ok_phrase_of("%s---|", rule.text);
    }
    ok_note("%s\n%s", head.text, rule.text);
    for (int m = 0; ok_supported_model(m).name; m++) {
        const ok_supported model = ok_supported_model(m);
        ok_phrase row = ok_phrase_of("| `%s` |", model.name), cell;
        for (const char *const *engine = ok_engine_names + 1; *engine; engine++) {
            OK_TRY(describe_cell(comm, &model, *engine, &cell));
            row = ok_phrase_of("%s %s |", row.text, cell.text);
        }
        ok_note("%s", row.text);
    }
    return OK_SUCCESS;
}
