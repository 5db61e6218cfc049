#include "job/variables.h"

#include <string.h>
#include <strings.h>

static ok_status check_apart(const char *a, const char *b)
{
    if (strcasecmp(a, b) == 0)
        return OK_REFUSE("'%s' is there twice; keep one", a);
    if (strcasecmp(a, ok_phrase_of("%s_sd", b).text) == 0 ||
        strcasecmp(b, ok_phrase_of("%s_sd", a).text) == 0)
        return OK_REFUSE(
            "of '%s' and '%s', one has the name of the other's deviation; rename it in the data", a,
            b);
    return OK_SUCCESS;
}

ok_status ok_variables_plan(const ok_job *job, ok_data_plan *data)
{
    const json_t *names = ok_job_get(job, "data.value");
    data->variable_count = 1;
    if (!json_is_array(names))
        return OK_SUCCESS;
    if (json_array_size(names) < 1 || json_array_size(names) > OK_MAX_VARIABLES)
        return ok_job_at(job, "data.value",
                         OK_REFUSE("name from 1 to %d variables", OK_MAX_VARIABLES));
    data->variable_count = (int)json_array_size(names);
    for (int v = 0; v < data->variable_count; v++) {
        const char *name = json_string_value(json_array_get(names, (size_t)v));
        for (int before = 0; before < v; before++)
            OK_TRY(ok_job_at(job, "data.value", check_apart(name, data->variables[before])));
        data->variables[v] = name;
    }
    data->names.value = data->variables[0];
    if (data->variable_count > 1 && ok_job_get(job, "predict.truth"))
        return ok_job_at(job, "predict.truth",
                         OK_REFUSE("one column cannot score several variables; remove the key, and "
                                   "hold rows out with `test`"));
    return OK_SUCCESS;
}

ok_status ok_variables_stack(const ok_data_plan *data, ok_table *table, ok_column **columns)
{
    const int64_t rows = table->rows, count = data->variable_count;
    if (ok_table_find(table, "variable"))
        return OK_REFUSE(
            "%s has a column 'variable', which a job with several makes itself; rename it",
            table->path);
    ok_column *wider = OK_NEW(table->pool, ok_column, table->column_count + 2);
    OK_TRY(ok_pool_check(table->pool));
    memcpy(wider, table->columns, (size_t)table->column_count * sizeof *wider);
    for (int role = 0; role < OK_ROLES; role++)
        table->roles[role] =
            table->roles[role] ? wider + (table->roles[role] - table->columns) : NULL;
    table->columns = wider;
    for (int v = 0; v < count; v++) {
        OK_TRY(ok_table_column(table, data->variables[v], &columns[v]));
        OK_TRY(ok_table_numbers(table, columns[v]));
    }
    OK_TRY(ok_table_repeat(table, count));
    ok_column *value = table->roles[OK_VALUE] = &wider[table->column_count++],
              *variable = table->roles[OK_VARIABLE] = &wider[table->column_count++];
    *value = (ok_column){.name = "value",
                         .precision = columns[0]->precision,
                         .numbers = OK_NEW(table->pool, double, table->rows)};
    *variable =
        (ok_column){.name = "variable", .text = OK_NEW(table->pool, const char *, table->rows)};
    OK_TRY(ok_pool_check(table->pool));
    for (int64_t i = 0; i < table->rows; i++) {
        value->numbers[i] = columns[i / rows]->numbers[i];
        variable->text[i] = data->variables[i / rows];
    }
    return OK_SUCCESS;
}

ok_observations ok_variables_at(ok_pool *pool, const ok_observations *places, int count)
{
    if (count == 1)
        return *places;
    int64_t *rows = OK_NEW(pool, int64_t, places->count * count);
    for (int64_t i = 0; rows && i < places->count * count; i++)
        rows[i] = i / count;
    const ok_observations each = ok_observations_pick(pool, places, rows, places->count * count);
    for (int64_t i = 0; i < each.count && ok_pool_check(pool) == OK_SUCCESS; i++)
        each.variable[i] = (double)(i % count);
    return each;
}
