#include "job/validation.h"

#include "base/journal.h"
#include "base/log.h"
#include "job/summary.h"

typedef struct {
    const ok_study *study;
    const ok_field *fitted;
} repeats;

static ok_status score_folds(const ok_study *study, const ok_split *split, const ok_field *fitted,
                             int repeat, ok_group group, int groups, double *sums)
{
    const ok_folds folds = {&fitted->setting,
                            &split->train,
                            &fitted->now.model,
                            study->plan.folds,
                            {study->plan.seed, OK_DRAW_FOLDS, (uint64_t)repeat}};
    return ok_validate_folds(&folds, group, groups, sums);
}

static ok_status score_field(const ok_study *study, const ok_split *split, ok_field *field,
                             double *sums)
{
    if (study->plan.validate == OK_K_FOLD)
        return OK_SUCCESS;
    bool found;
    OK_TRY(ok_journal_recall(field->deal.all, "scores", ok_sums_size(&study->model), sums, &found));
    if (found)
        return OK_SUCCESS;
    OK_TRY(study->plan.validate == OK_HOLDOUT ? ok_validate_holdout(field, &split->test, sums)
                                              : ok_validate_leave_one_out(field, sums));
    return ok_journal_note(field->deal.all, "scores", ok_sums_size(&study->model), sums);
}

/* A repeat is fitted anew only if its training rows are new. */
static ok_status run_repeat(const repeats *r, ok_group group, int repeat, double *sums)
{
    const ok_study *study = r->study;
    const ok_plan *plan = &study->plan;
    OK_SCOPED_POOL(pool);
    OK_SCOPED_FITTING(anew);
    ok_split split;
    OK_TRY(ok_agree(group.comm,
                    ok_split_draw(&pool, plan, &study->dataset, &study->model, repeat, &split)));
    const ok_field *fitted = r->fitted;
    if (plan->train.sample || plan->test.sample) {
        OK_TRY(ok_fitting_run(&anew, group,
                              (ok_fitting_request){study, &split.train, &study->model, false}));
        OK_TRY(score_field(study, &split, &anew.field, sums));
        sums[OK_UNCONVERGED] = anew.outcome.converged == 0;
        ok_field_rest(&anew.field);
        fitted = &anew.field;
    }
    return plan->validate == OK_K_FOLD ? score_folds(study, &split, fitted, repeat, group, 1, sums)
                                       : OK_SUCCESS;
}

static ok_status repeat_task(void *context, ok_group group, int task, double *sums)
{
    return ok_at(run_repeat(context, group, task + 1, sums),
                 ok_phrase_of("repeat %d", task + 2).text);
}

static ok_status score_repeats(const ok_study *study, ok_field *field, double *sums)
{
    const ok_plan *plan = &study->plan;
    const ok_group all = study->job.group;

    OK_TRY(score_field(study, &study->split, field, sums));
    ok_field_rest(field);
    int groups;
    if (plan->validate == OK_K_FOLD) {
        OK_TRY(ok_study_groups(study, &field->now.model, plan->folds, &groups));
        OK_TRY(score_folds(study, &study->split, field, 0, all, groups, sums));
    }
    if (plan->repeats == 1)
        return OK_SUCCESS;
    OK_TRY(ok_study_groups(study, &field->now.model, plan->repeats - 1, &groups));
    repeats r = {study, field};
    OK_TRY(ok_group_deal(all, groups,
                         (ok_tasks){plan->repeats - 1, repeat_task, &r, NULL, "repeats", false},
                         ok_sums_size(&study->model), sums + ok_sums_size(&study->model)));
    int unconverged = 0;
    for (int64_t i = 1; i < plan->repeats; i++)
        unconverged += sums[i * ok_sums_size(&study->model) + OK_UNCONVERGED] > 0;
    if (unconverged > 0)
        ok_warn("the fits of %d repeats did not converge, and their scores are those of their best "
                "points",
                unconverged);
    return OK_SUCCESS;
}

ok_status ok_validate_study(const ok_study *study, ok_field *field, json_t *summary)
{
    OK_SCOPED_POOL(pool);
    double *sums = ok_pool_take(&pool, study->plan.repeats,
                                (size_t)ok_sums_size(&study->model) * sizeof *sums);
    OK_TRY(ok_pool_agree(&pool, study->job.group.comm));
    OK_TRY(score_repeats(study, field, sums));
    json_object_set_new(summary, "validate", ok_summary_scores(study, sums));
    return OK_SUCCESS;
}
