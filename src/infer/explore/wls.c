#include "infer/explore/wls.h"

#include "base/algebra.h"
#include "infer/explore/cross.h"
#include "infer/explore/panel.h"
#include "infer/guess.h"
#include "model/space_time.h"
#include "space/order.h"

#include <string.h>

/* The weights are scaled to this sum, so that one tolerance suits all data. */
static const double all_weight = 1e4, tolerance = 1e-7;

/* The variogram of a variable or of a blend, or that across the two variables of a blend. */
typedef struct {
    ok_blend blend;
    bool across;
    int number;
} source;

typedef struct {
    source source;
    ok_lag lag;
    double pairs, observed;
} term;

typedef struct {
    ok_objective now;
    ok_group group;
    int64_t count;
    term *terms;
    source source; /* of the terms that are being added */
    double pairs, variance;
    int64_t first, own; /* this rank's residuals; the last of all is that of the variance */
    double *residuals, *slopes, *behind;
} squares;

ok_status ok_field_as_residuals(const ok_field *field, ok_pool *pool, ok_residuals *residuals)
{
    double *values = OK_NEW(pool, double, field->now.count);
    OK_TRY(ok_pool_check(pool));
    for (int64_t r = 0; r < field->replicates.count; r++) {
        const ok_span span = field->replicates.items[r];
        memcpy(values + span.first, ok_field_residuals(field, r),
               (size_t)span.count * sizeof *values);
    }
    *residuals = (ok_residuals){field->setting.geometry.distance, field->points,
                                field->observations->site, values, false};
    return OK_SUCCESS;
}

static bool compares_correlations(const ok_model *model)
{
    return ok_model_is_timed(model) && model->joint.count == 1;
}

static void add_term(squares *s, ok_lag lag, double pairs, double observed)
{
    if (pairs > 0 && observed > 0) {
        s->terms[s->count++] = (term){s->source, lag, pairs, observed};
        s->pairs += pairs;
    }
}

static ok_status take_site_pairs(squares *s, ok_pool *pool, const ok_residuals *residuals,
                                 const ok_panel *panel, ok_binning binning)
{
    const int64_t m = panel->sites, size = m * m;
    double *correlations = OK_NEW(pool, double, 2 * size);
    s->terms = OK_NEW(pool, term, (binning.lags + 1) * size);
    OK_TRY(ok_pool_agree(pool, s->group.comm));
    for (int step = 0; step <= binning.lags; step++) {
        ok_panel_correlate(panel, s->group, step, correlations, correlations + size);
        for (int64_t j = 0; j < m; j++)
            for (int64_t i = 0; i < (step ? m : j); i++) {
                ok_lag lag = ok_lag_between(residuals, panel->rows[i], panel->rows[j]);
                lag.u = step * binning.time_step;
                add_term(s, lag, correlations[size + i + j * m], 1 - correlations[i + j * m]);
            }
    }
    return OK_SUCCESS;
}

static ok_status take_bins(squares *s, ok_pool *pool, const ok_residuals *residuals,
                           ok_binning binning)
{
    const ok_model *model = &s->now.model;
    const int sectors =
        ok_model_is_directional(model) || model->ratio >= 0 ? 2 * binning.directions : 0;
    ok_pairs pairs;
    const int64_t sources = (int64_t)model->joint.count * model->joint.count;
    if (!s->terms)
        s->terms =
            OK_NEW(pool, term, sources * (binning.lags + 1) * (binning.bins + 1) * (sectors + 1));
    s->source.number++;
    OK_TRY(ok_sum_pairs(pool, s->group, residuals, binning, &pairs));
    for (int step = 0; step <= binning.lags; step++)
        for (int bin = 0; bin <= binning.bins; bin++)
            for (int sector = sectors ? 0 : -1; sector < sectors; sector++) {
                const ok_cell cell = ok_pairs_cell(&pairs, step, bin, sector);
                add_term(s, ok_cell_lag(&cell), cell.pairs,
                         ok_cell_matheron(&cell) /
                             (compares_correlations(model) ? s->variance : 1));
            }
    return OK_SUCCESS;
}

/* Where two variables share their places, the variograms of their sum and their difference hold the
 * cross-variogram, and are positive as Cressie's weights need. */
