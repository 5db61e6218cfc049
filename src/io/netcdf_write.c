#include "io/netcdf_write.h"

#include <ctype.h>
#include <netcdf.h>
#include <netcdf_par.h>
#include <string.h>

/* The first failure is kept, and later calls go on, so that no rank misses a collective one. */
static void keep(ok_grid_file *file, int code)
{
    file->code = file->code == NC_NOERR ? code : file->code;
}

static ok_status outcome(const ok_grid_file *file)
{
    return ok_agree(file->group.comm,
                    file->code == NC_NOERR
                        ? OK_SUCCESS
                        : OK_FAIL("cannot write %s: %s; make room on its disk, or choose another "
                                  "`output`",
                                  file->path, nc_strerror(file->code)));
}

static void put_text(ok_grid_file *file, int variable, const char *name, const char *text)
{
    if (text)
        keep(file, nc_put_att_text(file->file, variable, name, strlen(text), text));
}

typedef struct {
    const char *name, *standard_name, *units, *axis;
    int dimension, values, bounds;
} coordinate;

static void define_coordinate(ok_grid_file *file, const ok_axis *axis, int ends, coordinate *c)
{
    const ok_phrase bounds = ok_phrase_of("%s_bnds", c->name);
    keep(file, nc_def_dim(file->file, c->name, (size_t)axis->count, &c->dimension));
    keep(file, nc_def_var(file->file, c->name, NC_DOUBLE, 1, &c->dimension, &c->values));
    keep(file, nc_def_var(file->file, bounds.text, NC_DOUBLE, 2, (int[]){c->dimension, ends},
                          &c->bounds));
    put_text(file, c->values, "standard_name", c->standard_name);
    put_text(file, c->values, "units", c->units);
    put_text(file, c->values, "axis", c->axis);
    put_text(file, c->values, "bounds", bounds.text);
}

static void put_box(ok_grid_file *file, int variable, const size_t *start, const size_t *count,
                    const double *values)
{
    keep(file, nc_var_par_access(file->file, variable, NC_COLLECTIVE));
    keep(file, nc_put_vara_double(file->file, variable, start, count, values));
}

static void put_coordinate(ok_grid_file *file, const ok_axis *axis, double limit,
                           const coordinate *c, double *bounds)
{
    const size_t start[] = {0, 0}, count[] = {file->group.rank == 0 ? (size_t)axis->count : 0, 2};
    for (int64_t i = 0; i < 2 * axis->count; i++)
        bounds[i] = fmax(-limit, fmin(limit, ok_axis_edge(axis, (i + 1) / 2)));
    put_box(file, c->values, start, count, axis->values);
    put_box(file, c->bounds, start, count, bounds);
}

/* A name that NetCDF takes and that the file's own variables leave free. */
static ok_phrase legal_name(const char *name)
{
    static const char *const taken[] = {"lon",      "lat",      "x",      "y",      "crs",
                                        "lon_bnds", "lat_bnds", "x_bnds", "y_bnds", "bnds",
                                        "time",     "draw",     NULL};
    const bool starts_well = isalnum((unsigned char)name[0]) || (unsigned char)name[0] >= 0x80;
    ok_phrase legal =
        ok_phrase_of("%s%s", starts_well && ok_name_index(name, taken) < 0 ? "" : "value_", name);
    for (char *c = legal.text; *c; c++)
        if (*c == '/' || iscntrl((unsigned char)*c))
            *c = '_';
    return legal;
}

static bool is_even(const ok_axis *axis)
{
    const double *v = axis->values;
    for (int64_t i = 2; i < axis->count; i++)
        if (fabs(v[i] - v[i - 1] - (v[1] - v[0])) > 1e-4 * fabs(v[1] - v[0]))
            return false;
    return true;
}

/* Keeps those of time, draw, north and east that the file has, and returns their number. */
static int keep_dimensions(const ok_grid_file *file, void *items, size_t size)
{
    const bool kept[] = {file->timed, file->draws > 0, true, true};
    size_t count = 0;
    for (size_t d = 0; d < 4; d++)
        if (kept[d])
            memmove((char *)items + count++ * size, (char *)items + d * size, size);
    return (int)count;
}

