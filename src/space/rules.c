#include "space/rules.h"

#include <math.h>
#include <string.h>

typedef struct {
    const ok_table *table;
    const ok_column *column;
    bool circular;
} subject;

/* A rule's value. As a number or a date it stands for the closed interval [low, high]. */
typedef struct {
    const char *text;
    double low, high; /* NaN for a word */
} operand;

static ok_status read_operand(const subject *s, const char *text, operand *value)
{
    const double half_second = 0.5 / 86400;
    double period[2];
    *value = (operand){text, NAN, NAN};
    if (s->column->is_time) {
        if (!ok_parse_date(text, s->column->calendar, period))
            return OK_REFUSE("'%s' is no date of the %s calendar; write YYYY-MM-DD, with hh:mm "
                             "after it if need be",
                             text, ok_calendar_name(s->column->calendar));
        value->low = period[0] - half_second;
        value->high = period[1] - half_second;
    } else if (ok_parse_number(text, period)) {
        const double slack = s->circular ? 360 * s->column->precision + 1e-9
                                         : fabs(period[0]) * s->column->precision;
        value->low = period[0] - slack;
        value->high = period[0] + slack;
    } else if (!s->column->text) {
        return OK_REFUSE("'%s' holds numbers, and '%s' is none; give a number", s->column->name,
                         text);
    }
    return OK_SUCCESS;
}

static bool between(const subject *s, int64_t row, double low, double high)
{
    double number;
    if (s->column->numbers)
        number = s->column->numbers[row];
    else if (!s->column->text || !ok_table_cell(s->table, s->column->text[row], &number))
        return false;
    if (!s->circular || isnan(low) || isnan(number))
        return number >= low && number <= high;
    /* Eastwards from low to high, round the globe. */
    const double width = high - low, offset = number - low;
    return offset - 360 * floor(offset / 360) <=
           (width < 0 ? width - 360 * floor(width / 360) : width);
}

/* A pole lies on every meridian. */
static bool at_pole(const subject *s, int64_t row)
{
    const ok_column *north = s->table->roles[OK_NORTH];
    return s->circular && north->numbers && fabs(north->numbers[row]) == 90;
}

static ok_status apply_list(const subject *s, const char *const *texts, bool wanted, bool *flags)
{
    OK_SCOPED_POOL(pool);
    bool *found = OK_NEW(&pool, bool, s->table->rows);
    OK_TRY(ok_pool_check(&pool));
    for (; *texts; texts++) {
        operand value;
        OK_TRY(read_operand(s, *texts, &value));
        /* "007" is a code, and not the number 7. */
        const bool code = s->column->text && !s->column->is_time && value.text[0] == '0' &&
                          value.text[1] && value.text[1] != '.';
        for (int64_t i = 0; i < s->table->rows; i++)
            found[i] = found[i] || (s->column->text && !strcmp(s->column->text[i], value.text)) ||
                       (!code && between(s, i, value.low, value.high));
    }
    for (int64_t i = 0; i < s->table->rows; i++)
        flags[i] = flags[i] && (found[i] == wanted || at_pole(s, i));
    return OK_SUCCESS;
}

static ok_status apply_range(const subject *s, const ok_rule *rule, bool *flags)
{
    operand from = {NULL, -INFINITY, -INFINITY}, to = {NULL, INFINITY, INFINITY};
    if (s->circular && !(rule->from && rule->to))
        return OK_REFUSE("longitudes go round, so a range of them needs both from and to");
    if (rule->from)
        OK_TRY(read_operand(s, rule->from, &from));
    if (rule->to)
        OK_TRY(read_operand(s, rule->to, &to));
    const bool words = isnan(from.low) || isnan(to.low);
    for (int64_t i = 0; i < s->table->rows; i++) {
        if (words)
            flags[i] = flags[i] && (!rule->from || strcmp(s->column->text[i], rule->from) >= 0) &&
                       (!rule->to || strcmp(s->column->text[i], rule->to) <= 0);
        else
            flags[i] = flags[i] && (between(s, i, from.low, to.high) || at_pole(s, i));
    }
    return OK_SUCCESS;
}

