/* Parameters and coefficients over time, their posterior densities, and forecasts. */
#include "job/report/report.h"

#include "base/random.h"
#include "io/growing.h"

#include <string.h>

enum { MOST_STEPS = 120 };

static ok_trace trace_of(const ok_table *table, ok_mark mark, const char *label, int colour,
                         const char *y, const char *upper)
{
    return (ok_trace){mark,
                      label,
                      colour,
                      table->rows,
                      ok_report_numbers(table, "time"),
                      ok_report_numbers(table, y),
                      upper ? ok_report_numbers(table, upper) : NULL};
}

/* The 95% interval about a column, from its deviation. */
static ok_trace interval_of(const ok_table *table, ok_mark mark, const char *name,
                            const char *deviation)
{
    const double *mean = ok_report_numbers(table, name), *sd = ok_report_numbers(table, deviation);
    double *ends = OK_NEW(table->pool, double, 2 * table->rows);
    for (int64_t i = 0; ends && mean && sd && i < 2 * table->rows; i++)
        ends[i] =
            mean[i % table->rows] + (i < table->rows ? -OK_Z95 : OK_Z95) * sd[i % table->rows];
    return (ok_trace){mark,
                      "95% interval",
                      0,
                      table->rows,
                      ok_report_numbers(table, "time"),
                      ends,
                      ends ? ends + table->rows : NULL};
}

static ok_plot over_time(const ok_table *table, const char *title, const char *label)
{
    return (ok_plot){.title = title, ok_report_axis(table, "time", "Time"), ok_scale_named(label)};
}

static const char *parameter_label(ok_report *r, const char *name)
{
    const ok_model *model = &r->study.model;
    int k;
    if (ok_model_find(model, name, &k) != OK_SUCCESS)
        return name;
    const char *unit = model->slots[k].kind == OK_DURATION ? " (days)"
                       : model->slots[k].kind == OK_RANGE && ok_on_sphere(model->distance) ? " (km)"
                                                                                           : "";
    return ok_pool_print(&r->pool, "%s%s", name, unit);
}

static ok_status draw_varying(ok_report *r)
{
    ok_table ahead, fitted;
    OK_TRY(ok_report_table(r, "parameters.csv", &ahead));
    if (!ok_report_next_part(&ahead, (const char *const[]){"forecast", NULL}, &fitted))
        return OK_SUCCESS;
    ahead.rows = (int64_t)fmin((double)ahead.rows, 1 + (double)fitted.rows / 4);
    for (const ok_column *c = fitted.columns + 2; c < fitted.columns + fitted.column_count; c++) {
        ok_plot plot =
            over_time(&fitted, "A parameter that changes with time", parameter_label(r, c->name));
        ok_plot_add(&plot,
                    trace_of(&fitted, OK_LINE, ahead.rows ? "estimated" : NULL, 0, c->name, NULL));
        if (ahead.rows)
            ok_plot_add(&plot, trace_of(&ahead, OK_DOTS, "forecast", 1, c->name, NULL));
        OK_TRY(ok_report_plot(r, &plot, ok_phrase_of("parameter-%s", c->name),
                              ok_phrase_of("The estimate of %s at each time.", c->name)));
    }
    return OK_SUCCESS;
}

static double number_of(const json_t *fit, const char *section, const char *name)
{
    return ok_json_value(json_object_get(json_object_get(fit, section), name));
}

static ok_status draw_each_time(ok_report *r, const char *name)
{
    ok_growing rows =
        ok_growing_new(&r->pool, 1, (const char *const[]){"time", "value", "sd", NULL});
    const char *time;
    json_t *fit;
    json_object_foreach(ok_report_get(r, "fit.by_time"), time, fit)
    {
        ok_growing_add(&rows, &time,
                       (const double[]){number_of(fit, "parameters", name),
                                        number_of(fit, "standard_errors", name)});
    }
    OK_TRY(ok_pool_check(&r->pool));
    const ok_table table = ok_growing_table(&rows);
    ok_report_parse_times(&table);
    ok_plot plot = over_time(&table, "A fit for each time", parameter_label(r, name));
    ok_scale_hold(&plot.y, table.rows, ok_report_numbers(&table, "value"));
    if (!(plot.y.to > plot.y.from))
        return OK_SUCCESS;
    ok_plot_add(&plot, interval_of(&table, OK_WHISKERS, "value", "sd"));
    ok_plot_add(&plot, trace_of(&table, OK_DOTS, "estimate", 0, "value", NULL));
    return ok_report_plot(
        r, &plot, ok_phrase_of("parameter-%s", name),
        ok_phrase_of("The estimate of %s at each time, with 1.96 standard errors on "
                     "each side.",
                     name));
}

