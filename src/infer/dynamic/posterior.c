#include "infer/dynamic/posterior.h"

#include "base/algebra.h"
#include "base/journal.h"
#include "base/log.h"

#include <string.h>

/* A batch of points goes into the journal together. */
enum { BATCH = 256, MOST_ADAPTATIONS = 5, MOST_RETRIES = 2 };

void ok_posterior_values(const ok_posterior *posterior, const double *point, double *values)
{
    const ok_hyper *hypers = posterior->model->hypers;
    for (int k = 0; k < posterior->model->hyper_count; k++)
        values[k] = hypers[k].fixed ? hypers[k].value : ok_hyper_value(&hypers[k], *point++);
}

static double log_prior(const ok_posterior *p, const double *point)
{
    double sum = 0;
    for (int i = 0; i < p->free_count; i++) {
        const ok_hyper *h = &p->model->hypers[p->free[i]];
        sum -= pow((point[i] - ok_hyper_free(h, h->median)) / h->spread, 2) / 2 +
               log(sqrt(2 * M_PI) * h->spread);
    }
    return sum;
}

/* The log density, and if there is room, each coefficient's mean and deviation, and the mean
 * deviance. */
static ok_status evaluate_one(ok_posterior *p, const double *point, int64_t width, double *results)
{
    const ok_design *design = &p->model->design;
    const ok_latent *l = &p->latent;
    double values[OK_MAX_HYPERS];
    ok_posterior_values(p, point, values);
    OK_TRY(ok_latent_evaluate(&p->latent, values, results));
    results[0] += log_prior(p, point);
    if (width > 1 && isfinite(results[0]))
        results[width - 1] = ok_latent_deviance(l, l->b, l->b_covariance);
    for (int64_t j = 0, m = design->p; width > 1 && isfinite(results[0]) && j < m; j++) {
        double *unit = l->work, *product = unit + m;
        ok_dynamic_unit(p->model, (int)j, unit);
        ok_multiply("NN", m, 1, m, 1, l->b_covariance, m, unit, m, 0, product, m);
        results[1 + 2 * j] = ok_dot(m, unit, l->b) + ok_dot(m, unit, design->offset);
        results[2 + 2 * j] = sqrt(ok_dot(m, unit, product));
    }
    return OK_SUCCESS;
}

static ok_status evaluate_batch(ok_posterior *p, int64_t count, const double *points, int64_t width,
                                double *results)
{
    const ok_phrase name = ok_phrase_of("posterior %d of %d", p->batches++, (int)(count * width));
    bool found;
    p->evaluations += (int)count;
    OK_TRY(ok_journal_recall(p->deal.all, name.text, count * width, results, &found));
    if (found)
        return OK_SUCCESS;
    ok_status status = OK_SUCCESS;
    memset(results, 0, (size_t)(count * width) * sizeof *results);
    for (int64_t i = p->deal.index; i < count && status == OK_SUCCESS; i += p->deal.groups)
        status = evaluate_one(p, points + i * p->free_count, width, results + i * width);
    OK_TRY(ok_deal_sum(&p->deal, status, results, count * width));
    return ok_journal_note(p->deal.all, name.text, count * width, results);
}

static ok_status give_density(void *context, int count, const double *points, double *values)
{
    return evaluate_batch(context, count, points, 1, values);
}

/* A point is centre + root z, for z of the cubature. The log of a variance that may vanish has the
 * long tail of its prior, which few points would reach; a root has none. */
typedef struct {
    double centre[OK_MAX_HYPERS], covariance[OK_MAX_HYPERS * OK_MAX_HYPERS];
    double powers[OK_MAX_HYPERS];
} frame;

static double in_frame(const frame *f, const double *point, int64_t k)
{
    return f->powers[k] > 0 ? exp(point[k] * f->powers[k]) : point[k];
}

static void take_roots(const ok_posterior *p, frame *f)
{
    for (int64_t k = 0, d = p->free_count; k < d; k++) {
        f->powers[k] = p->model->hypers[p->free[k]].power;
        f->centre[k] = in_frame(f, f->centre, k);
        for (int64_t j = 0; f->powers[k] > 0 && j < d; j++) {
            f->covariance[j + k * d] *= f->centre[k] * f->powers[k];
            f->covariance[k + j * d] *= f->centre[k] * f->powers[k];
        }
    }
}

