#include "job/check.h"

#include "base/log.h"
#include "io/folder.h"
#include "job/tapering.h"

static ok_status size_up(ok_study *study, int asked)
{
    const ok_group group = study->job.group;
    const ok_plan *plan = &study->plan;
    const ok_engine_options *engine = &study->setting.engine;
    const int ranks = asked ? asked : group.size;
    OK_TRY(asked ? ok_plan_check_ranks(&study->job, plan, ranks) : ok_study_fit_to_machine(study));
    OK_TRY(ok_agree(group.comm, group.rank == 0
                                    ? ok_folder_check(plan->output, ok_study_output_bytes(study))
                                    : OK_SUCCESS));
    ok_engine_size size = {.bytes = 1e8};
    if (ok_study_needs_matrix(study))
        OK_TRY(ok_agree(group.comm,
                        ok_engine_predict(engine, &study->points, &study->model, ranks, &size)));
    ok_study_describe(study);
    ok_tapering_warn(&study->model);
    ok_note("engine: %s (%s) on %d rank%s", engine->kind->name,
            ok_study_is_exact(study) ? "exact" : "approximate", ranks, ranks == 1 ? "" : "s");
    if (isnan(size.nonzeros)) {
        ok_note("non-zeros and memory: they follow the range that the fit finds; give "
                "model.start.range to "
                "have them predicted");
        return OK_SUCCESS;
    }
    const double n = (double)study->points.count, bytes = size.bytes;
    if (engine->kind->needs_support && size.nonzeros > 0)
        ok_note("non-zeros: %.0f, or %.1f a row", size.nonzeros, size.nonzeros / n);
    ok_note("memory: %.3g GB a rank, %.3g GB in all", bytes / 1e9, bytes * ranks / 1e9);
    ok_note("output: %.3g MB in %s", ok_study_output_bytes(study) / 1e6, plan->output);
    ok_note("request: sbatch --ntasks=%d --cpus-per-task=1 --mem-per-cpu=%.0fM", ranks,
            100 * ceil(1.2 * bytes / 0x1p20 / 100));
    return OK_SUCCESS;
}

ok_status ok_job_check(const ok_job *job, int ranks)
{
    ok_study study;
    ok_status status = ok_study_open(&study, job);
    if (status == OK_SUCCESS)
        status = size_up(&study, ranks);
    ok_study_close(&study);
    return status;
}
