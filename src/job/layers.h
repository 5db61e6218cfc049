/* The columns of a prediction: VALUE and VALUE_sd, and with a transform VALUE_transformed and
 * VALUE_transformed_sd after them; then the covariances A_B_cov of several variables. */
#ifndef OK_JOB_LAYERS_H
#define OK_JOB_LAYERS_H

#include "io/netcdf_write.h"
#include "job/study.h"

typedef struct {
    double *means, *variances; /* for kriging to fill, with each place's kinds side by side */
    ok_column written[OK_MAX_LAYERS]; /* for one variable after another; without deviations, only
                                         the kriged mean */
    int count;
} ok_layers;

void ok_layers_make(const ok_study *study, ok_pool *pool, int64_t size, ok_layers *layers);

/* Turns kriged means and variances at the places into the results: adds what was removed, and
 * undoes the transform. The means then hold what was removed too. `elsewhere`, if given, counts
 * places that have no site mean to add. */
ok_status ok_layers_finish(const ok_study *study, const ok_layers *layers,
                           const ok_observations *places, int64_t *elsewhere);

/* Collective. */
void ok_warn_if_not_at_sites(ok_group group, int64_t elsewhere);

/* A column of times, in the form that the data gave theirs. */
ok_column ok_time_column(const ok_study *study, double *times);

#endif
