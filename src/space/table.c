#include "space/table.h"

#include <inttypes.h>
#include <math.h>
#include <string.h>
#include <strings.h>

static const char *const longitudes[] = {"lon", "longitude", "long", "lng", "nav_lon", NULL};
static const char *const latitudes[] = {"lat", "latitude", "nav_lat", NULL};
static const char *const eastings[] = {"x", "easting", NULL};
static const char *const northings[] = {"y", "northing", NULL};
const char *const *const ok_usual_names[4] = {longitudes, latitudes, eastings, northings};

ok_column *ok_table_find(const ok_table *table, const char *name)
{
    for (int c = 0; c < table->column_count; c++)
        if (strcmp(table->columns[c].name, name) == 0)
            return &table->columns[c];
    for (int c = 0; c < table->column_count; c++)
        if (strcasecmp(table->columns[c].name, name) == 0)
            return &table->columns[c];
    return NULL;
}

static ok_status refuse_twice_named(const ok_table *table, const ok_column *column)
{
    for (int c = 0; c < table->column_count; c++)
        if (&table->columns[c] != column && !strcmp(table->columns[c].name, column->name))
            return OK_REFUSE("%s has two columns named '%s'; rename one", table->path,
                             column->name);
    return OK_SUCCESS;
}

ok_status ok_table_column(const ok_table *table, const char *name, ok_column **column)
{
    const char *const roles[] = {table->sphere ? "lon" : "x", table->sphere ? "lat" : "y", "time",
                                 "site", NULL};
    const int role = ok_name_index(name, roles);
    *column = role >= 0 && table->roles[role] ? table->roles[role] : ok_table_find(table, name);
    if (*column)
        return refuse_twice_named(table, *column);
    const char **names = OK_NEW(table->pool, const char *, table->column_count + 1);
    OK_TRY(ok_pool_check(table->pool));
    for (int c = 0; c < table->column_count; c++)
        names[c] = table->columns[c].name;
    return OK_REFUSE("%s has no column '%s'; %s", table->path, name, ok_suggest(name, names).text);
}

static const char *usual_name(const ok_table *table, const char *const *names)
{
    while (*names && !ok_table_find(table, *names))
        names++;
    return *names;
}

ok_status ok_table_find_places(ok_table *table, const ok_role_names *names)
{
    const char *found[] = {names->lon, names->lat, names->x, names->y};
    for (int i = 0; i < 4; i++)
        found[i] = found[i] ? found[i] : usual_name(table, ok_usual_names[i]);
    table->sphere = names->lon || names->lat || (!names->x && !names->y && found[0] && found[1]);
    const char *const *pair = table->sphere ? found : found + 2;
    if (!pair[0] || !pair[1]) {
        ok_phrase all = {""};
        for (int c = 0; c < table->column_count; c++)
            ok_phrase_list(&all, "%s", table->columns[c].name);
        return OK_REFUSE("%s: found no coordinates among the columns %s; name them with data.lon "
                         "and data.lat, or data.x and data.y",
                         table->path, all.text);
    }
    ok_column *east, *north;
    OK_TRY(ok_table_column(table, pair[0], &east));
    OK_TRY(ok_table_column(table, pair[1], &north));
    table->roles[OK_EAST] = east;
    table->roles[OK_NORTH] = north;
    return OK_SUCCESS;
}

static bool is_missing(const char *text)
{
    return !*text || !strcasecmp(text, "NA") || !strcasecmp(text, "NaN") ||
           !strcasecmp(text, "N/A") || !strcasecmp(text, "#N/A") || !strcasecmp(text, "null");
}

/* Among decimal commas, 5.110 may be five thousand. */
static bool may_be_thousands(const ok_table *table, const char *text)
{
    const char *point = table->decimal_comma ? strchr(text, '.') : NULL;
    return point && strspn(point + 1, "0123456789") == 3;
}

