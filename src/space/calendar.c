#include "space/calendar.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <udunits2.h>

static const double day_seconds = 86400;

/* The first six are in the order of ok_calendar; the rest are their other names. */
static const char *const names[] = {
    "standard", "proleptic_gregorian", "julian",  "noleap",  "all_leap",
    "360_day",  "gregorian",           "365_day", "366_day", NULL};
static const ok_calendar aliases[] = {OK_STANDARD, OK_NO_LEAP, OK_ALL_LEAP};

typedef struct {
    int64_t year, month, day; /* the month counts from 1, and may pass 12 */
    double seconds;
} date;

ok_status ok_calendar_named(const char *name, ok_calendar *calendar)
{
    for (int i = 0; names[i]; i++)
        if (strcasecmp(name, names[i]) == 0) {
            *calendar = i <= OK_360_DAY ? (ok_calendar)i : aliases[i - OK_360_DAY - 1];
            return OK_SUCCESS;
        }
    return OK_REFUSE("unknown calendar '%s'; %s", name, ok_suggest(name, names).text);
}

const char *ok_calendar_name(ok_calendar calendar)
{
    return names[calendar];
}

static int64_t floor_divide(int64_t a, int64_t b)
{
    return a / b - (a % b < 0);
}

/* Days from an epoch that the Julian and Gregorian counts share. Years begin in March here, so
 * that a leap day is the last one. */
static int64_t day_number(ok_calendar calendar, date d)
{
    const int64_t months = 12 * d.year + d.month - 3;
    if (calendar == OK_360_DAY)
        return 30 * months + d.day;
    const int64_t year = floor_divide(months, 12), month = months - 12 * year;
    const int64_t days = 365 * year + (153 * month + 2) / 5 + d.day;
    if (calendar == OK_NO_LEAP || calendar == OK_ALL_LEAP)
        return days + (calendar == OK_ALL_LEAP ? year : 0);
    const bool before_reform = 31 * months + d.day < 31 * (12 * 1582 + 10 - 3) + 15;
    if (calendar == OK_JULIAN || (calendar == OK_STANDARD && before_reform))
        return days + floor_divide(year, 4) - 2;
    return days + floor_divide(year, 4) - floor_divide(year, 100) + floor_divide(year, 400);
}

static double time_of(ok_calendar calendar, date d)
{
    return (double)(day_number(calendar, d) - day_number(calendar, (date){1970, 1, 1, 0})) +
           d.seconds / day_seconds;
}

static double month_start(ok_calendar calendar, int64_t year, int64_t month)
{
    return time_of(calendar, (date){year, month, 1, 0});
}

static bool take_digits(const char **text, int most, int64_t *number)
{
    int count = 0;
    for (*number = 0; count < most && isdigit((unsigned char)**text); count++)
        *number = 10 * *number + (*(*text)++ - '0');
    return count > 0;
}

static bool take(const char **text, char wanted)
{
    const bool found = **text == wanted;
    *text += found;
    return found;
}

/* hh[:mm[:ss[.fff]]], or the same in pairs of digits with no colons. */
static bool take_clock(const char **text, double *seconds)
{
    int64_t parts[3] = {0};
    const size_t run = strspn(*text, "0123456789");
    if (run > 6 || (run > 2 && run % 2) || !take_digits(text, 2, &parts[0]))
        return false;
    size_t count = 1;
    for (; count < 3 && (2 * count < run || take(text, ':')); count++)
        if (!take_digits(text, 2, &parts[count]))
            return false;
    *seconds = (double)(3600 * parts[0] + 60 * parts[1] + parts[2]);
    double place = 1;
    if (count == 3 && take(text, '.'))
        while (isdigit((unsigned char)**text))
            *seconds += (place /= 10) * (*(*text)++ - '0');
    return !isdigit((unsigned char)**text) && parts[0] <= 24 && parts[1] < 60 && parts[2] <= 60;
}

static bool take_zone(const char *text, double *seconds)
{
    text += strspn(text, " ");
    if (!*text || !strcasecmp(text, "Z") || !strcasecmp(text, "UTC") || !strcasecmp(text, "GMT"))
        return true;
    const bool west = take(&text, '-');
    if (!west)
        take(&text, '+');
    double offset;
    if (!take_clock(&text, &offset))
        return false;
    *seconds += west ? offset : -offset;
    return *text == '\0';
}

typedef enum { NO_DATE, MONTH, DAY, SECOND } precision;

static precision read_date(const char *text, ok_calendar calendar, date *d)
{
    *d = (date){.day = 1};
    const bool compact = strspn(text, "0123456789") == 8;
    if (!take_digits(&text, 4, &d->year) || !(compact || take(&text, '-')) ||
        !take_digits(&text, 2, &d->month) || d->month < 1 || d->month > 12)
        return NO_DATE;
    if (!*text)
        return MONTH;
    if (!(compact || take(&text, '-')) || !take_digits(&text, 2, &d->day) || d->day < 1 ||
        time_of(calendar, *d) >= month_start(calendar, d->year, d->month + 1))
        return NO_DATE;
    if (isdigit((unsigned char)*text))
        return NO_DATE;
    text += strspn(text, " T");
    if (!isdigit((unsigned char)*text))
        return take_zone(text, &d->seconds) ? DAY : NO_DATE;
    return take_clock(&text, &d->seconds) && take_zone(text, &d->seconds) ? SECOND : NO_DATE;
}

