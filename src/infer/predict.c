#include "infer/predict.h"

#include "base/algebra.h"
#include "base/log.h"
#include "base/timer.h"
#include "infer/course.h"
#include "model/joint.h"
#include "space/index.h"

#include <string.h>

/* At an observation with no nugget, the variance is zero but for this share of the sill. */
static const double rounding = 2e-14;

/* The targets' terms f in the basis Q. */
static void fill_terms(const ok_field *field, const ok_sheet *sheet, const ok_observations *targets,
                       double *terms)
{
    const ok_joint *joint = &field->now.model.joint;
    const int64_t m = targets->count, size = m * field->p / joint->count;
    ok_mean alone = field->setting.mean;
    alone.variable_count = 1;
    ok_mean_fill(&alone, &field->setting.geometry, targets, 0, m, terms);
    for (int64_t i = 0; joint->count > 1 && i < size; i++) {
        const ok_blend blend = ok_joint_blend(joint, (int)targets->variable[i % m]);
        const double term = terms[i];
        for (int v = 0; v < joint->count; v++)
            terms[v * size + i] = 0;
        for (int part = 0; part < blend.count; part++)
            terms[blend.variables[part] * size + i] = blend.weights[part] * term;
    }
    ok_divide_right(targets->count, field->p, sheet->design.triangle, field->p, terms,
                    targets->count);
}

ok_status ok_predict_foresee(const ok_field *field, ok_sheet *sheet, const ok_observations *targets)
{
    OK_SCOPED_POOL(pool);
    ok_engine *engine = &sheet->engine;
    if (!engine->kind->foresee)
        return OK_SUCCESS;
    const double clock = ok_clock();
    ok_points points = ok_points_new(&pool, targets->count);
    OK_TRY(ok_pool_agree(&pool, engine->group.comm));
    ok_points_place(&points, &field->setting.geometry, targets, 0);
    points.count = 0;
    for (int64_t i = 0; i < targets->count; i++)
        if (points.v[i] < field->now.model.joint.count) /* a blend tells nothing more */
            ok_points_copy(&points, points.count++, &points, i);
    OK_TRY(engine->kind->foresee(engine, &points));
    ok_timer_add(OK_PREDICT, clock);
    return OK_SUCCESS;
}

/* With k a target's covariances with the observations,
 *     mean = f'trend + k'S^-1 r,   variance = C(0) - k'S^-1 k + |L^-1 f - U'k|^2. */
ok_status ok_predict_own(const ok_field *field, ok_sheet *sheet, const ok_observations *targets,
                         double *rows)
{
    OK_SCOPED_POOL(pool);
    const double clock = ok_clock();
    ok_engine *engine = &sheet->engine;
    const int64_t m = targets->count, p = field->p, replicates = sheet->design.replicates;
    const ok_points points = ok_points_new(&pool, m);
    double *terms = ok_pool_take(&pool, m * p, sizeof *terms);
    double *products = OK_NEW(&pool, double, (replicates + p) * m),
           *explained = OK_NEW(&pool, double, m);
    OK_TRY(ok_pool_agree(&pool, engine->group.comm));
    ok_points_place(&points, &field->setting.geometry, targets, 0);
    OK_TRY(engine->kind->krige(engine, &points, ok_sheet_columns(sheet), products, explained));

    fill_terms(field, sheet, targets, terms);

    ok_multiply("NN", m, replicates, p, 1, terms, m, sheet->trend, p, 1, products, m);
    ok_divide_right(m, p, sheet->root, p, terms, m);

    for (int64_t i = 0; i < m; i++) {
        const double sill = ok_model_variance_at(ok_kernel_model(engine->kernel), &points, i);
        double variance = sill - explained[i];
        for (int64_t j = 0; j < p; j++) {
            const double gap = terms[j * m + i] - products[(replicates + j) * m + i];
            variance += gap * gap;
        }
        double *row = rows + i * (1 + replicates);
        row[0] = variance < rounding * sill ? 0 : field->scale * variance;
        for (int64_t r = 0; r < replicates; r++)
            row[1 + r] = products[r * m + i];
    }
    ok_timer_add(OK_PREDICT, clock);
    return OK_SUCCESS;
}

