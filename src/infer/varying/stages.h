/* The first stage of a varying model's fit: its spatial parameters, from each variable's residuals
 * as if the times were independent. Both functions are collective. */
#ifndef OK_INFER_VARYING_STAGES_H
#define OK_INFER_VARYING_STAGES_H

#include "infer/fit.h"

typedef struct {
    ok_group group;
    const ok_setting *setting;
    const ok_observations *residuals; /* in order of time */
    int max_iterations;
} ok_stage;

/* Estimates all free spatial parameters as if none varied, and gives their standard errors. */
ok_status ok_stage_pool(const ok_stage *stage, ok_model *model, double *errors);

/* From there, estimates the varying ones for each row of a schedule that has the residuals' times.
 * `kept` counts the fits that had too few observations to move, and `lost` those that did not
 * converge. */
ok_status ok_stage_each_time(const ok_stage *stage, const ok_model *model,
                             const ok_schedule *schedule, int *kept, int *lost);

#endif
