/* Fits a dynamic regression, and drops its longest lags while they show no effect. */
#include "job/dynamic/dynamic.h"

#include "base/journal.h"
#include "base/log.h"

#include <string.h>

int ok_dynamic_column(const ok_dynamic *model, const char *name)
{
    int column = model->design.p - 1;
    while (column >= 0 &&
           strcmp(ok_mean_column_name(&model->mean, &model->geometry, column).text, name) != 0)
        column--;
    return column;
}

static void close_fit(ok_dynamic_fit *fit)
{
    ok_posterior_close(&fit->posterior);
    ok_pool_free(&fit->pool);
}

/* A later model starts from the mode of the one before it. */
static ok_status fit_model(ok_dynamic_fit *fit, int step)
{
    const ok_group group = fit->study->job.group;
    double values[OK_MAX_HYPERS];
    if (step > 0)
        ok_posterior_values(&fit->posterior, fit->posterior.mode.at, values);
    close_fit(fit);
    OK_TRY(
        ok_agree(group.comm, ok_dynamic_build(fit->study, &fit->drivers, &fit->pool, &fit->model)));
    for (int k = 0; step > 0 && k < fit->model.hyper_count; k++)
        fit->model.hypers[k].value = values[k];
    const size_t mark = ok_journal_enter("dynamic", step);
    ok_status status =
        ok_posterior_find(&fit->posterior, group, &fit->model,
                          ((const ok_dynamic_job *)fit->study->regressing.state)->how);
    if (status == OK_SUCCESS)
        status = ok_posterior_average(&fit->posterior);
    ok_journal_leave(mark, false);
    return status;
}

/* Of each covariate's longest lag, the weakest whose interval holds zero. The first lag stays. */
static ok_driver *weakest(ok_dynamic_fit *fit)
{
    ok_driver *found = NULL;
    double least = INFINITY;
    for (ok_driver *d = fit->drivers.items; d < fit->drivers.items + fit->drivers.count; d++) {
        if (d->lag_count < 2)
            continue;
        const ok_marginal *m = &fit->posterior.coefficients[ok_dynamic_column(
            &fit->model, ok_driver_term(d, d->lag_count - 1).text)];
        if (m->lower < 0 && m->upper > 0 && fabs(m->mean) / m->sd < least) {
            least = fabs(m->mean) / m->sd;
            found = d;
        }
    }
    return found;
}

static ok_status eliminate(ok_dynamic_fit *fit, json_t *section)
{
    json_t *steps = json_array();
    json_object_set_new(section, "elimination", steps);
    for (int step = 1;; step++) {
        ok_driver *driver = weakest(fit);
        json_t *row = json_object();
        json_array_append_new(steps, row);
        OK_TRY(ok_dynamic_report(fit, NULL, row));
        if (!driver)
            return OK_SUCCESS;
        const ok_phrase term = ok_driver_term(driver, --driver->lag_count);
        json_object_set_new(row, "dropped", ok_json_text(term.text));
        ok_note("elimination: the interval of %s holds 0, at a DIC of %.2f; it is dropped",
                term.text, fit->posterior.dic);
        OK_TRY(fit_model(fit, step));
    }
}

ok_status ok_dynamic_run(const ok_study *study, ok_folder *folder, json_t *summary)
{
    __attribute__((cleanup(close_fit))) ok_dynamic_fit fit = {
        .study = study, .drivers = ((const ok_dynamic_job *)study->regressing.state)->drivers};
    json_t *section = json_object();
    json_object_set_new(summary, "dynamic", section);
    OK_TRY(fit_model(&fit, 0));
    if (json_is_true(ok_job_get(&study->job, "dynamic.eliminate")))
        OK_TRY(eliminate(&fit, section));
    OK_TRY(ok_dynamic_report(&fit, folder, section));
    return ok_dynamic_predict(&fit, folder, summary);
}
