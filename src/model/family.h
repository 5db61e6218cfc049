/* The family seam. A family is one constant entry, which job checking, fitting, `orbkrig models`,
 * the manual and the property tests all read. Add one in families/ and list it in family.c. */
#ifndef OK_MODEL_FAMILY_H
#define OK_MODEL_FAMILY_H

#include "space/geometry.h"

enum { OK_MAX_FAMILY_PARAMETERS = 16, OK_MAX_LAGS = 16 };

/* The kind gives a parameter its unit, its guessed start and the scale on which it is searched. */
typedef enum {
    OK_SHAPE,
    OK_RANGE,
    OK_VARIANCE,
    OK_NUGGET,
    OK_RATIO,
    OK_ANGLE,
    OK_DURATION,
    OK_SPEED,
    OK_COEFFICIENT /* has one bound, which may follow others */
} ok_kind;

typedef struct {
    double lower, upper;
    bool reaches_lower; /* a finite upper bound is always reached */
    const char *reason; /* of bounds that depend on the distance or on other parameters */
} ok_bounds;

typedef struct {
    const char *name;
    ok_kind kind;
    ok_bounds bounds;
    double guess;        /* where a fit starts: a shape, or a speed's direction */
    double search_limit; /* of a shape: where a fit stops short of its upper bound, or 0 */
    double knee;         /* of a shape with a limit at infinity: above it, 1 / shape is what acts */
    double ceiling;      /* of a shape, just past its bound: near it, the gap to it is what acts */
    const char *preset;  /* the default, as the manual shows it, or NULL */
    double (*preset_value)(const double *p, ok_distance distance); /* from earlier parameters */
} ok_parameter;

#define OK_RANGE_PARAMETER                                                \
    {                                                                     \
        .name = "range", .kind = OK_RANGE, .bounds = {.upper = INFINITY } \
    }

#define OK_TIME_RANGE_PARAMETER                                                   \
    {                                                                             \
        .name = "time_range", .kind = OK_DURATION, .bounds = {.upper = INFINITY } \
    }
#define OK_SMOOTHNESS_PARAMETER(text)                                              \
    {                                                                              \
        .name = (text), .bounds = {.upper = OK_MATERN_MAX_SMOOTHNESS}, .guess = 1, \
        .search_limit = 50                                                         \
    }
#define OK_SPEED_PARAMETER(text, direction)                                                     \
    {                                                                                           \
        .name = (text), .kind = OK_SPEED, .bounds = {-INFINITY, INFINITY}, .guess = (direction) \
    }
#define OK_SITE_NUGGET_PARAMETER                                                             \
    {                                                                                        \
        .name = "site_nugget", .bounds = {.upper = 1, .reaches_lower = true}, .guess = 0.05, \
        .preset = "0", .preset_value = ok_preset_zero                                        \
    }

/* From one point to another: the distance, its east and north parts in a plane, and the time. */
typedef struct {
    double h, hx, hy, u;
    double step; /* of the data's times */
} ok_lag;

/* At most OK_MAX_LAGS separations. */
typedef struct {
    int count;
    ok_distance distance;
    const double *h;
} ok_lags;

#define OK_WITH(distance) (1U << (distance))
#define OK_WITH_ANY (~0U)
#define OK_WITH_PLANE (OK_WITH(OK_EUCLIDEAN) | OK_WITH(OK_PROJECTED))
#define OK_WITH_STRAIGHT (OK_WITH(OK_CHORDAL) | OK_WITH(OK_EUCLIDEAN) | OK_WITH(OK_PROJECTED))

typedef struct {
    const char *name;
    const char *formula, *validity;                        /* for people */
    ok_parameter parameters[OK_MAX_FAMILY_PARAMETERS + 1]; /* up to one with no name */
    unsigned distances;                                    /* those it can be valid with */
    bool is_variogram; /* it has no variance, and `correlation` gives a constant less the variogram
                        */
    bool is_scaled;    /* a variogram that does take a variance, as its scale */
    bool is_series; /* it takes its first `degree` parameters; the others are 0, and a bound follows
                       the later ones */
    bool many_optima; /* its likelihood tends to have several, so a fit tries several starts */

    /* Narrows the bounds of parameter k; NaN in p is a parameter that is yet to be chosen.
     * Optional. */
    void (*narrow)(const double *p, ok_distance distance, int k, ok_bounds *bounds);

    /* The distance from which the correlation is zero. NULL if there is none. */
    double (*support)(const double *p);

    /* The smoothness of the Matern that is like it at the origin. NULL if it is infinite. */
    double (*smoothness)(const double *p);

    /* How far the correlation reaches, in ranges, as the shapes change. A fit searches for that
     * distance, which the data fix far better than the range. Optional. */
    double (*reach)(const double *p);

    /* Fills the correlations, and their derivatives by p[k] for each slopes[k] that is not NULL. */
    void (*correlation)(const double *p, const ok_lags *lags, double *values,
                        double *const *slopes);

    /* A space-time family has this in place of `correlation`. */
    double (*at)(const double *p, const ok_lag *lag);

    /* Optional: all its derivatives. Where it is missing or returns false, they are differences. */
    bool (*slopes_at)(const double *p, const ok_lag *lag, double *slopes);

    /* Optional, for a support that shrinks as the other lag grows: the lag as a share of it. */
    double (*support_share)(const double *p, const ok_lag *lag);
    double (*time_support)(const double *p, double step); /* as `support`, in time */
    bool directional, counts_steps; /* it uses hx and hy; it needs regular times */
} ok_family;

/* Ends with NULL. */
extern const ok_family *const ok_families[];

ok_status ok_family_named(const char *name, const ok_family **family);
int ok_family_size(const ok_family *family);

/* Parts that several families share. */

static inline void ok_put_slope(double *const *slopes, int k, int lag, double slope)
{
    if (slopes[k])
        slopes[k][lag] = slope;
}

/* The dimensions of the space that distances are measured in. */
static inline double ok_dimensions(ok_distance distance)
{
    return ok_is_flat(distance) ? 2 : 3;
}

/* A share of the variance persists at a site, and is shared with no other. */
static inline double ok_with_site_nugget(double share, const ok_lag *lag, double correlation)
{
    return (1 - share) * correlation + (lag->h == 0 ? share : 0);
}

double ok_preset_zero(const double *p, ok_distance distance);
double ok_preset_one(const double *p, ok_distance distance);
double ok_support_is_range(const double *p);
double ok_smoothness_half(const double *p);

/* For a correlation that falls as x^p[1] at the origin. */
double ok_smoothness_of_power(const double *p);

/* Great-circle and Manhattan distance need a completely monotone correlation, which caps a shape.
 */
void ok_cap_unless_straight(ok_distance distance, double cap, ok_bounds *bounds);

/* With great-circle distance, a support must end by the antipode. */
void ok_cap_at_antipode(ok_distance distance, ok_bounds *bounds);

#endif
