/* Equal-area projections of the unit sphere. */
#ifndef OK_IO_PICTURE_PROJECTION_H
#define OK_IO_PICTURE_PROJECTION_H

#include "io/picture/canvas.h"

/* Equal Earth, or Lambert's azimuthal one about a pole. */
typedef enum { OK_SOUTH_POLAR = -1, OK_EQUAL_EARTH, OK_NORTH_POLAR } ok_projection;

ok_spot ok_project(ok_projection projection, double lon, double lat);

/* Gives the longitude and the latitude. */
ok_spot ok_unproject(ok_projection projection, ok_spot spot);

#endif
