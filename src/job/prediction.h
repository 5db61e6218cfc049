/* Kriges a study's targets into prediction.nc and prediction.csv. Both are collective. */
#ifndef OK_JOB_PREDICTION_H
#define OK_JOB_PREDICTION_H

#include "job/study.h"

ok_status ok_write_grid(const ok_study *study, ok_field *field, const char *path);
ok_status ok_write_points(const ok_study *study, ok_field *field, const char *path);

#endif
