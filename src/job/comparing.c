#include "job/comparing.h"

#include "base/journal.h"
#include "base/log.h"
#include "io/csv.h"
#include "job/regression.h"
#include "job/schema.h"
#include "job/summary.h"
#include "job/validation.h"

#include <string.h>

#define SCOPED_STUDY(name) __attribute__((cleanup(ok_study_close))) ok_study name = {0}

static json_t *entry_of(const ok_job *job, size_t index)
{
    return json_array_get(ok_job_get(job, "compare"), index);
}

static ok_phrase name_of(const ok_job *job, size_t index)
{
    const json_t *entry = entry_of(job, index), *model = json_object_get(entry, "model");
    const json_t *const names[] = {entry, json_object_get(entry, "name"),
                                   json_object_get(entry, "family"), model,
                                   json_object_get(model, "family")};
    for (int i = 0; i < OK_COUNT(names); i++)
        if (json_is_string(names[i]) || json_is_number(names[i]))
            return ok_scalar_text(names[i]);
    return ok_phrase_of("model %zu", index + 1);
}

/* An entry replaces whole sections of the job; its other keys are those of a model. */
static json_t *changed_tree(const ok_job *job, json_t *entry)
{
    static const char *const sections[] = {"model",  "mean",    "remove",     "fit",
                                           "engine", "dynamic", "functional", NULL};
    json_t *tree = json_deep_copy(job->tree),
           *model = json_is_object(entry) ? json_object() : json_pack("{sO}", "family", entry),
           *value;
    json_object_del(tree, "compare");
    const char *key;
    json_object_foreach(entry, key, value)
    {
        if (strcmp(key, "name") != 0)
            json_object_set(ok_name_index(key, sections) < 0 ? model : tree, key, value);
    }
    if (json_object_size(model) > 0)
        json_object_set(tree, "model", model);
    json_decref(model);
    if (!json_object_get(tree, "validate"))
        json_object_set_new(tree, "validate", json_object());
    return tree;
}

static ok_status at_entry(const ok_job *job, size_t index, ok_status status)
{
    return ok_job_at(job, ok_phrase_of("compare.%zu", index).text,
                     ok_at(status, name_of(job, index).text));
}

ok_status ok_comparing_open(const ok_job *job, size_t index, ok_study *study)
{
    ok_job changed = *job;
    changed.tree = changed_tree(job, entry_of(job, index));
    changed.lines = NULL;
    const ok_status status = ok_study_open(study, &changed);
    json_decref(changed.tree);
    return at_entry(job, index, status);
}

ok_status ok_comparing_check(const ok_job *job)
{
    static const char *const others[] = {"predict", "forecast", "simulate"};
    for (int i = 0; i < OK_COUNT(others); i++)
        if (ok_job_get(job, others[i]))
            return ok_job_at(job, others[i],
                             OK_REFUSE("a comparison ends in its table; remove this key, and run "
                                       "the model that you choose"));
    const size_t count = json_array_size(ok_job_get(job, "compare"));
    if (count == 0)
        return ok_job_at(job, "compare", OK_REFUSE("the list is empty; name some models"));
    for (size_t i = 0; i < count; i++) {
        SCOPED_STUDY(study);
        OK_TRY(ok_comparing_open(job, i, &study));
        OK_TRY(at_entry(job, i, ok_study_fit_to_machine(&study)));
    }
    return OK_SUCCESS;
}

static ok_status run_entry(const ok_job *job, size_t index, json_t *result)
{
    SCOPED_STUDY(study);
    OK_SCOPED_FITTING(fitting);
    OK_TRY(ok_comparing_open(job, index, &study));
    OK_TRY(ok_study_fit_to_machine(&study));
    ok_note("model %zu: %s", index + 1, name_of(job, index).text);
    json_object_set_new(result, "engine", json_string(study.setting.engine.kind->name));
    json_object_set_new(result, "exact", json_boolean(ok_study_is_exact(&study)));
    if (study.plan.regression)
        return study.plan.regression->run(&study, &(ok_folder){0}, result);
    OK_TRY(ok_fitting_run(&fitting, job->group,
                          (ok_fitting_request){&study, &study.split.train, &study.model, false}));
    if (fitting.fitted && fitting.outcome.converged == 0)
        ok_warn("the fit of %s did not converge, and its results are those of its best point",
                name_of(job, index).text);
    json_object_set_new(result, "fit", ok_summary_fit(&study, &fitting));
    return ok_validate_study(&study, &fitting.field, result);
}

