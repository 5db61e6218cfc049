/* Gaussian Markov fields on the nodes of a graph or a mesh. With C the nodes' areas and G the
 * Laplacian, the precision is a0 C + a1 G + a2 G C^-1 G. */
#ifndef OK_MODEL_MARKOV_H
#define OK_MODEL_MARKOV_H

#include "space/graph.h"

typedef enum {
    OK_NEIGHBOURS, /* I + phi G / lambda_max, with phi >= 0 */
    OK_AS_PRINTED, /* I - phi G / lambda_max, with phi < 1: neighbours correlate negatively */
    OK_SPDE        /* (C / range^2 + G) C^-1 (C / range^2 + G): a Matern of smoothness 1 */
} ok_markov_form;

/* Its nodes are renumbered, to keep the precision's band narrow. */
typedef struct {
    ok_markov_form form;
    int64_t *numbers; /* of the nodes as they were given */
    double *areas;
    ok_graph near;       /* G */
    ok_graph reach;      /* G again, on the pattern of the precision */
    double *squared;     /* G C^-1 G on that pattern, or NULL */
    double *eigenvalues; /* of C^-1 G, rising */
} ok_markov;

/* Not collective. A mesh gives its `areas`, and a graph NULL. */
ok_status ok_markov_make(ok_pool *pool, ok_markov_form form, int64_t nodes, ok_edges edges,
                         const double *areas, ok_markov *markov);

/* Fills the precision on the pattern `reach`, and returns its log-determinant. `shape` is phi or
 * the range. The variance is the mean over a graph's nodes, or that of the Matern. */
double ok_markov_precision(const ok_markov *markov, double variance, double shape, double *values);

#endif
