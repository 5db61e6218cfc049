/* Natural Earth's coastlines at 1:50,000,000, which are built into the library. */
#ifndef OK_IO_PICTURE_COAST_H
#define OK_IO_PICTURE_COAST_H

#include "base/pool.h"

/* A NaN stands between two lines. */
typedef struct {
    int64_t count;
    double *lon, *lat;
} ok_coast;

ok_status ok_coast_load(ok_pool *pool, ok_coast *coast);

#endif
