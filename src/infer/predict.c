#include "infer/predict.h"

#include "base/algebra.h"
#include "base/log.h"
#include "base/timer.h"
#include "space/index.h"
#include "space/order.h"

#include <string.h>

/* At an observation with no nugget, the variance is zero but for this share of the sill. */
static const double rounding = 2e-14;

/* With f a target's terms in the basis Q, and k its covariances with the observations,
 *     mean = f'trend + k'S^-1 r,   variance = C(0) - k'S^-1 k + |L^-1 f - U'k|^2. */
ok_status ok_predict_own(ok_field *field, const ok_observations *targets, int64_t first,
                         int64_t count, double *means, double *variances)
{
    OK_SCOPED_POOL(pool);
    OK_TRY(ok_field_factor(field));
    const double clock = ok_clock();
    ok_engine *engine = &field->engine;
    const ok_setting *setting = &field->setting;
    const int64_t m = count, p = field->design.p;
    const ok_points points = ok_points_new(&pool, m);
    double *terms = ok_pool_take(&pool, m * p, sizeof *terms);
    double *products = OK_NEW(&pool, double, (1 + p) * m);
    OK_TRY(ok_pool_agree(&pool, engine->group.comm));
    ok_points_place(&points, &setting->geometry, targets, first);
    OK_TRY(engine->kind->krige(engine, &points, (int)(1 + p), field->weights, products, variances));

    ok_mean_fill(&setting->mean, &setting->geometry, targets, first, m, terms);
    ok_divide_right(m, p, field->design.triangle, p, terms, m);
    memcpy(means, products, (size_t)m * sizeof *means);
    ok_multiply("NN", m, 1, p, 1, terms, m, field->trend, p, 1, means, m);
    ok_divide_right(m, p, field->root, p, terms, m);

    const double sill = ok_model_sill(ok_kernel_model(engine->kernel));
    for (int64_t i = 0; i < m; i++) {
        double variance = sill - variances[i];
        for (int64_t j = 0; j < p; j++) {
            const double gap = terms[j * m + i] - products[(1 + j) * m + i];
            variance += gap * gap;
        }
        variances[i] = variance < rounding * sill ? 0 : field->scale * variance;
    }
    ok_timer_add(OK_PREDICT, clock);
    return OK_SUCCESS;
}

/* w = S^-1 k + U (L^-1 f - U'k). */
ok_status ok_predict_weights(ok_field *field, const ok_observations *targets, int64_t first,
                             int count, double *weights)
{
    OK_SCOPED_POOL(pool);
    OK_TRY(ok_field_factor(field));
    ok_engine *engine = &field->engine;
    const ok_setting *setting = &field->setting;
    const int64_t n = field->design.n, p = field->design.p;
    const double *u = field->weights + n;
    const ok_points points = ok_points_new(&pool, count);
    double *gaps = ok_pool_take(&pool, count * p, sizeof *gaps);
    OK_TRY(ok_pool_agree(&pool, engine->group.comm));
    ok_points_place(&points, &setting->geometry, targets, first);
    ok_kernel_tile(engine->kernel, OK_COVARIANCE, &engine->points, &points, weights, n);
    ok_mean_fill(&setting->mean, &setting->geometry, targets, first, count, gaps);
    ok_divide_right(count, p, field->design.triangle, p, gaps, count);
    ok_divide_right(count, p, field->root, p, gaps, count);
    ok_multiply("TN", count, p, n, -1, weights, n, u, n, 1, gaps, count);
    OK_TRY(engine->kind->solve(engine, count, weights));
    ok_multiply("NT", n, count, p, 1, u, n, gaps, count, 1, weights, n);
    return OK_SUCCESS;
}

int64_t ok_predict_rounds(const ok_field *field, int64_t targets)
{
    const int64_t at_once = field->engine.panel * field->engine.group.size;
    return (targets + at_once - 1) / at_once;
}

void ok_predict_share(const ok_field *field, int64_t targets, int64_t round, int64_t *first,
                      int64_t *count)
{
    const ok_group group = field->engine.group;
    const int64_t parts = ok_predict_rounds(field, targets) * group.size;
    const int64_t part = round * group.size + group.rank;
    *first = ok_part_start(targets, parts, part);
    *count = ok_part_start(targets, parts, part + 1) - *first;
}

static ok_status predict_in_order(ok_field *field, const ok_observations *targets, double *means,
                                  double *variances)
{
    const int64_t m = targets->count, rounds = ok_predict_rounds(field, m);
    memset(means, 0, (size_t)m * sizeof *means);
    memset(variances, 0, (size_t)m * sizeof *variances);
    ok_progress progress = ok_progress_start("kriging");
    for (int64_t round = 0; round < rounds; round++) {
        int64_t first, count;
        ok_predict_share(field, m, round, &first, &count);
        OK_TRY(ok_predict_own(field, targets, first, count, means + first, variances + first));
        ok_progress_show(&progress, round + 1, rounds);
    }
    ok_group_sum(field->engine.group, means, m);
    ok_group_sum(field->engine.group, variances, m);
    return OK_SUCCESS;
}

/* Targets go along a space-filling curve, so that each round needs few observations. */
ok_status ok_predict_all(ok_field *field, const ok_observations *targets, double *means,
                         double *variances)
{
    OK_SCOPED_POOL(pool);
    const int64_t m = targets->count;
    const ok_points points = ok_points_new(&pool, m);
    double *results = OK_NEW(&pool, double, 2 * m);
    OK_TRY(ok_pool_agree(&pool, field->engine.group.comm));
    ok_points_place(&points, &field->setting.geometry, targets, 0);
    ok_index index;
    OK_TRY(ok_agree(field->engine.group.comm, ok_index_build(&pool, &points, false, &index)));
    const ok_observations sorted = ok_observations_pick(&pool, targets, index.original, m);
    OK_TRY(ok_pool_agree(&pool, field->engine.group.comm));
    OK_TRY(predict_in_order(field, &sorted, results, results + m));
    for (int64_t i = 0; i < m; i++) {
        means[index.original[i]] = results[i];
        variances[index.original[i]] = results[m + i];
    }
    return OK_SUCCESS;
}
