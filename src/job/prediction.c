#include "job/prediction.h"

#include "base/log.h"
#include "base/timer.h"
#include "infer/predict.h"
#include "io/csv.h"
#include "job/layers.h"

#include <stdlib.h>
#include <time.h>

static void warn_if_not_at_sites(ok_group group, int64_t elsewhere)
{
    double count = (double)elsewhere;
    ok_group_sum(group, &count, 1);
    if (count > 0)
        ok_warn("site means are known at the sites alone, so predictions elsewhere lack them; use "
                "`mean` in "
                "place of remove.site_means for a map");
}

static ok_status create_file(const ok_study *study, const ok_field *field, const ok_column *layers,
                             int count, const char *path, ok_grid_file *file)
{
    OK_SCOPED_POOL(pool);
    const ok_job *job = &study->job;
    time_t now = time(NULL);
    ok_group_share(job->group, &now, sizeof now);
    char date[32];
    strftime(date, sizeof date, "%Y-%m-%dT%H:%M:%SZ", gmtime(&now));
    ok_phrase parameters = {""};
    for (int k = 0; k < field->model.count; k++)
        ok_phrase_list(&parameters, "%s=%.17g", field->model.slots[k].name, field->model.values[k]);
    char *keys = json_dumps(job->tree, JSON_COMPACT);

    const char *const attributes[] = {
        "title",
        ok_pool_print(&pool, "Kriged %s", study->dataset.labels.name),
        "source",
        ok_pool_print(&pool, "orbkrig %s", ok_version()),
        "history",
        ok_pool_print(&pool, "%s: %s", date, job->command ? job->command : "liborbkrig"),
        "comment",
        "Means and deviations are those of the noise-free field.",
        "orbkrig_job",
        keys,
        "orbkrig_parameters",
        parameters.text,
        NULL};
    const ok_grid_layout layout = {&study->targets.grid,
                                   study->dataset.sphere,
                                   study->dataset.timeline,
                                   study->dataset.labels.place_units,
                                   count,
                                   layers,
                                   attributes};
    const ok_status status = ok_grid_file_create(file, job->group, path, &layout);
    free(keys);
    return status;
}

static ok_status stream_grid(const ok_study *study, ok_field *field, const char *path,
                             ok_grid_file *file)
{
    OK_SCOPED_POOL(pool);
    const ok_grid *grid = &study->targets.grid;
    ok_layers layers;
    ok_layers_make(study, &pool, field->engine.panel, &layers);
    ok_observations cells = ok_observations_new(&pool, field->engine.panel, 0);
    OK_TRY(ok_pool_agree(&pool, study->job.group.comm));
    double clock = ok_clock();
    OK_TRY(create_file(study, field, layers.written, layers.count, path, file));
    ok_timer_add(OK_WRITE, clock);

    const int64_t total = grid->east.count * grid->north.count,
                  rounds = ok_predict_rounds(field, total);
    const int64_t times = grid->time.count ? grid->time.count : 1;
    int64_t elsewhere = 0;
    ok_progress progress = ok_progress_start("kriging the grid");
    for (int64_t round = 0; round < times * rounds; round++) {
        int64_t first;
        ok_predict_share(field, total, round % rounds, &first, &cells.count);
        for (int64_t i = 0; i < cells.count; i++)
            ok_grid_cell(grid, round / rounds * total + first + i, &cells, i);
        OK_TRY(ok_predict_own(field, &cells, 0, cells.count, layers.means, layers.variances));
        clock = ok_clock();
        OK_TRY(
            ok_agree(study->job.group.comm, ok_layers_finish(study, &layers, &cells, &elsewhere)));
        OK_TRY(ok_grid_file_put(file, round / rounds, first, cells.count, layers.written));
        ok_timer_add(OK_WRITE, clock);
        ok_progress_show(&progress, round + 1, times * rounds);
    }
    warn_if_not_at_sites(study->job.group, elsewhere);
    return OK_SUCCESS;
}

ok_status ok_write_grid(const ok_study *study, ok_field *field, const char *path)
{
    ok_grid_file file = {0};
    const ok_status status = stream_grid(study, field, path, &file);
    const double clock = ok_clock();
    const ok_status closed = ok_grid_file_close(&file);
    ok_timer_add(OK_WRITE, clock);
    return status != OK_SUCCESS ? status : closed;
}

/* The coordinates, the results, and the other columns of the points' file whose names are free. */
static ok_status write_table(const ok_study *study, const ok_layers *layers, const char *path)
{
    OK_SCOPED_POOL(pool);
    const ok_observations *points = &study->targets.points;
    const ok_table *given = &study->targets.table;
    ok_table table = {.columns = OK_NEW(&pool, ok_column, 3 + layers->count + given->column_count)};
    OK_TRY(ok_pool_check(&pool));
    table.columns[table.column_count++] =
        (ok_column){.name = given->sphere ? "lon" : "x", .numbers = points->east};
    table.columns[table.column_count++] =
        (ok_column){.name = given->sphere ? "lat" : "y", .numbers = points->north};
    if (given->roles[OK_TIME])
        table.columns[table.column_count++] = ok_time_column(study, points->time);
    for (int i = 0; i < layers->count; i++)
        table.columns[table.column_count++] = layers->written[i];
    for (const ok_column *c = given->columns; c < given->columns + given->column_count; c++)
        if (c != given->roles[OK_EAST] && c != given->roles[OK_NORTH] &&
            c != given->roles[OK_TIME] && !ok_table_find(&table, c->name))
            table.columns[table.column_count++] = *c;
    return ok_csv_write(path, table.columns, table.column_count, points->count);
}

ok_status ok_write_points(const ok_study *study, ok_field *field, const char *path)
{
    OK_SCOPED_POOL(pool);
    const ok_group group = study->job.group;
    const ok_observations *points = &study->targets.points;
    ok_layers layers;
    ok_layers_make(study, &pool, points->count, &layers);
    OK_TRY(ok_pool_agree(&pool, group.comm));
    OK_TRY(ok_predict_all(field, points, layers.means, layers.variances));

    const double clock = ok_clock();
    int64_t elsewhere = 0;
    OK_TRY(ok_agree(group.comm, ok_layers_finish(study, &layers, points, &elsewhere)));
    warn_if_not_at_sites(group, elsewhere);
    const ok_status status = group.rank == 0 ? write_table(study, &layers, path) : OK_SUCCESS;
    ok_timer_add(OK_WRITE, clock);
    return ok_agree(group.comm, status);
}