enum { NAME, METHOD, LOGLIK, AIC, SCORES, BAYES = SCORES + 2 * OK_SCORED, COLUMNS = BAYES + 3 };

static const char *const bayes_names[] = {"dic", "waic", "log_marginal_likelihood"};

static double cell_of(const json_t *result, int column)
{
    const json_t *scores = json_object_get(result, "validate");
    const json_t *cell =
        column >= BAYES
            ? json_object_get(json_object_get(result, "dynamic"), bayes_names[column - BAYES])
        : column < SCORES
            ? json_object_get(json_object_get(result, "fit"), column == AIC ? "aic" : "loglik")
            : json_object_get(column % 2 ? json_object_get(scores, "standard_errors") : scores,
                              ok_score_names[(column - SCORES) / 2]);
    return ok_json_value(cell);
}

static ok_phrase shown(double number)
{
    return isnan(number) ? ok_phrase_of("-") : ok_phrase_of("%.2f", number);
}

static ok_status write_table(const json_t *results, const char *path)
{
    OK_SCOPED_POOL(pool);
    static const char *const names[] = {"model", "method", "loglik", "aic"};
    const int64_t rows = (int64_t)json_array_size(results);
    ok_column c[COLUMNS];
    for (int i = 0; i < COLUMNS; i++)
        c[i] = (ok_column){.name = i < SCORES   ? names[i]
                                   : i >= BAYES ? bayes_names[i - BAYES]
                                                : ok_pool_print(&pool, "%s%s",
                                                                ok_score_names[(i - SCORES) / 2],
                                                                i % 2 ? "_se" : ""),
                           .text = i < LOGLIK ? OK_NEW(&pool, const char *, rows) : NULL,
                           .numbers = OK_NEW(&pool, double, rows)};
    OK_TRY(ok_pool_check(&pool));
    ok_note("%-20s %-6s %11s %11s %19s %19s %10s", "model", "method", "loglik", "aic", "rmse",
            "crps", "coverage95");
    bool restricted = false, bayesian = false;
    for (int64_t r = 0; r < rows; r++) {
        const json_t *result = json_array_get(results, (size_t)r);
        c[NAME].text[r] = json_string_value(json_object_get(result, "name"));
        const json_t *method = json_object_get(json_object_get(result, "fit"), "method");
        bayesian |= json_object_get(result, "dynamic") != NULL;
        c[METHOD].text[r] = method                               ? json_string_value(method)
                            : json_object_get(result, "dynamic") ? "bayes"
                                                                 : "gls";
        restricted |= strcmp(c[METHOD].text[r], "reml") == 0;
        for (int i = LOGLIK; i < COLUMNS; i++)
            c[i].numbers[r] = cell_of(result, i);
        const ok_column *crps = &c[SCORES + 2 * OK_CRPS];
        ok_note("%-20s %-6s %11s %11s %9.4g +- %-6.2g %9.4g +- %-6.2g %10.3f", c[NAME].text[r],
                c[METHOD].text[r], shown(c[LOGLIK].numbers[r]).text, shown(c[AIC].numbers[r]).text,
                c[SCORES].numbers[r], c[SCORES + 1].numbers[r], crps[0].numbers[r],
                crps[1].numbers[r], c[SCORES + 2 * OK_COVERAGE].numbers[r]);
    }
    for (int64_t r = 0; bayesian && r < rows; r++)
        ok_note("%-20s dic %s, waic %s, log marginal likelihood %s", c[NAME].text[r],
                shown(c[BAYES].numbers[r]).text, shown(c[BAYES + 1].numbers[r]).text,
                shown(c[BAYES + 2].numbers[r]).text);
    if (restricted)
        ok_note("A REML likelihood compares only with others that have the same mean.");
    return ok_csv_write(path, c, bayesian ? COLUMNS : BAYES, rows);
}

ok_status ok_comparing_run(const ok_job *job, ok_folder *folder, json_t *summary)
{
    json_t *results = json_array();
    json_object_set_new(summary, "compare", results);
    for (size_t i = 0; i < json_array_size(ok_job_get(job, "compare")); i++) {
        json_t *result = json_pack("{so}", "name", ok_json_text(name_of(job, i).text));
        json_array_append_new(results, result);
        const size_t mark = ok_journal_enter("model", (int)i);
        const ok_status status = run_entry(job, i, result);
        ok_journal_leave(mark, false);
        OK_TRY(at_entry(job, i, status));
    }
    const char *path = ok_folder_stage(folder, "comparison.csv");
    return ok_agree(job->group.comm,
                    job->group.rank == 0 ? write_table(results, path) : OK_SUCCESS);
}
