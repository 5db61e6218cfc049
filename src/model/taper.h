/* Tapers: Wendland functions that multiply a covariance, and so give it a compact support. */
#ifndef OK_MODEL_TAPER_H
#define OK_MODEL_TAPER_H

#include "model/special.h"
#include "space/geometry.h"

/* A family's place in this list is its Wendland smoothness. */
extern const char *const ok_taper_names[];

/* W(h / range; smoothness, shape). A shape of 0 is no taper. */
typedef struct {
    int smoothness;
    double shape, range;
    double alpha[OK_MAX_VARIABLES]; /* of each variable after the first, or all 0 for one taper */

    /* For one pair of variables with `alpha`: Demel's mixture of W(x / s) over s, with the weight
     * s^(shape + 2 smoothness) times the least of s, if `rising`, and `cap`. */
    bool rising;
    double cap, scale;
} ok_taper;

ok_taper ok_taper_of_pair(const ok_taper *taper, int i, int j);

/* At up to 16 distances. */
void ok_taper_values(const ok_taper *taper, int count, const double *h, ok_special *out);

/* The family's own shape, which is the least that is valid on the sphere. */
double ok_taper_least_shape(int smoothness);

ok_status ok_taper_check(const ok_taper *taper, ok_distance distance);

/* The smoothest Matern that a taper leaves as smooth as it is. */
double ok_taper_serves(const ok_taper *taper);

#endif
