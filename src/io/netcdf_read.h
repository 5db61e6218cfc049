/* One field of a NetCDF file as a table: a regular, Gaussian or curvilinear grid, or stations. */
#ifndef OK_IO_NETCDF_READ_H
#define OK_IO_NETCDF_READ_H

#include "space/grid.h"
#include "space/rules.h"

typedef struct {
    ok_role_names names;
    const ok_rules *select;    /* picks the time, level and so on, so that only those are read */
    const char *const *others; /* further variables to give as columns, if the file has them */

} ok_netcdf_request;

/* Collective. The first rank gets the table, with its roles. Rules on places are left for the
 * caller to apply. */
ok_status ok_netcdf_read(ok_pool *pool, ok_group group, const char *path,
                         const ok_netcdf_request *request, ok_table *table);

/* The axes of a file's rectilinear grid. */
ok_status ok_netcdf_read_grid(ok_pool *pool, const char *path, bool sphere, ok_grid *grid);

#endif
