/* A job's keys as checked values. Making a plan writes its defaults into the job. */
#ifndef OK_JOB_PLAN_H
#define OK_JOB_PLAN_H

#include "engine/engine.h"
#include "infer/explore/pairs.h"
#include "infer/removal.h"
#include "job/job.h"
#include "model/mean.h"
#include "model/transform.h"
#include "space/rules.h"

/* In the order of ok_solvers, ok_fit_methods and ok_validate_methods. */
typedef enum { OK_ANY_SOLVER, OK_DIRECT, OK_CG } ok_solver_choice;
typedef enum { OK_ML, OK_REML, OK_NO_FIT, OK_WLS } ok_fit_method;
typedef enum { OK_LEAVE_ONE_OUT, OK_HOLDOUT, OK_K_FOLD, OK_NO_VALIDATION } ok_validate_method;

typedef struct {
    const char *path;  /* NULL if a saved model brings the observations */
    const char *sites; /* the path of their file, or NULL */
    bool places_only;  /* the job has no data, and `path` holds the points at which it simulates */
    bool of_grid;      /* or else it simulates on a grid */
    ok_role_names names;
    int variable_count;
    const char *variables[OK_MAX_VARIABLES + 1]; /* if data.value is a list */
    ok_rules select;
    int missing_count;
    double *missing;
    bool averaged; /* over time */
    double scale;
    ok_transform transform;
} ok_data_plan;

typedef struct ok_regression ok_regression;

/* Its strings are the job's or the pool's. */
typedef struct {
    ok_data_plan data;
    ok_rules train, test;
    int harmonics; /* -1 for none */
    ok_mean trend; /* to remove */
    bool site_means, remove_over_all;
    const ok_removal
        *saved_removal; /* that of a saved model, for data with no `remove` of their own */
    bool forecasting;
    ok_mean mean;
    ok_engine_options engine; /* without its kind, which depends on the model */
    ok_solver_choice solver;
    ok_fit_method fit;
    int max_iterations;
    bool each_time, start_from_wls;
    bool comparing, exploring, modelled; /* a job that only explores has no model */
    const ok_regression *regression;     /* in place of one, or NULL */
    ok_binning binning;
    ok_validate_method validate;
    int folds, repeats;

    uint64_t seed;
    const char *output; /* NULL for no files */
    double checkpoint_every;
} ok_plan;

/* Not collective: every rank gets the same plan or the same refusal. The schema must be checked. */
ok_status ok_plan_make(ok_job *job, ok_pool *pool, ok_plan *plan);

/* The path of data.file or predict.points, the name of a table in its place, or NULL. */
const char *ok_plan_input(const ok_job *job, ok_pool *pool, ok_table_role role);

ok_status ok_plan_rules(const ok_job *job, ok_pool *pool, const char *path, ok_rules *rules);

/* Adds a list of terms to a mean. A failure has the term's index in `at`. */
ok_status ok_plan_terms(const json_t *terms, ok_mean *mean, size_t *at);

/* Refuses a process grid that does not suit this many ranks. */
ok_status ok_plan_check_ranks(const ok_job *job, const ok_plan *plan, int ranks);

/* The model's valid distances depend on the data, so it is made after they are read. */
ok_status ok_plan_model(ok_job *job, ok_plan *plan, bool sphere, ok_model *model);

#endif
