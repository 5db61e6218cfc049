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
        "{s{so sI sI sI} ss sb si si}", "data", "value",
        study->plan.data.variable_count > 1 ? json_incref(ok_job_get(&study->job, "data.value"))
                                            : ok_json_text(study->dataset.labels.values->name),
        "observations", (json_int_t)(study->plan.data.places_only ? 0 : study->split.train.count),
        "test_observations", (json_int_t)study->split.test.count, "missing",
        (json_int_t)study->dataset.dropped, "engine", engine->name, "exact",
        ok_study_is_exact(study), "ranks", study->job.group.size, "threads", ok_threads());
}

/* With `moving`, only those that a fit moves. */
static json_t *by_parameter(const ok_model *model, const double *values, bool moving)
{
    json_t *named = json_object();
    for (int k = 0; k < model->count; k++)
        if (model->slots[k].name[0] && (!moving || ok_model_moves(model, k)))
            put_number(named, model->slots[k].name, values[k]);
    return named;
}

/* Their means over some replicates. */
static json_t *coefficients_of(const ok_fitting *fitting, int64_t first, int64_t count)
{
    const ok_field *field = &fitting->field;
    json_t *named = json_object();
    for (int j = 0; j < field->p; j++) {
        double sum = 0;
        for (int64_t r = first; r < first + count; r++)
            sum += fitting->coefficients[r * field->p + j];
        put_number(named,
                   ok_mean_column_name(&field->setting.mean, &field->setting.geometry, j).text,
                   sum / (double)count);
    }
    return named;
}

static void add_outcome(json_t *section, const ok_model *model, const ok_outcome *outcome)
{
    json_object_set_new(section, "parameters", by_parameter(model, outcome->values, false));
    json_object_set_new(section, "converged", json_boolean(outcome->converged));
    json_object_set_new(section, "iterations", json_integer((json_int_t)outcome->iterations));
    if (isnan(outcome->loglik)) {
        put_number(section, "criterion", outcome->criterion);
        return;
    }
    json_object_set_new(section, "standard_errors", by_parameter(model, outcome->errors, true));
    put_number(section, "loglik", outcome->loglik);
    put_number(section, "aic", outcome->aic);
    put_number(section, "bic", outcome->bic);
    json_object_set_new(section, "factorizations",
                        json_integer((json_int_t)outcome->tally.factorizations));
    if (outcome->tally.analyses > 0)
        json_object_set_new(section, "analyses", json_integer((json_int_t)outcome->tally.analyses));
    put_number(section, "nonzero_share", outcome->tally.nonzero_share);
}

static json_t *by_time(const ok_fitting *fitting)
{
    const ok_field *field = &fitting->field;
    json_t *times = json_object();
    for (int64_t r = 0; r < field->replicates.count; r++) {
        json_t *own = json_object();
        if (fitting->each)
            add_outcome(own, &field->now.model, &fitting->each[r]);
        else if (field->setting.schedule.count)
            json_object_set_new(
                own, "parameters",
                by_parameter(&field->now.model, field->sheets[field->sheet_of[r]].values, false));
        if (fitting->coefficients)
            json_object_set_new(own, "coefficients", coefficients_of(fitting, r, 1));
        const double time = field->observations->time[field->replicates.items[r].first];
        json_object_set_new(times, ok_format_time(&field->setting.timeline, time).text, own);
    }
    return times;
}

static void note_fit(const ok_study *study, const ok_fitting *fitting)
{
    const ok_model *model = &fitting->field.now.model;
    const ok_outcome *outcome = &fitting->outcome;
    if (isnan(outcome->loglik))
        ok_note("fit: weighted sum of squares %.6g after %.0f iterations", outcome->criterion,
                outcome->iterations);
    else
        ok_note("fit: %slog-likelihood %.4f after %.0f factorization%s",
                ok_study_is_exact(study) ? "" : "approximate ", outcome->loglik,
                outcome->tally.factorizations, outcome->tally.factorizations == 1 ? "" : "s");
    for (int k = 0; k < model->count; k++)
        if (model->slots[k].name[0])
            ok_note("  %-12s %-12.6g %s", model->slots[k].name, model->values[k],
                    model->slots[k].varies || (fitting->field.setting.schedule.count &&
                                               fitting->field.replicates.count > 1 &&
                                               (ok_model_moves(model, k) || !fitting->each))
                        ? "median over the times"
                    : !ok_model_moves(model, k) ? "given"
                    : isnan(outcome->errors[k]) ? "no standard error"
                                                : ok_phrase_of("+- %.3g", outcome->errors[k]).text);
}

