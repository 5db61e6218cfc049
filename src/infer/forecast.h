/* Forecasts: each target is kriged exactly from all observations in a window of times before it. */
#ifndef OK_INFER_FORECAST_H
#define OK_INFER_FORECAST_H

#include "infer/field.h"
#include "infer/varying/outlook.h"

typedef struct {
    const ok_setting *setting;
    const ok_model *model;
    const ok_observations *observations, *targets; /* each in order of time */
    int lags;                                      /* the times in a window */
    int ahead; /* a window ends this many of the observed times before its targets */
    const ok_outlook *outlook; /* of a varying model, whose schedule has all observed times */
} ok_forecast;

/* The most observations that a window can hold. */
ok_status ok_forecast_widest(const ok_forecast *forecast, int64_t *widest);

/* Collective. Times are dealt to groups, and every rank gets all results. They are NaN for a
 * target with no window. The mean is estimated within each window. */
ok_status ok_forecast_run(const ok_forecast *forecast, ok_group all, int groups, double *means,
                          double *variances);

#endif
