/* The log-likelihood's gradient and average information, as an engine gives them. */
#ifndef OK_ENGINE_SCORE_H
#define OK_ENGINE_SCORE_H

#include "model/model.h"

typedef struct ok_engine ok_engine;

/* The data's covariance is scale x S. The vectors are the residuals r of each replicate, and then
 * the mean's terms, turned so that X'S^-1 X is the identity. */
typedef struct {
    int count, list[OK_MAX_PARAMETERS]; /* the parameters */
    int replicates, terms;
    const double *plain, *solved;
    bool restricted;
    double scale;
    double rounding; /* of one replicate's log-likelihood */
} ok_score_request;

/* Derivatives by the parameters of S. The last place, model.count, is the log of the scale. Scores
 * of independent data add up, entry by entry. */
typedef struct {
    double gradient[OK_MAX_PARAMETERS + 1];
    double information[OK_MAX_PARAMETERS + 1][OK_MAX_PARAMETERS + 1];
    double precision; /* tr(S^-1), if the nugget is among the parameters */
} ok_score;

enum { OK_SCORE_SIZE = sizeof(ok_score) / sizeof(double) };

/* For an engine that takes a trace as a difference. */
typedef struct {
    double unit;     /* the change in the parameter that changes S by about its own size */
    double rounding; /* the error of log|S| */
} ok_trace_scales;

/* `evaluate` and `score` for an engine that holds one factor. */
ok_status ok_factor_and_solve(ok_engine *engine, int count, double *vectors, double *log_det);
ok_status ok_score_by_products(ok_engine *engine, const ok_score_request *request, ok_score *score);

/* Their parts. */

/* The products dS v for any parameter, the nugget too. */
ok_status ok_slope_products(ok_engine *engine, int k, int count, const double *vectors,
                            double *products);

/* With a vector v of `size` entries for each parameter, P v for each, and P r, where P is a
 * precision: adds v'P v / 2 scale, and v'P r / 2 scale in the scale's place. */
void ok_add_information(const ok_score_request *request, int scale_place, int64_t size,
                        const double *v, const double *solved, const double *weights,
                        ok_score *score);

/* Adds the traces' part of the gradient, `copies` times. `informed` holds the information of that
 * many copies, which sizes the steps of an engine that takes differences. */
ok_status ok_add_traces(ok_engine *engine, const ok_score_request *request,
                        const ok_score *informed, double copies, ok_score *score);

#endif
