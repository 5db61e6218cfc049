/* The `model.taper` key: the taper itself, and what a run reports of it. */
#ifndef OK_JOB_TAPERING_H
#define OK_JOB_TAPERING_H

#include "job/study.h"

/* Not collective. Gives the study's model its taper, if the job has one. */
ok_status ok_tapering_plan(ok_study *study);

/* Collective. Refuses a taper's cost that cannot be found, before the long computation. */
ok_status ok_tapering_check(const ok_study *study);

/* Warns of a taper that is rougher than the model, if its smoothness is known. */
void ok_tapering_warn(const ok_model *model);

/* Collective. Adds `taper` to the summary, and warns of a taper that is too rough. */
ok_status ok_tapering_report(const ok_study *study, ok_field *field, json_t *summary);

#endif
