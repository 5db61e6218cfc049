/* Points as cells of whole latitude circles with the same, equally spaced longitudes. */
#ifndef OK_ENGINE_RINGS_LATTICE_H
#define OK_ENGINE_RINGS_LATTICE_H

#include "space/geometry.h"

typedef struct {
    int64_t rings, around; /* a pole counts as a ring, whose cells are all one point */
    int64_t variables;     /* each has a ring at every latitude: latitude x variables + variable */
    double start;          /* the longitude of a ring's first cell, in radians */
    double slack;          /* the most that a point's longitude is off its cell's */
    double *radius, *z;    /* of each ring, from the south */
    bool mirrored;         /* about the equator */
    int64_t *cells;        /* of each point: ring x around + place */
    int64_t hole_count;    /* cells with no point */
    int64_t *holes, *first_hole; /* their rising cells, and where each ring's start */
} ok_lattice;

/* Refuses other points, with the reason. */
ok_status ok_lattice_find(ok_pool *pool, const ok_points *points, ok_lattice *lattice);

static inline int64_t ok_lattice_mirror(const ok_lattice *lattice, int64_t ring)
{
    return lattice->rings - lattice->variables - ring + 2 * (ring % lattice->variables);
}

/* The first ring at a height, or -1. */
int64_t ok_lattice_ring(const ok_lattice *lattice, double z);

/* The nearest place on a ring to point i, and the angle from there to the point. */
int64_t ok_lattice_place(const ok_lattice *lattice, const ok_points *points, int64_t i,
                         double *offset);

#endif
