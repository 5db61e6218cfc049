/* A section of the job that fits a regression of its own to the study's data, in place of the
 * kriging model. */
#ifndef OK_JOB_REGRESSION_H
#define OK_JOB_REGRESSION_H

#include "io/folder.h"
#include "job/study.h"

struct ok_regression {
    const char *key;
    const char *const *foreign; /* job keys that it cannot serve; ends with NULL */
    bool timed;          /* it predicts at any time, and so at a table's rows that have no value */
    bool of_covariances; /* it uses `model` and `engine`; or else it factors sparse precisions */

    /* Not collective, and before the rest of the plan. Sets its defaults in the job. */
    ok_status (*plan)(ok_job *);

    /* Collective, after the targets. Reads its files, and fills study->regressing. */
    ok_status (*open)(ok_study *);

    void (*describe)(const ok_study *);

    /* Collective. Writes its tables, and adds its sections to the summary. */
    ok_status (*run)(const ok_study *, ok_folder *, json_t *summary);
};

extern const ok_regression ok_dynamic_regression, ok_functional_regression;

/* Not collective. Finds the job's regression, or NULL, and plans it. */
ok_status ok_regression_plan(ok_job *job, const ok_regression **regression);

#endif
