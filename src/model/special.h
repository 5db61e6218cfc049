/* The Matern and Wendland correlation functions, with their derivatives. */
#ifndef OK_MODEL_SPECIAL_H
#define OK_MODEL_SPECIAL_H

#include <stdbool.h>

/* Within these limits both functions are accurate to 1e-13. */
#define OK_MATERN_MAX_SMOOTHNESS 200
#define OK_WENDLAND_MAX_SMOOTHNESS 10
#define OK_WENDLAND_MAX_SHAPE 200

typedef struct {
    double value;
    double stretch; /* -x d/dx, which stays finite at a cusp */
    double by_smoothness, by_shape;
} ok_special;

/* M(x; v) = 2^(1-v) / Gamma(v) x^v K_v(x). The derivative by v costs four more values. */
void ok_matern_function(double smoothness, int count, const double *x, bool with_smoothness,
                        ok_special *out);

double ok_matern_value(double smoothness, double x);

/* log M(x; v), which stays finite where M underflows. */
double ok_log_matern(double smoothness, double x);

/* W(x; k, v) = integral from x to 1 of (s^2 - x^2)^k (1 - s)^(v-1) ds / B(2k+1, v), for v >= 1.
 * The derivatives by k and v are filled if `with_shapes` is set. */
void ok_wendland_function(double smoothness, double shape, int count, const double *x,
                          bool with_shapes, ok_special *out);

#endif