bool ok_parse_date(const char *text, ok_calendar calendar, double period[2])
{
    date d;
    const precision given = read_date(text, calendar, &d);
    if (given == NO_DATE)
        return false;
    period[0] = time_of(calendar, d);
    period[1] = given == MONTH ? month_start(calendar, d.year, d.month + 1)
                               : period[0] + (given == DAY ? 1 : 1 / day_seconds);
    return true;
}

static date date_at(double time, ok_calendar calendar)
{
    const int64_t all_seconds = llround(time * day_seconds);
    const int64_t days = floor_divide(all_seconds, 86400);

    date d = {1969 + days / (days < 0 ? 360 : 366), 1, 1, (double)(all_seconds - 86400 * days)};
    while (month_start(calendar, d.year + 1, 1) <= (double)days)
        d.year++;
    while (month_start(calendar, d.year, d.month + 1) <= (double)days)
        d.month++;
    for (d.day = 31;
         time_of(calendar, (date){d.year, d.month, d.day, 0}) != (double)days && d.day > 1;)
        d.day--;
    return d;
}

ok_phrase ok_format_date(double time, ok_calendar calendar)
{
    if (!(fabs(time) < 1e9))
        return ok_phrase_of("%g", time);
    const date d = date_at(time, calendar);
    const int seconds = (int)d.seconds;
    const ok_phrase clock =
        ok_phrase_of("T%02d:%02d:%02d", seconds / 3600, seconds / 60 % 60, seconds % 60);
    return ok_phrase_of("%04d-%02d-%02d%s", (int)d.year, (int)d.month, (int)d.day,
                        seconds ? clock.text : "");
}

ok_phrase ok_format_time(const ok_timeline *timeline, double time)
{
    return timeline->dated ? ok_format_date(time, timeline->calendar) : ok_phrase_of("%.15g", time);
}

bool ok_is_month_end(double time, ok_calendar calendar)
{
    return date_at(time + 1, calendar).day == 1;
}

double ok_month_days(ok_calendar calendar)
{
    return (month_start(calendar, 2400, 1) - month_start(calendar, 2000, 1)) / 4800;
}

/* The length of a unit of time in seconds, or NaN. */
static double seconds_in(const char *name)
{
    const ut_error_message_handler handler = ut_set_error_message_handler(ut_ignore);
    ut_system *system = ut_read_xml(NULL);
    ut_unit *unit = system ? ut_parse(system, name, UT_ASCII) : NULL;
    ut_unit *second = system ? ut_get_unit_by_name(system, "second") : NULL;
    cv_converter *converter = unit && second ? ut_get_converter(unit, second) : NULL;
    const double seconds = converter ? cv_convert_double(converter, 1) : NAN;
    cv_free(converter);
    ut_free(second);
    ut_free(unit);
    ut_free_system(system);
    ut_set_error_message_handler(handler);
    return seconds;
}

/* A fraction is a share of the month that it falls in. */
static double add_months(ok_calendar calendar, date origin, double months)
{
    if (!(fabs(months) < 1e9))
        return NAN;
    const int64_t month = origin.month + (int64_t)floor(months);
    const double start = month_start(calendar, origin.year, month);
    const double length = month_start(calendar, origin.year, month + 1) - start;
    return start + fmin((double)origin.day, length) - 1 + origin.seconds / day_seconds +
           (months - floor(months)) * length;
}

double ok_time_after(const ok_timeline *timeline, double time, int64_t steps)
{
    if (timeline->months == 0)
        return time + (double)steps * (timeline->irregular_step > 0 ? timeline->irregular_step
                                                                    : timeline->step);
    date from = date_at(time, timeline->calendar);
    from.day = timeline->month_ends && ok_is_month_end(time, timeline->calendar) ? 31 : from.day;
    return add_months(timeline->calendar, from, (double)(steps * timeline->months));
}

ok_status ok_decode_times(const char *units, ok_calendar calendar, double *values, int64_t count)
{
    const char *since = strcasestr(units, " since ");
    date origin;
    if (!since || read_date(since + 6 + strspn(since + 6, " "), calendar, &origin) == NO_DATE)
        return OK_REFUSE("the time units '%s' are not of the form 'days since 1970-01-01'; mend "
                         "that attribute",
                         units);
    const ok_phrase unit = ok_phrase_of("%.*s", (int)(since - units), units);
    const int months = !strncasecmp(unit.text, "month", 5)  ? 1
                       : !strncasecmp(unit.text, "year", 4) ? 12
                                                            : 0;
    const double seconds = months ? 0 : seconds_in(unit.text);
    if (isnan(seconds))
        return OK_REFUSE("'%s' is no unit of time that UDUNITS knows; mend the units attribute",
                         unit.text);
    for (int64_t i = 0; i < count; i++)
        values[i] = months ? add_months(calendar, origin, months * values[i])
                           : time_of(calendar, origin) + values[i] * seconds / day_seconds;
    return OK_SUCCESS;
}
