/* Draws along random axes, at a cost in proportion to the points. One axis gives the model's
 * covariance on average over draws; the sum over many is nearly Gaussian too. */
#include "infer/simulate/simulate.h"

#include "base/journal.h"
#include "base/log.h"
#include "base/random.h"
#include "model/spectrum.h"
#include "space/order.h"

#include <string.h>

enum { CHUNK = 256 };

/* Adds the sum of weights[n] P_n(x . axis) by Clenshaw's recursion. */
static void add_axis(const ok_points *points, const double *axis, int degree, const double *weights,
                     double *values)
{
    for (int64_t first = 0; first < points->count; first += CHUNK) {
        const int count = points->count - first < CHUNK ? (int)(points->count - first) : CHUNK;
        double x[CHUNK], next[CHUNK], after[CHUNK];
        for (int i = 0; i < count; i++) {
            x[i] = (axis[0] * points->x[first + i] + axis[1] * points->y[first + i] +
                    axis[2] * points->z[first + i]) /
                   OK_RADIUS;
            next[i] = after[i] = 0;
        }
        for (int n = degree; n >= 0; n--) {
            const double rise = (2 * n + 1.0) / (n + 1), fall = (n + 1.0) / (n + 2),
                         weight = weights[n];
#pragma omp simd
            for (int i = 0; i < count; i++) {
                const double now = weight + rise * x[i] * next[i] - fall * after[i];
                after[i] = next[i];
                next[i] = now;
            }
        }
        for (int i = 0; i < count; i++)
            values[first + i] += next[i];
    }
}

/* An axis takes two numbers of its stream, and then one for each degree and component. */
static void draw_axis(const ok_series_method *series, ok_stream stream, uint64_t index,
                      double *axis, double *weights)
{
    const int64_t components = series->components, terms = series->degree + 1;
    index *= (uint64_t)(2 + terms * components);
    const double z = 2 * ok_uniform(stream, index) - 1,
                 turn = 2 * M_PI * ok_uniform(stream, index + 1);
    axis[0] = sqrt(1 - z * z) * cos(turn);
    axis[1] = sqrt(1 - z * z) * sin(turn);
    axis[2] = z;
    memset(weights, 0, (size_t)(terms * components) * sizeof *weights);
    for (int64_t n = 0; n < terms; n++)
        for (int64_t j = 0; j < components; j++) {
            const double v = sqrt((2 * (double)n + 1) / series->axes) *
                             ok_normal(stream, index + 2 + (uint64_t)(n * components + j));
            for (int64_t i = 0; i < components; i++)
                weights[i * terms + n] += series->roots[(n * components + j) * components + i] * v;
        }
}

static void take_roots(const ok_model *model, int degree, bool warns, double *roots)
{
    ok_legendre_coefficients(model, degree, roots);
    double lost = ok_model_sill(model);
    const double whole = lost - (ok_model_is_intrinsic(model) ? roots[0] : 0);
    for (int n = 0; n <= degree; n++) {
        lost -= roots[n];
        roots[n] = sqrt(fmax(roots[n], 0));
    }
    if (warns && lost > 0.01 * whole)
        ok_warn("the series up to degree %d lacks %.2g%% of the variance, at the finest scales; "
                "raise simulate.degree",
                degree, 100 * lost / whole);
}

ok_status ok_draw_series(const ok_drawing *drawing, const ok_model *model, const ok_points *points,
                         int64_t offset, double *draws)
{
    OK_SCOPED_POOL(pool);
    const ok_group group = drawing->group;
    ok_series_method series = drawing->series;
    const int64_t n = points->count, terms = series.degree + 1, components = series.components;
    double *roots = OK_NEW(&pool, double, terms),
           *weights = OK_NEW(&pool, double, terms *components), axis[3];
    OK_TRY(ok_pool_agree(&pool, group.comm));
    if (!series.roots) {
        take_roots(model, series.degree, offset == 0, roots);
        series.roots = roots;
    }
    const int64_t first = ok_part_start(n, group.size, group.rank);
    const ok_points own =
        ok_points_part(points, first, ok_part_start(n, group.size, group.rank + 1) - first);
    memset(draws, 0, (size_t)(drawing->count * components * n) * sizeof *draws);
    ok_progress progress = ok_progress_start("drawing");
    for (int64_t d = 0; d < drawing->count; d++) {
        OK_TRY(ok_journal_poll(group));
        for (int a = 0; a < series.axes; a++) {
            draw_axis(&series, (ok_stream){drawing->seed, OK_DRAW_SERIES, (uint64_t)d},
                      (uint64_t)(offset * series.axes + a), axis, weights);
            for (int64_t c = 0; c < components; c++)
                add_axis(&own, axis, series.degree, weights + c * terms,
                         draws + (d * components + c) * n + first);
        }
        for (int64_t i = 0; components == 1 && i < own.count; i++)
            draws[d * n + first + i] *= ok_model_deviation(model, &own, i, NULL);
        ok_progress_show(&progress, d + 1, drawing->count);
    }
    ok_group_sum(group, draws, drawing->count * components * n);
    return OK_SUCCESS;
}