/* Laplace's approximation, and nowhere much wider than the widest prior. */
static ok_status frame_at_mode(const ok_posterior *p, frame *f)
{
    const int64_t d = p->free_count;
    ok_mode mode = p->mode;
    double values[OK_MAX_HYPERS], widest = 0;
    memcpy(f->centre, mode.at, sizeof mode.at);
    if (d == 0)
        return OK_SUCCESS;
    OK_TRY(ok_eigen(d, mode.curvature, values));
    for (int i = 0; i < d; i++)
        widest = fmax(widest, p->model->hypers[p->free[i]].spread);
    for (int64_t i = 0; i < d * d; i++)
        mode.curvature[i] /= sqrt(fmax(values[i / d], 0.5 / (widest * widest)));
    ok_multiply("NT", d, d, d, 1, mode.curvature, d, mode.curvature, d, 0, f->covariance, d);

    return OK_SUCCESS;
}

static ok_status place_points(ok_posterior *p, const frame *f, int count, uint64_t round,
                              double **log_weights)
{
    const int64_t d = p->free_count;
    ok_cubature rule;
    frame root = *f;
    OK_TRY(ok_cubature_make(&p->pool, p->how.kind, (int)d, count,
                            (ok_stream){p->how.seed, OK_DRAW_CUBATURE, round}, &rule));
    if (!ok_cholesky(d, root.covariance))
        return OK_FAIL(
            "the hyperparameters' posterior is degenerate; fix one, or narrow its prior");
    ok_lower_multiply(d, root.covariance, rule.count, rule.points, d);
    for (int64_t i = 0; i < rule.count * d; i++) {
        rule.points[i] += f->centre[i % d];
        rule.log_weights[i / d] += log(root.covariance[i % d * (d + 1)]);
        const double v = rule.points[i], power = f->powers[i % d];
        if (power > 0) {
            rule.log_weights[i / d] += v > 0 ? -log(power * v) : -INFINITY;
            rule.points[i] = log(v > 0 ? v : f->centre[i % d]) / power;
        }
    }
    p->count = rule.count;
    p->points = rule.points;
    p->weights = *log_weights = rule.log_weights;
    return OK_SUCCESS;
}

static ok_status integrate(ok_posterior *p, const frame *f, int count, uint64_t round,
                           int64_t width, double **results)
{
    double *w = NULL;
    OK_TRY(ok_agree(p->deal.all.comm, place_points(p, f, count, round, &w)));
    *results = ok_pool_take(&p->pool, p->count * width, sizeof(double));
    OK_TRY(ok_pool_agree(&p->pool, p->deal.all.comm));
    ok_progress progress = ok_progress_start("integrating the hyperparameters");
    for (int64_t i = 0; i < p->count; i += BATCH) {
        const int64_t some = p->count - i < BATCH ? p->count - i : BATCH;
        OK_TRY(evaluate_batch(p, some, p->points + i * p->free_count, width, *results + i * width));
        ok_progress_show(&progress, i + some, p->count);
    }
    double most = -INFINITY, sum = 0;
    for (int64_t i = 0; w && i < p->count; i++)
        most = fmax(most, w[i] += (*results)[i * width]);
    if (!w || !isfinite(most))
        return OK_FAIL("the latent precision is not positive definite in double precision; fix a "
                       "larger nugget, or a correlation farther from 1");
    for (int i = 0; i < p->count; i++)
        sum += w[i] = exp(w[i] - most);
    for (int i = 0; i < p->count; i++)
        w[i] /= sum;
    ok_group_share(p->deal.all, w, (size_t)p->count * sizeof *w);
    p->log_evidence = most + log(sum);
    p->effective = 1 / ok_dot(p->count, w, w);
    return OK_SUCCESS;
}

/* Moves the frame towards the points' weighted moments; `share` is theirs. */
static void refit(const ok_posterior *p, double share, frame *f)
{
    const int64_t d = p->free_count;
    for (int64_t k = 0; k < d; k++) {
        f->centre[k] *= 1 - share;
        for (int64_t i = 0; i < p->count; i++)
            f->centre[k] += share * p->weights[i] * in_frame(f, p->points + i * d, k);
    }
    for (int64_t k = 0; k < d * d; k++) {
        f->covariance[k] *= 1 - share;
        for (int64_t i = 0; i < p->count; i++)
            f->covariance[k] += share * p->weights[i] *
                                (in_frame(f, p->points + i * d, k / d) - f->centre[k / d]) *
                                (in_frame(f, p->points + i * d, k % d) - f->centre[k % d]);
    }
}

