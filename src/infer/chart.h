/* Coordinates for a search around one model, in which the likelihood is nearly quadratic and the
 * validity region is a box. A coordinate is the log of a parameter's distance from its lower bound,
 * plus a shift where that bound can be reached; a parameter of either sign is taken as it is. A
 * range is taken times its family's reach, and a shape levels off above its knee, or stretches out
 * below its ceiling. */
#ifndef OK_INFER_CHART_H
#define OK_INFER_CHART_H

#include "base/text.h"
#include "infer/field.h"
#include "infer/step.h"

/* What a search knows of its data. */
typedef struct {
    double extent;
    const double *variances; /* of each variable; borrowed */
    double step, duration;   /* a typical gap in time, and all of it */
    bool profiled;           /* the first variance is held, and the scale stands in for it */
} ok_scales;

typedef struct {
    ok_model origin;
    ok_scales scales;
    int size;
    int parameters[OK_MAX_PARAMETERS]; /* of each coordinate */
    double shifts[OK_MAX_PARAMETERS], at[OK_MAX_PARAMETERS];
    double lower[OK_MAX_PARAMETERS], upper[OK_MAX_PARAMETERS]; /* of a step */
    double jacobian[OK_MAX_PARAMETERS][OK_MAX_PARAMETERS];     /* by coordinate, then parameter */
} ok_chart;

ok_scales ok_scales_of(const ok_field *field, bool profiled);

/* Whether scaling all variances and the nugget together stays within the model. */
bool ok_can_profile(const ok_model *model);

/* The lowest and highest value to which a search takes parameter k. */
void ok_search_limits(const ok_model *model, const ok_scales *scales, int k, double *limits);

/* `nugget_shift` is the size below which a nugget hardly matters. */
void ok_chart_make(ok_chart *chart, const ok_model *origin, const ok_scales *scales,
                   double nugget_shift);

ok_model ok_chart_move(const ok_chart *chart, const double *step);

/* The information between coordinates a and b; chart->size is the log of the scale. */
double ok_chart_information(const ok_chart *chart, const ok_score *score, int a, int b);

/* The quadratic model of the log-likelihood, with the scale profiled out if it can be. */
void ok_chart_quadratic(const ok_chart *chart, const ok_score *score, ok_quadratic *quadratic);

#endif
