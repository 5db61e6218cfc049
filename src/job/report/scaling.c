/* The curves of a scaling study. */
#include "job/report/report.h"

static ok_status draw(ok_report *r, const char *column, const char *label, const char *caption)
{
    ok_table rest, part;
    OK_TRY(ok_report_table(r, "scaling.csv", &rest));
    ok_plot plot = {.title = "Scaling", ok_scale_named("Ranks"), {.label = label}};
    plot.x.spacing = OK_DOUBLING;
    for (int path = 0; ok_report_next_part(&rest, (const char *const[]){"path", NULL}, &part);
         path++) {
        ok_trace trace = {
            OK_LINE,   ok_report_text(&part, "path"),     path,
            part.rows, ok_report_numbers(&part, "ranks"), ok_report_numbers(&part, column),
            NULL};
        ok_plot_add(&plot, trace);
        trace.mark = OK_DOTS;
        trace.label = NULL;
        ok_plot_add(&plot, trace);
    }
    return plot.count ? ok_report_plot(r, &plot, ok_phrase_of("scaling-%s", column),
                                       ok_phrase_of("%s", caption))
                      : OK_SUCCESS;
}

ok_status ok_report_scaling(ok_report *r)
{
    OK_TRY(draw(r, "efficiency", "Parallel efficiency",
                "Speed a rank, as a share of that at the fewest ranks; 1 is ideal."));
    OK_TRY(draw(r, "seconds", "Wall time (s)", "The time of the work."));
    return draw(r, "gflops", "Gflop/s", "The rate of all ranks together, over the whole time.");
}
