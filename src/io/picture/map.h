/* A field on a grid or at points: on an equal-area projection if it circles the globe, and else
 * on a box of longitude and latitude, or of the plane. */
#ifndef OK_IO_PICTURE_MAP_H
#define OK_IO_PICTURE_MAP_H

#include "io/picture/coast.h"
#include "io/picture/scale.h"
#include "space/grid.h"

typedef struct {
    const char *title;
    const char *units;             /* of the plane, or NULL */
    const ok_coast *coast;         /* NULL in the plane */
    ok_colours colours;            /* its scale grows to hold the values */
    const ok_grid *grid;           /* or NULL */
    const double *cells;           /* the grid's values */
    ok_observations points, sites; /* drawn in the colour of their values, and in black */
} ok_map;

ok_status ok_map_draw(const ok_map *map, const char *path);

#endif
