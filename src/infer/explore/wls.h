/* Cressie's weighted least squares: the sum over cells of pairs x (observed / model - 1)^2, for the
 * semivariance in space, and for one less the correlation in space and time. */
#ifndef OK_INFER_EXPLORE_WLS_H
#define OK_INFER_EXPLORE_WLS_H

#include "infer/explore/pairs.h"
#include "infer/fit.h"

/* Not collective. The least-squares residuals of a field that is arranged. */
ok_status ok_field_as_residuals(const ok_field *field, ok_pool *pool, ok_residuals *residuals);

/* Collective. Estimates the free parameters of the model, for a field that need only be arranged.
 * There are no standard errors. */
ok_status ok_fit_wls(const ok_field *field, ok_group group, ok_binning asked,
                     ok_fit_options options, ok_model *model, ok_fit *fit, double *criterion);

#endif
