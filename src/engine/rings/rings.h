/* The state of the rings engine, which its files share. With Q the inverse for the whole lattice
 * and H its block at the holes, the points' own inverse is Q - Q H^-1 Q, and |S| is |H| / |Q|. */
#ifndef OK_ENGINE_RINGS_RINGS_H
#define OK_ENGINE_RINGS_RINGS_H

#include "engine/engine.h"
#include "engine/rings/spectrum.h"

typedef struct {
    ok_lattice lattice;
    ok_basis basis;

    /* A block has one column more than rows. Its lower triangle holds the factor, and what lies
     * above that holds the upper triangle of a second matrix. */
    double *blocks;
    double *hole_root; /* the Cholesky factor of H, whole on every rank */
    bool inverted;     /* the lower triangles hold what a trace needs, and `hole_root` holds H^-1 */

    double *cells; /* room for one vector */
    double *cosines, *sines;
    ok_points circle;
} ok_rings;

static inline double *ok_rings_block(const ok_rings *r, int64_t own_wave, int64_t parity)
{
    return r->blocks +
           (own_wave * r->basis.parities + parity) * r->basis.slots * (r->basis.slots + 1);
}

/* The first `count` cells of a ring, on a lattice that starts at longitude 0. */
ok_points ok_rings_circle(const ok_rings *r, int64_t ring, int64_t count);

/* Besides OK_COVARIANCE and the parameters: 1 within the support, and H^-1 averaged over all turns
 * and reflections of the lattice. */
enum { OK_RINGS_INSIDE = -2, OK_RINGS_HOLES = -3 };

/* Collective. Fills the lower triangles, or else the upper ones. */
ok_status ok_rings_fill(ok_engine *engine, int what, bool lower);

/* Times Q, the upper triangles' matrix, or the factor. */
typedef enum { OK_RINGS_SOLVE, OK_RINGS_MULTIPLY, OK_RINGS_ROOT } ok_rings_operation;

/* This rank's own vectors, perhaps none. `load` fills the state's cells, and `store` gets the
 * coefficients of the vector and of its result. */
typedef struct {
    int64_t count;
    void (*load)(void *context, int64_t vector);
    void (*store)(void *context, int64_t vector, ok_spectrum given, ok_spectrum result);
    void *context;
} ok_rings_vectors;

/* The vectors a rank at a time. */
int64_t ok_rings_batch(const ok_lattice *lattice);

/* Collective. */
ok_status ok_rings_apply(const ok_rings *r, ok_rings_operation operation, ok_rings_vectors vectors);

/* Collective. The same for whole vectors of the points; a solve allows for the holes. */
ok_status ok_rings_apply_whole(ok_engine *engine, ok_rings_operation operation, int count,
                               double *vectors);

/* Fill the state's cells: with a vector of the points, and with 1 at a ring's first cell. */
void ok_rings_spread(const ok_rings *r, int64_t n, const double *vector);
void ok_rings_impulse(const ok_rings *r, int64_t ring);

/* Gives the state's cells at the holes, `stride` apart, after a turn to the east. */
void ok_rings_at_holes(const ok_rings *r, int64_t turn, double *values, int64_t stride);

/* Collective. Factors H, and adds its log-determinant. */
ok_status ok_rings_factor_holes(ok_rings *r, double *log_det);

ok_status ok_rings_krige(ok_engine *engine, const ok_points *targets, ok_columns columns,
                         double *products, double *explained);
ok_status ok_rings_inverse_diagonal(ok_engine *engine, double *diagonal);

#endif
