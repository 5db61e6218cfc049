/* Kriges a study's targets into prediction.nc and prediction.csv. The first two are collective. */
#ifndef OK_JOB_PREDICTION_H
#define OK_JOB_PREDICTION_H

#include "io/netcdf_write.h"
#include "job/study.h"

ok_status ok_write_grid(const ok_study *study, ok_field *field, const char *path);
ok_status ok_write_points(const ok_study *study, ok_field *field, const char *path,
                          json_t *summary);

/* Collective. `layout` brings the layers, and the study the rest. The model may be NULL. */
ok_status ok_create_grid_file(const ok_study *study, const ok_model *model, ok_grid_layout layout,
                              const char *path, ok_grid_file *file);

/* On the first rank: the coordinates, the results, and the other columns of the points' file whose
 * names are free. */
ok_status ok_write_beside_points(const ok_study *study, const ok_column *results, int count,
                                 const char *path);

#endif
