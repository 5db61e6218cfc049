/* Forecasts of the varying parameters, each by an ARMA model of its own. Not collective. */
#ifndef OK_INFER_VARYING_OUTLOOK_H
#define OK_INFER_VARYING_OUTLOOK_H

#include "infer/varying/arma.h"
#include "model/varying.h"

/* A parameter's series is taken on the scale log(value + shift), or as it is if it has either sign,
 * and is cut to the limits there, as one time's estimate may run off to a bound. */
typedef struct {
    double shift, limits[2];
    ok_series_model arma;
} ok_trend;

typedef struct {
    ok_trend trends[OK_MAX_PARAMETERS];
} ok_outlook;

ok_status ok_outlook_fit(const ok_model *model, const ok_schedule *schedule, ok_outlook *outlook);

/* Fills valid rows for the steps after the schedule's first `seen`. */
ok_status ok_outlook_forecast(const ok_outlook *outlook, const ok_model *model,
                              const ok_schedule *schedule, int64_t seen, int64_t steps,
                              double (*rows)[OK_MAX_PARAMETERS]);

#endif
