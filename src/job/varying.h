/* The `model.varying` key: its plan, the first stage of its fit, and its series. */
#ifndef OK_JOB_VARYING_H
#define OK_JOB_VARYING_H

#include "infer/varying/outlook.h"
#include "io/folder.h"
#include "job/study.h"

/* Marks the parameters, and refuses what cannot go with them. */
ok_status ok_varying_plan(const ok_job *job, const ok_plan *plan, ok_model *model);

/* The job's own series, for the times of some rows in order; none if it only names parameters. */
ok_status ok_varying_given(const ok_study *study, ok_pool *pool, const ok_observations *rows,
                           ok_schedule *schedule);

typedef struct {
    ok_model model; /* with the spatial parameters fixed, and a start for the others */
    ok_schedule schedule;
    ok_outlook outlook;
    double errors[OK_MAX_PARAMETERS];
    double estimated; /* the number of values */
} ok_first_stage;

/* Collective. */
ok_status ok_varying_first_stage(const ok_study *study, ok_group group, ok_pool *pool,
                                 const ok_observations *train, bool verbose, ok_first_stage *stage);

/* Collective. Each time's parameters for all rows of the job, from their residuals of the fit. */
ok_status ok_varying_all_times(const ok_study *study, ok_field *fitted, ok_pool *pool,
                               ok_schedule *schedule);

/* A new reference: the key, with the series of the schedule. */
json_t *ok_varying_keys(const ok_model *model, const ok_schedule *schedule);

/* Collective. Writes parameters.csv, and the summary's `varying`. */
ok_status ok_varying_report(const ok_study *study, const ok_first_stage *stage, ok_folder *folder,
                            json_t *summary);

#endif
