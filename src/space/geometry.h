/* The sphere and the plane: places, the region that they cover, and distances between them. */
#ifndef OK_SPACE_GEOMETRY_H
#define OK_SPACE_GEOMETRY_H

#include "space/observations.h"

#include <math.h>

#define OK_RADIUS 6371.0 /* km */
#define OK_DEGREE (M_PI / 180)

typedef enum { OK_CHORDAL, OK_GREAT_CIRCLE, OK_EUCLIDEAN, OK_MANHATTAN, OK_PROJECTED } ok_distance;

extern const char *const ok_distance_names[];

/* Whether places are longitudes and latitudes. */
bool ok_on_sphere(ok_distance distance);

/* Whether distances are measured in a plane, as they are after a projection too. */
bool ok_is_flat(ok_distance distance);

/* The box around some places. On the sphere it is the narrowest one, so east may exceed 180. */
typedef struct {
    double west, east, south, north;
    bool all_longitudes;
    double mean_north; /* over the distinct places */
} ok_region;

typedef struct {
    ok_distance distance;
    ok_region region; /* of the observations */
} ok_geometry;

/* Cartesian coordinates, in km on the sphere; z is zero in a plane. The time t is in days, and v is
 * the number of a variable. */
typedef struct {
    int64_t count;
    double *x, *y, *z, *t, *v;
} ok_points;

enum { OK_COORDINATES = 5 };

/* The straight line between points that lie at a distance, and back. */
double ok_chord_of(ok_distance distance, double h);
double ok_distance_of_chord(ok_distance distance, double chord);

/* A longitude in [-180, 180). */
double ok_wrap(double lon);

/* The same meridian, within 180 degrees of the region's middle. */
double ok_unwrap(const ok_region *region, double lon);

/* Longitudes must be wrapped. */
ok_status ok_region_around(bool sphere, int64_t count, const double *east, const double *north,
                           ok_region *region);

/* Sets first[i] to the lowest index whose place is that of i, and its time too if `time` is given.
 */
ok_status ok_match_places(bool sphere, int64_t count, const double *east, const double *north,
                          const double *time, int64_t *first);

/* Parts such matches by variable. */
ok_status ok_match_variables(int64_t count, const double *variable, int64_t *first);

ok_points ok_points_new(ok_pool *pool, int64_t count);

/* Points in memory that has room for OK_COORDINATES x count numbers. */
static inline ok_points ok_points_in(double *memory, int64_t count)
{
    return (ok_points){
        count, memory, memory + count, memory + 2 * count, memory + 3 * count, memory + 4 * count};
}

/* A view of `count` points from `first` on. */
ok_points ok_points_part(const ok_points *points, int64_t first, int64_t count);

static inline void ok_points_copy(const ok_points *to, int64_t i, const ok_points *from, int64_t j)
{
    to->x[i] = from->x[j];
    to->y[i] = from->y[j];
    to->z[i] = from->z[j];
    to->t[i] = from->t[j];
    to->v[i] = from->v[j];
}

/* Fills all of `points` from the places from `first` on. */
void ok_points_place(const ok_points *points, const ok_geometry *geometry,
                     const ok_observations *places, int64_t first);

double ok_points_duration(const ok_points *points);

/* The diagonal of the Cartesian box around the points. */
double ok_points_extent(const ok_points *points);

#endif
