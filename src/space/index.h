/* Points in the order of a space-filling curve, with a tree that finds their neighbours. It works
 * on Cartesian coordinates, so the poles and the date line are places like any other. */
#ifndef OK_SPACE_INDEX_H
#define OK_SPACE_INDEX_H

#include "space/geometry.h"

typedef struct {
    ok_points points;  /* along Morton's curve */
    int64_t *original; /* each one's index as it was given */
    bool by_time;      /* nearness is in time alone, and a radius is in days */
    double extent;     /* no two points are farther apart */
    struct ok_index_node *nodes;
} ok_index;

/* Positions along the curve are 32-bit; more points than that are refused. */
ok_status ok_index_build(ok_pool *pool, const ok_points *points, bool by_time, ok_index *index);

/* Finds the points, from position `from` on, that lie within a straight line of `radius` from
 * point i of `centres`. Returns their number, and their rising positions if `found` is given. */
int64_t ok_index_near(const ok_index *index, const ok_points *centres, int64_t i, double radius,
                      int64_t from, int32_t *found);

/* The mean number of points within `radius` of a point, itself included; from a sample if they
 * are many. */
double ok_index_mean_count(const ok_index *index, double radius);

/* Whether any of a few points has another place within `radius`. */
bool ok_index_has_neighbours(const ok_index *index, double radius);

/* The radius at which that mean reaches `count`, which must be less than the number of points. */
double ok_index_radius_for(const ok_index *index, double count);

/* Copies the points at some positions into `to`, and returns them as a view. */
ok_points ok_index_gather(const ok_index *index, const int32_t *positions, int64_t count,
                          const ok_points *to);

#endif
