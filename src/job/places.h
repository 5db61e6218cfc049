/* When and where a dataset's observations are: their sites, and the step of their times. */
#ifndef OK_JOB_PLACES_H
#define OK_JOB_PLACES_H

#include "job/dataset.h"

/* Numbers the sites by their ids, or by their places if `ids` is NULL, puts the rows in order, and
 * finds the time step. `order`, if given, gets the row that each was. */
ok_status ok_places_survey(ok_pool *pool, const char *const *ids, ok_dataset *dataset,
                           int64_t *order);

/* Collective. Gives every rank the site names of rank 0. */
ok_status ok_places_share(ok_group group, ok_pool *pool, ok_dataset *dataset);

/* Refuses times that are no whole number of steps from the data's. `who` needs them to be. */
ok_status ok_places_check_regular(const ok_dataset *dataset, double step, const char *who,
                                  const double *times, int64_t count);

/* The same, if the model counts steps. */
ok_status ok_places_check_steps(const ok_dataset *dataset, const ok_model *model,
                                const double *times, int64_t count);

#endif
