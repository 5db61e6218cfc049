#include "job/fitting.h"

#include "base/log.h"
#include "base/timer.h"
#include "infer/explore/wls.h"

#include <gsl/gsl_statistics_double.h>
#include <string.h>

static bool has_likelihood(const ok_study *study)
{
    return (study->plan.fit == OK_ML || study->plan.fit == OK_REML) &&
           !study->setting.engine.kind->means_only;
}

static ok_status open_field(ok_fitting *f, ok_group group, ok_fitting_request r,
                            const ok_setting *setting)
{
    OK_TRY(has_likelihood(r.study) || ok_study_needs_matrix(r.study)
               ? ok_field_open(&f->field, group, setting, r.train, r.model)
               : ok_agree(group.comm, ok_field_arrange(&f->field, setting, r.train, r.model)));
    if (has_likelihood(r.study))
        f->coefficients =
            ok_pool_take(&f->pool, f->field.replicates.count * f->field.p, sizeof(double));
    return ok_pool_agree(&f->pool, group.comm);
}

static ok_status fit_together(ok_fitting *f, ok_group group, ok_fitting_request r,
                              const ok_setting *setting)
{
    const ok_plan *plan = &r.study->plan;
    ok_field *field = &f->field;
    OK_TRY(open_field(f, group, r, setting));
    ok_fit fit = {.converged = true};
    double criterion = NAN;
    ok_tally tally = {0, 0, NAN};
    if (plan->fit == OK_WLS || (plan->start_from_wls && ok_model_free_count(r.model) > 0)) {
        const double clock = ok_clock();
        const ok_fit_options options = {plan->max_iterations, r.verbose && plan->fit == OK_WLS,
                                        false};
        OK_TRY(
            ok_fit_wls(field, group, plan->binning, options, &field->now.model, &fit, &criterion));
        ok_timer_add(OK_PILOT, clock);
    }
    if (has_likelihood(r.study)) {
        criterion = NAN;
        OK_TRY(ok_fit_field(
            field,
            (ok_fit_options){plan->max_iterations, r.verbose, plan->start_from_wls || f->stage},
            &fit));
        OK_TRY(ok_field_coefficients(field, f->coefficients));
        OK_TRY(ok_field_tally(field, &tally));
    }
    f->fitted = has_likelihood(r.study) || plan->fit == OK_WLS;
    f->outcome = (ok_outcome){.loglik = has_likelihood(r.study) ? field->now.loglik : NAN,
                              .criterion = criterion,
                              .aic = fit.aic,
                              .bic = fit.bic,
                              .iterations = fit.iterations,
                              .converged = fit.converged,
                              .tally = tally};
    memcpy(f->outcome.values, field->now.model.values, sizeof f->outcome.values);
    memcpy(f->outcome.errors, fit.standard_errors, sizeof f->outcome.errors);
    return OK_SUCCESS;
}

typedef struct {
    ok_fitting_request request;
    ok_spans times;
} timed_request;

/* The results are an outcome, and then the coefficients. */
static ok_status fit_time(void *context, ok_group group, int task, double *results)
{
    const timed_request *t = context;
    const ok_observations rows = ok_observations_part(t->request.train, t->times.items[task].first,
                                                      t->times.items[task].count);
    const ok_study *study = t->request.study;
    OK_SCOPED_FITTING(own);
    OK_TRY(ok_at(
        fit_together(&own, group, (ok_fitting_request){study, &rows, t->request.model, false},
                     &study->setting),
        ok_phrase_of("at %s", ok_format_time(&study->dataset.timeline, rows.time[0]).text).text));
    memcpy(results, &own.outcome, sizeof own.outcome);
    if (own.coefficients)
        memcpy(results + OK_OUTCOME_SIZE, own.coefficients, (size_t)own.field.p * sizeof *results);
    return OK_SUCCESS;
}

static ok_outcome sum_up(const ok_outcome *each, int64_t count, double *work)
{
    ok_outcome sum = {.converged = 1};
    for (int64_t t = 0; t < count; t++) {
        sum.loglik += each[t].loglik;
        sum.criterion += each[t].criterion;
        sum.aic += each[t].aic;
        sum.bic += each[t].bic;
        sum.iterations += each[t].iterations;
        sum.converged *= each[t].converged;
        sum.tally.factorizations += each[t].tally.factorizations;
        sum.tally.analyses += each[t].tally.analyses;
        sum.tally.nonzero_share += each[t].tally.nonzero_share / (double)count;
    }
    for (int k = 0; k < OK_MAX_PARAMETERS; k++) {
        for (int64_t t = 0; t < count; t++)
            work[t] = each[t].values[k];
        sum.values[k] = gsl_stats_median(work, 1, (size_t)count);
        sum.errors[k] = NAN;
    }
    return sum;
}

