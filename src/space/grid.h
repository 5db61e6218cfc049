/* Rectilinear grids of targets. Cells are numbered eastwards within a row. */
#ifndef OK_SPACE_GRID_H
#define OK_SPACE_GRID_H

#include "space/geometry.h"

typedef struct {
    int64_t count;
    double *values;
    double step; /* the cells' width where one value cannot tell it */
} ok_axis;

typedef struct {
    ok_axis east, north;
    ok_axis time; /* it has no values for a spatial model */
} ok_grid;

/* NaN asks for the default: the data's region, and a round step. */
typedef struct {
    double step;
    double east[2], north[2];
} ok_grid_request;

ok_status ok_grid_make(ok_pool *pool, const ok_geometry *geometry, ok_grid_request request,
                       ok_grid *grid);

/* Refuses a size that can only be a slip. */
ok_status ok_grid_check_size(double columns, double rows);

/* Puts the place and time of a cell into one row of `places`. Times are numbered slowest. */
void ok_grid_cell(const ok_grid *grid, int64_t cell, const ok_observations *places, int64_t row);

/* The edge before cell i, for i from 0 to count. */
double ok_axis_edge(const ok_axis *axis, int64_t i);

#endif
