/* One covariance matrix S with the data that share it: the times of a spatial model that have the
 * same places, or all of a space-time model. Every function is collective over its engine's group.
 */
#ifndef OK_INFER_SHEET_H
#define OK_INFER_SHEET_H

#include "engine/engine.h"
#include "infer/design.h"

typedef struct {
    int64_t first; /* the row at which its first replicate starts */
    ok_design design;
    ok_engine engine;
    double values[OK_MAX_PARAMETERS]; /* the parameters of S */
    bool factored;

    /* From the last factor. */
    double log_det,
        log_det_mean; /* of S, which is NaN if it is not positive definite, and of X'S^-1 X */
    double quadratic; /* r'S^-1 r, summed over the replicates */
    double rounding;  /* of that, halved */
    double *plain;    /* n x (replicates + p): each r, then Q L^-T */
    double *weights;  /* S^-1 times those; the last p are U */
    double *root;     /* L, with L L' = Q'S^-1 Q */
    double *trend;    /* each replicate's coefficients, of Q */
} ok_sheet;

/* Not collective. Takes the memory for the results; the pool tells a failure. */
void ok_sheet_allocate(ok_sheet *sheet, ok_pool *pool);

/* Gives the kernel the sheet's parameters, and factors S unless that is done. */
ok_status ok_sheet_factor(ok_sheet *sheet);

/* Frees the matrix, and keeps the results. */
void ok_sheet_rest(ok_sheet *sheet);

ok_columns ok_sheet_columns(const ok_sheet *sheet);

#endif
