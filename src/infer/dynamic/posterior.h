/* A dynamic regression's posterior, integrated over its hyperparameters. The points of the search
 * and of the integral are dealt to rank groups, each with a factor of its own. */
#ifndef OK_INFER_DYNAMIC_POSTERIOR_H
#define OK_INFER_DYNAMIC_POSTERIOR_H

#include "infer/dynamic/cubature.h"
#include "infer/dynamic/latent.h"
#include "infer/dynamic/marginal.h"
#include "infer/dynamic/mode.h"

typedef struct {
    ok_cubature_kind kind;
    int points, max_iterations, groups;
    bool banded; /* or else PETSc and MUMPS */
    uint64_t seed;
} ok_integration;

typedef struct {
    ok_pool pool;
    const ok_dynamic *model;
    ok_integration how;
    ok_deal deal;
    ok_latent latent;
    int batches, evaluations;
    int free[OK_MAX_HYPERS], free_count;
    ok_mode mode;

    /* The integral's points on the free scale, and their weights, which sum to 1. */
    int count;
    double *points, *weights;
    double effective; /* their worth in equal points */
    double log_evidence, mean_deviance;
    ok_marginal hypers[OK_MAX_HYPERS], *coefficients;

    /* From ok_posterior_average. The last two are each observation's, when it is left out. */
    ok_moments moments;
    double dic, dic_parameters, conditional_dic, waic, waic_parameters;
    double *errors, *variances;
} ok_posterior;

/* Collective. Gives the marginals and the evidence. The caller closes the posterior, after a
 * failure too, and does not move it. */
ok_status ok_posterior_find(ok_posterior *posterior, ok_group all, const ok_dynamic *model,
                            ok_integration how);
void ok_posterior_close(ok_posterior *posterior);

/* The values of all hyperparameters at a point. */
void ok_posterior_values(const ok_posterior *posterior, const double *point, double *values);

/* Collective. The latent vector's moments, and what follows from them. */
ok_status ok_posterior_average(ok_posterior *posterior);

/* Of a loading plus terms of the design, which may be NULL. */
void ok_posterior_at(const ok_posterior *posterior, const ok_loading *loading, const double *terms,
                     double *mean, double *variance);

#endif