/* A range of numbers needs a column of numbers, and a date needs one of dates. */
static ok_status prepare_column(const ok_rule *rule, const ok_table *table, ok_column *column)
{
    const char *bound = rule->from ? rule->from : rule->to;
    const char *const *list = rule->any_of ? rule->any_of : rule->none_of;
    const char *example = bound ? bound : list ? list[0] : NULL;
    double period[2];
    if (bound && ok_parse_number(bound, period))
        return ok_table_numbers(table, column);
    if (example && strchr(example, '-') && ok_parse_date(example, OK_PROLEPTIC, period))
        return ok_table_times(table, column);
    return OK_SUCCESS;
}

static ok_status apply(const ok_rule *rule, const ok_table *table, bool *flags)
{
    OK_SCOPED_POOL(pool);
    ok_column *column;
    OK_TRY(ok_table_column(table, rule->column, &column));
    OK_TRY(prepare_column(rule, table, column));
    const subject s = {table, column, table->sphere && column == table->roles[OK_EAST]};
    const bool *before = ok_pool_copy(&pool, flags, table->rows, sizeof *flags);
    OK_TRY(ok_pool_check(&pool));
    if (rule->from || rule->to)
        OK_TRY(apply_range(&s, rule, flags));
    if (rule->any_of)
        OK_TRY(apply_list(&s, rule->any_of, true, flags));
    if (rule->none_of)
        OK_TRY(apply_list(&s, rule->none_of, false, flags));
    if (memchr(flags, 1, (size_t)table->rows))
        return OK_SUCCESS;
    return OK_REFUSE("no observations are left after this rule; in %s, '%s' holds %s", table->path,
                     column->name, ok_column_values(table, column, before).text);
}

ok_status ok_rule_apply(const ok_rule *rule, const ok_table *table, bool *flags)
{
    return ok_at(apply(rule, table, flags), rule->place);
}

ok_status ok_rules_apply(const ok_rules *rules, const ok_table *table, bool *flags)
{
    memset(flags, true, (size_t)table->rows);
    for (int r = 0; r < rules->count; r++)
        OK_TRY(ok_rule_apply(&rules->items[r], table, flags));
    return OK_SUCCESS;
}

static ok_phrase show_number(const ok_column *column, double number)
{
    return column->is_time ? ok_format_date(number, column->calendar)
                           : ok_phrase_of("%.*g", column->precision > 0 ? 7 : 12, number);
}

ok_phrase ok_column_values(const ok_table *table, const ok_column *column, const bool *flags)
{
    enum { SHOWN = 21 };
    int64_t shown[SHOWN];
    int count = 0;
    bool more = false;
    double least = INFINITY, most = -INFINITY;
    ok_phrase list = {""};
    for (int64_t i = 0; i < table->rows; i++) {
        if (!flags[i] || (column->numbers && isnan(column->numbers[i])))
            continue;
        if (column->numbers) {
            least = fmin(least, column->numbers[i]);
            most = fmax(most, column->numbers[i]);
        }
        bool seen = more;
        for (int k = 0; k < count && !seen; k++)
            seen = column->numbers ? column->numbers[shown[k]] == column->numbers[i]
                                   : !strcmp(column->text[shown[k]], column->text[i]);
        more = more || (!seen && count == SHOWN);
        if (seen || more)
            continue;
        shown[count++] = i;
        ok_phrase_list(&list, "%.20s",
                       column->numbers ? show_number(column, column->numbers[i]).text
                                       : column->text[i]);
    }
    if (more && column->numbers)
        return ok_phrase_of("values from %s to %s", show_number(column, least).text,
                            show_number(column, most).text);
    return ok_phrase_of("%s%s", count ? list.text : "nothing", more ? " and more" : "");
}
