/* A Gaussian field given its observations: the likelihood at a model, its derivatives, and the
 * state that prediction needs. Every function is collective over the field's group. */
#ifndef OK_INFER_FIELD_H
#define OK_INFER_FIELD_H

#include "engine/engine.h"
#include "infer/design.h"

/* All that inference needs besides observations and a model. */
typedef struct {
    ok_geometry geometry;
    ok_mean mean;
    ok_engine_options engine;
    bool restricted; /* REML */
} ok_setting;

typedef struct {
    ok_pool pool;
    ok_setting setting;
    const ok_observations *observations; /* borrowed */
    ok_design design;
    ok_engine engine;

    /* From the last evaluation. The engine holds a matrix S0, and the model's is scale x S0. */
    ok_model model;
    double scale, loglik;
    bool factored;
    double quadratic; /* r'S0^-1 r */
    double *weights;  /* n x (1 + p): S0^-1 r, then U = S0^-1 Q L^-T */
    double *root;     /* L, with L L' = Q'S0^-1 Q */
    double *trend;    /* the mean's coefficients, of Q */
} ok_field;

/* Declares a field that is closed when it goes out of scope. */
#define OK_SCOPED_FIELD(name) __attribute__((cleanup(ok_field_close))) ok_field name = {0}

/* The caller closes the field, after a failure too. */
ok_status ok_field_open(ok_field *field, ok_group group, const ok_setting *setting,
                        const ok_observations *observations, const ok_model *model);
void ok_field_close(ok_field *field);

/* Factors at a model. With `profiled`, the variances and the nugget get the common factor that
 * suits the data best. The log-likelihood is -infinity if the matrix is not positive definite. */
ok_status ok_field_evaluate(ok_field *field, const ok_model *model, bool profiled);

/* Makes sure that field->model is factored, or fails with the likely cause. */
ok_status ok_field_factor(ok_field *field);

/* The failure for a matrix that is not positive definite at this model. */
ok_status ok_field_not_positive(const ok_model *model);

/* Roughly the error of the log-likelihood that rounding the matrix's entries causes. */
double ok_field_rounding(const ok_field *field);

/* Derivatives by the parameters of S0. The last place, model.count, is the log of the scale. */
typedef struct {
    double gradient[OK_MAX_PARAMETERS + 1];
    double information[OK_MAX_PARAMETERS + 1][OK_MAX_PARAMETERS + 1]; /* average information */
    double noise;    /* n / tr(S0^-1): the typical variance of a value given all others; with the
                        nugget only */
    double rounding; /* as ok_field_rounding gives it */
} ok_score;

/* For the parameters flagged in `wanted`. Uses up the factor. */
ok_status ok_field_score(ok_field *field, const bool *wanted, ok_score *score);

/* Gives diag(S0^-1). Uses up the factor. */
ok_status ok_field_invert(ok_field *field, double *diagonal);

#endif
