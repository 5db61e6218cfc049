#include "infer/design.h"

#include "base/algebra.h"

#include <string.h>

/* A column that keeps less than this share of its length lies in the span of those before it. */
static const double least_share = 1e-10;

/* Takes the span of `count` orthonormal columns out of v; twice, which makes it exact to rounding.
 * Returns the share of its length that v keeps. */
static double project_out(int64_t n, int count, const double *basis, double *v, double *weights,
                          int64_t stride)
{
    const double before = ok_dot(n, v, v);
    for (int pass = 0; pass < 2; pass++)
        for (int j = 0; j < count; j++) {
            const double *column = basis + j * n, weight = ok_dot(n, column, v);
            weights[j * stride] += weight;
#pragma omp simd
            for (int64_t i = 0; i < n; i++)
                v[i] -= weight * column[i];
        }
    return before > 0 ? sqrt(ok_dot(n, v, v) / before) : 0;
}

/* Solves R b = c in place, for the first `count` columns. */
static void back_substitute(const ok_design *design, int count, double *c, int64_t stride)
{
    const int64_t p = design->p;
    for (int j = count - 1; j >= 0; j--) {
        for (int k = j + 1; k < count; k++)
            c[j * stride] -= design->triangle[k + j * p] * c[k * stride];
        c[j * stride] /= design->triangle[j + j * p];
    }
}

void ok_design_unscale(const ok_design *design, double *coefficients)
{
    back_substitute(design, design->p, coefficients, 1);
}

static double column_length(const ok_design *design, int column)
{
    double length = 0;
    for (int64_t j = 0; j <= column; j++)
        length = hypot(length, design->triangle[column + j * design->p]);
    return length;
}

static ok_status check_variables(const ok_mean *mean, const ok_observations *rows, ok_span span)
{
    bool seen[OK_MAX_VARIABLES] = {false};
    for (int64_t i = span.first; i < span.first + span.count; i++)
        seen[(int)rows->variable[i]] = true;
    for (int v = 0; v < mean->variable_count; v++)
        if (!seen[v])
            return OK_REFUSE(
                "'%s' has no training rows to estimate its mean from; keep to times and rows that "
                "have it, or set `mean: []` and take its mean out with `remove`",
                mean->variables[v]);
    return OK_SUCCESS;
}

static ok_status refuse_collinear(const ok_design *design, const ok_mean *mean,
                                  const ok_geometry *geometry, int column)
{
    const double length = column_length(design, column);
    double *weights = design->triangle + column;
    back_substitute(design, column, weights, design->p);
    ok_phrase others = {""};
    for (int j = 0; j < column; j++)
        if (fabs(weights[(int64_t)j * design->p]) * column_length(design, j) > 1e-7 * length)
            ok_phrase_list(&others, "'%s'", ok_mean_column_name(mean, geometry, j).text);
    const ok_phrase name = ok_mean_column_name(mean, geometry, column);
    if (!others.text[0])
        return OK_REFUSE("the mean's term '%s' is zero at every observation; drop it", name.text);
    return OK_REFUSE(
        "the mean's terms are collinear: at the observations, '%s' is a combination of "
        "%s; drop one of them",
        name.text, others.text);
}

ok_status ok_design_make(ok_pool *pool, const ok_mean *mean, const ok_geometry *geometry,
                         const ok_observations *observations, const ok_span *spans,
                         const int64_t *members, int replicates, ok_design *design)
{
    const int64_t n = spans[members[0]].count, p = ok_mean_width(mean, geometry);
    *design = (ok_design){.n = n,
                          .replicates = replicates,
                          .p = (int)p,
                          .columns = OK_NEW(pool, double, (replicates + p) * n),
                          .triangle = ok_pool_take(pool, p * p, sizeof(double)),
                          .offset = ok_pool_take(pool, p * replicates, sizeof(double))};
    OK_TRY(ok_pool_check(pool));

    if (p > 0 && mean->variable_count > 1)
        OK_TRY(check_variables(mean, observations, spans[members[0]]));
    double *basis = design->columns + replicates * n;
    ok_mean_fill(mean, geometry, observations, spans[members[0]].first, n, basis);
    for (int j = 0; j < p; j++) {
        double *column = basis + j * n;
        const double share = project_out(n, j, basis, column, design->triangle + j, p);
        const double length = sqrt(ok_dot(n, column, column));
        if (!(share > least_share))
            return refuse_collinear(design, mean, geometry, j);
        design->triangle[j + j * p] = length;
        for (int64_t i = 0; i < n; i++)
            column[i] /= length;
    }
    for (int64_t r = 0; r < replicates; r++) {
        double *y = memcpy(design->columns + r * n, observations->value + spans[members[r]].first,
                           (size_t)n * sizeof *y);
        design->share =
            fmax(design->share, project_out(n, (int)p, basis, y, design->offset + r * p, 1));
        design->squares += ok_dot(n, y, y);
    }
    return OK_SUCCESS;
}
