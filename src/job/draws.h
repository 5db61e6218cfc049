/* A job's draws, as the parts of `simulate` share them. All functions are collective. */
#ifndef OK_JOB_DRAWS_H
#define OK_JOB_DRAWS_H

#include "io/folder.h"
#include "job/study.h"

typedef struct {
    const ok_study *study;
    ok_dataset places;       /* each variable at the points or the grid's cells, in order of time */
    int64_t *order;          /* of each: its point or cell x the variables + its own */
    ok_model truth, unknown; /* the second has the parameters to estimate set free */
    int count, components;
    double *draws; /* on the model's scale, less `trend` */
    double *trend;
} ok_draws;

/* simulation.nc for a grid, or simulation.csv: on the data's own scale, with all that was removed.
 */
ok_status ok_draws_write(const ok_draws *draws, ok_folder *folder);

/* Fits each draw, writes estimates.csv, and adds their summary to the section. */
ok_status ok_draws_fit(ok_draws *draws, const char *path, json_t *section);

#endif
