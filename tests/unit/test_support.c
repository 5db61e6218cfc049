/* Every cell of the table of models, engines and tasks. */
#include "support.h"

#include "engine/engine.h"
#include "job/support.h"

#include <ftw.h>
#include <stdlib.h>
#include <string.h>

static char folder[] = "/tmp/orbkrig-XXXXXX";

/* The tasks that are served; each other one must be refused by name. */
static unsigned served_tasks(const ok_supported *model, const char *engine)
{
    unsigned tasks = 0;
    for (int task = 0; ok_task_names[task]; task++) {
        bool tapered;
        const ok_status status = ok_support_check(MPI_COMM_WORLD, model, engine, task, &tapered);
        tasks |= (unsigned)(status == OK_SUCCESS) << task;
        const bool named = strstr(ok_message(), engine) ||
                           strstr(ok_message(), ok_task_names[task]) ||
                           (tapered && strstr(ok_message(), "taper"));
        if (status != OK_SUCCESS && (status != OK_BAD_INPUT || !named))
            fail_msg("%s, %s, %s: %s", model->name, engine, ok_task_names[task], ok_message());
    }
    return tasks;
}

typedef struct {
    double loglik, rmse, mean, deviation;
} results;

static results results_of(const ok_job *job)
{
    const double *means = ok_job_prediction(job, "value"),
                 *deviations = ok_job_prediction(job, "value_sd");
    return (results){ok_job_result(job, "fit.loglik"), ok_job_result(job, "validate.rmse"),
                     means ? means[5] : NAN, deviations ? deviations[5] : NAN};
}

/* The dense engine repeats a job at its estimates. With so few points, Vecchia's is exact too. */
static void check_against_dense(ok_job *job, const char *name, const char *engine)
{
    const results own = results_of(job);
    json_t *fitted = json_object_get(json_object_get(job->results->summary, "fit"), "parameters");
    assert_ok(ok_job_put(job, "model.fixed", json_deep_copy(fitted)));
    assert_ok(ok_job_set(job, "engine={name: dense, kronecker: false}"));
    assert_ok(ok_job_set(job, "simulate=null"));
    assert_ok(ok_job_run(job));
    const results dense = results_of(job);
    const double off = fabs(own.loglik - dense.loglik) + fabs(own.rmse - dense.rmse) +
                       fabs(own.mean - dense.mean) + fabs(own.deviation - dense.deviation);
    if (!(off < 1e-5))
        fail_msg("%s on %s is off by %g", name, engine, off);
}

TEST(each_cell_works_as_on_the_dense_engine_or_is_refused_by_name)
{
    for (int m = 0; ok_supported_model(m).name; m++)
        for (const char *const *engine = ok_engine_names + 1; *engine; engine++) {
            const ok_supported model = ok_supported_model(m);
            const unsigned tasks = served_tasks(&model, *engine);
            const bool dense = strcmp(*engine, "dense") == 0;
            assert_true(tasks || !dense);
            if (!tasks)
                continue;
            ok_job *job;
            assert_ok(ok_support_job(MPI_COMM_WORLD, &model, *engine, tasks, &job));
            assert_ok(ok_job_set(job, "fit.max_iterations=2"));
            assert_ok(ok_job_put(job, "output", json_string(folder)));
            if (strcmp(*engine, "vecchia") == 0)
                assert_ok(ok_job_set(job, "engine.neighbours=100"));
            if (ok_job_run(job) != OK_SUCCESS)
                fail_msg("%s, %s: %s", model.name, *engine, ok_message());
            assert_true(isfinite(results_of(job).loglik) && results_of(job).deviation > 0);
            if (!dense)
                check_against_dense(job, model.name, *engine);
            ok_job_free(job);
        }
}

static int remove_file(const char *path, const struct stat *facts, int kind, struct FTW *walk)
{
    (void)facts, (void)kind, (void)walk;
    return remove(path);
}

int main(void)
{
    if (!mkdtemp(folder))
        return 1;
    start_ranks();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_cell_works_as_on_the_dense_engine_or_is_refused_by_name)};
    const int failed = cmocka_run_group_tests(tests, NULL, NULL);
    nftw(folder, remove_file, 4, FTW_DEPTH | FTW_PHYS);
    return end_ranks(failed);
}
