/* A box of one variable, read by all ranks together. Private to the NetCDF reader. */
#ifndef OK_IO_NETCDF_SLAB_H
#define OK_IO_NETCDF_SLAB_H

#include "base/group.h"
#include "io/netcdf_variable.h"

/* Along the outermost dimension with several indices, only some may be picked. */
typedef struct {
    size_t start[OK_MAX_DIMENSIONS],
        count[OK_MAX_DIMENSIONS]; /* from the first index to the last */
    int outer;
    int64_t picked_count;
    int64_t *picked; /* from the start */
} ok_box;

/* The number of indices that are taken along a dimension. */
static inline int64_t ok_box_length(const ok_box *box, int d)
{
    return d == box->outer ? box->picked_count : (int64_t)box->count[d];
}

/* Collective; the first rank gives the variable and the box, and gets the column. Each rank reads
 * its own run of the picked indices: some times, or some rows of one. */
ok_status ok_box_read(ok_pool *pool, ok_group group, const char *path, const ok_variable *variable,
                      const ok_box *box, ok_column *column);

#endif
