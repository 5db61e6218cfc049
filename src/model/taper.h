/* Tapers: Wendland functions that multiply a covariance, and so give it a compact support. */
#ifndef OK_MODEL_TAPER_H
#define OK_MODEL_TAPER_H

#include "space/geometry.h"

/* A family's place in this list is its Wendland smoothness. */
extern const char *const ok_taper_names[];

/* W(h / range; smoothness, shape). A shape of 0 is no taper. */
typedef struct {
    int smoothness;
    double shape, range;
} ok_taper;

/* The family's own shape, which is the least that is valid on the sphere. */
double ok_taper_least_shape(int smoothness);

ok_status ok_taper_check(const ok_taper *taper, ok_distance distance);

/* The smoothest Matern that a taper leaves as smooth as it is. */
double ok_taper_serves(const ok_taper *taper);

#endif
