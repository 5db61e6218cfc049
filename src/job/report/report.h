/* Pictures and a page from the files of a finished run. The first rank draws. */
#ifndef OK_JOB_REPORT_REPORT_H
#define OK_JOB_REPORT_REPORT_H

#include "io/folder.h"
#include "io/picture/coast.h"
#include "io/picture/plot.h"
#include "job/study.h"

/* Collective. */
ok_status ok_report_write(ok_group group, const char *path);

/* The rest is for the files of this folder. */

/* Both have the columns variable, lag, days, distance, matheron and correlation, or no rows. */
typedef struct {
    ok_table empirical, fitted;
} ok_dependence;

typedef struct {
    ok_pool pool;
    ok_folder folder;
    json_t *summary; /* NULL in the folder of a scaling study */
    ok_study study;  /* of the saved model, if there is one */
    ok_dependence dependence;
    ok_coast coast;
    const char *section, *sections[OK_MAX_OUTPUTS], *captions[OK_MAX_OUTPUTS];
    int left_out; /* pictures for which there was no room */
} ok_report;

/* A member of the summary by its dotted path, or NULL. */
json_t *ok_report_get(const ok_report *report, const char *path);

/* The path of a file that the run wrote, or NULL. */
const char *ok_report_file(ok_report *report, const char *name);

/* Adds a picture to the present section, and returns the path to draw it at; NULL if there are too
 * many. */
const char *ok_report_picture(ok_report *report, ok_phrase name, ok_phrase caption);
ok_status ok_report_plot(ok_report *report, const ok_plot *plot, ok_phrase name, ok_phrase caption);

/* NULL if they are unknown. */
const char *ok_report_units(const ok_report *report, const char *variable);

/* A variable's name with its transform or its units, to a power. */
const char *ok_report_label(ok_report *report, const char *variable, const char *power);

/* Reads a table of the run; it has no rows if the run lacks it. Its columns of numbers and of times
 * come parsed. */
ok_status ok_report_table(ok_report *report, const char *name, ok_table *table);
void ok_report_parse_times(const ok_table *table);

/* A column's numbers, or NaN in each row if there is no such column. */
const double *ok_report_numbers(const ok_table *table, const char *name);

/* A column's text in the first row, or "". */
const char *ok_report_text(const ok_table *table, const char *name);

/* An axis for a column, which may hold dates. */
ok_scale ok_report_axis(const ok_table *table, const char *name, const char *label);

/* Moves the rows that match the first in these columns from `rest` to `part`. False if none are
 * left. The names end with NULL, and may be absent from the table. */
bool ok_report_next_part(ok_table *rest, const char *const *names, ok_table *part);

/* Collective. The dependence among the saved model's observations. */
ok_status ok_report_measure(ok_report *report);

/* The sections. */
ok_status ok_report_maps(ok_report *report);
ok_status ok_report_dependence(ok_report *report);
ok_status ok_report_errors(ok_report *report);
ok_status ok_report_series(ok_report *report);
ok_status ok_report_curves(ok_report *report);
ok_status ok_report_scaling(ok_report *report);

#endif
