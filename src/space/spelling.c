#include "space/spelling.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

static const char digits[] = "0123456789", separators[] = " ,./-";

ok_status ok_date_order_of(const char *pattern, ok_date_order *order)
{
    const char *day = strpbrk(pattern, "dDe"), *month = strpbrk(pattern, "mMbB"),
               *year = strpbrk(pattern, "yY");
    if (!day || !month || !year || (year < day) != (year < month) || (year < day && day < month))
        return OK_REFUSE("'%s' is no order of day, month and year; write dmy, mdy or ymd, or a "
                         "pattern such as DD/MM/YYYY",
                         pattern);
    *order = year < day ? OK_YEAR_FIRST : day < month ? OK_DAY_FIRST : OK_MONTH_FIRST;
    return OK_SUCCESS;
}

/* Takes an English name, or three letters or more of one, and returns its number from 1; or 0. */
static int take_name(const char **text, const char *const *names, int count)
{
    size_t length = 0;
    while (isalpha((unsigned char)(*text)[length]))
        length++;
    for (int i = 0; length >= 3 && i < count; i++)
        if (strncasecmp(*text, names[i], length) == 0) {
            *text += length;
            return i + 1;
        }
    return 0;
}

typedef struct {
    long value;
    size_t digits; /* 0 for a month's name */
} field;

static bool take_field(const char **text, field *f)
{
    static const char *const months[] = {"january",   "february", "march",    "april",
                                         "may",       "june",     "july",     "august",
                                         "september", "october",  "november", "december"};
    const char *at = *text + strspn(*text, separators);
    f->digits = strspn(at, digits);
    if (f->digits > 4 || f->digits == 3 || at[f->digits] == ':')
        return false;
    f->value = f->digits ? strtol(at, NULL, 10) : take_name(&at, months, OK_COUNT(months));
    at += f->digits;
    for (const char *ending = "stndrdth"; f->digits && *ending; ending += 2)
        at += strncmp(at, ending, 2) == 0 ? 2 : 0;
    *text = f->value ? at : *text;
    return f->value > 0;
}

/* With the hours of AM and PM counted to 24. */
static ok_phrase clock_of(const char *text)
{
    text += strspn(text, " ,T");
    const char *noon = strcasestr(text, "am") ? strcasestr(text, "am") : strcasestr(text, "pm");
    char *minutes;
    const long hour = strtol(text, &minutes, 10);
    if (!noon || hour < 1 || hour > 12)
        return ok_phrase_of("%s", text);
    return ok_phrase_of("%02ld%.*s%s", hour % 12 + (tolower((unsigned char)*noon) == 'p' ? 12 : 0),
                        (int)(noon - minutes), minutes, noon + 2);
}

/* Parts YYYYMM, YYYYMMDD[hh[mm[ss]]], or eight digits with the year last; perhaps written as a real
 * number. Six digits are a month only in years that no count of days is likely to resemble. */
static ok_phrase part_digits(const char *text, bool year_last)
{
    const size_t run = strspn(text, digits);
    const char *rest = strcmp(text + run, ".0") == 0 ? "" : text + run;
    if (run == 8 && year_last)
        return ok_phrase_of("%.2s/%.2s/%.4s%s", text, text + 2, text + 4, rest);
    if (run >= 8 && run <= 14 && run % 2 == 0 && !*rest)
        return ok_phrase_of("%.4s/%.2s/%.2sT%.*s", text, text + 4, text + 6, (int)run - 8,
                            text + 8);
    return run == 6 && !*rest && strncmp(text, "17", 2) >= 0 && strncmp(text, "23", 2) < 0
               ? ok_phrase_of("%.4s/%.2s", text, text + 4)
               : ok_phrase_of("%s", text);
}

ok_phrase ok_date_as_iso(const char *text, ok_date_order order)
{
    static const char *const weekdays[] = {"monday", "tuesday",  "wednesday", "thursday",
                                           "friday", "saturday", "sunday"};
    const bool year_last = order == OK_DAY_FIRST || order == OK_MONTH_FIRST;
    const ok_phrase parted = part_digits(text, year_last);
    const char *rest = parted.text;
    take_name(&rest, weekdays, OK_COUNT(weekdays));
    field f[3] = {{0}};
    int count = 0;
    while (count < 3 && take_field(&rest, &f[count]))
        count++;
    if (count == 2 && !*rest && (f[0].digits == 4) != (f[1].digits == 4) &&
        !ok_parse_number(parted.text, &(double){0}))
        return ok_phrase_of("%04ld-%02ld", f[f[1].digits == 4].value, f[f[0].digits == 4].value);
    const bool year_first = f[0].digits == 4, named = !f[0].digits || !f[1].digits;
    if (count < 3 || !f[2].digits || !(year_first || (f[2].digits == 4 && (named || year_last))))
        return ok_phrase_of("%s", text);
    const int month = year_first || (named ? !f[1].digits : order == OK_DAY_FIRST);
    return ok_phrase_of("%04ld-%02ld-%02ld %s", f[year_first ? 0 : 2].value, f[month].value,
                        f[year_first ? 2 : 1 - month].value, clock_of(rest).text);
}