/* w = S^-1 k + U (L^-1 f - U'k). */
ok_status ok_predict_weights(ok_field *field, const ok_observations *targets, int64_t first,
                             int count, double *weights)
{
    OK_SCOPED_POOL(pool);
    ok_sheet *sheet = field->sheets;
    OK_TRY(ok_field_factor(field));
    OK_TRY(ok_field_ready(field, sheet));
    ok_engine *engine = &sheet->engine;
    const int64_t n = sheet->design.n, p = field->p;
    const double *u = sheet->weights + sheet->design.replicates * n;
    const ok_observations some = ok_observations_part(targets, first, count);
    const ok_points points = ok_points_new(&pool, count);
    double *gaps = ok_pool_take(&pool, count * p, sizeof *gaps);
    OK_TRY(ok_pool_agree(&pool, engine->group.comm));
    ok_points_place(&points, &field->setting.geometry, &some, 0);
    ok_kernel_tile(engine->kernel, OK_COVARIANCE, &engine->points, &points, weights, n);
    fill_terms(field, sheet, &some, gaps);
    ok_divide_right(count, p, sheet->root, p, gaps, count);
    ok_multiply("TN", count, p, n, -1, weights, n, u, n, 1, gaps, count);
    OK_TRY(engine->kind->solve(engine, count, weights));
    ok_multiply("NT", n, count, p, 1, u, n, gaps, count, 1, weights, n);
    return OK_SUCCESS;
}

ok_status ok_predict_trend(ok_field *field, const ok_observations *targets, double *means)
{
    OK_SCOPED_POOL(pool);
    const int64_t p = field->p;
    double *coefficients = OK_NEW(&pool, double, (field->replicates.count + 1) * p);
    OK_TRY(ok_pool_agree(&pool, field->deal.all.comm));
    OK_TRY(ok_field_factor(field));
    OK_TRY(ok_field_coefficients(field, coefficients + p));
    for (int64_t i = 0, replicate; i < targets->count; i++) {
        OK_TRY(ok_field_locate(field, targets->time[i], &replicate));
        ok_mean_fill(&field->setting.mean, &field->setting.geometry, targets, i, 1, coefficients);
        means[i] = ok_dot(p, coefficients, coefficients + (1 + replicate) * p);
    }
    return OK_SUCCESS;
}

/* Lists of targets that end with -1. Targets at one place in different replicates of a sheet are
 * kriged once: the first stands in its sheet's list, and has the others as its `twins`. */
typedef struct {
    const ok_observations *targets;
    const char *name;
    bool noisy;
    const int64_t *list; /* of the sheet at hand */
    int64_t *replicates;
    int64_t *heads, *next, *twins;
} routes;

/* Targets go along a space-filling curve, or else in order of time, so that each round needs few
 * observations. */
static ok_status order_targets(const ok_field *field, ok_pool *pool, const ok_observations *targets,
                               ok_index *index)
{
    const ok_points points = ok_points_new(pool, targets->count);
    OK_TRY(ok_pool_check(pool));
    ok_points_place(&points, &field->setting.geometry, targets, 0);
    return ok_index_build(pool, &points, ok_model_is_timed(&field->now.model), index);
}

