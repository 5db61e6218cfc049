#include "job/dataset.h"

#include "base/log.h"
#include "io/csv.h"
#include "io/file.h"
#include "io/netcdf_read.h"
#include "job/places.h"
#include "job/selecting.h"
#include "job/split.h"
#include "job/variables.h"
#include "space/sites.h"

#include <inttypes.h>
#include <string.h>

static bool could_be_value(const ok_table *table, const ok_plan *plan, const ok_column *column)
{
    static const char *const labels[] = {"",     "id",   "station", "site", "index", "date",
                                         "time", "year", "month",   "day",  "hour",  "lon",
                                         "lat",  "x",    "y",       NULL};
    for (int i = 0; labels[i]; i++)
        if (strcasecmp(column->name, labels[i]) == 0)
            return false;
    for (int role = 0; role < OK_ROLES; role++)
        if (column == table->roles[role])
            return false;
    int64_t numbers = 0, words = 0;
    for (int64_t i = 0; i < table->rows; i++) {
        double number;
        words += !ok_table_cell(table, column->text[i], &number);
        numbers += isfinite(number);
    }
    return numbers > 0 && numbers >= words &&
           ok_name_index(column->name, plan->mean.covariates) < 0;
}

/* A column called "value", or else the last one of numbers. */
static ok_status guess_value(ok_table *table, const ok_plan *plan)
{
    if ((table->roles[OK_VALUE] = ok_table_find(table, "value")))
        return OK_SUCCESS;
    ok_phrase others = {""};
    ok_column *last = NULL;
    for (int c = 0; c < table->column_count; c++) {
        if (!could_be_value(table, plan, &table->columns[c]))
            continue;
        if (last)
            ok_phrase_list(&others, "%s", last->name);
        last = &table->columns[c];
    }
    if (!last)
        return OK_REFUSE("%s: found no column of values; name it with data.value", table->path);
    if (others.text[0])
        ok_warn(
            "no value was named, so this run takes the last column of numbers, '%s'; data.value "
            "or --value picks another: %s",
            last->name, others.text);
    table->roles[OK_VALUE] = last;
    return OK_SUCCESS;
}

ok_status ok_dataset_join_sites(const ok_data_plan *data, const char *value, ok_table *table)
{
    ok_table sites;
    OK_TRY(ok_csv_read(table->pool, data->sites, &sites));
    return ok_sites_join(table, &sites, data->names.site, value);
}

static ok_status read_csv(const ok_job *job, ok_pool *pool, const ok_plan *plan, ok_table *table)
{
    const ok_role_names *names = &plan->data.names;
    OK_TRY(ok_job_table(job, OK_DATA, plan->data.path, pool, table));
    if (plan->data.sites)
        OK_TRY(ok_dataset_join_sites(&plan->data, names->value ? names->value : "value", table));
    if (names->site)
        OK_TRY(ok_table_column(table, names->site, &table->roles[OK_SITE]));
    OK_TRY(ok_table_find_places(table, names));
    if (names->time) {
        OK_TRY(ok_table_column(table, names->time, &table->roles[OK_TIME]));
        OK_TRY(ok_table_times(table, table->roles[OK_TIME]));
    }
    OK_TRY(ok_table_numbers(table, table->roles[OK_NORTH]));
    return names->value ? ok_table_column(table, names->value, &table->roles[OK_VALUE])
                        : guess_value(table, plan);
}

/* Points that span a grid in the plane, or else the globe. */
static ok_status span_grid(const ok_job *job, ok_pool *pool, ok_table *table)
{
    enum { ROWS = 24 };
    const bool plane = ok_job_get(job, "predict.grid.x") || ok_job_get(job, "predict.grid.y");
    const ok_column columns[] = {
        {.name = plane ? "x" : "lon", .numbers = OK_NEW(pool, double, ROWS)},
        {.name = plane ? "y" : "lat", .numbers = OK_NEW(pool, double, ROWS)}};
    *table = (ok_table){.pool = pool,
                        .path = "predict.grid",
                        .rows = ROWS,
                        .column_count = 2,
                        .columns = ok_pool_copy(pool, columns, 2, sizeof *columns)};
    OK_TRY(ok_pool_check(pool));
    const bool regional = plane || ok_job_get(job, "predict.grid.lat");
    for (int i = 0; i < ROWS; i++) {
        columns[0].numbers[i] =
            plane ? ok_job_number(job, i % 2 ? "predict.grid.x.1" : "predict.grid.x.0", i % 2)
                  : 360.0 * i / ROWS;
        columns[1].numbers[i] =
            regional
                ? ok_job_number(
                      job, ok_phrase_of("predict.grid.%s.%d", columns[1].name, i % 2).text, i % 2)
            : i % 2 ? 89
                    : -89;
    }
    return OK_SUCCESS;
}

