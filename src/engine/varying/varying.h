/* The dense engine's form for a varying model. On the whole table S = D (K x I) D, where D holds
 * the roots of the spatial matrices, and K ties the columns together. With Q its inverse and H the
 * block of Q at the holes, the points' own inverse is Q - Q H^-1 Q, and |S| is |H| / |Q|. */
#ifndef OK_ENGINE_VARYING_VARYING_H
#define OK_ENGINE_VARYING_VARYING_H

#include "engine/engine.h"
#include "engine/varying/cells.h"

typedef struct {
    ok_cells table;
    int64_t *holes;
    ok_kernel *spatial;

    /* Of this rank's columns. */
    int64_t first, own;
    double
        *spectra; /* of their spatial matrices: m eigenvectors, and then the roots of the values */

    /* Whole on every rank. */
    double log_det;                        /* of all spatial matrices */
    double *at_holes;                      /* for each hole, its column of the inverse root */
    double *hole_products;                 /* of those columns, which times K^-1 are H */
    double *hole_root;                     /* the Cholesky factor of H */
    double *ties, *tie_root, *tie_inverse; /* K, or a derivative of it */
    double *time_roots, rooted[OK_MAX_PARAMETERS]; /* of each variable's g, at these parameters */
    double *sensitivity;                           /* the derivative of log|S| by K */
    bool sensed;
} ok_varying;

/* The spectrum of a variable's spatial matrix at a time. `log_det` is NaN if it is not positive
 * definite. */
ok_status ok_varying_spectrum(const ok_engine *engine, int variable, double time, double *spectrum,
                              double *log_det);

/* Gives the matrix's root, or its inverse root. `work` has room for it too. */
void ok_varying_root(int64_t m, const double *spectrum, bool inverse, double *work, double *root);

/* Fills a variable's g between all times. */
void ok_varying_fill_times(const ok_varying *state, const ok_model *model, int variable, double *g);

/* Collective. Gives whole tables D^-1 x, for vectors x whose holes get their kriged values. */
ok_status ok_varying_whiten(const ok_engine *engine, int count, const double *vectors,
                            double *tables);

ok_status ok_varying_krige(ok_engine *engine, const ok_points *targets, ok_columns columns,
                           double *products, double *explained);

#endif
