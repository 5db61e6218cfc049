/* The trust region's subproblem: the best step of a quadratic model within a box. */
#ifndef OK_INFER_STEP_H
#define OK_INFER_STEP_H

#include "model/model.h"

/* gain(s) = g's - s'H s / 2, with H positive semi-definite, for lower <= s <= upper. */
typedef struct {
    int size;
    double gradient[OK_MAX_PARAMETERS];
    double curvature[OK_MAX_PARAMETERS][OK_MAX_PARAMETERS];
    double lower[OK_MAX_PARAMETERS], upper[OK_MAX_PARAMETERS]; /* on either side of zero */
} ok_quadratic;

/* Finds the best step with no entry beyond `radius`, and returns its gain. */
double ok_best_step(const ok_quadratic *model, double radius, double *step);

/* The BFGS update: makes H step = fall, where `fall` is how much the gradient fell over the step.
 * It leaves H alone if the two disagree wildly. */
void ok_match_secant(ok_quadratic *model, const double *step, const double *fall);

#endif
