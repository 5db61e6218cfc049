/* A dynamic regression: y = mean + field + covariates x varying coefficients + noise. The field and
 * each varying coefficient is a stationary AR(1) process, whose innovation is a number or a Markov
 * field. The latent vector holds one time after another: node by node for the fields, and then the
 * numbers. Nothing here is collective. */
#ifndef OK_INFER_DYNAMIC_DYNAMIC_H
#define OK_INFER_DYNAMIC_DYNAMIC_H

#include "infer/design.h"
#include "model/markov.h"
#include "space/calendar.h"
#include "space/mesh.h"

enum { OK_MAX_PROCESSES = 5, OK_MAX_HYPERS = 1 + 3 * OK_MAX_PROCESSES };

typedef struct {
    const char *name;
    int covariate; /* that it multiplies; -1 for the field */
    bool spatial;
    int hyper; /* the place of its variance, which its correlation and its shape follow */
    int slot;  /* among the fields, or among the numbers */
} ok_process;

typedef enum { OK_ABOVE_ZERO, OK_WITHIN_ONE, OK_ZERO_TO_ONE } ok_domain;

/* Its prior is normal on the free scale: the log, 2 atanh or the logit, by its domain. */
typedef struct {
    char name[96];
    ok_domain domain;
    double median, spread;
    double value; /* where a search starts, or as fixed */
    bool fixed;
    double power; /* of its value, that is nearly normal where the log is not; or 0 */
} ok_hyper;

double ok_hyper_free(const ok_hyper *hyper, double value);
double ok_hyper_value(const ok_hyper *hyper, double free);

typedef struct {
    ok_geometry geometry;
    ok_mean mean;
    ok_timeline timeline;
    double origin; /* the first time */
    int64_t times;
    const ok_markov *markov;
    const ok_mesh *mesh; /* NULL if the sites are the nodes */
    int process_count;
    ok_process processes[OK_MAX_PROCESSES];

    /* From ok_dynamic_prepare. */
    const ok_observations *train; /* borrowed */
    ok_design design;
    int64_t fields, block; /* latent values at a node, and at a time */
    int hyper_count;
    ok_hyper hypers[OK_MAX_HYPERS]; /* the nugget is the first */
    double *prior_means;            /* of the design's coefficients, less its offset */
    double prior_variance;          /* of each */
} ok_dynamic;

/* Sets default priors from the data. Those of the mean's coefficients have `breadth` times the
 * values' deviation. */
ok_status ok_dynamic_prepare(ok_dynamic *model, ok_pool *pool, const ok_observations *train,
                             double breadth);

static inline int64_t ok_dynamic_step(const ok_dynamic *model, double time)
{
    return llround((time - model->origin) / model->timeline.step);
}

/* A sum of latent values of one time. */
typedef struct {
    int count;
    int32_t places[3 * OK_MAX_PROCESSES];
    double weights[3 * OK_MAX_PROCESSES];
} ok_loading;

/* Those of a row: of all processes with their covariates if `process` is -1, or else of that one
 * alone. Returns false outside the mesh. `triangle` is as for ok_mesh_locate. */
bool ok_dynamic_loading(const ok_dynamic *model, const ok_observations *places, int64_t row,
                        int process, int64_t *triangle, ok_loading *loading);

/* A row's terms of the mean, as terms of the design. */
void ok_dynamic_terms(const ok_dynamic *model, const ok_observations *places, int64_t row,
                      double *terms);

/* The terms of the design that give the coefficient of one column of the mean. */
void ok_dynamic_unit(const ok_dynamic *model, int column, double *terms);

#endif
