/* Models of several variables. Each pair of variables has a model of one variable as its
 * covariance, whose parameters are functions of the joint model's. */
#ifndef OK_MODEL_JOINT_H
#define OK_MODEL_JOINT_H

#include "model/model.h"

typedef struct ok_joint_family {
    const char *name;
    const char *base; /* the family of every pair; NULL if each structure names its own */
    const char *own;  /* its parameter that each variable and pair has for itself, or NULL */
    unsigned distances;

    /* That parameter's image, which must be conditionally negative definite, and the way back. */
    double (*image)(double own);
    double (*origin)(double image);

    /* The log of the weight w for which the correlations bound cov(i, j) / w(i, j). */
    double (*log_weight)(double own, ok_distance distance);
} ok_joint_family;

/* Ends with NULL. */
extern const ok_joint_family *const ok_joint_families[];

/* NULL if it is none of them. */
const ok_joint_family *ok_joint_family_named(const char *name);

/* Makes a model of one variable into one of several. */
ok_status ok_joint_extend(ok_model *model, const ok_joint_family *family, int count,
                          const char *const *names);

/* The parts of ok_model_bounds and ok_model_complete for the parameters of pairs. */
ok_bounds ok_joint_bounds(const ok_model *model, int k);
double ok_joint_preset(const ok_model *model, int k);
bool ok_joint_preset_moves(const ok_model *model, int k);

/* The model of variables i and j. Its variances may be negative, and it has no nugget. */
ok_model ok_joint_pair(const ok_model *model, int i, int j);

/* The derivatives of that model's parameters by parameter k of the joint one. */
void ok_joint_chain(const ok_model *model, int i, int j, int k, double *slopes);

#endif
