/* The `functional` key, as the files of this folder share it. */
#ifndef OK_JOB_FUNCTIONAL_FUNCTIONAL_H
#define OK_JOB_FUNCTIONAL_FUNCTIONAL_H

#include "infer/functional/curves.h"
#include "job/regression.h"

enum { OK_MAX_CURVES = 16, OK_MAX_BOX_GROUPS = 200, OK_MAX_DAYS = 10000 };

typedef struct {
    int count;
    const char *names[OK_MAX_CURVES];
    ok_curves curves[OK_MAX_CURVES]; /* one for each row */
    ok_observations rows;            /* those that have every curve, less what was removed */
    const double *responses;         /* theirs, with nothing removed */
    ok_splines splines;

    /* Of the boxplots. */
    int group_count;
    const char *groups[OK_MAX_BOX_GROUPS];
    bool *members; /* for each row, a flag for each group */
} ok_functional_job;

/* Collective. Fills all but the splines. */
ok_status ok_functional_read(ok_study *study, ok_functional_job *functional);

/* Not collective. Refuses terms that the data cannot tell apart. */
ok_status ok_functional_check(const ok_study *study);

/* Collective. */
ok_status ok_functional_run(const ok_study *study, ok_folder *folder, json_t *summary);
ok_status ok_functional_boxplots(const ok_study *study, ok_folder *folder, json_t *section);

#endif
