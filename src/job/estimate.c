#include "job/estimate.h"

#include "job/simulating.h"

#include <string.h>

/* A fit takes about this many scores after its pilot, and one evaluation more. */
enum { SCORES = 3, PILOT_ROWS = 1 << 14 };

/* All times here are in the flops of one rank's dgemm. */
static double fit_time(const ok_study *study, const ok_engine_size *size, int estimated,
                       double rows, int ranks)
{
    const double pilot =
        fmin(rows, PILOT_ROWS) * (8e6 + 1e4 * ok_entry_cost(&study->model)) / ranks;
    if (study->plan.fit == OK_NO_FIT || study->plan.fit == OK_WLS)
        return study->plan.fit == OK_WLS ? 3e9 * estimated / ranks : 0;
    return size->evaluation + (estimated ? pilot + SCORES * (size->evaluation + size->score +
                                                             (estimated - 1) * size->slope)
                                         : 0);
}

static double scoring_time(const ok_study *study, const ok_engine_size *size, double matrices)
{
    const ok_plan *plan = &study->plan;
    if (plan->validate == OK_K_FOLD)
        return plan->folds * matrices * size->evaluation +
               (double)study->split.train.count * size->target;
    return plan->validate == OK_LEAVE_ONE_OUT ? matrices * size->inverse
           : plan->validate == OK_HOLDOUT
               ? (double)study->split.test.count * matrices / (double)study->times * size->target
               : 0;
}

static ok_status time_draws(const ok_study *study, int ranks, double *time, double *bytes)
{
    const double n = study->model.joint.count * ok_study_target_count(study),
                 count = ok_job_number(&study->job, "simulate.count", 1),
                 times = ok_model_is_timed(&study->model)
                             ? 1
                             : fmax(1, (double)study->targets.grid.time.count);
    ok_engine_size size;
    OK_TRY(ok_simulating_size(study, ranks, &size));
    const int estimated = (int)json_array_size(ok_job_get(&study->job, "simulate.estimate"));
    *time += 2 * times * size.evaluation +
             count * (n * (size.target + 2e4) +
                      (estimated ? fit_time(study, &size, estimated, n / 8, ranks) / 4 : 0));
    *bytes = fmax(*bytes + n * (300 + 24 * count), size.bytes + 24 * n * count);
    return OK_SUCCESS;
}

ok_status ok_estimate_job(const ok_study *study, int ranks, double rate, double reading,
                          ok_estimate *estimate)
{
    const ok_plan *plan = &study->plan;
    const ok_grid *grid = &study->targets.grid;
    const double matrices = fmax(1, (double)(plan->each_time ? study->times : study->layouts));
    const int groups = (int)fmin(matrices, plan->engine.groups ? plan->engine.groups : ranks);
    ok_engine_size size = {.bytes = 6.5e7};
    if (ok_study_needs_matrix(study))
        OK_TRY(ok_engine_predict(&study->setting.engine, &study->points, &study->model,
                                 ranks / groups, &size));
    const double held =
        plan->each_time || study->setting.schedule.count ? 1 : ceil(matrices / groups);
    double bytes = size.bytes + (held <= 64 ? held - 1 : 0) * fmax(size.bytes - 6.5e7, 0) +
                   150 * (double)(study->dataset.all.count + study->targets.points.count) +
                   (plan->validate == OK_HOLDOUT ? 120 * (double)study->split.test.count : 0);

    const double rows = (double)study->points.count,
                 cells = (double)(grid->east.count * grid->north.count);
    const int estimated = plan->modelled ? ok_model_free_count(&study->model) : 0;
    const double fit =
        matrices * fit_time(study, &size, estimated,
                            plan->each_time
                                ? rows
                                : fmin((double)study->split.train.count, PILOT_ROWS) / matrices,
                            ranks / groups);
    const double layers = ok_model_is_timed(&study->model)
                              ? (double)grid->time.count
                              : fmin(matrices, fmax(1, (double)grid->time.count));
    const double refits = plan->train.sample || plan->test.sample ? plan->repeats : 1;
    double time = (refits * fit +
                   (plan->regression ? 0 : plan->repeats * scoring_time(study, &size, matrices)) +
                   (plan->each_time || fit == 0 ? matrices * size.evaluation : 0) +
                   (cells * layers + (double)study->targets.points.count) *
                       study->model.joint.count * size.target) /
                      groups +
                  2e4 * (cells * fmax(1, (double)grid->time.count) / ranks +
                         5 * (double)study->targets.points.count);
    time += study->regressing.flops / ranks;
    bytes = fmax(bytes, study->regressing.bytes);
    if (plan->exploring)
        time += 600 * fmin(5e8, (double)study->split.train.count * rows / 2) / ranks;
    if (ok_job_get(&study->job, "simulate"))
        OK_TRY(time_draws(study, ranks, &time, &bytes));
    *estimate = (ok_estimate){size.nonzeros, bytes, reading + time / rate};
    return OK_SUCCESS;
}
