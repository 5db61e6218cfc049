/* ARMA models of one series, for its forecasts. */
#ifndef OK_INFER_VARYING_ARMA_H
#define OK_INFER_VARYING_ARMA_H

#include "base/status.h"

enum { OK_ARMA_ORDER = 2 };

typedef struct {
    int orders[2]; /* of the autoregression and of the moving average */
    double mean, terms[2][OK_ARMA_ORDER];
} ok_series_model;

/* The stationary and invertible one of the lowest AIC, by conditional least squares. */
ok_status ok_arma_fit(const double *series, int64_t n, ok_series_model *best);

/* Forecasts the `steps` values after the first n. Returns the sum of the squared innovations. */
double ok_arma_forecast(const ok_series_model *model, const double *series, int64_t n,
                        int64_t steps, double *forecasts);

#endif
