/* The `dynamic` key, as the files of this folder share it. */
#ifndef OK_JOB_DYNAMIC_DYNAMIC_H
#define OK_JOB_DYNAMIC_DYNAMIC_H

#include "infer/dynamic/posterior.h"
#include "job/regression.h"

enum { OK_MAX_DRIVERS = 16 };

/* In the order of ok_coefficient_names. */
typedef enum { OK_CONSTANT, OK_IN_TIME, OK_IN_SPACE_AND_TIME } ok_coefficient;

/* An entry of dynamic.covariates. Its coefficient at the first lag may vary. */
typedef struct {
    const char *name;
    ok_coefficient coefficient;
    int lag_count;              /* 0 for a column of the data */
    int64_t lags[OK_MAX_TERMS]; /* rising */
    double *series;             /* by step; it starts `lead` steps early */
    int64_t lead;
} ok_driver;

typedef struct {
    int count;
    ok_driver items[OK_MAX_DRIVERS];
} ok_drivers;

typedef struct {
    ok_dynamic frame; /* the places and the times */
    ok_mesh mesh;
    ok_markov markov;
    ok_drivers drivers;
    ok_observations sites; /* a row of each, with NaN for a covariate that changes there */
    int64_t last;          /* the step of the last data */
    ok_integration how;
} ok_dynamic_job;

static inline double ok_dynamic_time(const ok_dynamic *model, int64_t step)
{
    return ok_time_after(&model->timeline, model->origin, step);
}

/* Collective. These fill their parts of the study's ok_dynamic_job. */
ok_status ok_dynamic_read_space(ok_study *study, ok_dynamic_job *dynamic);
ok_status ok_dynamic_read_drivers(ok_study *study, ok_dynamic_job *dynamic);

/* Such as "oni.lag1". */
ok_phrase ok_driver_term(const ok_driver *driver, int lag);

/* The same places, with the drivers' values after their own covariates. The pool tells a failure.
 */
ok_observations ok_drivers_join(ok_pool *pool, const ok_drivers *drivers, const ok_dynamic *frame,
                                const ok_observations *places);

/* Not collective. The job's model with these drivers. */
ok_status ok_dynamic_build(const ok_study *study, const ok_drivers *drivers, ok_pool *pool,
                           ok_dynamic *model);

/* A fitted model. */
typedef struct {
    const ok_study *study;
    ok_drivers drivers;
    ok_pool pool;
    ok_dynamic model;
    ok_posterior posterior;
} ok_dynamic_fit;

/* The column of the mean that has this name, or -1. */
int ok_dynamic_column(const ok_dynamic *model, const char *name);

/* Collective. The marginals and criteria; with a folder, also their tables, notes and warnings. */
ok_status ok_dynamic_report(const ok_dynamic_fit *fit, ok_folder *folder, json_t *section);

/* Collective. Fitted values, forecasts, scores and targets. */
ok_status ok_dynamic_predict(const ok_dynamic_fit *fit, ok_folder *folder, json_t *summary);

ok_status ok_dynamic_run(const ok_study *study, ok_folder *folder, json_t *summary);

#endif
