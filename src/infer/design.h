/* The values y and the mean's terms X in a form that rounding cannot hurt, whatever their units:
 * X = Q R with orthonormal Q, and y less its least-squares fit. */
#ifndef OK_INFER_DESIGN_H
#define OK_INFER_DESIGN_H

#include "model/mean.h"

typedef struct {
    int64_t n;
    int p;
    double *columns;  /* n x (1 + p): y - Q Q'y, then Q */
    double *triangle; /* R', lower, p x p */
    double *offset;   /* Q'y */
    double variance;  /* of the residuals */
} ok_design;

/* Refuses too few observations, values that are all equal, and collinear terms. With `to_fit` it
 * also refuses values that the mean alone explains. */
ok_status ok_design_make(ok_pool *pool, const ok_mean *mean, const ok_geometry *geometry,
                         const ok_observations *observations, bool to_fit, ok_design *design);

/* Turns coefficients of Q into those of X, in place. */
void ok_design_unscale(const ok_design *design, double *coefficients);

#endif
