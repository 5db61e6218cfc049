/* Points as cells of a table with a row for each site, and a column for each variable and time. */
#ifndef OK_ENGINE_VARYING_CELLS_H
#define OK_ENGINE_VARYING_CELLS_H

#include "space/spans.h"

typedef struct {
    ok_points sites;
    int64_t times, columns; /* a column is variable x times + time */
    double *days;           /* of each time */
    int64_t *cells;         /* of each point: column x sites + site */
    int64_t hole_count;
} ok_cells;

/* The points are in order of time. Refuses two in one cell. */
ok_status ok_cells_find(ok_pool *pool, const ok_points *points, int variables, ok_cells *table);

/* The rising cells that have no point; NULL if memory ran out. */
int64_t *ok_cells_holes(ok_pool *pool, const ok_cells *table, int64_t points);

#endif