bool ok_table_cell(const ok_table *table, const char *text, double *number)
{
    if (may_be_thousands(table, text)) {
        *number = NAN;
        return false;
    }
    if (ok_parse_number(text, number))
        return true;
    *number = NAN;
    if (is_missing(text))
        return true;
    /* A decimal comma, or Fortran's exponent. */
    char plain[64];
    size_t length = 0;
    for (; text[length] && length + 1 < sizeof plain; length++) {
        plain[length] = text[length];
        if (text[length] == ',' && table->decimal_comma)
            plain[length] = '.';
        if (text[length] == 'D' || text[length] == 'd')
            plain[length] = 'e';
    }
    plain[length] = '\0';
    return !text[length] && ok_parse_number(plain, number);
}

ok_status ok_table_numbers(const ok_table *table, ok_column *column)
{
    if (column->numbers)
        return OK_SUCCESS;
    double *numbers = OK_NEW(table->pool, double, table->rows);
    OK_TRY(ok_pool_check(table->pool));
    for (int64_t i = 0; i < table->rows; i++)
        if (!ok_table_cell(table, column->text[i], &numbers[i]))
            return OK_REFUSE(
                "%s: column '%s' holds '%.60s', %s", ok_table_place(table, i).text, column->name,
                column->text[i],
                may_be_thousands(table, column->text[i])
                    ? "but this file has decimal commas; write numbers with no points"
                    : "which is no finite number; mend it, or leave it empty if it is missing");
    column->numbers = numbers;
    return OK_SUCCESS;
}

static double date_of(const char *text, ok_calendar calendar, ok_date_order order)
{
    double period[2];
    const size_t digits = strspn(text, "0123456789");
    const bool iso =
        digits == 4 || (digits == 8 && (order == OK_ANY_ORDER || order == OK_YEAR_FIRST));
    if (iso && ok_parse_date(text, calendar, period))
        return period[0];
    const ok_phrase respelt = ok_date_as_iso(text, order);
    if (strcmp(respelt.text, text) != 0 && ok_parse_date(respelt.text, calendar, period))
        return period[0];
    return NAN;
}

/* It does if its first cell is no number, or if most of its first cells can be dates. With
 * data.date_format, so can any number of six digits or more. */
static bool holds_dates(const ok_table *table, const ok_column *column)
{
    int seen = 0, dates = 0;
    for (int64_t i = 0; i < table->rows && seen < 100; i++) {
        const char *text = column->text[i];
        if (is_missing(text))
            continue;
        if (seen++ == 0 && !ok_table_cell(table, text, &(double){0}))
            return true;
        bool possible = table->date_order != OK_ANY_ORDER && strspn(text, "0123456789") >= 6;
        for (int order = OK_DAY_FIRST; order <= OK_YEAR_FIRST; order++)
            possible = possible || !isnan(date_of(text, OK_PROLEPTIC, order));
        dates += possible;
    }
    return dates > 0 && 2 * dates >= seen;
}

ok_status ok_table_times(const ok_table *table, ok_column *column)
{
    return column->numbers || !holds_dates(table, column)
               ? ok_table_numbers(table, column)
               : ok_table_dates(table, column, OK_PROLEPTIC);
}

/* One date that can be read in one order alone settles a column. */
static ok_status find_order(const ok_table *table, const ok_column *column, ok_calendar calendar,
                            ok_date_order *order)
{
    int64_t open = -1;
    for (int64_t i = 0; *order == OK_ANY_ORDER && i < table->rows; i++) {
        const char *text = column->text[i];
        const bool year_first = strspn(text, "0123456789") == 4;
        if (year_first || !isnan(date_of(text, calendar, OK_ANY_ORDER)))
            continue;
        const double day_first = date_of(text, calendar, OK_DAY_FIRST),
                     month_first = date_of(text, calendar, OK_MONTH_FIRST);
        if (isnan(day_first) != isnan(month_first))
            *order = isnan(day_first) ? OK_MONTH_FIRST : OK_DAY_FIRST;
        open = open < 0 && fabs(day_first - month_first) > 0 ? i : open;
    }
    if (*order == OK_ANY_ORDER && open >= 0)
        return OK_REFUSE("%s: column '%s' holds '%.60s', and no row tells whether the day or the "
                         "month is first; set data.date_format to dmy or mdy",
                         ok_table_place(table, open).text, column->name, column->text[open]);
    return OK_SUCCESS;
}