/* A hyperparameter's points are smoothed by a kernel that keeps their mean and variance. */
static ok_status find_marginals(ok_posterior *p, const double *results, int64_t width)
{
    frame f = {0};
    OK_TRY(ok_agree(p->deal.all.comm, frame_at_mode(p, &f)));
    double *means = OK_NEW(&p->pool, double, p->count),
           *deviations = OK_NEW(&p->pool, double, p->count);
    p->coefficients = OK_NEW(&p->pool, ok_marginal, p->model->design.p);
    OK_TRY(ok_pool_agree(&p->pool, p->deal.all.comm));
    const ok_mixture mixture = {p->count, p->weights, means, deviations};
    const double kernel = p->how.kind == OK_SOBOL ? 0.9 * pow(p->effective, -0.2) : 0.9;
    const int64_t d = p->free_count;
    if (p->count > 1)
        refit(p, p->effective > 2 ? 1 : 0.5, &f);
    for (int64_t k = 0; k < d; k++) {
        for (int64_t i = 0; i < p->count; i++) {
            means[i] =
                f.centre[k] + sqrt(1 - kernel * kernel) * (p->points[i * d + k] - f.centre[k]);
            deviations[i] = (p->count > 1 ? kernel : 1) * sqrt(f.covariance[k + k * d]);
        }
        p->hypers[p->free[k]] = ok_marginal_of(&mixture, &p->model->hypers[p->free[k]]);
    }
    for (int64_t j = 0; j < p->model->design.p; j++) {
        for (int64_t i = 0; i < p->count; i++) {
            means[i] = results[i * width + 1 + 2 * j];
            deviations[i] = results[i * width + 2 + 2 * j];
        }
        p->coefficients[j] = ok_marginal_of(&mixture, NULL);
    }
    return OK_SUCCESS;
}

static ok_status start(ok_posterior *p, ok_group all)
{
    const ok_dynamic *model = p->model;
    for (int k = 0; k < model->hyper_count; k++) {
        const double value = model->hypers[k].value;
        p->hypers[k] =
            (ok_marginal){.mean = value, .lower = value, .median = value, .upper = value};
        if (model->hypers[k].fixed)
            continue;
        p->mode.at[p->free_count] = ok_hyper_free(&model->hypers[k], value);
        p->free[p->free_count++] = k;
    }
    if (!p->how.banded)
        OK_TRY(ok_petsc_start(all));
    OK_TRY(ok_deal_open(&p->deal, all, p->how.groups, p->how.groups, NULL));
    return ok_agree(all.comm, ok_latent_open(&p->latent, p->deal.own, model, p->how.banded));
}

ok_status ok_posterior_find(ok_posterior *p, ok_group all, const ok_dynamic *model,
                            ok_integration how)
{
    *p = (ok_posterior){.model = model, .how = how};
    OK_TRY(start(p, all));
    OK_TRY(ok_mode_find(&(ok_density){all, p->free_count, give_density, p}, how.max_iterations,
                        &p->mode));
    frame f = {0};
    double *results;
    OK_TRY(ok_agree(all.comm, frame_at_mode(p, &f)));
    if (how.kind == OK_SOBOL)
        take_roots(p, &f);
    ok_group_share(all, &f, sizeof f);
    /* Smaller rules move the frame until their weights are even, or stop getting more so. */
    double before = 0;
    for (int round = 1; how.kind == OK_SOBOL && p->free_count && round <= MOST_ADAPTATIONS;
         round++) {
        OK_TRY(integrate(p, &f, how.points / 4, (uint64_t)round, 1, &results));
        const double even = p->effective / p->count;
        refit(p, p->effective / (p->effective + (even > 0.7 ? 50 : 2 * p->free_count)), &f);
        if (even > 0.5 || (even > 0.25 && even < 1.1 * before))
            break;
        before = even;
    }
    const int64_t width = 2 + 2 * (int64_t)model->design.p;
    OK_TRY(integrate(p, &f, how.points, 0, width, &results));
    /* A few heavy points would decide the result. They widen the frame for another try. */
    for (int more = 1;
         how.kind == OK_SOBOL && p->effective < 0.25 * p->count && more <= MOST_RETRIES; more++) {
        refit(p, p->effective / (p->effective + 2 * p->free_count), &f);
        OK_TRY(integrate(p, &f, how.points << more, MOST_ADAPTATIONS + (uint64_t)more, width,
                         &results));
    }
    for (int64_t i = 0; i < p->count; i++)
        p->mean_deviance += p->weights[i] * results[i * width + width - 1];
    return find_marginals(p, results, width);
}

void ok_posterior_close(ok_posterior *posterior)
{
    ok_latent_close(&posterior->latent);
    ok_deal_close(&posterior->deal);
    ok_pool_free(&posterior->pool);
}

void ok_posterior_at(const ok_posterior *posterior, const ok_loading *loading, const double *terms,
                     double *mean, double *variance)
{
    const ok_design *design = &posterior->model->design;
    ok_moments_at(&posterior->moments, loading, terms, 1, mean, variance);
    *mean += terms ? ok_dot(design->p, terms, design->offset) : 0;
}
