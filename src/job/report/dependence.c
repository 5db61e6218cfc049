/* Variograms, and correlations in space and time, beside those of the fitted model. */
#include "job/report/report.h"

#include <string.h>

enum { MOST_LINES = 6 };

static const char *const by_variable[] = {"variable", NULL}, *const by_lag[] = {"lag", NULL};

/* Correlation against distance, one trace for each lag. */
typedef struct {
    ok_plot plot;
    double days[OK_MOST_TRACES];
} lags;

static ok_scale from_zero(const char *label)
{
    return (ok_scale){.label = label};
}

static const char *distance_label(const ok_report *r)
{
    const char *distance = json_string_value(ok_report_get(r, "job.model.distance"));
    const int known = distance ? ok_name_index(distance, ok_distance_names) : -1;
    return known >= 0 && ok_on_sphere(known) ? "Distance (km)" : "Distance";
}

static ok_trace trace_of(const ok_table *table, ok_mark mark, const char *label, int colour,
                         const char *y)
{
    return (ok_trace){mark,
                      label,
                      colour,
                      table->rows,
                      ok_report_numbers(table, "distance"),
                      ok_report_numbers(table, y),
                      NULL};
}

static ok_status draw_variogram(ok_report *r, const ok_table *empirical, const ok_table *fitted)
{
    const char *variable = ok_report_text(empirical, "variable");
    const ok_phrase y = ok_phrase_of("Semivariance of %s", ok_report_label(r, variable, "²"));
    ok_plot plot = {.title = "Variogram", from_zero(distance_label(r)), from_zero(y.text)};
    ok_plot_add(&plot, trace_of(empirical, OK_DOTS, "empirical", 0, "matheron"));
    if (fitted->rows)
        ok_plot_add(&plot, trace_of(fitted, OK_LINE, "fitted", 1, "matheron"));
    return ok_report_plot(
        r, &plot, ok_phrase_of("variogram%s%s", variable[0] ? "-" : "", variable),
        ok_phrase_of(
            "Matheron's semivariance of the least-squares residuals, over all directions.%s",
            fitted->rows ? " A likelihood weighs short distances most, so the model may "
                           "depart from the dots at long ones."
                         : ""));
}

/* `first` gets the rows at lag 0. */
static void split_lags(ok_table table, ok_mark mark, lags *l, ok_table *first)
{
    ok_table part;
    *first = (ok_table){.pool = table.pool};
    while (l->plot.count < OK_MOST_TRACES && ok_report_next_part(&table, by_lag, &part)) {
        const double days = ok_report_numbers(&part, "days")[0];
        *first = ok_table_find(&part, "lag") && days != 0 ? *first : part;
        l->days[l->plot.count] = days;
        ok_plot_add(&l->plot, trace_of(&part, mark, NULL, l->plot.count, "correlation"));
    }
}

/* At no lag and no distance, the correlation is 1. */
static void start_at_one(ok_pool *pool, ok_trace *trace)
{
    double *x = OK_NEW(pool, double, trace->count + 1), *y = OK_NEW(pool, double, trace->count + 1);
    if (!x || !y)
        return;
    memcpy(x + 1, trace->x, (size_t)trace->count * sizeof *x);
    memcpy(y + 1, trace->y, (size_t)trace->count * sizeof *y);
    y[0] = 1;
    *trace = (ok_trace){.count = trace->count + 1, x, y};
}

static ok_status draw_contours(ok_report *r, lags *l, const char *kind, const char *variable,
                               ok_colours colours)
{
    const ok_phrase title =
        ok_phrase_of("Space-time correlation of %s, %s", ok_report_label(r, variable, ""), kind);
    l->plot.title = ok_pool_print(&r->pool, "%s", title.text);
    if (l->days[0] == 0)
        start_at_one(&r->pool, l->plot.traces);
    l->plot.y = ok_scale_named("Time lag (days)");
    l->plot.y.spacing = l->days[l->plot.count - 1] > 2 ? OK_COUNTS : OK_LINEAR;
    const char *path = ok_report_picture(
        r, ok_phrase_of("contours-%s%s%s", kind, variable[0] ? "-" : "", variable),
        ok_phrase_of("Contours of the %s correlation over all directions, interpolated between the "
                     "time lags.",
                     kind));
    return path ? ok_plot_draw_contours(&l->plot, l->days, colours, path) : OK_SUCCESS;
}

