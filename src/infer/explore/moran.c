#include "infer/explore/moran.h"

#include "space/index.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_statistics_double.h>

/* Over ordered pairs of neighbours; the last is of each row's number of them. */
typedef struct {
    double pairs, products, squared_degrees;
} sums;

static ok_status sum_on_graph(const ok_graph *graph, const int64_t *sites, const double *values,
                              int64_t n, double mean, sums *s)
{
    OK_SCOPED_POOL(pool);
    double *totals = OK_NEW(&pool, double, graph->count),
           *counts = OK_NEW(&pool, double, graph->count);
    OK_TRY(ok_pool_check(&pool));
    for (int64_t i = 0; i < n; i++) {
        totals[sites[i]] += values[i] - mean;
        counts[sites[i]]++;
    }
    for (int64_t i = 0; i < n; i++) {
        double degree = 0;
        for (int64_t e = graph->starts[sites[i]]; e < graph->starts[sites[i] + 1]; e++)
            if (graph->columns[e] != sites[i]) {
                degree += counts[graph->columns[e]];
                s->products += (values[i] - mean) * totals[graph->columns[e]];
            }
        s->pairs += degree;
        s->squared_degrees += degree * degree;
    }
    return OK_SUCCESS;
}

static ok_status sum_nearby(const ok_points *points, const double *values, double mean, sums *s)
{
    OK_SCOPED_POOL(pool);
    ok_index index;
    int32_t *found = OK_NEW(&pool, int32_t, points->count);
    OK_TRY(ok_index_build(&pool, points, false, &index));
    const double radius =
        (1 + 1e-9) * ok_index_radius_for(&index, fmin(9, (double)points->count / 2));
    for (int64_t i = 0; i < points->count; i++) {
        const int64_t count = ok_index_near(&index, &index.points, i, radius, 0, found);
        for (int64_t k = 0; k < count; k++)
            if (found[k] != i)
                s->products +=
                    (values[index.original[i]] - mean) * (values[index.original[found[k]]] - mean);
        s->pairs += (double)(count - 1);
        s->squared_degrees += pow((double)(count - 1), 2);
    }
    return OK_SUCCESS;
}

ok_status ok_moran_test(const ok_residuals *residuals, ok_span rows, const ok_graph *graph,
                        ok_moran *test)
{
    const double n = (double)rows.count, *values = residuals->values + rows.first,
                 mean = gsl_stats_mean(values, 1, (size_t)rows.count);
    const ok_points points = ok_points_part(&residuals->points, rows.first, rows.count);
    sums s = {0};
    *test = (ok_moran){n, 0, NAN, NAN, NAN, NAN};
    if (rows.count < 5)
        return OK_SUCCESS;
    OK_TRY(graph ? sum_on_graph(graph, residuals->site + rows.first, values, rows.count, mean, &s)
                 : sum_nearby(&points, values, mean, &s));
    const double moran = n * s.products /
                         (s.pairs * gsl_stats_tss_m(values, 1, (size_t)rows.count, mean)),
                 expected = -1 / (n - 1),
                 variance =
                     (2 * n * n * s.pairs - 4 * n * s.squared_degrees + 3 * s.pairs * s.pairs) /
                         ((n * n - 1) * s.pairs * s.pairs) -
                     expected * expected,
                 z = variance > 1e-14 / n ? (moran - expected) / sqrt(variance) : NAN;
    *test = (ok_moran){n, s.pairs / 2, moran, expected, z, isnan(z) ? NAN : gsl_cdf_ugaussian_Q(z)};
    return OK_SUCCESS;
}
