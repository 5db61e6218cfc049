/* A fitted model as model.h5 keeps it: job keys with every parameter fixed, and its observations.
 */
#ifndef OK_JOB_SAVED_H
#define OK_JOB_SAVED_H

#include "job/study.h"

typedef struct {
    const char *path;
    json_t *description;          /* the caller's to release; NULL if the job has no model.from */
    ok_observations observations; /* on rank 0 */
} ok_saved;

/* A taper as job keys; a new reference. */
json_t *ok_taper_keys(const ok_taper *taper);

/* Not collective. */
ok_status ok_saved_write(const char *path, const ok_study *study, const ok_field *fitted);

/* Collective. Reads the model that model.from names, and puts its keys into the job. */
ok_status ok_saved_open(ok_saved *saved, ok_job *job, ok_pool *pool);

/* On rank 0: the saved observations, for a job with no data of its own. */
ok_status ok_saved_dataset(const ok_saved *saved, ok_pool *pool, const ok_plan *plan,
                           ok_dataset *dataset);

/* What was removed from the saved values; NULL if there is no saved model. */
ok_status ok_saved_removal(const ok_saved *saved, ok_pool *pool, const ok_dataset *dataset,
                           ok_plan *plan);

/* The parameters of each time, if the saved model has those. */
ok_status ok_saved_schedule(const ok_saved *saved, ok_pool *pool, ok_schedule *schedule);

/* The step that the saved model counts, or `own` if there is none. */
double ok_saved_time_step(const ok_saved *saved, double own);

/* Restores the saved region; for new data, only the latitude of the projection. */
void ok_saved_region(const ok_saved *saved, bool new_data, ok_region *region);

#endif