ok_status ok_table_dates(const ok_table *table, ok_column *column, ok_calendar calendar)
{
    ok_date_order order = table->date_order;
    double *times = OK_NEW(table->pool, double, table->rows);
    OK_TRY(ok_pool_check(table->pool));
    OK_TRY(find_order(table, column, calendar, &order));
    for (int64_t i = 0; i < table->rows; i++) {
        const char *text = column->text[i];
        times[i] = date_of(text, calendar, order);
        if (isnan(times[i]) && order == OK_ANY_ORDER)
            times[i] = date_of(text, calendar, OK_DAY_FIRST); /* both orders agree */
        if (isnan(times[i]) && !is_missing(text))
            return OK_REFUSE("%s: column '%s' holds '%.60s', which is no date%s; write YYYY-MM-DD, "
                             "with all four digits of the year",
                             ok_table_place(table, i).text, column->name, text,
                             order == OK_DAY_FIRST     ? " with the day first"
                             : order == OK_MONTH_FIRST ? " with the month first"
                                                       : "");
    }
    column->numbers = times;
    column->is_time = true;
    column->calendar = calendar;
    return OK_SUCCESS;
}

static void *repeated(ok_pool *pool, const void *items, size_t size, int64_t copies)
{
    char *all = items ? ok_pool_take(pool, copies, size) : NULL;
    for (int64_t copy = 0; all && copy < copies; copy++)
        memcpy(all + (size_t)copy * size, items, size);
    return all;
}

ok_status ok_table_repeat(ok_table *table, int64_t copies)
{
    const size_t rows = (size_t)table->rows;
    for (ok_column *c = table->columns; c < table->columns + table->column_count; c++) {
        c->text = repeated(table->pool, c->text, rows * sizeof *c->text, copies);
        c->numbers = repeated(table->pool, c->numbers, rows * sizeof *c->numbers, copies);
    }
    table->line = repeated(table->pool, table->line, rows * sizeof *table->line, copies);
    table->rows *= copies;
    return ok_pool_check(table->pool);
}

static void copy_rows(const ok_table *from, const bool *flags, ok_table *to)
{
    int64_t kept = 0;
    for (int64_t i = 0; i < from->rows; i++) {
        if (!flags[i])
            continue;
        for (int c = 0; c < from->column_count; c++) {
            if (to->columns[c].text)
                to->columns[c].text[kept] = from->columns[c].text[i];
            if (to->columns[c].numbers)
                to->columns[c].numbers[kept] = from->columns[c].numbers[i];
        }
        if (to->line)
            to->line[kept] = from->line[i];
        kept++;
    }
    to->rows = kept;
}

void ok_table_keep(ok_table *table, const bool *flags)
{
    copy_rows(table, flags, table);
}

ok_table ok_table_where(const ok_table *table, const bool *flags)
{
    int64_t rows = 0;
    for (int64_t i = 0; i < table->rows; i++)
        rows += flags[i];
    ok_table part = {.pool = table->pool,
                     .path = table->path,
                     .column_count = table->column_count,
                     .columns = ok_pool_copy(table->pool, table->columns, table->column_count,
                                             sizeof(ok_column))};
    for (int c = 0; part.columns && c < part.column_count; c++) {
        ok_column *own = &part.columns[c];
        own->text = own->text ? OK_NEW(part.pool, const char *, rows) : NULL;
        own->numbers = own->numbers ? OK_NEW(part.pool, double, rows) : NULL;
    }
    if (part.columns && ok_pool_check(part.pool) == OK_SUCCESS)
        copy_rows(table, flags, &part);
    return part;
}

ok_phrase ok_table_place(const ok_table *table, int64_t row)
{
    return table->line ? ok_phrase_of("%s:%" PRId64, table->path, table->line[row])
                       : ok_phrase_of("%s", table->path);
}
