/* The `simulate` key: draws at the targets of `predict`, and perhaps a fit to each of them. */
#ifndef OK_JOB_SIMULATING_H
#define OK_JOB_SIMULATING_H

#include "io/folder.h"
#include "job/study.h"

/* Not collective. In a job with no data, points without times take the form of predict.times. */
void ok_simulating_adopt_times(ok_study *study);

/* Not collective. Refuses a simulation that the job cannot give. */
ok_status ok_simulating_check(const ok_study *study);

/* Collective. `fitted` is NULL in a job with no data. */
ok_status ok_simulating_run(const ok_study *study, ok_field *fitted, ok_folder *folder,
                            json_t *summary);

/* Not collective. What the draws of one time need; `target` is the time of one value. */
ok_status ok_simulating_size(const ok_study *study, int ranks, ok_engine_size *size);

#endif
