/* A job's observations: read, selected and transformed. */
#ifndef OK_JOB_DATASET_H
#define OK_JOB_DATASET_H

#include "job/plan.h"
#include "space/spans.h"

typedef struct {
    const char *name, *units, *long_name; /* the last two may be NULL */
} ok_label;

typedef struct {
    ok_label values[OK_MAX_VARIABLES];
    const char *east, *north, *place_units, *time; /* `time` is NULL if the data have none */
} ok_labels;

typedef struct {
    ok_observations all; /* by time, and then by site; NaN where a regression is to fill one in */
    bool *may_train, *may_test; /* what the rules leave, before any sample is drawn */
    bool sphere;
    int64_t dropped;      /* rows with a missing value */
    ok_geometry geometry; /* once the model has its distance */
    ok_timeline timeline;
    int64_t site_count; /* 0 for data of one time, unless a model or a regression needs them */
    const char **site_names;
    ok_labels labels;
    const char *path;
} ok_dataset;

/* Collective. The first rank gets the dataset. */
ok_status ok_dataset_read(const ok_job *job, ok_pool *pool, const ok_plan *plan,
                          ok_dataset *dataset);

/* Whether it has more than one. */
static inline bool ok_dataset_has_times(const ok_dataset *dataset)
{
    return dataset->all.time[dataset->all.count - 1] - dataset->all.time[0] > OK_SAME_TIME;
}

/* Gives a table the columns of data.sites. A wide one becomes long, with its cells as `value`. */
ok_status ok_dataset_join_sites(const ok_data_plan *data, const char *value, ok_table *table);

/* Fills the coordinates and covariates of `places` from a table that has its roles. */
ok_status ok_dataset_places(const ok_table *table, const ok_mean *mean, ok_observations *places);

/* Collective. Gives every rank the dataset of rank 0. */
ok_status ok_dataset_share(ok_group group, ok_pool *pool, ok_dataset *dataset);

#endif