static ok_status find_routes(const ok_field *field, ok_pool *pool, routes *r)
{
    OK_SCOPED_POOL(scratch);
    const ok_observations *targets = r->targets;
    const int64_t m = targets->count;
    r->replicates = OK_NEW(pool, int64_t, m);
    r->heads = OK_NEW(pool, int64_t, field->layouts.count);
    r->next = OK_NEW(pool, int64_t, m);
    r->twins = OK_NEW(pool, int64_t, m);
    double *sheets = OK_NEW(&scratch, double, m);
    int64_t *first = OK_NEW(&scratch, int64_t, m);
    OK_TRY(ok_pool_check(pool));
    ok_index index;
    OK_TRY(order_targets(field, &scratch, targets, &index));
    for (int64_t i = 0; i < m; i++) {
        OK_TRY(ok_field_locate(field, targets->time[i], &r->replicates[i]));
        sheets[i] = (double)field->sheet_of[r->replicates[i]];
        first[i] = i;
        r->twins[i] = -1;
    }
    if (field->replicates.count > field->layouts.count && targets->covariate_count == 0)
        OK_TRY(ok_match_places(ok_on_sphere(field->setting.geometry.distance), m, targets->east,
                               targets->north, sheets, first));
    OK_TRY(ok_match_variables(m, targets->variable, first));
    memset(r->heads, -1, (size_t)field->layouts.count * sizeof *r->heads);
    for (int64_t position = m - 1; position >= 0; position--) {
        const int64_t i = index.original[position];
        int64_t *head = first[i] == i ? &r->heads[(int64_t)sheets[i]] : &r->twins[first[i]];
        (first[i] == i ? r->next : r->twins)[i] = *head;
        *head = i;
    }
    return OK_SUCCESS;
}

static ok_observations fetch(const void *context, ok_pool *pool, int64_t first, int64_t count)
{
    const routes *r = context;
    return ok_observations_pick(pool, r->targets, r->list + first, count);
}

/* The results are the means of all targets, and then their variances. */
static ok_status take_step(ok_field *field, ok_course *course, const routes *r, double *results)
{
    OK_SCOPED_POOL(pool);
    ok_span own;
    double *rows;
    OK_TRY(ok_course_step(field, course, &pool, &own, &rows));

    for (int64_t i = 0; i < own.count; i++, rows += 1 + course->sheet->design.replicates)
        for (int64_t target = r->list[own.first + i]; target >= 0; target = r->twins[target]) {
            results[target] = rows[1 + field->place_of[r->replicates[target]]];
            results[r->targets->count + target] =
                rows[0] +
                (r->noisy ? field->scale * ok_model_noise(&field->now.model, course->sheet->values,
                                                          r->targets->variable[target])
                          : 0);
        }
    return OK_SUCCESS;
}

static ok_status predict_own_sheets(ok_field *field, routes *r, int64_t *list, double *results)
{
    ok_progress progress = ok_progress_start("kriging");
    const int64_t unit = ok_course_unit(field);
    r->list = list;
    for (int64_t s = 0; s < field->layouts.count; s++) {
        ok_course course = {&field->sheets[s],
                            r->name ? ok_phrase_of("%s of %d", r->name, (int)s) : (ok_phrase){""},
                            0,
                            unit,
                            0,
                            fetch,
                            r,
                            false};
        for (int64_t target = r->heads[s]; target >= 0 && ok_deal_owns(&field->deal, s);
             target = r->next[target])
            list[course.total++] = target;
        while (course.done < course.total) {
            OK_TRY(take_step(field, &course, r, results));
            ok_progress_show(&progress, s * course.total + course.done,
                             field->layouts.count * course.total);
        }
    }
    ok_progress_clear();
    return OK_SUCCESS;
}

ok_status ok_predict_all(ok_field *field, const char *name, const ok_observations *targets,
                         bool noisy, double *means, double *variances)
{
    OK_SCOPED_POOL(pool);
    const ok_group all = field->deal.all;
    const int64_t m = targets->count;
    routes r = {.targets = targets, .name = name, .noisy = noisy};
    double *results = OK_NEW(&pool, double, 2 * m);
    int64_t *rows = OK_NEW(&pool, int64_t, m);
    OK_TRY(ok_agree(all.comm, find_routes(field, &pool, &r)));
    OK_TRY(ok_field_factor(field));
    OK_TRY(ok_agree(all.comm, predict_own_sheets(field, &r, rows, results)));
    ok_group_sum(all, results, 2 * m);
    memcpy(means, results, (size_t)m * sizeof *means);
    memcpy(variances, results + m, (size_t)m * sizeof *variances);
    return OK_SUCCESS;
}
