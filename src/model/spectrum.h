/* A spatial model on the sphere as a sum of Legendre's polynomials: C(t) = sum of b_n P_n(cos t).
 * It is valid there exactly if no b_n is negative. */
#ifndef OK_MODEL_SPECTRUM_H
#define OK_MODEL_SPECTRUM_H

#include "model/model.h"

/* Fills b_0 to b_degree, for a model with chordal or great-circle distance. */
void ok_legendre_coefficients(const ok_model *model, int degree, double *b);

/* The first degree whose coefficient is negative beyond the error of the integral, or -1. A
 * variogram's b_0 does not count. */
int ok_first_negative_coefficient(const ok_model *model, int degree, const double *b);

#endif
