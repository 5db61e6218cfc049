/* Lines, dots, bands and contours against two axes. */
#ifndef OK_IO_PICTURE_PLOT_H
#define OK_IO_PICTURE_PLOT_H

#include "io/picture/scale.h"

enum { OK_MOST_TRACES = 40 };

/* The last three reach from `y` to `upper`. A line has a gap where a number is NaN. */
typedef enum { OK_LINE, OK_DASHES, OK_DOTS, OK_BAND, OK_BARS, OK_WHISKERS } ok_mark;

typedef struct {
    ok_mark mark;
    const char *label; /* in the legend, or NULL */
    int colour;        /* from 0; -1 is grey */
    int64_t count;
    const double *x, *y, *upper;
} ok_trace;

/* The scales grow to hold the traces, which are borrowed. */
typedef struct {
    const char *title;
    ok_scale x, y;
    int count;
    ok_trace traces[OK_MOST_TRACES];
} ok_plot;

/* Leaves it out if the plot is full. */
void ok_plot_add(ok_plot *plot, ok_trace trace);

ok_status ok_plot_draw(const ok_plot *plot, const char *path);

/* Filled contours. Each trace runs along x, and `levels` are their rising places on the y axis. */
ok_status ok_plot_draw_contours(const ok_plot *plot, const double *levels, ok_colours colours,
                                const char *path);

#endif