static void define_layers(ok_grid_file *file, const ok_grid_layout *layout, int *dimensions)
{
    size_t chunk[] = {1, 1, (size_t)layout->chunk_rows, (size_t)layout->grid->east.count};
    const int rank = keep_dimensions(file, dimensions, sizeof *dimensions);
    keep_dimensions(file, chunk, sizeof *chunk);
    /* cdo takes Gaussian latitudes with a grid mapping for a projection. */
    const bool mapped = layout->sphere && is_even(&layout->grid->north);
    for (int i = 0; i < layout->layer_count; i++) {
        const ok_column *layer = &layout->layers[i];
        int *id = &file->layers[i];
        keep(file,
             nc_def_var(file->file, legal_name(layer->name).text, NC_DOUBLE, rank, dimensions, id));

        keep(file, nc_def_var_chunking(file->file, *id, NC_CHUNKED, chunk));
        keep(file, nc_def_var_deflate(file->file, *id, NC_SHUFFLE, true, 1));
        keep(file, nc_def_var_fill(file->file, *id, NC_NOFILL, NULL));
        put_text(file, *id, "long_name", layer->long_name);
        put_text(file, *id, "units", layer->units);
        put_text(file, *id, "grid_mapping", mapped ? "crs" : NULL);
        if (file->draws == 0 && i % 2 == 0 && i + 1 < layout->layer_count)
            put_text(file, *id, "ancillary_variables", legal_name(layer[1].name).text);
    }
    if (!mapped)
        return;
    int crs = 0;
    keep(file, nc_def_var(file->file, "crs", NC_INT, 0, NULL, &crs));
    put_text(file, crs, "grid_mapping_name", "latitude_longitude");
    keep(file, nc_put_att_double(file->file, crs, "earth_radius", NC_DOUBLE, 1,
                                 &(double){1e3 * OK_RADIUS}));
}

static void define_time(ok_grid_file *file, const ok_grid_layout *layout, coordinate *c)
{
    keep(file, nc_def_dim(file->file, "time", (size_t)layout->grid->time.count, &c->dimension));
    keep(file, nc_def_var(file->file, "time", NC_DOUBLE, 1, &c->dimension, &c->values));
    const ok_timeline *timeline = &layout->timeline;
    put_text(file, c->values, "standard_name", "time");
    put_text(file, c->values, "axis", "T");
    put_text(file, c->values, "units", timeline->dated ? "days since 1970-01-01 00:00:00" : "days");
    put_text(file, c->values, "calendar",
             timeline->dated ? ok_calendar_name(timeline->calendar) : NULL);
}

ok_status ok_grid_file_create(ok_grid_file *file, ok_group group, const char *path,
                              const ok_grid_layout *layout)
{
    OK_SCOPED_POOL(pool);
    const ok_grid *grid = layout->grid;
    *file = (ok_grid_file){.group = group,
                           .path = path,
                           .layer_count = layout->layer_count,
                           .columns = grid->east.count};
    double *bounds = OK_NEW(&pool, double, 2 * (grid->east.count + grid->north.count));
    OK_TRY(ok_pool_agree(&pool, group.comm));
    keep(file,
         nc_create_par(path, NC_NETCDF4 | NC_CLOBBER, group.comm, MPI_INFO_NULL, &file->file));
    OK_TRY(outcome(file));
    file->is_open = true;

    coordinate east = {.name = "lon", "longitude", "degrees_east", "X"};
    coordinate north = {.name = "lat", "latitude", "degrees_north", "Y"};
    if (!layout->sphere) {
        east = (coordinate){.name = "x", "projection_x_coordinate", layout->plane_units, "X"};
        north = (coordinate){.name = "y", "projection_y_coordinate", layout->plane_units, "Y"};
    }
    coordinate time = {0};
    file->timed = grid->time.count > 0;
    if (file->timed)
        define_time(file, layout, &time);
    int ends = 0;
    keep(file, nc_def_dim(file->file, "bnds", 2, &ends));
    define_coordinate(file, &grid->north, ends, &north);
    define_coordinate(file, &grid->east, ends, &east);
    int draw = 0;
    file->draws = layout->draws;
    if (file->draws > 0)
        keep(file, nc_def_dim(file->file, "draw", (size_t)file->draws, &draw));
    define_layers(file, layout, (int[]){time.dimension, draw, north.dimension, east.dimension});
    put_text(file, NC_GLOBAL, "Conventions", "CF-1.8");
    for (const char *const *a = layout->attributes; *a; a += 2)
        put_text(file, NC_GLOBAL, a[0], a[1]);
    keep(file, nc_enddef(file->file));
    OK_TRY(outcome(file));

    const size_t first = 0, times = group.rank == 0 ? (size_t)grid->time.count : 0;
    if (file->timed)
        put_box(file, time.values, &first, &times, grid->time.values);
    put_coordinate(file, &grid->north, layout->sphere ? 90 : INFINITY, &north, bounds);
    put_coordinate(file, &grid->east, INFINITY, &east, bounds);
    return outcome(file);
}

ok_status ok_grid_file_put(ok_grid_file *file, int64_t time, int64_t first, int64_t count,
                           const ok_column *layers)
{
    const int64_t draws = file->draws ? file->draws : 1;
    size_t start[] = {(size_t)(time / draws), (size_t)(time % draws),
                      count ? (size_t)(first / file->columns) : 0, 0};
    size_t size[] = {1, 1, (size_t)(count / file->columns), (size_t)file->columns};
    keep_dimensions(file, start, sizeof *start);
    keep_dimensions(file, size, sizeof *size);
    for (int i = 0; i < file->layer_count; i++)
        put_box(file, file->layers[i], start, size, layers[i].numbers);
    return outcome(file);
}

ok_status ok_grid_file_close(ok_grid_file *file)
{
    if (!file->is_open)
        return OK_SUCCESS;
    file->is_open = false;
    keep(file, nc_close(file->file));
    return outcome(file);
}
