#include "model/markov.h"

#include "base/algebra.h"

#include <math.h>

/* The rows of G C^-1 G sum to zero, so it is the Laplacian of the paths of two steps. */
static ok_status square(ok_pool *pool, ok_markov *markov)
{
    OK_SCOPED_POOL(scratch);
    const ok_graph *g = &markov->near;
    int64_t total = 0;
    for (int64_t k = 0; k < g->count; k++)
        total += (g->starts[k + 1] - g->starts[k]) * (g->starts[k + 1] - g->starts[k] - 1) / 2;
    ok_edges paths = {0, OK_NEW(&scratch, ok_edge, total)};
    ok_edge *steps = OK_NEW(&scratch, ok_edge, total);
    OK_TRY(ok_pool_check(&scratch));
    for (int64_t k = 0; k < g->count; k++)
        for (int64_t a = g->starts[k]; a < g->starts[k + 1]; a++)
            for (int64_t b = a + 1; b < g->starts[k + 1]; b++) {
                const int64_t i = g->columns[a], j = g->columns[b];
                steps[paths.count] = (ok_edge){i, j, i == k ? -g->laplacian[b] : 0};
                paths.items[paths.count++] =
                    (ok_edge){i, j, -g->laplacian[a] * g->laplacian[b] / markov->areas[k]};
            }
    ok_graph twice;
    OK_TRY(ok_graph_make(pool, g->count, paths, true, &twice));
    markov->squared = twice.laplacian;
    return ok_graph_make(pool, g->count, (ok_edges){total, steps}, true, &markov->reach);
}

static ok_status find_eigenvalues(const ok_markov *markov)
{
    OK_SCOPED_POOL(pool);
    const ok_graph *g = &markov->near;
    const int64_t width = ok_graph_width(g) + 1;
    double *band = ok_pool_take(&pool, g->count * width, sizeof *band);
    OK_TRY(ok_pool_check(&pool));
    for (int64_t j = 0; j < g->count; j++)
        for (int64_t e = g->starts[j]; e < g->starts[j + 1]; e++)
            if (g->columns[e] >= j)
                band[j * width + g->columns[e] - j] =
                    g->laplacian[e] / sqrt(markov->areas[j] * markov->areas[g->columns[e]]);
    OK_TRY(ok_band_eigenvalues(g->count, width, band, markov->eigenvalues));
    markov->eigenvalues[0] = 0; /* that of the constant, but for rounding */
    return OK_SUCCESS;
}

ok_status ok_markov_make(ok_pool *pool, ok_markov_form form, int64_t nodes, ok_edges edges,
                         const double *areas, ok_markov *markov)
{
    OK_SCOPED_POOL(scratch);
    *markov = (ok_markov){.form = form,
                          .numbers = OK_NEW(pool, int64_t, nodes),
                          .areas = OK_NEW(pool, double, nodes),
                          .eigenvalues = OK_NEW(pool, double, nodes)};
    edges.items = ok_pool_copy(&scratch, edges.items, edges.count, sizeof *edges.items);
    OK_TRY(ok_pool_check(pool));
    OK_TRY(ok_pool_check(&scratch));
    ok_graph given;
    OK_TRY(ok_graph_make(&scratch, nodes, edges, false, &given));
    OK_TRY(ok_graph_narrow(&given, markov->numbers));
    for (ok_edge *e = edges.items; e < edges.items + edges.count; e++)
        *e = (ok_edge){markov->numbers[e->from], markov->numbers[e->to], e->weight};
    for (int64_t i = 0; i < nodes; i++)
        markov->areas[markov->numbers[i]] = areas ? areas[i] : 1;
    OK_TRY(ok_graph_make(pool, nodes, edges, form == OK_SPDE, &markov->near));
    markov->reach = markov->near;
    if (form == OK_SPDE)
        OK_TRY(square(pool, markov));
    return find_eigenvalues(markov);
}

static void find_weights(const ok_markov *markov, double variance, double shape, double *a)
{
    const int64_t m = markov->near.count;
    if (markov->form == OK_SPDE) {
        a[1] = 1 / (2 * M_PI * variance);
        a[0] = a[1] / (2 * shape * shape);
        a[2] = a[1] * shape * shape / 2;
        return;
    }
    const double slope =
        (markov->form == OK_AS_PRINTED ? -shape : shape) / markov->eigenvalues[m - 1];
    a[0] = a[2] = 0;
    for (int64_t i = 0; i < m; i++)
        a[0] += 1 / ((1 + slope * markov->eigenvalues[i]) * (double)m * variance);
    a[1] = a[0] * slope;
}

double ok_markov_precision(const ok_markov *markov, double variance, double shape, double *values)
{
    const ok_graph *g = &markov->reach;
    double a[3], log_det = 0;
    find_weights(markov, variance, shape, a);
    for (int64_t i = 0; i < g->count; i++) {
        const double lambda = markov->eigenvalues[i];
        log_det += log(markov->areas[i] * (a[0] + lambda * (a[1] + lambda * a[2])));
        for (int64_t e = g->starts[i]; e < g->starts[i + 1]; e++)
            values[e] = (g->columns[e] == i ? a[0] * markov->areas[i] : 0) +
                        a[1] * g->laplacian[e] + (markov->squared ? a[2] * markov->squared[e] : 0);
    }
    return log_det;
}
