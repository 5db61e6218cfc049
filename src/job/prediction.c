#include "job/prediction.h"

#include "base/log.h"
#include "base/timer.h"
#include "infer/predict.h"
#include "io/csv.h"
#include "io/netcdf_write.h"

#include <stdlib.h>
#include <time.h>

/* VALUE and VALUE_sd, and with a transform VALUE_transformed and VALUE_transformed_sd after them.
 * Kriging fills the last two, with the variance in place of the deviation. */
typedef struct {
    ok_column all[OK_MAX_LAYERS];
    double *means, *variances;
    const ok_column *written; /* without deviations, only the kriged mean is */
    int count;
} layer_set;

static void make_layers(const ok_study *study, ok_pool *pool, int64_t size, layer_set *set)
{
    const ok_labels *labels = &study->dataset.labels;
    const ok_transform transform = study->plan.data.transform;
    const char *what = labels->long_name ? labels->long_name : labels->name;
    const int count = transform == OK_IDENTITY ? 2 : 4;
    ok_column *layers = set->all;
    for (int i = 0; i < count; i++) {
        const bool deviation = i % 2, transformed = i >= 2;
        layers[i] = (ok_column){
            .name = ok_pool_print(pool, "%.200s%s%s", labels->name,
                                  transformed ? "_transformed" : "", deviation ? "_sd" : ""),
            .long_name = ok_pool_print(
                pool, "kriging %s of %s%s%s", deviation ? "standard deviation" : "mean",
                transformed ? ok_transform_names[transform] : "", transformed ? " " : "", what),
            .units = transformed ? NULL : labels->units,
            .numbers = OK_NEW(pool, double, size),
        };
    }
    const bool means_only = study->setting.engine.kind->means_only;
    set->means = layers[count - 2].numbers;
    set->variances = layers[count - 1].numbers;
    set->written = means_only ? &layers[count - 2] : layers;
    set->count = means_only ? 1 : count;
}

static void finish_layers(const ok_study *study, const layer_set *set, int64_t size)
{
    double *means = set->all[0].numbers, *deviations = set->all[1].numbers;
    for (int64_t i = 0; i < size; i++) {
        means[i] = set->means[i];
        deviations[i] = set->variances[i] = sqrt(set->variances[i]);
        ok_transform_undo(study->plan.data.transform, &means[i], &deviations[i]);
    }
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
    layer_set layers;
    make_layers(study, &pool, field->engine.panel, &layers);
    const ok_observations cells = ok_observations_new(&pool, field->engine.panel, 0);
    OK_TRY(ok_pool_agree(&pool, study->job.group.comm));
    double clock = ok_clock();
    OK_TRY(create_file(study, field, layers.written, layers.count, path, file));
    ok_timer_add(OK_WRITE, clock);

    const int64_t total = grid->east.count * grid->north.count,
                  rounds = ok_predict_rounds(field, total);
    ok_progress progress = ok_progress_start("kriging the grid");
    for (int64_t round = 0; round < rounds; round++) {
        int64_t first, size;
        ok_predict_share(field, total, round, &first, &size);
        for (int64_t i = 0; i < size; i++) {
            cells.east[i] = grid->east.values[(first + i) % grid->east.count];
            cells.north[i] = grid->north.values[(first + i) / grid->east.count];
        }
        OK_TRY(ok_predict_own(field, &cells, 0, size, layers.means, layers.variances));
        clock = ok_clock();
        finish_layers(study, &layers, size);
        OK_TRY(ok_grid_file_put(file, first, size, layers.written));
        ok_timer_add(OK_WRITE, clock);
        ok_progress_show(&progress, round + 1, rounds);
    }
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
static ok_status write_table(const ok_study *study, const layer_set *layers, const char *path)
{
    OK_SCOPED_POOL(pool);
    const ok_observations *points = &study->targets.points;
    const ok_table *given = &study->targets.table;
    ok_table table = {.columns = OK_NEW(&pool, ok_column, 2 + layers->count + given->column_count)};
    OK_TRY(ok_pool_check(&pool));
    table.columns[table.column_count++] =
        (ok_column){.name = given->sphere ? "lon" : "x", .numbers = points->east};
    table.columns[table.column_count++] =
        (ok_column){.name = given->sphere ? "lat" : "y", .numbers = points->north};
    for (int i = 0; i < layers->count; i++)
        table.columns[table.column_count++] = layers->written[i];
    for (const ok_column *c = given->columns; c < given->columns + given->column_count; c++)
        if (c != given->roles[OK_EAST] && c != given->roles[OK_NORTH] &&
            !ok_table_find(&table, c->name))
            table.columns[table.column_count++] = *c;
    return ok_csv_write(path, table.columns, table.column_count, points->count);
}

ok_status ok_write_points(const ok_study *study, ok_field *field, const char *path)
{
    OK_SCOPED_POOL(pool);
    const ok_group group = study->job.group;
    const ok_observations *points = &study->targets.points;
    layer_set layers;
    make_layers(study, &pool, points->count, &layers);
    OK_TRY(ok_pool_agree(&pool, group.comm));
    OK_TRY(ok_predict_all(field, points, layers.means, layers.variances));

    const double clock = ok_clock();
    finish_layers(study, &layers, points->count);
    const ok_status status = group.rank == 0 ? write_table(study, &layers, path) : OK_SUCCESS;
    ok_timer_add(OK_WRITE, clock);
    return ok_agree(group.comm, status);
}
