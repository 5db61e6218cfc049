#include "job/draws.h"

#include "job/prediction.h"

/* The components of a series, or else the variables. */
static int layers_of(const ok_draws *s)
{
    return s->components * s->truth.joint.count;
}

/* One of those in one draw, in the order of the targets. */
static ok_column column_of(const ok_draws *s, ok_pool *pool, int64_t draw, int layer, bool numbered)
{
    const int variables = s->truth.joint.count, variable = layer % variables,
              component = layer / variables;
    const ok_label *label = &s->study->dataset.labels.values[variable];
    const int64_t m = s->places.all.count;
    const ok_column column = {
        .name = ok_pool_print(pool, "%.200s%s%s",
                              variables > 1 ? s->study->plan.data.variables[variable] : label->name,
                              s->components > 1 ? ok_phrase_of("%d", component + 1).text : "",
                              numbered ? ok_phrase_of("_%d", (int)draw + 1).text : ""),
        .units = label->units,
        .long_name = label->long_name,
        .numbers = OK_NEW(pool, double, m / variables)};
    for (int64_t i = 0; column.numbers && i < m; i++) {
        if (s->order[i] % variables != variable)
            continue;
        double *value = &column.numbers[s->order[i] / variables], deviation = 0;
        *value = s->trend[i] + s->draws[(draw * s->components + component) * m + i];
        ok_transform_undo(s->study->plan.data.transform, value, &deviation);
    }
    return column;
}

static ok_status write_table(const ok_draws *s, const char *path)
{
    OK_SCOPED_POOL(pool);
    const int count = s->count * layers_of(s);
    ok_column *columns = OK_NEW(&pool, ok_column, count);
    for (int c = 0; columns && c < count; c++)
        columns[c] = column_of(s, &pool, c / layers_of(s), c % layers_of(s), true);
    OK_TRY(ok_pool_check(&pool));
    return ok_write_beside_points(s->study, columns, count, path);
}

/* Each rank writes one draw of those from `first` on, and the first call makes the file. */
static ok_status write_fields(const ok_draws *s, int64_t first, const char *path,
                              ok_grid_file *file)
{
    OK_SCOPED_POOL(pool);
    const ok_study *study = s->study;
    const ok_grid *grid = &study->targets.grid;
    const int64_t cells = grid->east.count * grid->north.count, rows = 1 + 65536 / grid->east.count;
    const bool writes = first + study->job.group.rank < s->count;
    const int64_t draw = writes ? first + study->job.group.rank : 0;
    ok_column layers[OK_MAX_LAYERS];
    for (int c = 0; c < layers_of(s); c++)
        layers[c] = column_of(s, &pool, draw, c, false);
    OK_TRY(ok_pool_agree(&pool, study->job.group.comm));
    const ok_grid_layout layout = {.layer_count = layers_of(s),
                                   .layers = layers,
                                   .draws = s->count,
                                   .chunk_rows =
                                       rows < grid->north.count ? rows : grid->north.count};
    if (first == 0)
        OK_TRY(ok_create_grid_file(
            study, study->plan.modelled && !study->plan.each_time ? &s->truth : NULL, layout, path,
            file));
    for (int64_t time = 0; time * cells < (int64_t)ok_study_target_count(study); time++) {
        OK_TRY(ok_grid_file_put(file, time * s->count + draw, 0, writes ? cells : 0, layers));
        for (int c = 0; c < layers_of(s); c++)
            layers[c].numbers += cells;
    }
    return OK_SUCCESS;
}

ok_status ok_draws_write(const ok_draws *s, ok_folder *folder)
{
    const ok_group all = s->study->job.group;
    const char *path =
        ok_folder_stage(folder, s->study->targets.has_grid ? "simulation.nc" : "simulation.csv");
    if (!s->study->targets.has_grid)
        return ok_agree(all.comm, all.rank == 0 ? write_table(s, path) : OK_SUCCESS);
    ok_grid_file file = {0};
    ok_status status = OK_SUCCESS;
    for (int64_t first = 0; first < s->count && status == OK_SUCCESS; first += all.size)
        status = write_fields(s, first, path, &file);
    const ok_status closed = ok_grid_file_close(&file);
    return status != OK_SUCCESS ? status : closed;
}
