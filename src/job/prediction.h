/* Kriges a study's targets into prediction.nc and prediction.csv.  Both are collective. */
#ifndef OK_JOB_PREDICTION_H
#define OK_JOB_PREDICTION_H

#include "job/layers.h"

ok_status ok_write_grid(const ok_study *study, ok_field *field, const char *path);

/* Collective. Fills the means and variances of `layers` at each kind of each point. */
typedef struct {
    ok_status (*predict)(const void *state, const ok_observations *points, const ok_layers *layers);
    const void *state;
} ok_predictor;

ok_predictor ok_field_predictor(ok_field *field);

ok_status ok_write_points(const ok_study *study, ok_predictor predictor, const char *path,
                          json_t *summary);

/* Collective. `layout` brings the layers, and the study the rest. The model may be NULL. */
ok_status ok_create_grid_file(const ok_study *study, const ok_model *model, ok_grid_layout layout,
                              const char *path, ok_grid_file *file);

/* On the first rank: the coordinates, the results, and the other columns of the points' file whose
 * names are free. */
ok_status ok_write_beside_points(const ok_study *study, const ok_column *results, int count,
                                 const char *path);

#endif
