/* The values y and the mean's terms X in a form that rounding cannot hurt, whatever their units:
 * X = Q R with orthonormal Q, and y less its least-squares fit. */
#ifndef OK_INFER_DESIGN_H
#define OK_INFER_DESIGN_H

#include "model/mean.h"
#include "space/spans.h"

typedef struct {
    int64_t n;
    int replicates, p;
    double *columns;       /* n x (replicates + p): each y - Q Q'y, then Q */
    double *triangle;      /* R', lower, p x p */
    double *offset;        /* each Q'y */
    double squares, share; /* of the residuals; the most of its length that a y keeps in them */
} ok_design;

/* The replicates are the spans that `members` lists, which share their places and covariates.
 * Refuses collinear terms. */
ok_status ok_design_make(ok_pool *pool, const ok_mean *mean, const ok_geometry *geometry,
                         const ok_observations *observations, const ok_span *spans,
                         const int64_t *members, int replicates, ok_design *design);

/* Turns coefficients of Q into those of X, in place. */
void ok_design_unscale(const ok_design *design, double *coefficients);

#endif
