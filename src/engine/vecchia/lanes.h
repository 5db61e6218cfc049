/* Algebra on matrices of some tens of rows, which LAPACK's calls would cost more than they do. A
 * matrix lies in panels, as ok_kernel_panels fills them. A bundle is eight vectors side by side,
 * with rows up to a whole panel. */
#ifndef OK_ENGINE_VECCHIA_LANES_H
#define OK_ENGINE_VECCHIA_LANES_H

#include "model/kernel.h"

/* A Cholesky factor L, and one over its diagonal. */
typedef struct {
    int64_t size;
    double *panels, *inverses;
} ok_small;

typedef struct {
    /* In place. False if a squared pivot is not above `share` of its diagonal entry. */
    bool (*factor)(ok_small, double share);

    /* Replace a bundle X by L^-1 X, and by L^-T X. */
    void (*forward)(ok_small, double *bundle);
    void (*backward)(ok_small, double *bundle);

    /* The product of a symmetric matrix and a bundle. */
    void (*multiply)(int64_t size, const double *panels, const double *bundle, double *product);

    /* The sum of a bundle's rows, times weights that lie `stride` apart. */
    void (*weigh)(int64_t size, const double *bundle, const double *weights, int64_t stride,
                  double *sum);

    /* The sum of the products of two bundles' entries. */
    double (*dot)(int64_t size, const double *first, const double *second);

    /* Takes row i of A Y from row rows[i] of X, where Y has eight rows. */
    void (*subtract)(int64_t count, const double *a, const double *y, const int32_t *rows,
                     double *x);
} ok_lanes;

const ok_lanes *ok_lanes_for(ok_path path);

#endif