static ok_status draw_correlations(ok_report *r, lags *empirical, lags *fitted,
                                   const char *variable)
{
    const ok_scale x = empirical->plot.x = fitted->plot.x = from_zero(distance_label(r));
    ok_plot plot = {.title = "Correlation by time lag", x, from_zero("Correlation")};
    ok_colours colours = {{.label = "Correlation", .to = 1}, OK_VIRIDIS, 0};
    for (int side = 0; side < 2; side++) {
        const lags *l = side ? fitted : empirical;
        for (int i = 0; i < l->plot.count; i++) {
            ok_trace trace = l->plot.traces[i];
            ok_scale_hold(&colours.scale, trace.count, trace.y);
            ok_scale_hold(&empirical->plot.x, trace.count, trace.x);
            trace.label = side ? NULL
                               : ok_pool_print(&r->pool, "%.4g day%s", l->days[i],
                                               l->days[i] == 1 ? "" : "s");
            if (i < MOST_LINES)
                ok_plot_add(&plot, trace);
        }
    }
    colours.scale.from = floor(10 * fmax(colours.scale.from, -1) + 0.05) / 10;
    colours.scale.to = 1;
    colours.bands = (int)lround(10 * (1 - colours.scale.from));
    OK_TRY(ok_report_plot(
        r, &plot, ok_phrase_of("correlations%s%s", variable[0] ? "-" : "", variable),
        ok_phrase_of("Correlation of %s against distance.%s", ok_report_label(r, variable, ""),
                     fitted->plot.count ? " Dots are empirical, and lines are fitted." : "")));
    OK_TRY(draw_contours(r, empirical, "empirical", variable, colours));
    return fitted->plot.count > 1 ? draw_contours(r, fitted, "fitted", variable, colours)
                                  : OK_SUCCESS;
}

/* With no saved model, the tables of `explore` serve. */
static ok_status read_explored(ok_report *r, ok_table *table)
{
    OK_TRY(ok_report_table(
        r, ok_report_file(r, "correlations.csv") ? "correlations.csv" : "variogram.csv", table));
    const ok_column *direction = ok_table_find(table, "direction");
    bool *all = OK_NEW(&r->pool, bool, table->rows);
    OK_TRY(ok_pool_check(&r->pool));
    for (int64_t i = 0; direction && i < table->rows; i++)
        all[i] = strcmp(direction->text[i], "all") == 0;
    ok_table_keep(table, all);
    return OK_SUCCESS;
}

ok_status ok_report_dependence(ok_report *r)
{
    ok_dependence rest = r->dependence, own = {0};
    if (rest.fitted.rows == 0)
        OK_TRY(read_explored(r, &rest.empirical));
    while (ok_report_next_part(&rest.empirical, by_variable, &own.empirical)) {
        const char *variable = ok_report_text(&own.empirical, "variable");
        while (ok_report_next_part(&rest.fitted, by_variable, &own.fitted) &&
               strcmp(ok_report_text(&own.fitted, "variable"), variable) != 0)
            continue;
        lags empirical = {0}, fitted = {0};
        ok_dependence at_once;
        split_lags(own.empirical, OK_DOTS, &empirical, &at_once.empirical);
        split_lags(own.fitted, OK_LINE, &fitted, &at_once.fitted);
        if (at_once.empirical.rows)
            OK_TRY(draw_variogram(r, &at_once.empirical, &at_once.fitted));
        if (empirical.plot.count > 1)
            OK_TRY(draw_correlations(r, &empirical, &fitted, variable));
    }
    return OK_SUCCESS;
}