static ok_status take_blend(squares *s, ok_pool *pool, const ok_field *field,
                            const ok_residuals *all, ok_blend blend, ok_binning binning)
{
    ok_residuals apart, blended = {0};
    OK_TRY(ok_agree(s->group.comm, ok_residuals_apart(pool, all, blend, &apart)));
    if (apart.across)
        OK_TRY(ok_agree(s->group.comm,
                        ok_residuals_blended(pool, all, field->observations, blend, &blended)));
    s->source.blend = blend;
    s->source.across = apart.across && !ok_model_is_intrinsic(&s->now.model) &&
                       8 * blended.points.count < apart.points.count;
    if (!apart.across || s->source.across)
        return take_bins(s, pool, &apart, binning);
    if (blended.points.count < 2)
        return OK_REFUSE("a cross-variogram needs places that have both '%s' and '%s'; fit by "
                         "reml, or choose a covariance family",
                         field->setting.mean.variables[blend.variables[0]],
                         field->setting.mean.variables[blend.variables[1]]);
    OK_TRY(take_bins(s, pool, &blended, binning));
    s->source.blend.weights[1] *= -1;
    OK_TRY(ok_agree(s->group.comm, ok_residuals_blended(pool, all, field->observations,
                                                        s->source.blend, &blended)));
    return take_bins(s, pool, &blended, binning);
}

static ok_status take_terms(squares *s, ok_pool *pool, const ok_field *field, ok_binning asked)
{
    const bool timed = ok_model_is_timed(&s->now.model);
    ok_residuals residuals;
    OK_TRY(ok_agree(s->group.comm, ok_field_as_residuals(field, pool, &residuals)));
    ok_binning binning = ok_binning_for(&residuals, asked, s->now.model.time_step);
    ok_panel panel = {0};
    if (!timed) {
        binning.lags = 0;
        binning.time_step = 2 * OK_SAME_TIME;
    }
    if (compares_correlations(&s->now.model))
        OK_TRY(ok_agree(s->group.comm, ok_panel_make(pool, &residuals, binning.time_step, &panel)));
    const ok_joint *joint = &s->now.model.joint;
    s->source = (source){ok_joint_blend(joint, 0), false, 1};
    if (panel.sites > 1 && panel.sites <= OK_MOST_PAIRED_SITES)
        return take_site_pairs(s, pool, &residuals, &panel, binning);
    for (int v = 0; v < joint->count + ok_blend_count(joint->count); v++)
        OK_TRY(take_blend(s, pool, field, &residuals, ok_joint_blend(joint, v), binning));
    return OK_SUCCESS;
}

/* A source's semivariance is `total` less a weighted sum of covariances. */
typedef struct {
    int count;
    ok_model models[3];
    double weights[3], total;
} expectation;

static void expect(const ok_model *model, const source *from, expectation *e)
{
    const ok_blend *b = &from->blend;
    e->count = 0;
    e->total = 0;
    for (int i = 0; i < b->count; i++)
        for (int j = 0; j <= i; j++) {
            ok_model *pair = &e->models[e->count];
            *pair = model->joint.count > 1 ? ok_joint_pair(model, b->variables[i], b->variables[j])
                                           : *model;
            const double weight =
                (i == j ? 1 : 2) * b->weights[i] * b->weights[j] / (from->across ? 2 : 1);
            if (i == j || !from->across)
                e->total += weight * (ok_joint_sill_of_pair(pair) +
                                      (i == j ? ok_model_nugget_of(model, b->variables[i]) : 0));
            if (i != j || !from->across)
                e->weights[e->count++] = weight;
        }
}

/* Correlations leave the total variance open, so a last term ties it to that of the residuals. */
static void fill_residuals(const squares *s, const ok_model *model, double *residuals)
{
    const bool timed = compares_correlations(model);
    const double total = ok_model_sill(model) + model->values[model->nugget];
    expectation e = {0};
    int expecting = 0;
    for (int64_t i = 0; i < s->own; i++) {
        if (s->first + i == s->count) {
            residuals[i] = timed ? sqrt(0.1 * all_weight) * (s->variance / total - 1) : 0;
            continue;
        }
        const term *t = &s->terms[s->first + i];
        if (t->source.number != expecting)
            expect(model, &t->source, &e);
        expecting = t->source.number;
        double expected = e.total;
        for (int part = 0; part < e.count; part++)
            expected -= e.weights[part] * ok_model_at_lag(&e.models[part], t->lag);
        expected /= timed ? total : 1;
        residuals[i] = sqrt(all_weight * t->pairs / s->pairs) * (t->observed / expected - 1);
    }
}

