/* The layers of a grid that this program wrote, thinned to what a picture can show. */
#ifndef OK_IO_NETCDF_PREVIEW_H
#define OK_IO_NETCDF_PREVIEW_H

#include "space/grid.h"
#include "space/table.h"

typedef struct {
    ok_grid grid;
    bool sphere;
    const char *plane_units; /* or NULL */
    ok_timeline timeline;
    int count;
    ok_column *layers; /* at the grid's last time, and of the first draw */
} ok_preview;

ok_status ok_preview_read(ok_pool *pool, const char *path, ok_preview *preview);

#endif
