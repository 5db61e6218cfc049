#include "io/netcdf_preview.h"

#include "io/netcdf_variable.h"

enum { MOST_CELLS_A_SIDE = 1440 };

static ok_status read_axis(ok_pool *pool, int file, const char *name, ok_column *column,
                           ok_axis *axis)
{
    ok_variable v;
    size_t length = 0;
    if (!ok_variable_named(file, name, &v) || v.rank != 1 || ok_variable_is_text(&v) ||
        nc_inq_dimlen(file, v.dimensions[0], &length) != NC_NOERR || length == 0)
        return OK_REFUSE("there is no axis '%s', so orbkrig did not write it; run the job again",
                         name);
    OK_TRY(ok_variable_read(pool, &v, &(size_t){0}, &length, column));
    *axis = (ok_axis){(int64_t)length, column->numbers, 1};
    return OK_SUCCESS;
}

/* Keeps every so many values, and returns that stride. */
static int64_t thin(ok_axis *axis)
{
    const int64_t stride = (axis->count + MOST_CELLS_A_SIDE - 1) / MOST_CELLS_A_SIDE;
    axis->count = (axis->count + stride - 1) / stride;
    for (int64_t i = 0; i < axis->count; i++)
        axis->values[i] = axis->values[i * stride];
    return stride;
}

static ok_status read_layer(ok_pool *pool, const ok_variable *v, const ok_grid *grid,
                            const int64_t *strides, ok_column *layer)
{
    size_t start[OK_MAX_DIMENSIONS] = {grid->time.count ? (size_t)grid->time.count - 1 : 0},
           count[OK_MAX_DIMENSIONS] = {1, 1, 1, 1};
    OK_TRY(ok_variable_read(pool, v, start, count, layer));
    layer->numbers = OK_NEW(pool, double, grid->east.count * grid->north.count);
    OK_TRY(ok_pool_check(pool));
    count[v->rank - 1] = (size_t)((grid->east.count - 1) * strides[0] + 1);
    for (int64_t r = 0; r < grid->north.count; r++) {
        OK_SCOPED_POOL(scratch);
        ok_column row;
        start[v->rank - 2] = (size_t)(r * strides[1]);
        OK_TRY(ok_variable_read(&scratch, v, start, count, &row));
        for (int64_t i = 0; i < grid->east.count; i++)
            layer->numbers[r * grid->east.count + i] = row.numbers[i * strides[0]];
    }
    return OK_SUCCESS;
}

static bool is_bounds(const ok_variable *v)
{
    int ends;
    return nc_inq_dimid(v->file, "bnds", &ends) == NC_NOERR && v->dimensions[v->rank - 1] == ends;
}

static ok_status read_all(ok_pool *pool, int file, ok_preview *p)
{
    ok_variable v;
    ok_column axis = {0};
    *p = (ok_preview){.sphere = ok_variable_named(file, "lon", &v) && v.rank == 1};
    if (ok_variable_named(file, "time", &v) && v.rank == 1)
        OK_TRY(read_axis(pool, file, "time", &axis, &p->grid.time));
    p->timeline = (ok_timeline){.dated = axis.is_time, .calendar = axis.calendar};
    OK_TRY(read_axis(pool, file, p->sphere ? "lat" : "y", &axis, &p->grid.north));
    OK_TRY(read_axis(pool, file, p->sphere ? "lon" : "x", &axis, &p->grid.east));
    p->plane_units = axis.units;
    const int64_t strides[] = {thin(&p->grid.east), thin(&p->grid.north)};
    int count = 0;
    OK_TRY(ok_netcdf_status(nc_inq_nvars(file, &count)));
    p->layers = OK_NEW(pool, ok_column, count);
    OK_TRY(ok_pool_check(pool));
    for (int id = 0; id < count; id++)
        if (ok_variable_at(file, id, &v) && v.type == NC_DOUBLE && v.rank >= 2 && v.rank <= 4 &&
            !is_bounds(&v))
            OK_TRY(read_layer(pool, &v, &p->grid, strides, &p->layers[p->count++]));
    return OK_SUCCESS;
}

ok_status ok_preview_read(ok_pool *pool, const char *path, ok_preview *preview)
{
    int file;
    OK_TRY(ok_netcdf_open(path, &file));
    const ok_status status = read_all(pool, file, preview);
    nc_close(file);
    return ok_at(status, path);
}
