/* Grids as NetCDF-4 files that follow CF-1.8. All functions are collective. */
#ifndef OK_IO_NETCDF_WRITE_H
#define OK_IO_NETCDF_WRITE_H

#include "base/group.h"
#include "space/grid.h"
#include "space/table.h"

enum { OK_MAX_LAYERS = 4 * OK_MAX_VARIABLES + OK_MAX_PAIRS };

typedef struct {
    const ok_grid *grid;
    bool sphere;
    ok_timeline timeline;
    const char *plane_units; /* or NULL */
    int layer_count;
    const ok_column *layers; /* their names and units; each is followed by its deviation, if any */
    const char *const *attributes; /* of the file: name, text, name, text, ..., NULL */
    int64_t chunk_rows;
    int draws; /* with any, the layers have that dimension after time, and no deviations */
} ok_grid_layout;

typedef struct {
    ok_group group;
    const char *path;
    int file, code, layer_count, layers[OK_MAX_LAYERS];
    bool is_open, timed;
    int draws;
    int64_t columns;
} ok_grid_file;

/* The caller closes the file, after a failure too. */
ok_status ok_grid_file_create(ok_grid_file *file, ok_group group, const char *path,
                              const ok_grid_layout *layout);

/* Each rank writes its own `count` cells, whole chunks of rows at one time, perhaps none, from the
 * numbers of each layer. In a file of draws, `time` counts those within each time. */
ok_status ok_grid_file_put(ok_grid_file *file, int64_t time, int64_t first, int64_t count,
                           const ok_column *layers);

ok_status ok_grid_file_close(ok_grid_file *file);

#endif