json_t *ok_summary_fit(const ok_study *study, const ok_fitting *fitting)
{
    const ok_field *field = &fitting->field;
    json_t *section = json_pack("{ss so}", "method", ok_fit_methods[study->plan.fit], "parameters",
                                by_parameter(&field->now.model, field->now.model.values, false));
    if (!fitting->fitted)
        return section;
    note_fit(study, fitting);
    add_outcome(section, &field->now.model, &fitting->outcome);
    if (fitting->coefficients)
        json_object_set_new(section, "coefficients",
                            coefficients_of(fitting, 0, field->replicates.count));
    if (field->replicates.count > 1 && (fitting->each || fitting->coefficients))
        json_object_set_new(section, "by_time", by_time(fitting));
    return section;
}

static void add_histogram(json_t *section, const double *sums, int repeats, int64_t stride)
{
    json_t *counts = json_array();
    for (int bin = OK_ERROR_BINS; bin < OK_SUMS; bin++) {
        double count = 0;
        for (int64_t r = 0; r < repeats; r++)
            count += sums[r * stride + bin];
        json_array_append_new(counts, json_integer((json_int_t)count));
    }
    json_object_set_new(section, "standardized_errors", counts);
}

json_t *ok_summary_sums(const double *sums, bool with_histogram)
{
    json_t *section = json_pack("{sI}", "predictions", (json_int_t)sums[OK_SCORED]);
    for (int score = 0; score < OK_SCORED; score++)
        put_number(section, ok_score_names[score], ok_score_value(sums, score));
    if (with_histogram)
        add_histogram(section, sums, 1, 0);
    return section;
}

static json_t *coverage_by_band(const double *sums, int repeats, int64_t stride)
{
    json_t *bands = json_array();
    ok_phrase line = {""};
    for (int64_t band = 0; band < OK_BAND_COUNT; band++) {
        double count = 0, covered = 0;
        for (int64_t r = 0; r < repeats; r++) {
            count += sums[r * stride + OK_BANDS + 2 * band];
            covered += sums[r * stride + OK_BANDS + 2 * band + 1];
        }
        const int south = 30 * (int)band - 90;
        if (count == 0)
            continue;
        json_array_append_new(bands, json_pack("{si si sI so}", "from", south, "to", south + 30,
                                               "predictions", (json_int_t)count, "coverage95",
                                               ok_json_number(covered / count)));
        ok_phrase_list(&line, "%.3f from %d", covered / count, south);
    }
    if (json_array_size(bands) > 2 && !isnan(sums[OK_COVERAGE]))
        ok_note("coverage by latitude: %s", line.text);
    return bands;
}

/* With repeats, each score is the mean of theirs, and their spread gives its standard error. */
static json_t *scores_of(const ok_study *study, const char *variable, const double *sums)
{
    const int64_t stride = ok_sums_size(&study->model);
    const int repeats = study->plan.repeats;
    json_t *section = json_pack("{ss sI}", "method", ok_validate_methods[study->plan.validate],
                                "predictions", (json_int_t)sums[OK_SCORED]);
    json_t *each = json_object(), *errors = json_object();
    ok_phrase line = {""};
    for (int score = 0; score < OK_SCORED; score++) {
        json_t *values = json_array();
        double mean = 0;
        for (int64_t r = 0; r < repeats; r++) {
            const double value = ok_score_value(sums + r * stride, score);
            json_array_append_new(values, ok_json_number(value));
            mean += value / repeats;
        }
        double squares = 0;
        for (int64_t r = 0; r < repeats; r++)
            squares += pow(ok_score_value(sums + r * stride, score) - mean, 2);
        put_number(errors, ok_score_names[score],
                   repeats > 1 ? sqrt(squares / repeats / (repeats - 1))
                               : ok_score_error(sums, score));
        put_number(section, ok_score_names[score], mean);
        json_object_set_new(each, ok_score_names[score], values);
        if (!isnan(mean))
            ok_phrase_list(&line, "%s %.4g", ok_score_names[score], mean);
    }
    if (repeats > 1)
        json_object_set(section, "repeats", each);
    json_decref(each);
    if (sums[OK_SCORED] > 0)
        ok_note("%s%s%s: %s", ok_validate_methods[study->plan.validate], variable[0] ? " of " : "",
                variable, line.text);
    json_object_set_new(section, "standard_errors", errors);
    add_histogram(section, sums, repeats, stride);
    if (study->dataset.sphere)
        json_object_set_new(section, "by_latitude", coverage_by_band(sums, repeats, stride));
    return section;
}

