/* `orbkrig scale`: the same work on more and more of the ranks at hand. */
#ifndef OK_JOB_SCALING_H
#define OK_JOB_SCALING_H

#include "job/job.h"

/* Ends with NULL. */
extern const char *const ok_scaling_paths[];

typedef struct {
    ok_job *job;    /* the user's, or NULL for made-up data */
    unsigned paths; /* a bit for each of those */
    int64_t size;   /* their observations on the fewest ranks; 0 for each path's default */
    bool weak;
    const char *settings[32]; /* for made-up data, as --set gives them; up to a NULL */
    int count;
    const int *ranks; /* rising */
    const char *output;
} ok_scaling;

/* Collective. Writes scaling.csv anew after each run. */
ok_status ok_scaling_run(ok_group all, const ok_scaling *scaling);

#endif