static ok_status evaluate(ok_objective *now, const ok_model *model, bool profiled)
{
    (void)profiled;
    const squares *s = (squares *)now;
    now->tried = now->model = *model;
    fill_residuals(s, model, s->residuals);
    double sum = ok_dot(s->own, s->residuals, s->residuals);
    ok_group_sum(s->group, &sum, 1);
    ok_group_share(s->group, &sum, sizeof sum);
    now->sound = isfinite(sum);
    now->loglik = now->sound ? -sum / 2 : -INFINITY;
    return OK_SUCCESS;
}

/* Gauss and Newton's information, from differences. */
static ok_status score(ok_objective *now, const bool *wanted, ok_score *result)
{
    const squares *s = (squares *)now;
    memset(result, 0, sizeof *result);
    for (int k = 0; k < now->model.count; k++) {
        if (!wanted[k])
            continue;
        double *slope = s->slopes + k * s->own;
        const double step = ok_model_nudge(&now->model, k);
        ok_model moved = now->model;
        moved.values[k] += step;
        fill_residuals(s, &moved, slope);
        moved.values[k] -= 2 * step;
        fill_residuals(s, &moved, s->behind);
        for (int64_t i = 0; i < s->own; i++)
            slope[i] = (slope[i] - s->behind[i]) / (2 * step);
        result->gradient[k] = -ok_dot(s->own, slope, s->residuals);
        for (int j = 0; j <= k; j++)
            result->information[j][k] = result->information[k][j] =
                wanted[j] ? ok_dot(s->own, slope, s->slopes + j * s->own) : 0;
    }
    ok_group_sum(s->group, (double *)result, OK_SCORE_SIZE);
    /* A nugget matters beside the least semivariance. */
    double least = INFINITY;
    for (int64_t i = 0; i < s->count; i++)
        least = fmin(least, s->terms[i].observed);
    result->precision = 1 / (least * (compares_correlations(&now->model) ? s->variance : 1));
    ok_group_share(s->group, result, sizeof *result);
    return OK_SUCCESS;
}

ok_status ok_fit_wls(const ok_field *field, ok_group group, ok_binning asked,
                     ok_fit_options options, ok_model *model, ok_fit *fit, double *criterion)
{
    OK_SCOPED_POOL(pool);
    squares s = {.now = {evaluate, score, 1, *model, *model},
                 .group = group,
                 .variance = field->variances[0]};
    OK_TRY(take_terms(&s, &pool, field, asked));
    const int estimated = ok_model_free_count(model);
    if (s.count < estimated || s.count == 0)
        return OK_REFUSE("the variogram has %d cells with pairs, too few for %d parameters; raise "
                         "explore.bins or "
                         "explore.max_distance, or fix some",
                         (int)s.count, estimated);
    s.first = ok_part_start(s.count + 1, group.size, group.rank);
    s.own = ok_part_start(s.count + 1, group.size, group.rank + 1) - s.first;
    s.residuals = OK_NEW(&pool, double, s.own);
    s.behind = OK_NEW(&pool, double, s.own);
    s.slopes = ok_pool_take(&pool, model->count * s.own, sizeof(double));
    OK_TRY(ok_pool_agree(&pool, group.comm));

    ok_search search = {.scales = ok_scales_of(field, false),
                        .tolerance = tolerance,
                        .max_iterations = options.max_iterations,
                        .converged = estimated == 0};
    double highest;
    if (estimated > 0)
        OK_TRY(ok_climb_from_guesses(&s.now, true, &search, model, &highest));
    OK_TRY(evaluate(&s.now, model, false));
    if (!s.now.sound || !ok_model_is_valid(model))
        return OK_FAIL("weighted least squares found no valid model with a semivariance above 0 in "
                       "every cell; free the nugget, or give model.start");
    *criterion = -2 * s.now.loglik * s.pairs / all_weight;
    *fit = ok_fit_without_errors(&search, model, options);
    return OK_SUCCESS;
}
