/* A job inside another program: tables from its arrays, and results for it to read. */

#include "job/job.h"

#include <math.h>
#include <string.h>

enum { MOST_COLUMNS = 80 };

static ok_status add_column(ok_job *job, ok_table *table, const char *name, int64_t count,
                            const double *values)
{
    if (count != table->rows && ok_table_find(table, name))
        *table = (ok_table){.path = table->path};
    if (table->column_count > 0 && count != table->rows)
        return OK_REFUSE("column '%s' has %lld values, and those before it have %lld; give as many",
                         name, (long long)count, (long long)table->rows);
    const bool holds = job->group.rank == 0;
    if (count < 1 || (holds && !values))
        return OK_REFUSE("column '%s' has no values; give at least one", name);
    for (int64_t i = 0; holds && i < count; i++)
        if (isinf(values[i]))
            return OK_REFUSE("value %lld of column '%s' is infinite; give NaN if it is missing",
                             (long long)i, name);
    ok_column *column = ok_table_find(table, name);
    if (!column && table->column_count == MOST_COLUMNS)
        return OK_REFUSE("a table holds at most %d columns; give only those that the job uses",
                         MOST_COLUMNS);
    table->columns = table->columns ? table->columns : OK_NEW(&job->pool, ok_column, MOST_COLUMNS);
    const ok_column made = {
        .name = ok_pool_print(&job->pool, "%s", name),
        .precision = 1e-12,
        .numbers = holds ? ok_pool_copy(&job->pool, values, count, sizeof *values) : NULL};
    OK_TRY(ok_pool_check(&job->pool));
    *(column ? column : &table->columns[table->column_count++]) = made;
    table->rows = count;
    return OK_SUCCESS;
}

ok_status ok_job_give(ok_job *job, ok_table_role role, const char *name, size_t count,
                      const double *values)
{
    ok_group_share(job->group, &count, sizeof count);
    if (!name || (role != OK_DATA && role != OK_TARGETS))
        return OK_REFUSE("a column needs a name, and OK_DATA or OK_TARGETS");
    ok_table table = job->given[role];
    table.path = role == OK_DATA ? "the given data" : "the given targets";
    OK_TRY(ok_agree(job->group.comm, add_column(job, &table, name, (int64_t)count, values)));
    job->given[role] = table;
    return OK_SUCCESS;
}

bool ok_job_has_data(const ok_job *job)
{
    return ok_job_has_table(job, OK_DATA) || ok_job_get(job, "data.file");
}

ok_status ok_job_table(const ok_job *job, ok_table_role role, const char *path, ok_pool *pool,
                       ok_table *table)
{
    if (!ok_job_has_table(job, role))
        return ok_job_read_table(job, pool, path, table);
    *table = job->given[role];
    table->pool = pool;
    table->columns =
        ok_pool_copy(pool, table->columns, table->column_count, sizeof *table->columns);
    for (int c = 0; table->columns && c < table->column_count; c++)
        table->columns[c].numbers =
            ok_pool_copy(pool, table->columns[c].numbers, table->rows, sizeof(double));
    return ok_pool_check(pool);
}

void ok_job_forget_results(ok_job *job)
{
    if (!job->results)
        return;
    json_decref(job->results->summary);
    ok_pool_free(&job->results->pool);
    *job->results = (ok_job_results){0};
}

/* Keys such as range.2 hold dots, so the rest of a path may be one key. */
double ok_job_result(const ok_job *job, const char *key)
{
    const json_t *node = job->results ? job->results->summary : NULL;
    for (const char *dot; node && !json_object_get(node, key) && (dot = strchr(key, '.'));
         key = dot + 1)
        node = json_object_getn(node, key, (size_t)(dot - key));
    node = json_object_get(node, key);
    return json_is_boolean(node) ? (double)json_is_true(node) : ok_json_value(node);
}

const double *ok_job_prediction(const ok_job *job, const char *name)
{
    const ok_column *column = job->results ? ok_table_find(&job->results->prediction, name) : NULL;
    return column ? column->numbers : NULL;
}
