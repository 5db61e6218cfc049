/* Kriges a study's targets into prediction.nc and prediction.csv. The first two are collective. */
#ifndef OK_JOB_PREDICTION_H
#define OK_JOB_PREDICTION_H

#include "job/study.h"

ok_status ok_write_grid(const ok_study *study, ok_field *field, const char *path);
ok_status ok_write_points(const ok_study *study, ok_field *field, const char *path);

/* On the first rank: the coordinates, the results, and the other columns of the points' file whose
 * names are free. */
ok_status ok_write_beside_points(const ok_study *study, const ok_column *results, int count,
                                 const char *path);

#endif
