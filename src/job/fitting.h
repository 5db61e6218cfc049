/* The `fit` key: its method, for all times together or for each. */
#ifndef OK_JOB_FITTING_H
#define OK_JOB_FITTING_H

#include "job/varying.h"

/* All are doubles, so that an outcome can be the result of a task. NaN is what the method lacks. */
typedef struct {
    double values[OK_MAX_PARAMETERS], errors[OK_MAX_PARAMETERS];
    double loglik, criterion, aic, bic, iterations, converged;
    ok_tally tally;
} ok_outcome;

enum { OK_OUTCOME_SIZE = sizeof(ok_outcome) / sizeof(double) };

typedef struct {
    ok_pool pool;
    ok_field field; /* at the estimates; only arranged if the job needs no matrix */
    bool fitted;
    ok_outcome outcome;    /* with each_time: the sums, and the medians of the parameters */
    ok_outcome *each;      /* with each_time */
    ok_first_stage *stage; /* of a varying model */
    double *coefficients;  /* of each replicate, if there is a likelihood */
} ok_fitting;

#define OK_SCOPED_FITTING(name) __attribute__((cleanup(ok_fitting_close))) ok_fitting name = {0}

typedef struct {
    const ok_study *study;
    const ok_observations *train;
    const ok_model *model;
    bool verbose;
} ok_fitting_request;

/* Collective. The caller closes the fitting, after a failure too. */
ok_status ok_fitting_run(ok_fitting *fitting, ok_group group, ok_fitting_request request);
void ok_fitting_close(ok_fitting *fitting);

#endif
