/* Models of several variables. Each pair of variables has a model of one variable as its
 * covariance, whose parameters are functions of the joint model's. */
#ifndef OK_MODEL_JOINT_H
#define OK_MODEL_JOINT_H

#include "model/model.h"

typedef struct ok_joint_family {
    const char *name;
    const ok_family *bases[3]; /* the structures of every pair; none if the job names them */
    const char *own; /* its parameter that each variable and pair has for itself, or NULL */
    unsigned distances;

    /* That parameter's image, which must be conditionally negative definite, and the way back. With
     * none, the correlations are those of that parameter and not of the variances. */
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

/* Or else gives each variable a copy of all parameters, and each pair one correlation. */
ok_status ok_joint_repeat(ok_model *model, int count, const char *const *names);
double ok_joint_correlation(const ok_model *model, int i, int j);

/* The parts of ok_model_bounds and ok_model_complete for the parameters of pairs. */
ok_bounds ok_joint_bounds(const ok_model *model, int k);
ok_bounds ok_joint_own_bounds(const ok_model *model, int k, ok_bounds bounds); /* of a variable's */
double ok_joint_preset(const ok_model *model, int k);
bool ok_joint_preset_moves(const ok_model *model, int k);

/* The model of variables i and j. Its variances may be negative, and it has no nugget. */
ok_model ok_joint_pair(const ok_model *model, int i, int j);

/* Its covariance at one place, which a matrix taper lowers. */
double ok_joint_sill_of_pair(const ok_model *pair);

/* The derivatives of that model's parameters by parameter k of the joint one. */
void ok_joint_chain(const ok_model *model, int i, int j, int k, double *slopes);

/* A blend is the sum of two variables, each in its own unit. Kriged as a further variable, it gives
 * the covariance of their errors. Blends follow the variables, row by row of the lower triangle. */
typedef struct {
    int count, variables[2];
    double weights[2];
} ok_blend;

static inline int ok_blend_count(int variables)
{
    return variables * (variables - 1) / 2;
}

/* Of a variable, it is that alone. */
ok_blend ok_joint_blend(const ok_joint *joint, int variable);

void ok_joint_find_blend_sills(ok_model *model);

#endif
