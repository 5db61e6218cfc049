/* A covariance model: a sum of structures, each a variance times a family, perhaps tapered, and a
 * nugget. It is a plain value, and all its parameters lie in one vector. */
#ifndef OK_MODEL_MODEL_H
#define OK_MODEL_MODEL_H

#include "model/family.h"
#include "model/taper.h"

enum {
    OK_MAX_STRUCTURES = 6,
    OK_MAX_PARAMETERS = 64,
    OK_VARIABLE_NAME_SIZE = 32,
    OK_NAME_SIZE = 80
};

/* A preset parameter takes its default, which may follow other parameters. */
typedef enum { OK_FREE, OK_FIXED, OK_PRESET } ok_state;

typedef struct {
    char name[OK_NAME_SIZE]; /* "range" in the first structure, "range.2" in the second */
    const ok_parameter *definition;
    ok_kind kind; /* the definition's, but for a range in time */
    ok_state state;
    int structure;           /* or -1 */
    uint8_t variable, other; /* that it belongs to; they differ for a pair */
    bool varies;             /* with time; its value is then the median */
} ok_slot;

typedef struct {
    const ok_family *family;
    int variance; /* its place in the vector; a variogram's is 1, and has no name */
    int size; /* the family's parameters follow it; those of a series from the last to the first */
} ok_structure;

/* The places of each variable's parameters. The first variable's are those of a model of one, and
 * all others follow that model's. */
typedef struct {
    const struct ok_joint_family *family; /* NULL for one variable */
    int count, scalar_count;              /* of variables, and of that model's parameters */
    uint8_t nuggets[OK_MAX_VARIABLES], own[OK_MAX_VARIABLES], crosses;
    uint8_t variances[OK_MAX_STRUCTURES][OK_MAX_VARIABLES], correlations[OK_MAX_STRUCTURES];
    double units[OK_MAX_VARIABLES], blend_sills[OK_MAX_PAIRS]; /* of the blends of joint.h */
} ok_joint;

typedef struct {
    ok_distance distance;
    int structure_count, count;
    ok_structure structures[OK_MAX_STRUCTURES];
    /* A separable model has one structure, times a family in time. That follows it in `structures`,
     * with the site nugget in the place of a variance. */
    bool separable;
    int varying;                   /* the place of the first parameter in time of varying.h; or 0 */
    int drift;                     /* the place of its weight, which its speed follows; or -1 */
    double time_step;              /* of the data, in days */
    int latitude, latitude_degree; /* the place and the number of the terms of the log deviation */
    ok_taper taper;
    ok_joint joint;
    int nugget, ratio, angle; /* places in the vector; the last two are -1 without anisotropy */
    ok_slot slots[OK_MAX_PARAMETERS];
    double values[OK_MAX_PARAMETERS]; /* NaN until a value is given or guessed */
} ok_model;

typedef struct {
    ok_distance distance;
    int count;
    const ok_family *families[OK_MAX_STRUCTURES];
    const ok_family *in_time;       /* makes the model separable */
    int degrees[OK_MAX_STRUCTURES]; /* of those that are series; 0 is 2 */
    int latitude_degree;
    bool anisotropic, drifting;
} ok_model_form;

ok_status ok_model_make(ok_model *model, const ok_model_form *form);

bool ok_model_is_timed(const ok_model *model);
bool ok_model_is_intrinsic(const ok_model *model); /* it holds a variogram */
bool ok_model_is_directional(const ok_model *model);

/* Whether every parameter is within its bounds. A search's box misses bounds that fixed
 * parameters set on several free ones. */
bool ok_model_is_valid(const ok_model *model);

ok_status ok_model_find(const ok_model *model, const char *name, int *k);

/* The bounds of parameter k, given the fixed parameters and those before it. */
ok_bounds ok_model_bounds(const ok_model *model, int k);

/* Refuses a value of parameter k that is outside its bounds. */
ok_status ok_model_check(const ok_model *model, int k);

/* Gives the preset parameters their values. */
void ok_model_complete(ok_model *model);

/* Whether a fit moves parameter k: it is free, or its preset follows a free one. */
bool ok_model_moves(const ok_model *model, int k);

int ok_model_free_count(const ok_model *model);

/* The variance of the noise-free field, before any factor by latitude; for a variogram, its
 * constant. */
double ok_model_sill(const ok_model *model);

/* One structure's part of it. */
double ok_model_sill_part(const ok_model *model, int structure);

/* The sill of any variable, as that is the first's; in a kernel's model, of a blend too. */
double ok_model_sill_of(const ok_model *model, int variable);

static inline double ok_model_nugget_of(const ok_model *model, double variable)
{
    return model->values[model->joint.nuggets[(int)variable]];
}

/* What a new measurement adds to the variance of a prediction, at these values of the parameters. A
 * varying model predicts its nugget too. */
static inline double ok_model_noise(const ok_model *model, const double *values, double variable)
{
    return model->varying ? 0 : values[model->joint.nuggets[(int)variable]];
}

static inline bool ok_model_is_nugget(const ok_model *model, int k)
{
    return k >= 0 && model->slots[k].kind == OK_NUGGET;
}

/* The derivative of a variable's nugget by parameter k. */
static inline double ok_model_nugget_slope(const ok_model *model, int k, double variable)
{
    return k == model->joint.nuggets[(int)variable];
}

/* The factor on the field at point i. If `terms` is given, it gets the derivatives of its log. */
double ok_model_deviation(const ok_model *model, const ok_points *points, int64_t i, double *terms);

/* The variance of the noise-free field there. */
double ok_model_variance_at(const ok_model *model, const ok_points *points, int64_t i);

/* Multiplies the variances and the nugget. */
void ok_model_rescale(ok_model *model, double factor);

/* The distance from which the covariance is zero; infinite for most families, and NaN while
 * a range that sets it has no value. */
double ok_model_support(const ok_model *model);

/* The same in time. */
double ok_model_time_support(const ok_model *model);

/* Whether it has a support in space or in time. */
bool ok_model_is_compact(const ok_model *model);

/* Whether its support is less than a ball in space at all times, or a band in time at all places.
 */
bool ok_model_is_narrower(const ok_model *model);

/* A lag as a share of the support: the covariance is zero from 1 on. */
double ok_model_support_share(const ok_model *model, const ok_lag *lag);

/* That of the roughest structure, as a Matern's smoothness, without the taper; of several
 * variables, the smoothest's. */
double ok_model_smoothness(const ok_model *model);

/* The plain path of a spatial model: covariances without the nugget at up to OK_MAX_LAGS distances.
 * If `slopes` is given, slopes[k] gets the derivatives by parameter k unless it is NULL. For
 * `ratio` and `angle`, which act through the distance, it gets h dC/dh. */
void ok_model_covariance(const ok_model *model, int count, const double *h, double *values,
                         double *const *slopes);

#endif
