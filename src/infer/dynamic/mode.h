/* The mode of a log density in a few dimensions, by TAO's Newton method in a trust region.
 * Derivatives are differences, whose points are evaluated together. */
#ifndef OK_INFER_DYNAMIC_MODE_H
#define OK_INFER_DYNAMIC_MODE_H

#include "infer/dynamic/dynamic.h"

/* Collective. All ranks give the same points, one after another, and get the same values. */
typedef struct {
    ok_group group;
    int size;
    ok_status (*evaluate)(void *context, int count, const double *points, double *values);
    void *context;
} ok_density;

typedef struct {
    double at[OK_MAX_HYPERS], value;
    double curvature[OK_MAX_HYPERS * OK_MAX_HYPERS]; /* minus the Hessian */
    int iterations;
    bool converged;
} ok_mode;

/* Collective. Starts from mode->at. */
ok_status ok_mode_find(const ok_density *density, int max_iterations, ok_mode *mode);

#endif
