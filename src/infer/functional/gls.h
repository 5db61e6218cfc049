/* Generalised least squares with an effect and a covariance for each year, and shared slopes. */
#ifndef OK_INFER_FUNCTIONAL_GLS_H
#define OK_INFER_FUNCTIONAL_GLS_H

#include "infer/setting.h"
#include "space/spans.h"

/* With S a year's covariance, P = S^-1 - S^-1 1 1'S^-1 / 1'S^-1 1 takes its effect out. */
typedef struct {
    int64_t n, p;
    ok_spans years;
    double *columns; /* C = [y Z], n x (1 + p), each column less its centre and over its length */
    double *centres, *lengths;

    /* From the last weighing, in one array of `size` numbers. */
    int64_t size;
    double *weighted, *diagonal; /* P C, and the diagonal of P */
    double *levels;              /* for each year: 1'S^-1 1, and the weighted means of C */
} ok_gls;

/* Not collective. Takes over the columns. The weights start as those of ordinary least squares. */
ok_status ok_gls_make(ok_pool *pool, const ok_observations *rows, double *columns, int64_t p,
                      ok_gls *gls);

/* Collective. `values` holds each year's parameters of the model. Years are dealt to rank groups.
 */
ok_status ok_gls_weigh(ok_gls *gls, ok_group all, const ok_setting *setting,
                       const ok_points *points, const ok_model *model, const ok_schedule *values);

/* Of the scaled columns. */
typedef struct {
    int64_t p;
    double *slopes, *covariance;
    double scale; /* the residuals' weighted mean square */
} ok_slopes;

/* Nothing below is collective. This uses the first `p` columns of Z. If it refuses them,
 * `collinear` has the first that depends on those before it. */
ok_status ok_gls_solve(ok_pool *pool, const ok_gls *gls, int64_t p, ok_slopes *slopes,
                       int64_t *collinear);

/* y - Z slopes, in the units of y and with the years' effects left in. */
void ok_gls_residuals(const ok_gls *gls, const ok_slopes *slopes, double *residuals);

/* At the mean of Z, in the units of y. */
void ok_gls_effect(const ok_gls *gls, const ok_slopes *slopes, int64_t year, double *mean,
                   double *variance);

/* Each row's error and its variance when all others predict it; NaN if they cannot. */
ok_status ok_gls_leave_rows_out(const ok_gls *gls, const ok_slopes *slopes, double *errors,
                                double *variances);

/* With the slopes of the other years; NaN if those cannot give them. */
typedef struct {
    double rmse;  /* of a year's residuals about their mean */
    double scale; /* of the slopes' covariance, as told by how far they move */
} ok_years_out;

ok_status ok_gls_leave_years_out(const ok_gls *gls, const ok_slopes *slopes, ok_years_out *found);

#endif
