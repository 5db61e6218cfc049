/* The exact Gaussian posterior of the latent vector and the mean's coefficients, given the
 * hyperparameters. One group of ranks holds it. */
#ifndef OK_INFER_DYNAMIC_LATENT_H
#define OK_INFER_DYNAMIC_LATENT_H

#include "engine/sparse/solver.h"
#include "infer/dynamic/precision.h"

/* Means and covariances, of the latent vector x and of the design's coefficients b less their
 * offset. All lie in one array of `size` numbers, from `means` on. */
typedef struct {
    const ok_pattern *pairs;
    int64_t n, p, size;
    double *means;  /* x, and then b */
    double *latent; /* on `pairs` */
    double *with_b; /* (n + p) x p */
} ok_moments;

/* The pool tells a failure. */
ok_moments ok_moments_new(ok_pool *pool, const ok_pattern *pairs, int64_t p);

/* Adds `factor` times the products of the means to the covariances. */
void ok_moments_shift(const ok_moments *moments, double factor);

/* Of a loading plus some terms, which lie `stride` apart and may be NULL. */
void ok_moments_at(const ok_moments *moments, const ok_loading *loading, const double *terms,
                   int64_t stride, double *mean, double *variance);

typedef struct {
    ok_pool pool;
    ok_group group;
    const ok_dynamic *model;
    ok_loading *loadings; /* of the observations */
    ok_pattern pairs;
    ok_precision precision;
    ok_solver solver;
    double *sides, *solved; /* A'[r Q] for the design's columns, and M^-1 times that / nugget */
    double *squares, *work;

    /* From the last evaluation. */
    double *b, *b_covariance;
    double *gram,
        log_det; /* [r Q]'S^-1 [r Q] and log|2 pi S|, for the data's covariance S given b */
} ok_latent;

/* Collective. The caller closes it, after a failure too, and does not move it. */
ok_status ok_latent_open(ok_latent *latent, ok_group group, const ok_dynamic *model, bool banded);
void ok_latent_close(ok_latent *latent);

/* Collective. Gives log p(y | values), or -infinity if M is not positive definite. */
ok_status ok_latent_evaluate(ok_latent *latent, const double *values, double *loglik);

/* After a finite evaluation: the mean of -2 log p(y | values, b) over b of this mean and
 * covariance, which may be NULL. */
double ok_latent_deviance(const ok_latent *latent, const double *b, const double *covariance);

/* Collective, after a finite evaluation. */
ok_status ok_latent_moments(ok_latent *latent, const ok_moments *moments);

#endif