/* The points of a job that only simulates stand in for its data, with values of 1. */
static ok_status read_places(const ok_job *job, ok_pool *pool, const ok_plan *plan, ok_table *table)
{
    const ok_role_names *names = &plan->data.names;
    OK_TRY(plan->data.of_grid ? span_grid(job, pool, table)
                              : ok_job_table(job, OK_TARGETS, plan->data.path, pool, table));
    OK_TRY(ok_table_find_places(table, names));
    if ((table->roles[OK_TIME] = ok_table_find(table, names->time ? names->time : "time")))
        OK_TRY(ok_table_times(table, table->roles[OK_TIME]));
    const ok_column ones = {.name = names->value ? names->value : "value",
                            .numbers = OK_NEW(pool, double, table->rows)};
    table->roles[OK_VALUE] = ok_pool_copy(pool, &ones, 1, sizeof ones);
    for (int64_t i = 0; ones.numbers && i < table->rows; i++)
        ones.numbers[i] = 1 / plan->data.scale;
    return ok_pool_check(pool);
}

static ok_status read_netcdf(ok_group group, ok_pool *pool, const ok_plan *plan, ok_table *table)
{
    const ok_rules *sets[] = {&plan->data.select, &plan->train, &plan->test};
    if (plan->data.sites)
        return OK_REFUSE("data.sites goes with a table, and %s is NetCDF; remove the key",
                         plan->data.path);
    int count = plan->mean.covariate_count;
    const char **others =
        OK_NEW(pool, const char *,
               count + sets[0]->count + sets[1]->count + sets[2]->count + OK_MAX_VARIABLES + 2);
    OK_TRY(ok_pool_agree(pool, group.comm));
    memcpy(others, plan->mean.covariates, (size_t)count * sizeof *others);
    for (int s = 0; s < OK_COUNT(sets); s++)
        for (int r = 0; r < sets[s]->count; r++)
            others[count++] = sets[s]->items[r].column;
    for (int v = 1; v < plan->data.variable_count; v++)
        others[count++] = plan->data.variables[v];
    const char *site = others[count] = plan->data.names.site;
    const ok_netcdf_request request = {plan->data.names, &plan->data.select, others};
    OK_TRY(ok_netcdf_read(pool, group, plan->data.path, &request, table));
    return site && group.rank == 0 ? ok_table_column(table, site, &table->roles[OK_SITE])
                                   : OK_SUCCESS;
}

static ok_status take_column(const ok_table *table, ok_column *column, double *to, int stride)
{
    OK_TRY(ok_table_numbers(table, column));
    for (int64_t i = 0; i < table->rows; i++) {
        if (isnan(column->numbers[i]))
            return OK_REFUSE("%s: '%s' is missing; fill it in, or remove the row",
                             ok_table_place(table, i).text, column->name);
        to[i * stride] = column->numbers[i];
    }
    return OK_SUCCESS;
}

ok_status ok_dataset_places(const ok_table *table, const ok_mean *mean, ok_observations *places)
{
    OK_TRY(take_column(table, table->roles[OK_EAST], places->east, 1));
    OK_TRY(take_column(table, table->roles[OK_NORTH], places->north, 1));
    if (table->roles[OK_TIME])
        OK_TRY(take_column(table, table->roles[OK_TIME], places->time, 1));
    for (int c = 0; c < mean->covariate_count; c++) {
        ok_column *column = ok_table_find(table, mean->covariates[c]);
        if (!column)
            return OK_REFUSE(
                "%s lacks the mean's covariate '%s'; add that column, or drop the term",
                table->path, mean->covariates[c]);
        OK_TRY(take_column(table, column, places->covariates + c, mean->covariate_count));
    }
    for (int64_t i = 0; i < table->rows; i++) {
        places->line[i] = table->line ? table->line[i] : 0;
        if (table->sphere && fabs(places->north[i]) > 90)
            return OK_REFUSE("%s: the latitude %.10g is beyond 90; are the columns '%s' and '%s' "
                             "exchanged? For plane coordinates, use data.x and data.y",
                             ok_table_place(table, i).text, places->north[i],
                             table->roles[OK_EAST]->name, table->roles[OK_NORTH]->name);
    }
    return OK_SUCCESS;
}

static ok_status take_observations(const ok_plan *plan, const ok_table *table, ok_observations *all)
{
    OK_TRY(ok_dataset_places(table, &plan->mean, all));
    ok_number_variables(plan, table, all->variable);
    const ok_column *value = table->roles[OK_VALUE];
    for (int64_t i = 0; i < table->rows; i++) {
        all->east[i] = table->sphere ? ok_wrap(all->east[i]) : all->east[i];
        all->value[i] =
            ok_transform_apply(plan->data.transform, plan->data.scale * value->numbers[i]);
        if (!isfinite(all->value[i]) && !isnan(value->numbers[i]))
            return OK_REFUSE(
                "%s: '%s' is %g, which the transform '%s' cannot take; select such rows "
                "out, or change data.transform or data.scale",
                ok_table_place(table, i).text,
                table->roles[OK_VARIABLE] ? table->roles[OK_VARIABLE]->text[i] : value->name,
                value->numbers[i], ok_transform_names[plan->data.transform]);
    }
    return OK_SUCCESS;
}

static const char *kept(ok_pool *pool, const char *text)
{
    return text ? ok_pool_print(pool, "%s", text) : NULL;
}

