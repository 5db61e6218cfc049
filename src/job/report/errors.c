/* Whether the deviations are honest: the spread of the standardized errors, and their coverage. */
#include "job/report/report.h"

#include "infer/validate.h"

#include <gsl/gsl_randist.h>

enum { HALF = OK_ERROR_BIN_COUNT / 2, FINE = 161 };

static ok_status draw_histogram(ok_report *r, const char *name, const char *of,
                                const double *shares)
{
    double middles[OK_ERROR_BIN_COUNT], densities[OK_ERROR_BIN_COUNT], z[FINE], normal[FINE];
    const double zeros[OK_ERROR_BIN_COUNT] = {0};
    for (int i = 0; i < OK_ERROR_BIN_COUNT; i++) {
        middles[i] = (i - HALF + 0.5) * OK_ERROR_BIN_WIDTH;
        densities[i] = shares[i] / OK_ERROR_BIN_WIDTH;
    }
    for (int i = 0; i < FINE; i++) {
        z[i] = HALF * OK_ERROR_BIN_WIDTH * (2.0 * i / (FINE - 1) - 1);
        normal[i] = gsl_ran_ugaussian_pdf(z[i]);
    }
    ok_plot plot = {.title = "Standardized errors",
                    ok_scale_named("(Observed − predicted) / standard deviation"),
                    {.label = "Density"}};
    ok_plot_add(&plot,
                (ok_trace){OK_BARS, "errors", 0, OK_ERROR_BIN_COUNT, middles, zeros, densities});
    ok_plot_add(&plot, (ok_trace){OK_LINE, "normal", 1, FINE, z, normal, NULL});
    return ok_report_plot(r, &plot, ok_phrase_of("errors-%s", name),
                          ok_phrase_of("The errors of %s. Honest deviations follow the standard "
                                       "normal; the outer bars hold all that lies beyond them.",
                                       of));
}

static ok_status draw_coverage(ok_report *r, const char *name, const char *of, const double *shares)
{
    double nominal[HALF] = {0}, covered[HALF] = {0};
    for (int i = 1; i < HALF; i++) {
        nominal[i] = 100 * erf(i * OK_ERROR_BIN_WIDTH / M_SQRT2);
        covered[i] = covered[i - 1] + 100 * (shares[HALF - i] + shares[HALF + i - 1]);
    }
    ok_plot plot = {.title = "Coverage of central intervals",
                    {.label = "Nominal (%)"},
                    {.label = "Observed (%)"}};
    ok_plot_add(&plot, (ok_trace){OK_DASHES, "ideal", -1, HALF, nominal, nominal, NULL});
    ok_plot_add(&plot, (ok_trace){OK_LINE, "observed", 0, HALF, nominal, covered, NULL});
    return ok_report_plot(r, &plot, ok_phrase_of("coverage-%s", name),
                          ok_phrase_of("The share of %s inside their intervals. Above the "
                                       "diagonal they are too wide, and below it too narrow.",
                                       of));
}

static ok_status draw_latitudes(ok_report *r, const char *name, const json_t *bands)
{
    const int count = (int)json_array_size(bands);
    double at[OK_BAND_COUNT], covered[OK_BAND_COUNT], lower[OK_BAND_COUNT], upper[OK_BAND_COUNT];
    if (count < 3 || count > OK_BAND_COUNT)
        return OK_SUCCESS;
    for (int i = 0; i < count; i++) {
        const json_t *band = json_array_get(bands, (size_t)i);
        const double half =
            OK_Z95 * sqrt(95 * 5 / ok_json_value(json_object_get(band, "predictions")));
        at[i] = (ok_json_value(json_object_get(band, "from")) +
                 ok_json_value(json_object_get(band, "to"))) /
                2;
        covered[i] = 100 * ok_json_value(json_object_get(band, "coverage95"));
        lower[i] = 95 - half;
        upper[i] = fmin(95 + half, 100);
    }
    ok_plot plot = {.title = "Coverage by latitude",
                    {"", OK_LATITUDES, .from = -90, .to = 90},
                    ok_scale_named("Inside the 95% interval (%)")};
    ok_plot_add(&plot, (ok_trace){OK_WHISKERS, "expected", -1, count, at, lower, upper});
    ok_plot_add(&plot, (ok_trace){OK_DOTS, "observed", 0, count, at, covered, NULL});
    return ok_report_plot(
        r, &plot, ok_phrase_of("latitudes-%s", name),
        ok_phrase_of("Coverage in bands of 30 degrees, and what independent errors "
                     "would give 19 times in 20. A trend calls for "
                     "model.variance_by_latitude."));
}

static ok_status draw_scores(ok_report *r, const char *name, const json_t *scores)
{
    const json_t *counts = json_object_get(scores, "standardized_errors");
    double shares[OK_ERROR_BIN_COUNT], total = 0;
    for (size_t i = 0; i < OK_ERROR_BIN_COUNT; i++)
        total += shares[i] = json_number_value(json_array_get(counts, i));
    if (!(total > 0))
        return OK_SUCCESS;
    for (int i = 0; i < OK_ERROR_BIN_COUNT; i++)
        shares[i] /= total;
    const ok_phrase of = ok_phrase_of("%.0f predictions (%s)", total, name);
    OK_TRY(draw_histogram(r, name, of.text, shares));
    OK_TRY(draw_coverage(r, name, of.text, shares));
    return draw_latitudes(r, name, json_object_get(scores, "by_latitude"));
}

static ok_status draw_left_out(ok_report *r)
{
    ok_table table = {0};
    if (ok_report_get(r, "functional"))
        OK_TRY(ok_report_table(r, "fitted.csv", &table));
    if (table.rows == 0)
        return OK_SUCCESS;
    const double *predicted = ok_report_numbers(&table, "left_out");
    const ok_phrase y = ok_phrase_of("Observed %s", ok_report_label(r, "", ""));
    ok_plot plot = {.title = "Each response from the others",
                    ok_scale_named("Predicted"),
                    ok_scale_named(y.text)};
    ok_scale_hold(&plot.x, table.rows, predicted);
    const double ends[] = {plot.x.from, plot.x.to};
    ok_plot_add(&plot, (ok_trace){OK_DOTS, NULL, 0, table.rows, predicted,
                                  ok_report_numbers(&table, "observed"), NULL});
    ok_plot_add(&plot, (ok_trace){OK_DASHES, NULL, -1, 2, ends, ends, NULL});
    return ok_report_plot(
        r, &plot, ok_phrase_of("left-out"),
        ok_phrase_of("Each response against its prediction when it is left out."));
}

ok_status ok_report_errors(ok_report *r)
{
    static const char *const sections[] = {"validate", "forecast", "truth"};
    for (int i = 0; i < OK_COUNT(sections); i++) {
        json_t *scores = ok_report_get(r, sections[i]),
               *each = json_object_get(scores, "by_variable"), *own;
        const char *method = json_string_value(json_object_get(scores, "method")), *variable;
        method = method ? method : sections[i];
        if (!each)
            OK_TRY(draw_scores(r, method, scores));
        json_object_foreach(each, variable, own)
        {
            OK_TRY(draw_scores(r, ok_phrase_of("%s %s", method, variable).text, own));
        }
    }
    return draw_left_out(r);
}
