#include "infer/functional/curves.h"

#include "base/algebra.h"

#include <gsl/gsl_bspline.h>
#include <gsl/gsl_poly.h>
#include <math.h>

static int64_t next_known(const ok_curves *curves, const double *curve, int64_t from)
{
    while (from < curves->length && isnan(curve[from]))
        from++;
    return from;
}

static double between(const double *days, const double *curve, int64_t before, int64_t after,
                      double day)
{
    return curve[before] +
           (curve[after] - curve[before]) * (day - days[before]) / (days[after] - days[before]);
}

ok_status ok_curves_stretch(const ok_curves *curves)
{
    OK_SCOPED_POOL(pool);
    const int64_t n = curves->length;
    const double *days = curves->days,
                 *given = ok_pool_copy(&pool, curves->values, curves->count * n, sizeof *given);
    OK_TRY(ok_pool_check(&pool));
    for (int64_t c = 0; c < curves->count; c++, given += n) {
        const int64_t first = next_known(curves, given, 0);
        int64_t last = n - 1, before = first, after = next_known(curves, given, first + 1);
        while (last > first && isnan(given[last]))
            last--;
        for (int64_t t = 0; t < n && after < n; t++) {
            const double day = days[first] + (days[last] - days[first]) * (days[t] - days[0]) /
                                                 (days[n - 1] - days[0]);
            for (; after < last && days[after] < day; after = next_known(curves, given, after + 1))
                before = after;
            curves->values[c * n + t] = between(days, given, before, after, day);
        }
    }
    return OK_SUCCESS;
}

ok_status ok_splines_at(ok_splines splines, int derivative, int64_t count, const double *days,
                        double *values)
{
    gsl_bspline_workspace *work = gsl_bspline_alloc(4, (size_t)splines.size - 2);
    if (!work)
        return OK_FAIL("out of memory; use more nodes");
    gsl_bspline_knots_uniform(0, 1, work);
    double memory[4][4];
    gsl_matrix_view four = gsl_matrix_view_array(*memory, 4, (size_t)derivative + 1);
    const double span = splines.to - splines.from, scale = pow(span, -derivative);
    for (int64_t i = 0; i < count; i++) {
        size_t first, last;
        gsl_bspline_deriv_eval_nonzero(fmin(fmax((days[i] - splines.from) / span, 0), 1),
                                       (size_t)derivative, &four.matrix, &first, &last, work);
        for (size_t k = 0; k < (size_t)splines.size; k++)
            values[i + (int64_t)k * count] =
                k < first || k > last
                    ? 0
                    : scale * gsl_matrix_get(&four.matrix, k - first, (size_t)derivative);
    }
    gsl_bspline_free(work);
    return OK_SUCCESS;
}

static void find_mean(const ok_curves *curves, double *mean, double *counts)
{
    for (int64_t c = 0; c < curves->count; c++)
        for (int64_t t = 0; t < curves->length; t++)
            if (!isnan(curves->values[c * curves->length + t]))
                mean[t] += (curves->values[c * curves->length + t] - mean[t]) / ++counts[t];
}

static void fill_gaps(const ok_curves *curves, double *curve)
{
    for (int64_t t = 0, before = -1, after = 0; t < curves->length; t++) {
        after = after > t ? after : next_known(curves, curve, t);
        if (after == t)
            before = t;
        else
            curve[t] = before < 0 || after == curves->length
                           ? 0
                           : between(curves->days, curve, before, after, curves->days[t]);
    }
}

/* Each value stands for the days that are nearest to it, so that for daily values this is a sum. */
ok_status ok_curves_integrate(const ok_curves *curves, ok_splines splines, double *integrals)
{
    OK_SCOPED_POOL(pool);
    const int64_t n = curves->length;
    const double *days = curves->days;
    double *basis = ok_pool_take(&pool, n * splines.size, sizeof *basis),
           *mean = OK_NEW(&pool, double, n), *curve = OK_NEW(&pool, double, n);
    OK_TRY(ok_pool_check(&pool));
    OK_TRY(ok_splines_at(splines, 0, n, days, basis));
    find_mean(curves, mean, curve);
    for (int64_t c = 0; c < curves->count; c++) {
        for (int64_t t = 0; t < n; t++)
            curve[t] = curves->values[c * n + t] - mean[t];
        fill_gaps(curves, curve);
        for (int64_t t = 0; t < n; t++)
            curve[t] *= t == 0       ? days[1] - days[0]
                        : t == n - 1 ? days[t] - days[t - 1]
                                     : (days[t + 1] - days[t - 1]) / 2;
        for (int64_t k = 0; k < splines.size; k++)
            integrals[c + k * curves->count] = ok_dot(n, curve, basis + k * n);
    }
    return OK_SUCCESS;
}

/* Between two knots the slope is a parabola, which three of its values give. */
ok_status ok_splines_turns(ok_splines splines, const double *coefficients, double *days, int *count)
{
    OK_SCOPED_POOL(pool);
    const double width = (splines.to - splines.from) / (splines.size - 3);
    double *basis = ok_pool_take(&pool, splines.size, sizeof(double[3]));
    OK_TRY(ok_pool_check(&pool));
    *count = 0;
    for (int piece = 0; piece < splines.size - 3; piece++) {
        const double start = splines.from + piece * width;
        double s[3], roots[2];
        OK_TRY(ok_splines_at(splines, 1, 3,
                             (const double[]){start, start + width / 2, start + width}, basis));
        ok_multiply("NN", 3, 1, splines.size, 1, basis, 3, coefficients, splines.size, 0, s, 3);
        const int found = gsl_poly_solve_quadratic(
            2 * s[0] - 4 * s[1] + 2 * s[2], 4 * s[1] - 3 * s[0] - s[2], s[0], roots, roots + 1);
        for (int r = 0; r < found; r++)
            if (roots[r] >= 0 && roots[r] < 1)
                days[(*count)++] = start + roots[r] * width;
    }
    return OK_SUCCESS;
}