json_t *ok_summary_by_variable(const ok_study *study, json_t *const *sections)
{
    if (study->model.joint.count == 1)
        return sections[0];
    json_t *each = json_object(), *whole = json_deep_copy(sections[0]);
    for (int v = 0; v < study->model.joint.count; v++)
        json_object_set_new(each, study->plan.data.variables[v], sections[v]);
    json_object_set_new(whole, "by_variable", each);
    return whole;
}

json_t *ok_summary_scores(const ok_study *study, const double *sums)
{
    const int count = study->model.joint.count;
    json_t *each[OK_MAX_VARIABLES] = {NULL};
    for (int64_t v = 0; v < count; v++)
        each[v] =
            scores_of(study, count > 1 ? study->plan.data.variables[v] : "", sums + v * OK_SUMS);
    return ok_summary_by_variable(study, each);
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

/* The least, the mean and the most of each over the ranks. */
static void add_usage(json_t *summary, ok_group group, double started)
{
    enum { TOTAL = OK_PHASES, MEMORY, FLOPS, FIGURES };
    double own[] = {
        [TOTAL] = ok_clock() - started, [MEMORY] = ok_peak_memory(), [FLOPS] = ok_flops()};
    double least[FIGURES], sum[FIGURES], most[FIGURES];
    for (int phase = 0; phase < OK_PHASES; phase++)
        own[phase] = ok_timer_total(phase);
    MPI_Allreduce(own, least, FIGURES, MPI_DOUBLE, MPI_MIN, group.comm);
    MPI_Allreduce(own, sum, FIGURES, MPI_DOUBLE, MPI_SUM, group.comm);
    MPI_Allreduce(own, most, FIGURES, MPI_DOUBLE, MPI_MAX, group.comm);
    json_t *seconds = json_pack("{sf}", "total", most[TOTAL]), *spread = json_object();
    for (int phase = 0; phase < OK_PHASES; phase++) {
        put_number(seconds, ok_phase_names[phase], most[phase]);
        json_object_set_new(spread, ok_phase_names[phase],
                            json_pack("{sf sf sf}", "least", least[phase], "mean",
                                      sum[phase] / group.size, "most", most[phase]));
    }
    json_object_update_new(summary, json_pack("{so so sf s{sI}}", "seconds", seconds,
                                              "seconds_over_ranks", spread, "flops", sum[FLOPS],
                                              "memory", "peak_bytes", (json_int_t)most[MEMORY]));
}

ok_status ok_summary_write(json_t *summary, const ok_study *study, double started, const char *path)
{
    const ok_group group = study->job.group;
    add_usage(summary, group, started);
    json_t *warnings = json_array();
    for (int i = 0; ok_warning(i); i++)
        json_array_append_new(warnings, ok_json_text(ok_warning(i)));
    json_object_update_new(summary, json_pack("{so sO so so}", "warnings", warnings, "job",
                                              study->job.tree, "versions", versions(), "command",
                                              ok_json_text(study->job.command)));
    ok_status status = OK_SUCCESS;
    if (group.rank == 0 && path) {
        FILE *file = fopen(path, "w");
        if (file && json_dumpf(summary, file, JSON_INDENT(2) | JSON_REAL_PRECISION(17)) == 0)
            fputc('\n', file);
        status = ok_output_close(file, path);
    }
    return ok_agree(group.comm, status);
}
