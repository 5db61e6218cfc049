/* The keys that a job may hold, and the type of each. */
#ifndef OK_JOB_SCHEMA_H
#define OK_JOB_SCHEMA_H

#include "job/job.h"

extern const char *const ok_coefficient_names[];
extern const char *const ok_fit_methods[], *const ok_validate_methods[], *const ok_solvers[];

/* Writes short forms out: `fit: reml` becomes `fit: {method: reml}`. */
void ok_schema_expand(json_t *tree);

/* Refuses an unknown key or a wrong type, with its line. Names given as numbers become text. */
ok_status ok_schema_check(ok_job *job);

/* A number, word or truth as text. */
ok_phrase ok_scalar_text(const json_t *scalar);

#endif