static void warn_of_times(const ok_fitting *f, ok_fitting_request r)
{
    const ok_schedule *schedule = &f->field.setting.schedule;
    for (int k = -1; k < r.model->count; k++) {
        int count = 0;
        ok_phrase times = {""};
        for (int64_t t = 0; t < schedule->count; t++)
            if ((k < 0 ? f->each[t].converged == 0
                       : has_likelihood(r.study) && r.model->slots[k].state == OK_FREE &&
                             isnan(f->each[t].errors[k])) &&
                count++ < 4)
                ok_phrase_list(
                    &times, "%s",
                    count == 4
                        ? "..."
                        : ok_format_time(&r.study->dataset.timeline, schedule->times[t]).text);
        if (count > 0 && k < 0)
            ok_warn("the fit did not converge at %d of the times (%s), whose results are those of "
                    "their best points",
                    count, times.text);
        else if (count > 0)
            ok_warn("the estimate of %s is on a bound or not determined at %d of the times (%s); "
                    "fix it, or pool the times",
                    r.model->slots[k].name, count, times.text);
    }
}

static ok_status fit_each_time(ok_fitting *f, ok_group group, ok_fitting_request r)
{
    ok_pool *pool = &f->pool;
    ok_setting setting = r.study->setting;
    timed_request context = {r, ok_spans_by_time(pool, r.train->time, r.train->count)};
    const int64_t count = context.times.count, p = ok_mean_width(&setting.mean, &setting.geometry),
                  width = OK_OUTCOME_SIZE + p;
    double *costs = OK_NEW(pool, double, count),
           *results = ok_pool_take(pool, count * width, sizeof(double));
    f->each = OK_NEW(pool, ok_outcome, count);
    setting.schedule = ok_schedule_new(pool, count, 0);
    OK_TRY(ok_pool_agree(pool, group.comm));
    for (int64_t t = 0; t < count; t++)
        costs[t] = ok_engine_cost(&setting.engine, context.times.items[t].count, 1);
    int groups = group.size;
    if (has_likelihood(r.study))
        OK_TRY(ok_engine_groups(&setting.engine, r.model, group,
                                &(ok_workload){count, costs, r.study->points}, &groups, NULL));
    OK_TRY(ok_group_deal(
        group, groups,
        (ok_tasks){(int)count, fit_time, &context, costs, "fitting each time", !r.verbose},
        (int)width, results));
    for (int64_t t = 0; t < count; t++) {
        memcpy(&f->each[t], results + t * width, sizeof f->each[t]);
        memcpy(setting.schedule.values[t], f->each[t].values, sizeof f->each[t].values);
        setting.schedule.times[t] = r.train->time[context.times.items[t].first];
    }
    f->outcome = sum_up(f->each, count, costs);
    f->fitted = true;
    ok_model typical = *r.model;
    memcpy(typical.values, f->outcome.values, sizeof typical.values);
    OK_TRY(open_field(f, group, (ok_fitting_request){r.study, r.train, &typical, false}, &setting));
    for (int64_t t = 0; f->coefficients && t < count; t++)
        memcpy(f->coefficients + t * p, results + t * width + OK_OUTCOME_SIZE,
               (size_t)p * sizeof *results);
    if (r.verbose)
        warn_of_times(f, r);
    return OK_SUCCESS;
}

/* The second stage fits what ties the times together. */
static ok_status fit_in_stages(ok_fitting *f, ok_group group, ok_fitting_request r)
{
    ok_first_stage *stage = f->stage = OK_NEW(&f->pool, ok_first_stage, 1);
    OK_TRY(ok_pool_agree(&f->pool, group.comm));
    OK_TRY(ok_varying_first_stage(r.study, group, &f->pool, r.train, r.verbose, stage));
    ok_setting setting = r.study->setting;
    setting.engine.varying = stage->schedule;
    OK_TRY(fit_together(f, group, (ok_fitting_request){r.study, r.train, &stage->model, r.verbose},
                        &setting));
    for (int k = 0; k < r.model->count; k++)
        if (ok_varying_is_spatial(r.model, k)) {
            f->field.now.model.slots[k].state = r.model->slots[k].state;
            f->outcome.errors[k] = stage->errors[k];
        }
    f->outcome.aic += 2 * stage->estimated;
    f->outcome.bic += log((double)r.train->count) * stage->estimated;
    return OK_SUCCESS;
}

ok_status ok_fitting_run(ok_fitting *fitting, ok_group group, ok_fitting_request request)
{
    const ok_study *study = request.study;
    const bool apart = study->plan.each_time && study->times > 1 &&
                       study->setting.schedule.count == 0 &&
                       (has_likelihood(study) || study->plan.fit == OK_WLS);
    return request.model->varying ? fit_in_stages(fitting, group, request)
           : apart                ? fit_each_time(fitting, group, request)
                                  : fit_together(fitting, group, request, &study->setting);
}

void ok_fitting_close(ok_fitting *fitting)
{
    ok_field_close(&fitting->field);
    ok_pool_free(&fitting->pool);
}
