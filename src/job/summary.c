#include "job/summary.h"

#include "base/log.h"
#include "base/machine.h"
#include "base/timer.h"
#include "infer/validate.h"
#include "io/folder.h"
#include "job/schema.h"

#include <gsl/gsl_version.h>
#include <netcdf.h>
#include <string.h>

static void put_number(json_t *object, const char *key, double number)
{
    json_object_set_new(object, key, ok_json_number(number));
}

json_t *ok_summary_start(const ok_study *study)
{
    const ok_engine_kind *engine = study->setting.engine.kind;
    return json_pack(
        "{s{so sI sI sI} ss sb si}", "data", "value", ok_json_text(study->dataset.labels.name),
        "observations", (json_int_t)study->split.train.count, "test_observations",
        (json_int_t)study->split.test.count, "missing", (json_int_t)study->dataset.dropped,
        "engine", engine->name, "exact", engine->exact, "ranks", study->job.group.size);
}

json_t *ok_summary_model(const ok_study *study, const ok_model *model)
{
    json_t *parameters = json_object();
    for (int k = 0; k < model->count; k++)
        put_number(parameters, model->slots[k].name, model->values[k]);
    return json_pack("{ss so}", "method", ok_fit_methods[study->plan.fit], "parameters",
                     parameters);
}

static ok_status add_coefficients(json_t *section, const ok_field *field)
{
    OK_SCOPED_POOL(pool);
    double *values = ok_pool_copy(&pool, field->trend, field->design.p, sizeof *values);
    OK_TRY(ok_pool_agree(&pool, field->engine.group.comm));
    ok_design_unscale(&field->design, values);
    json_t *coefficients = json_object();
    for (int j = 0; j < field->design.p; j++)
        put_number(coefficients,
                   ok_mean_column_name(&field->setting.mean, &field->setting.geometry, j).text,
                   values[j]);
    json_object_set_new(section, "coefficients", coefficients);
    return OK_SUCCESS;
}

ok_status ok_summary_add_fit(json_t *section, ok_field *field, const ok_fit *fit)
{
    const ok_model *model = &field->model;
    json_t *errors = json_object();
    ok_note("fit: log-likelihood %.4f after %d factorization%s", field->loglik,
            field->engine.factorizations, field->engine.factorizations == 1 ? "" : "s");
    for (int k = 0; k < model->count; k++) {
        const double error = fit->standard_errors[k];
        if (ok_model_moves(model, k))
            put_number(errors, model->slots[k].name, error);
        ok_note("  %-12s %-12.6g %s", model->slots[k].name, model->values[k],
                !ok_model_moves(model, k) ? "given"
                : isnan(error)            ? "no standard error"
                                          : ok_phrase_of("+- %.3g", error).text);
    }
    json_object_set_new(section, "standard_errors", errors);
    OK_TRY(add_coefficients(section, field));
    put_number(section, "loglik", field->loglik);
    put_number(section, "aic", fit->aic);
    put_number(section, "bic", fit->bic);
    json_object_set_new(section, "converged", json_boolean(fit->converged));
    json_object_set_new(section, "iterations", json_integer(fit->iterations));
    json_object_set_new(section, "factorizations", json_integer(field->engine.factorizations));
    if (field->engine.analyses > 0)
        json_object_set_new(section, "analyses", json_integer(field->engine.analyses));
    put_number(section, "nonzero_share", field->engine.kind->nonzero_share(&field->engine));
    return OK_SUCCESS;
}

json_t *ok_summary_sums(const double *sums)
{
    json_t *section = json_pack("{sI}", "predictions", (json_int_t)sums[OK_SCORED]);
    for (int score = 0; score < OK_SCORED; score++)
        put_number(section, ok_score_names[score], ok_score_value(sums, score));
    return section;
}

/* With repeats, each score is the mean of theirs. */
json_t *ok_summary_scores(const ok_study *study, const double *sums)
{
    const int repeats = study->plan.repeats;
    json_t *section = json_pack("{ss sI}", "method", ok_validate_methods[study->plan.validate],
                                "predictions", (json_int_t)sums[OK_SCORED]);
    json_t *each = json_object();
    ok_phrase line = {""};
    for (int score = 0; score < OK_SCORED; score++) {
        json_t *values = json_array();
        double mean = 0;
        for (int64_t r = 0; r < repeats; r++) {
            const double value = ok_score_value(sums + r * OK_SUMS, score);
            json_array_append_new(values, ok_json_number(value));
            mean += value / repeats;
        }
        put_number(section, ok_score_names[score], mean);
        json_object_set_new(each, ok_score_names[score], values);
        if (!isnan(mean))
            ok_phrase_list(&line, "%s %.4g", ok_score_names[score], mean);
    }
    if (repeats > 1)
        json_object_set(section, "repeats", each);
    json_decref(each);
    ok_note("%s: %s", ok_validate_methods[study->plan.validate], line.text);
    return section;
}

static json_t *versions(void)
{
    char mpi[MPI_MAX_LIBRARY_VERSION_STRING];
    int length;
    MPI_Get_library_version(mpi, &length);
    const char *netcdf = nc_inq_libvers();
    return json_pack("{ss ss# ss# ss ss}", "orbkrig", ok_version(), "mpi", mpi,
                     (int)strcspn(mpi, ",\n"), "netcdf", netcdf, (int)strcspn(netcdf, " "), "gsl",
                     gsl_version, "kernel", ok_path_names[ok_best_path()]);
}

ok_status ok_summary_write(json_t *summary, const ok_study *study, double started, const char *path)
{
    const ok_group group = study->job.group;
    enum { TOTAL = OK_PHASES, MEMORY };
    double most[] = {[TOTAL] = ok_clock() - started, [MEMORY] = ok_peak_memory()};
    for (int phase = 0; phase < OK_PHASES; phase++)
        most[phase] = ok_timer_total(phase);
    MPI_Allreduce(MPI_IN_PLACE, most, OK_COUNT(most), MPI_DOUBLE, MPI_MAX, group.comm);

    json_t *seconds = json_pack("{sf}", "total", most[TOTAL]), *warnings = json_array();
    for (int phase = 0; phase < OK_PHASES; phase++)
        put_number(seconds, ok_phase_names[phase], most[phase]);
    for (int i = 0; ok_warning(i); i++)
        json_array_append_new(warnings, ok_json_text(ok_warning(i)));
    json_object_update_new(
        summary, json_pack("{so s{sI} so sO so so}", "seconds", seconds, "memory", "peak_bytes",
                           (json_int_t)most[MEMORY], "warnings", warnings, "job", study->job.tree,
                           "versions", versions(), "command", ok_json_text(study->job.command)));
    ok_status status = OK_SUCCESS;
    if (group.rank == 0) {
        FILE *file = fopen(path, "w");
        if (file && json_dumpf(summary, file, JSON_INDENT(2) | JSON_REAL_PRECISION(17)) == 0)
            fputc('\n', file);
        status = ok_output_close(file, path);
    }
    return ok_agree(group.comm, status);
}
