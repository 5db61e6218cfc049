/* Maximum likelihood and REML, with standard errors. */
#ifndef OK_INFER_FIT_H
#define OK_INFER_FIT_H

#include "infer/field.h"
#include "infer/search.h"

typedef struct {
    int max_iterations;
    bool verbose; /* notes and warnings */
    bool hinted;  /* the start is no choice of the user's, so any better one may replace it */
} ok_fit_options;

typedef struct {
    int iterations;
    bool converged;
    double aic, bic;
    double standard_errors[OK_MAX_PARAMETERS]; /* NaN where there is none */
} ok_fit;

/* Collective. Estimates the free parameters of field->now.model, and leaves them there with the
 * log-likelihood and the mean's coefficients. With none free, it evaluates once. */
ok_status ok_fit_field(ok_field *field, ok_fit_options options, ok_fit *fit);

/* The outcome of a search that was not for a likelihood, with its warnings. */
ok_fit ok_fit_without_errors(const ok_search *search, const ok_model *model,
                             ok_fit_options options);

#endif
