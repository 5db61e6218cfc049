/* Dates in the calendars of the CF conventions. A time is in days from 1970-01-01 of its calendar.
 */
#ifndef OK_SPACE_CALENDAR_H
#define OK_SPACE_CALENDAR_H

#include "base/text.h"

/* The standard calendar is Julian before 1582-10-15. */
typedef enum {
    OK_STANDARD,
    OK_PROLEPTIC,
    OK_JULIAN,
    OK_NO_LEAP,
    OK_ALL_LEAP,
    OK_360_DAY
} ok_calendar;

/* How a dataset tells time: by dates, or by plain numbers of days. */
typedef struct {
    bool dated;
    ok_calendar calendar;
    double step;     /* the least gap between two times */
    int months;      /* in a step, if the times are whole months apart; the step is then their mean
                        length */
    bool month_ends; /* all are the last days of their months */
    double irregular_step; /* the typical gap of times that are irregular, or 0 */
} ok_timeline;

ok_status ok_calendar_named(const char *name, ok_calendar *calendar);
const char *ok_calendar_name(ok_calendar calendar);

/* Reads YYYY-MM, YYYY-MM-DD or YYYYMMDD, perhaps with a time of day and a zone. A month or a day
 * is the period [period[0], period[1]); a time of day is one second long. */
bool ok_parse_date(const char *text, ok_calendar calendar, double period[2]);

/* ISO form, with the time of day unless that is midnight. */
ok_phrase ok_format_date(double time, ok_calendar calendar);

/* A date, or a plain number. */
ok_phrase ok_format_time(const ok_timeline *timeline, double time);

bool ok_is_month_end(double time, ok_calendar calendar);

/* The mean length of a month. */
double ok_month_days(ok_calendar calendar);

/* The time some steps later; months are those of the calendar. */
double ok_time_after(const ok_timeline *timeline, double time, int64_t steps);

/* Turns values in units such as "hours since 1900-1-1" into times. Months and years are those of
 * the calendar. */
ok_status ok_decode_times(const char *units, ok_calendar calendar, double *values, int64_t count);

#endif
