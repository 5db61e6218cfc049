/* Covariances of a space-time model. With few sites and regular times, few lags are distinct, so a
 * cache evaluates each once. */
#ifndef OK_MODEL_SPACE_TIME_H
#define OK_MODEL_SPACE_TIME_H

#include "model/model.h"

/* The plain path: the covariance without the nugget, at the model's parameters or at others. */
double ok_space_time_covariance(const ok_model *model, const double *values, ok_lag lag);

/* The same for any model, a spatial one too. */
double ok_model_at_lag(const ok_model *model, ok_lag lag);

/* The distance that a day is worth among some points: over which the covariance falls as it does in
 * time. It is a power of 2^(1/2), so that rounding does not move it; 0 for a spatial model. */
double ok_model_pace(const ok_model *model, const ok_points *points);

/* The step for a central difference by parameter k. */
double ok_model_nudge(const ok_model *model, int k);

typedef struct ok_lag_cache ok_lag_cache;

/* For models with as many parameters as this one; NULL if memory ran out. */
ok_lag_cache *ok_lag_cache_new(ok_pool *pool, const ok_model *model);

/* Forgets all lags, and borrows the model. */
void ok_lag_cache_set(ok_lag_cache *cache, const ok_model *model);

/* The covariance if `what` is negative, or else its derivative by that parameter. */
double ok_lag_cache_get(ok_lag_cache *cache, int what, ok_lag lag);

#endif
