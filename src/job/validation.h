/* The `validate` key: a method, done once or for each redrawn sample. */
#ifndef OK_JOB_VALIDATION_H
#define OK_JOB_VALIDATION_H

#include "infer/validate.h"
#include "job/fitting.h"

/* Collective. Adds `validate` to the summary. The first repeat is the study's own fitted field,
 * whose matrices are then freed for the others. */
ok_status ok_validate_study(const ok_study *study, ok_field *field, json_t *summary);

#endif