static ok_status draw_coefficients(ok_report *r)
{
    ok_table rest, sites, part;
    OK_TRY(ok_report_table(r, "coefficients.csv", &rest));
    while (ok_report_next_part(&rest, (const char *const[]){"covariate", NULL}, &sites) &&
           ok_report_next_part(&sites, (const char *const[]){"site", NULL}, &part)) {
        const char *name = ok_report_text(&part, "covariate"),
                   *site = ok_report_text(&part, "site");
        const ok_phrase title =
            ok_phrase_of("The coefficient of %s%s%s", name, site[0] ? " at site " : "", site);
        ok_plot plot = over_time(&part, title.text, "Coefficient");
        ok_plot_add(&plot, trace_of(&part, OK_BAND, "95% interval", 0, "lower", "upper"));
        ok_plot_add(&plot, trace_of(&part, OK_LINE, "mean", 0, "mean", NULL));
        OK_TRY(ok_report_plot(r, &plot, ok_phrase_of("coefficient-%s", name),
                              ok_phrase_of("%s, with its constant part.", title.text)));
    }
    return OK_SUCCESS;
}

static ok_status draw_marginals(ok_report *r)
{
    ok_table rest, part;
    OK_TRY(ok_report_table(r, "marginals.csv", &rest));
    while (ok_report_next_part(&rest, (const char *const[]){"name", NULL}, &part)) {
        const char *name = ok_report_text(&part, "name");
        ok_plot plot = {.title = "Marginal posterior", ok_scale_named(name), {.label = "Density"}};
        ok_plot_add(&plot,
                    (ok_trace){OK_LINE, NULL, 0, part.rows, ok_report_numbers(&part, "value"),
                               ok_report_numbers(&part, "density"), NULL});
        OK_TRY(ok_report_plot(r, &plot, ok_phrase_of("posterior-%s", name),
                              ok_phrase_of("The posterior density of %s.", name)));
    }
    return OK_SUCCESS;
}

static ok_status draw_years(ok_report *r)
{
    ok_table table;
    OK_TRY(ok_report_table(r, "years.csv", &table));
    if (table.rows < 2)
        return OK_SUCCESS;
    ok_plot plot = over_time(&table, "The years' effects", ok_report_label(r, "", ""));
    ok_plot_add(&plot, interval_of(&table, OK_WHISKERS, "effect", "effect_sd"));
    ok_plot_add(&plot, trace_of(&table, OK_DOTS, "estimate", 0, "effect", NULL));
    return ok_report_plot(r, &plot, ok_phrase_of("years"),
                          ok_phrase_of("Each year's response under average curves and terms."));
}

/* The first site's last steps. */
static ok_status draw_site(ok_report *r, const char *file, const char *kind)
{
    ok_table rest, part;
    OK_TRY(ok_report_table(r, file, &rest));
    const char *name = json_string_value(ok_report_get(r, "data.value"));
    if (!name || !ok_report_next_part(&rest, (const char *const[]){"site", NULL}, &part) ||
        part.rows < 3 || !ok_table_find(&part, name))
        return OK_SUCCESS;
    bool *late = OK_NEW(&r->pool, bool, part.rows);
    OK_TRY(ok_pool_check(&r->pool));
    for (int64_t i = 0; i < part.rows; i++)
        late[i] = part.rows - i <= MOST_STEPS;
    ok_table_keep(&part, late);
    const bool noisy = ok_table_find(&part, "lower");
    const ok_column *transformed = ok_table_find(&part, ok_phrase_of("%s_transformed", name).text);
    const char *label = transformed && !noisy ? ok_report_label(r, name, "") : name;
    name = transformed && !noisy ? transformed->name : name;
    const ok_phrase title = ok_phrase_of("%s at site %s", kind, ok_report_text(&part, "site"));
    ok_plot plot = over_time(&part, title.text, label);
    ok_plot_add(&plot, noisy ? trace_of(&part, OK_BAND, "95% interval", 0, "lower", "upper")
                             : interval_of(&part, OK_BAND, name, ok_phrase_of("%s_sd", name).text));
    ok_plot_add(&plot, trace_of(&part, OK_LINE, "mean", 0, name, NULL));
    if (strcmp(file, "fitted.csv") == 0)
        ok_plot_add(&plot, trace_of(&part, OK_DOTS, "observed", 1, "observed", NULL));
    return ok_report_plot(
        r, &plot, ok_phrase_of("series-%.*s", (int)strcspn(file, "."), file),
        ok_phrase_of("%s, over the last %d steps of %s. The interval is %s.", title.text,
                     (int)part.rows, file,
                     noisy ? "that of a new measurement"
                           : "1.96 deviations of the noise-free field on each side"));
}

ok_status ok_report_series(ok_report *r)
{
    const char *name;
    json_t *value;
    OK_TRY(draw_varying(r));
    json_object_foreach(ok_report_get(r, "fit.parameters"), name, value)
    {
        if (!ok_report_get(r, "varying"))
            OK_TRY(draw_each_time(r, name));
    }
    OK_TRY(draw_coefficients(r));
    OK_TRY(draw_years(r));
    OK_TRY(draw_site(r, "fitted.csv", "Fitted values"));
    OK_TRY(draw_site(r, "forecast.csv", "Forecasts"));
    return draw_marginals(r);
}
