#include "job/check.h"

#include "base/log.h"
#include "io/folder.h"
#include "job/study.h"

/* The program, MPI and the BLAS's buffers. */
static const double idle_bytes = 1.5e8;

static ok_status size_up(const ok_study *study, int asked)
{
    const ok_group group = study->job.group;
    const ok_plan *plan = &study->plan;
    const int ranks = asked ? asked : group.size;
    const int64_t n = study->split.train.count;
    OK_TRY(ok_plan_check_ranks(&study->job, plan, ranks));
    OK_TRY(ok_agree(group.comm, group.rank == 0
                                    ? ok_folder_check(plan->output, ok_study_output_bytes(study))
                                    : OK_SUCCESS));
    double bytes = 0;
    if (ok_study_needs_matrix(study)) {
        OK_TRY(plan->engine.kind->size(&plan->engine, n, ranks, &bytes));
        if (!asked)
            OK_TRY(ok_engine_check_memory(&plan->engine, n, ranks, group));
    }
    ok_study_describe(study);
    ok_note("engine: %s (%s) on %d rank%s", plan->engine.kind->name,
            plan->engine.kind->exact ? "exact" : "approximate", ranks, ranks == 1 ? "" : "s");
    ok_note("memory: %.3g GB a rank, %.3g GB in all", (bytes + idle_bytes) / 1e9,
            (bytes + idle_bytes) * ranks / 1e9);
    ok_note("output: %.3g MB in %s", ok_study_output_bytes(study) / 1e6, plan->output);
    ok_note("request: sbatch --ntasks=%d --cpus-per-task=1 --mem-per-cpu=%.0fM", ranks,
            100 * ceil(1.2 * (bytes + idle_bytes) / 0x1p20 / 100));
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
