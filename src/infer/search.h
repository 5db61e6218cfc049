/* Maximises an objective: exact gradient and average information in a trust region. */
#ifndef OK_INFER_SEARCH_H
#define OK_INFER_SEARCH_H

#include "infer/chart.h"

typedef struct {
    ok_scales scales;
    double tolerance; /* stop when a step is expected to gain less log-likelihood */
    int max_iterations;
    bool verbose;

    /* Results. */
    int iterations;
    bool converged;
    bool met_singular; /* the last steps ran into matrices that are not positive definite */
    ok_model model;    /* before the field's scale is applied */
    ok_score score;    /* at most one small step from the model */
    ok_chart chart;    /* in which the score was taken */
    double nugget_shift;
} ok_search;

/* Collective. Starts where the objective was last evaluated, which must have been sound, and leaves
 * its model and log-likelihood at the best point. */
ok_status ok_search_run(ok_search *search, ok_objective *objective);

#endif
