#include "job/check.h"

#include "base/log.h"
#include "base/machine.h"
#include "base/timer.h"
#include "io/folder.h"
#include "job/comparing.h"
#include "job/estimate.h"
#include "job/tapering.h"

#include <unistd.h>

/* A request has room for the estimate's error, and for the warning before its time limit. */
static const double memory_margin = 1.25, time_margin = 2, warning_seconds = 300;

static void note_request(const ok_estimate *estimate, ok_machine machine, int threads)
{
    const double megabytes = 100 * ceil(memory_margin * estimate->bytes / 0x1p20 / 100);
    const double cores =
        machine.node_cores ? machine.node_cores : (double)sysconf(_SC_NPROCESSORS_ONLN);
    const double room = machine.node_bytes > 0
                            ? machine.node_bytes
                            : (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);
    const double each = floor(fmin(cores / threads, room / 0x1p20 / megabytes));
    if (megabytes * 0x1p20 > room) {
        ok_note("request: none fits, as a node has %.3g GB; raise --ranks, or give a larger "
                "--node-memory",
                room / 1e9);
        return;
    }
    const long minutes = lround(ceil((time_margin * estimate->seconds + warning_seconds) / 60));
    ok_note("request: sbatch --nodes=%.0f --ntasks=%d --cpus-per-task=%d --mem-per-cpu=%.0fM "
            "--time=%02ld:%02ld:00",
            ceil(machine.ranks / fmax(each, 1)), machine.ranks, threads, ceil(megabytes / threads),
            minutes / 60, minutes % 60);
}

/* The entries run one after another. */
static ok_status add_entries(const ok_job *job, int ranks, double rate, ok_estimate *sum)
{
    OK_TRY(ok_comparing_check(job));
    for (size_t i = 0; i < json_array_size(ok_job_get(job, "compare")); i++) {
        __attribute__((cleanup(ok_study_close))) ok_study study = {0};
        ok_estimate own;
        OK_TRY(ok_comparing_open(job, i, &study));
        OK_TRY(ok_agree(job->group.comm, ok_estimate_job(&study, ranks, rate, 0, &own)));
        sum->bytes = fmax(sum->bytes, own.bytes);
        sum->seconds += own.seconds;
    }
    return OK_SUCCESS;
}

static ok_status size_up(const ok_job *job, ok_study *study, ok_machine machine)
{
    const ok_group group = study->job.group;
    const ok_plan *plan = &study->plan;
    OK_TRY(machine.ranks ? ok_plan_check_ranks(&study->job, plan, machine.ranks)
                         : ok_study_fit_to_machine(study));
    const int ranks = machine.ranks = machine.ranks ? machine.ranks : group.size;
    OK_TRY(ok_agree(group.comm, group.rank == 0
                                    ? ok_folder_check(plan->output, ok_study_output_bytes(study))
                                    : OK_SUCCESS));
    ok_choose_threads((ok_group){.size = ranks});
    const double rate = ok_measure_rate();
    ok_estimate estimate;
    OK_TRY(ok_agree(group.comm,
                    ok_estimate_job(study, ranks, rate, ok_timer_total(OK_READ), &estimate)));
    if (plan->comparing)
        OK_TRY(add_entries(job, ranks, rate, &estimate));
    const ok_engine_kind *engine = study->setting.engine.kind;
    ok_study_describe(study);
    ok_tapering_warn(&study->model);
    if (!plan->data.places_only)
        ok_note("engine: %s (%s) on %d rank%s", engine->name,
                ok_study_is_exact(study) ? "exact" : "approximate", ranks, ranks == 1 ? "" : "s");
    if (isnan(estimate.nonzeros)) {
        ok_note("non-zeros, memory and time: they follow the range that the fit finds; give "
                "model.start.range, or time_range, to have them predicted");
        study->setting.engine.kind = &ok_dense_engine;
        if (ok_estimate_job(study, ranks, rate, ok_timer_total(OK_READ), &estimate) != OK_SUCCESS)
            return OK_SUCCESS;
        ok_note("for a support that holds all points, the dense engine would need:");
    } else if (engine->needs_support && estimate.nonzeros > 0)
        ok_note("non-zeros: %.0f, or %.1f a row", estimate.nonzeros,
                estimate.nonzeros / (double)study->points.count);
    ok_note("memory: %.3g GB a rank, %.3g GB in all", estimate.bytes / 1e9,
            estimate.bytes * ranks / 1e9);
    ok_note("time: %.3g s, if each rank multiplies at %.3g Gflop/s as here", estimate.seconds,
            rate / 1e9);
    ok_note("output: %.3g MB in %s", ok_study_output_bytes(study) / 1e6, plan->output);
    note_request(&estimate, machine, ok_threads());
    return OK_SUCCESS;
}

ok_status ok_job_check(const ok_job *job, ok_machine machine)
{
    ok_study study;
    ok_status status = ok_study_open(&study, job);
    if (status == OK_SUCCESS)
        status = size_up(job, &study, machine);
    ok_study_close(&study);
    return status;
}
