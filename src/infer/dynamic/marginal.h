/* The posterior of one quantity: a mixture of normals, on the free scale if it is a hyperparameter.
 */
#ifndef OK_INFER_DYNAMIC_MARGINAL_H
#define OK_INFER_DYNAMIC_MARGINAL_H

#include "infer/dynamic/dynamic.h"

enum { OK_DENSITY_POINTS = 101 };

typedef struct {
    int count;
    const double *weights, *means, *deviations; /* the weights sum to 1 */
} ok_mixture;

/* The interval is the central one of 95%. */
typedef struct {
    double mean, sd, lower, median, upper;
    double values[OK_DENSITY_POINTS], densities[OK_DENSITY_POINTS];
} ok_marginal;

/* `hyper` is NULL for a quantity on its own scale. */
ok_marginal ok_marginal_of(const ok_mixture *mixture, const ok_hyper *hyper);

#endif
