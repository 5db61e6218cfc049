#include "job/selecting.h"

#include "base/log.h"
#include "job/regression.h"

#include <inttypes.h>
#include <string.h>

static void warn_of_codes(const ok_table *table, const ok_column *column, const bool *flags)
{
    static const double codes[] = {-999, -9999, -99999, -999.9, -999.99};
    for (int c = 0; c < OK_COUNT(codes); c++) {
        int64_t count = 0;
        for (int64_t i = 0; i < table->rows; i++)
            count += flags[i] && column->numbers[i] == codes[c];
        if (count > 0)
            ok_warn("'%s' is %g in %" PRId64 " row%s; if that means missing, add data.missing: %g",
                    column->name, codes[c], count, count == 1 ? "" : "s", codes[c]);
    }
}

bool ok_is_missing(const ok_data_plan *data, const ok_column *column, int64_t row)
{
    for (int m = 0; m < data->missing_count; m++)
        if (fabs(column->numbers[row] - data->missing[m]) <=
            column->precision * fabs(data->missing[m]))
            return true;
    return isnan(column->numbers[row]);
}

static bool keeps_blanks(const ok_plan *plan, const ok_table *table)
{
    return plan->regression && plan->regression->timed && !table->gridded &&
           !plan->data.select.sample;
}

/* Takes back the rows that lack nothing but their value. Returns their number. */
static int64_t restore_blanks(const ok_plan *plan, ok_table *table, ok_column *const *needed,
                              bool *flags)
{
    int64_t count = 0;
    for (int64_t i = 0; i < table->rows; i++) {
        bool blank =
            !flags[i] && table->roles[OK_TIME] && !isnan(table->roles[OK_TIME]->numbers[i]);
        for (int c = 0; blank && c < 3 + plan->mean.covariate_count; c++)
            blank = ok_is_missing(&plan->data, needed[c], i) == (c == 2);
        needed[2]->numbers[i] = blank ? NAN : needed[2]->numbers[i];
        flags[i] |= blank;
        count += blank;
    }
    return count;
}

static ok_status drop_missing(const ok_plan *plan, ok_table *table, bool *flags, int64_t *dropped)
{
    ok_column *needed[OK_MAX_TERMS + 3] = {table->roles[OK_EAST], table->roles[OK_NORTH],
                                           table->roles[OK_VALUE]};
    memset(flags, true, (size_t)table->rows);
    for (int c = 0; c < 3 + plan->mean.covariate_count; c++) {
        if (c >= 3)
            OK_TRY(ok_at(ok_table_column(table, plan->mean.covariates[c - 3], &needed[c]),
                         "a term of the mean is constant, linear, latitude-harmonic, "
                         "spherical-harmonics or a column"));
        const ok_status read = ok_table_numbers(table, needed[c]);
        OK_TRY(c < 3 ? read
                     : ok_at(read, "a covariate must hold numbers, such as 0 and 1 for a class"));
        /* A small code, such as 0, is a fair coordinate. */
        for (int64_t i = 0; i < table->rows; i++)
            flags[i] = flags[i] && ((c < 2 && fabs(needed[c]->numbers[i]) < 999) ||
                                    !ok_is_missing(&plan->data, needed[c], i));
        if (!memchr(flags, 1, (size_t)table->rows))
            return OK_REFUSE("%s: no observations are left, as '%s' is missing in every row that "
                             "could be used; check the columns and the selection",
                             table->path, needed[c]->name);
    }
    for (int64_t i = 0; table->roles[OK_TIME] && i < table->rows; i++)
        flags[i] = flags[i] && !isnan(table->roles[OK_TIME]->numbers[i]);
    for (int c = 0; c < 3 + plan->mean.covariate_count; c++)
        warn_of_codes(table, needed[c], flags);
    const int64_t before =
        table->rows + (keeps_blanks(plan, table) ? restore_blanks(plan, table, needed, flags) : 0);
    ok_table_keep(table, flags);
    *dropped = before - table->rows;
    return OK_SUCCESS;
}

void ok_number_variables(const ok_plan *plan, const ok_table *table, double *numbers)
{
    for (int64_t i = 0; table->roles[OK_VARIABLE] && i < table->rows; i++)
        numbers[i] = ok_name_index(table->roles[OK_VARIABLE]->text[i], plan->data.variables);
}

/* Rows at one place and time, as those of a grid's pole are, become one observation: their mean. */
static ok_status merge_cells(const ok_plan *plan, ok_table *table, bool *flags)
{
    OK_SCOPED_POOL(pool);
    int64_t *first = OK_NEW(&pool, int64_t, table->rows),
            *counts = OK_NEW(&pool, int64_t, table->rows);
    double *variables = OK_NEW(&pool, double, table->rows);
    OK_TRY(ok_pool_check(&pool));
    OK_TRY(ok_match_places(table->sphere, table->rows, table->roles[OK_EAST]->numbers,
                           table->roles[OK_NORTH]->numbers,
                           table->roles[OK_TIME] ? table->roles[OK_TIME]->numbers : NULL, first));
    ok_number_variables(plan, table, variables);
    OK_TRY(ok_match_variables(table->rows, variables, first));
    double *value = table->roles[OK_VALUE]->numbers;
    for (int64_t i = 0; i < table->rows; i++) {
        flags[i] = first[i] == i;
        value[first[i]] += (value[i] - value[first[i]]) / (double)++counts[first[i]];
    }
    ok_table_keep(table, flags);
    return OK_SUCCESS;
}

ok_status ok_select_rows(const ok_plan *plan, ok_table *table, int64_t *dropped)
{
    bool *flags = OK_NEW(table->pool, bool, table->rows);
    OK_TRY(ok_pool_check(table->pool));
    OK_TRY(ok_rules_apply(&plan->data.select, table, flags));
    ok_table_keep(table, flags);
    OK_TRY(drop_missing(plan, table, flags, dropped));
    if (table->gridded)
        OK_TRY(merge_cells(plan, table, flags));
    if (plan->data.averaged) {
        if (!table->roles[OK_TIME])
            return OK_REFUSE("%s has no times to average; name their column with data.time, or "
                             "remove data.average",
                             table->path);
        table->roles[OK_TIME] = NULL;
        OK_TRY(merge_cells(plan, table, flags));
    }
    memset(flags, true, (size_t)table->rows);

    const ok_stream stream = {plan->seed, OK_DRAW_SELECTION, 0};
    OK_TRY(
        ok_at(ok_draw_sample(stream, plan->data.select.sample, table->rows, flags), "data.select"));
    ok_table_keep(table, flags);
    return OK_SUCCESS;
}
