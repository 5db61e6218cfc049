/* Weight functions and functional boxplots. */
#include "job/report/report.h"

static ok_status draw_weights(ok_report *r, const ok_table *t)
{
    const char *name = ok_report_text(t, "curve");
    const double *day = ok_report_numbers(t, "day");
    double *zeros = OK_NEW(&r->pool, double, t->rows);
    const ok_phrase title = ok_phrase_of("The weight of %s", name),
                    y = ok_phrase_of("%s per unit of %s and day", ok_report_label(r, "", ""), name);
    ok_plot plot = {.title = title.text, ok_report_axis(t, "day", "Day"), ok_scale_named(y.text)};
    ok_plot_add(&plot, (ok_trace){OK_BAND, "95% band", 0, t->rows, day,
                                  ok_report_numbers(t, "lower"), ok_report_numbers(t, "upper")});
    ok_plot_add(&plot, (ok_trace){OK_DASHES, NULL, -1, t->rows, day, zeros, NULL});
    ok_plot_add(&plot, (ok_trace){OK_LINE, "estimate", 0, t->rows, day,
                                  ok_report_numbers(t, "weight"), NULL});
    return ok_report_plot(
        r, &plot, ok_phrase_of("weight-%s", name),
        ok_phrase_of("How much one more unit of %s on a day adds to the response, "
                     "with a pointwise band.",
                     name));
}

static ok_status draw_boxplot(ok_report *r, const ok_table *t)
{
    const char *name = ok_report_text(t, "variable"), *group = ok_report_text(t, "group"),
               *along = ok_report_text(t, "day")[0] ? "day" : "time";
    const double *x = ok_report_numbers(t, along);
    const ok_phrase title = ok_phrase_of("Functional boxplot, group %s", group);
    ok_plot plot = {.title = title.text,
                    ok_report_axis(t, along, along[0] == 'd' ? "Day" : "Time"),
                    ok_scale_named(name)};
    ok_plot_add(&plot, (ok_trace){OK_BAND, "central half", 0, t->rows, x,
                                  ok_report_numbers(t, "lower"), ok_report_numbers(t, "upper")});
    ok_plot_add(&plot, (ok_trace){OK_DASHES, "envelope", 0, t->rows, x,
                                  ok_report_numbers(t, "minimum"), NULL});
    ok_plot_add(&plot,
                (ok_trace){OK_DASHES, NULL, 0, t->rows, x, ok_report_numbers(t, "maximum"), NULL});
    ok_plot_add(&plot,
                (ok_trace){OK_LINE, "median", 1, t->rows, x, ok_report_numbers(t, "median"), NULL});
    return ok_report_plot(r, &plot, ok_phrase_of("boxplot-%s-%s", name, group),
                          ok_phrase_of("The curves of %s in group %s, by band depth. The envelope "
                                       "leaves out the outliers that depths.csv lists.",
                                       name, group));
}

ok_status ok_report_curves(ok_report *r)
{
    ok_table rest, part;
    OK_TRY(ok_report_table(r, "weights.csv", &rest));
    while (ok_report_next_part(&rest, (const char *const[]){"curve", NULL}, &part))
        OK_TRY(draw_weights(r, &part));
    OK_TRY(ok_report_table(r, "boxplots.csv", &rest));
    while (ok_report_next_part(&rest, (const char *const[]){"variable", "group", NULL}, &part))
        OK_TRY(draw_boxplot(r, &part));
    return OK_SUCCESS;
}
