/* The `forecast` key: forecasts of the test rows with their scores, and of a time yet to come. */
#ifndef OK_JOB_FORECASTING_H
#define OK_JOB_FORECASTING_H

#include "job/fitting.h"

/* Not collective. Refuses a forecast that the job cannot give. */
ok_status ok_forecasting_check(const ok_study *study);

/* Collective. Adds `forecast` to the summary, and writes the forecasts as a table. */
ok_status ok_forecasting_run(const ok_study *study, ok_fitting *fitting, json_t *summary,
                             const char *path);

#endif