static ok_labels labels_of(ok_pool *pool, const ok_table *table, const ok_data_plan *data,
                           ok_column *const *values)
{
    const ok_column *east = table->roles[OK_EAST];
    ok_labels labels = {.east = kept(pool, east->name),
                        .north = kept(pool, table->roles[OK_NORTH]->name),
                        .place_units = kept(pool, east->units),
                        .time =
                            table->roles[OK_TIME] ? kept(pool, table->roles[OK_TIME]->name) : NULL};
    for (int v = 0; v < data->variable_count; v++) {
        const char *units = kept(pool, values[v]->units);
        if (units && data->scale != 1)
            units = ok_pool_print(pool, "%.10g (%s)", 1 / data->scale, units);
        labels.values[v] =
            (ok_label){kept(pool, data->variable_count > 1 ? data->variables[v] : values[v]->name),
                       units, kept(pool, values[v]->long_name)};
    }
    return labels;
}

static ok_status take_table(ok_pool *pool, const ok_plan *plan, ok_table *table,
                            ok_dataset *dataset)
{
    ok_column *values[OK_MAX_VARIABLES] = {table->roles[OK_VALUE]};
    for (int v = 1; v < plan->data.variable_count; v++)
        values[v] = values[0];
    if (plan->data.variable_count > 1 && !plan->data.places_only)
        OK_TRY(ok_variables_stack(&plan->data, table, values));
    if (!plan->data.places_only)
        OK_TRY(ok_select_rows(plan, table, &dataset->dropped));

    dataset->path = plan->data.path;
    dataset->sphere = table->sphere;
    dataset->labels = labels_of(pool, table, &plan->data, values);
    dataset->all = ok_observations_new(pool, table->rows, plan->mean.covariate_count);
    dataset->may_train = OK_NEW(pool, bool, table->rows);
    dataset->may_test = OK_NEW(pool, bool, table->rows);
    OK_TRY(ok_pool_check(pool));
    OK_TRY(take_observations(plan, table, &dataset->all));
    const ok_column *time = table->roles[OK_TIME], *site = table->roles[OK_SITE];
    if (time)
        dataset->timeline =
            (ok_timeline){.dated = time->is_time, .calendar = time->calendar, .step = 1};
    OK_TRY(ok_rules_apply(&plan->train, table, dataset->may_train));
    OK_TRY(ok_rules_apply(&plan->test, table, dataset->may_test));
    bool with_sites = plan->regression;
    for (int64_t i = 0; i < table->rows; i++) {
        with_sites |= dataset->all.time[i] != dataset->all.time[0];
        if (isnan(dataset->all.value[i]))
            dataset->may_train[i] = dataset->may_test[i] = false;
    }
    return with_sites ? ok_places_survey(pool, site ? site->text : NULL, dataset, NULL)
                      : OK_SUCCESS;
}

ok_status ok_dataset_read(const ok_job *job, ok_pool *pool, const ok_plan *plan,
                          ok_dataset *dataset)
{
    OK_SCOPED_POOL(scratch);
    const ok_group group = job->group;
    const bool in_file =
        group.rank == 0 && !plan->data.places_only && !ok_job_has_table(job, OK_DATA);
    OK_TRY(ok_agree(group.comm, in_file ? ok_file_check(plan->data.path) : OK_SUCCESS));
    bool netcdf = in_file && ok_file_is_netcdf(plan->data.path);
    ok_group_share(group, &netcdf, sizeof netcdf);
    ok_table table = {0};
    ok_status status =
        netcdf ? read_netcdf(group, &scratch, plan, &table)
        : group.rank == 0
            ? (plan->data.places_only ? read_places : read_csv)(job, &scratch, plan, &table)
            : OK_SUCCESS;
    if (status == OK_SUCCESS && table.roles[OK_VALUE])
        status = take_table(pool, plan, &table, dataset);
    return ok_agree(group.comm, status);
}

ok_status ok_dataset_share(ok_group group, ok_pool *pool, ok_dataset *dataset)
{
    OK_TRY(ok_observations_share(group, pool, &dataset->all));
    const int64_t n = dataset->all.count;
    dataset->may_train = ok_group_share_array(group, pool, dataset->may_train, n, sizeof(bool));
    dataset->may_test = ok_group_share_array(group, pool, dataset->may_test, n, sizeof(bool));
    ok_group_share(group, &dataset->sphere, sizeof dataset->sphere);
    ok_group_share(group, &dataset->dropped, sizeof dataset->dropped);
    ok_labels *labels = &dataset->labels;
    const char **texts[] = {&labels->east, &labels->north, &labels->place_units, &labels->time,
                            &dataset->path};
    for (int i = 0; i < OK_COUNT(texts); i++)
        *texts[i] = ok_group_share_text(group, pool, *texts[i]);
    for (ok_label *label = labels->values;
         label < labels->values + OK_MAX_VARIABLES &&
         (label->name = ok_group_share_text(group, pool, label->name));
         label++) {
        label->units = ok_group_share_text(group, pool, label->units);
        label->long_name = ok_group_share_text(group, pool, label->long_name);
    }
    ok_group_share(group, &dataset->timeline, sizeof dataset->timeline);
    return ok_places_share(group, pool, dataset);
}
