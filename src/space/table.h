/* Named columns, as a reader found them in a file. */
#ifndef OK_SPACE_TABLE_H
#define OK_SPACE_TABLE_H

#include "base/pool.h"
#include "space/calendar.h"
#include "space/spelling.h"

/* A text file gives `text`, and `numbers` once they are asked for. NaN is a missing number. */
typedef struct {
    const char *name;
    const char *units, *long_name; /* or NULL */
    const char **text;
    double *numbers;
    double precision; /* relative; that of a float where the file holds floats */
    bool is_time;
    ok_calendar calendar;
} ok_column;

/* What a column is for. A rule may name a column by its role. */
typedef enum { OK_EAST, OK_NORTH, OK_TIME, OK_SITE, OK_VALUE, OK_VARIABLE, OK_ROLES } ok_role;

typedef struct {
    ok_pool *pool; /* owns everything here */
    const char *path;
    int64_t rows;
    int column_count;
    ok_column *columns;
    int64_t *line; /* of each row, or NULL */
    bool decimal_comma;
    ok_date_order date_order;
    ok_column *roles[OK_ROLES];
    bool sphere, gridded;
} ok_table;

/* The names that a job gives to the roles; NULL leaves one to be found. */
typedef struct {
    const char *lon, *lat, *x, *y, *time, *value, *site;
} ok_role_names;

/* The usual names of longitude, latitude, x and y. */
extern const char *const *const ok_usual_names[4];

/* By exact name, else without regard to case. NULL if there is none. */
ok_column *ok_table_find(const ok_table *table, const char *name);

/* Also takes a role's name, and refuses a name that is neither. */
ok_status ok_table_column(const ok_table *table, const char *name, ok_column **column);

/* Gives the east and north roles by name or by usual names, and so tells sphere from plane. */
ok_status ok_table_find_places(ok_table *table, const ok_role_names *names);

/* Reads one cell as a number; a missing one gives NaN. */
bool ok_table_cell(const ok_table *table, const char *text, double *number);

/* Fill column->numbers from its text, as numbers, or as dates where it holds those. */
ok_status ok_table_numbers(const ok_table *table, ok_column *column);
ok_status ok_table_times(const ok_table *table, ok_column *column);

/* The same for a column whose dates must be of a known calendar. */
ok_status ok_table_dates(const ok_table *table, ok_column *column, ok_calendar calendar);

/* Drops the rows whose flag is not set. */
void ok_table_keep(ok_table *table, const bool *flags);

/* A copy of the rows whose flag is set, with no roles; it has none if memory ran out. */
ok_table ok_table_where(const ok_table *table, const bool *flags);

/* Repeats all rows, one copy after another. */
ok_status ok_table_repeat(ok_table *table, int64_t copies);

/* "FILE:LINE" of a row, for messages. */
ok_phrase ok_table_place(const ok_table *table, int64_t row);

#endif
