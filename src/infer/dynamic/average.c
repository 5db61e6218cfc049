/* Averages the latent posterior over the integral's points. Each needs entries of an inverse, and
 * the results vary little with them, so the first quarter of Sobol's points is enough. */
#include "infer/dynamic/posterior.h"

#include "base/journal.h"
#include "base/log.h"

#include <string.h>

enum { BATCH = 128 };

/* For each observation, with l its log density given the latent vector: the expectations of l, of
 * its square and of exp(l); then its error when it is left out, and that error's second moment. */
enum { LOG_DENSITY, SQUARE, DENSITY, ERROR, SECOND, SUMS };

static void add_observations(const ok_posterior *p, const ok_moments *own, double nugget,
                             double weight, double *sums)
{
    const ok_design *design = &p->model->design;
    const int64_t n = design->n;
    const double constant = log(2 * M_PI * nugget);
    for (int64_t i = 0; i < n; i++, sums += SUMS) {
        double mean, v;
        ok_moments_at(own, &p->latent.loadings[i], design->columns + n + i, n, &mean, &v);
        const double r = design->columns[i] - mean, l = -(constant + (r * r + v) / nugget) / 2,
                     kept = 1 - v / nugget;
        sums[LOG_DENSITY] += weight * l;
        sums[SQUARE] += weight * (l * l + v * (v / 2 + r * r) / (nugget * nugget));
        sums[DENSITY] += weight * exp(-r * r / (2 * (v + nugget))) / sqrt(2 * M_PI * (v + nugget));
        sums[ERROR] += weight * r / kept;
        sums[SECOND] += weight * (r * r / kept + nugget) / kept;
    }
}

static ok_status add_point(ok_posterior *p, int64_t i, double weight, const ok_moments *own,
                           double *sums)
{
    double values[OK_MAX_HYPERS], loglik;
    ok_posterior_values(p, p->points + i * p->free_count, values);
    OK_TRY(ok_latent_evaluate(&p->latent, values, &loglik));
    if (!isfinite(loglik))
        return OK_FAIL("the latent precision is all but singular; fix a larger nugget");
    OK_TRY(ok_latent_moments(&p->latent, own));
    add_observations(p, own, values[0], weight, sums + own->size);
    ok_moments_shift(own, 1);
    for (int64_t k = 0; k < own->size; k++)
        sums[k] += weight * own->means[k];
    return OK_SUCCESS;
}

static ok_status add_batch(ok_posterior *p, int64_t first, int64_t end, double total,
                           const ok_moments *own, double *sums)
{
    const int64_t size = own->size + SUMS * p->model->design.n;
    const ok_phrase name = ok_phrase_of("latent %d", (int)first);
    bool found;
    OK_TRY(ok_journal_recall(p->deal.all, name.text, size, sums, &found));
    if (found)
        return OK_SUCCESS;
    if (p->deal.index > 0)
        memset(sums, 0, (size_t)size * sizeof *sums);
    ok_status status = OK_SUCCESS;
    for (int64_t i = first, turn = 0; i < end && status == OK_SUCCESS; i++)
        if (p->weights[i] > 1e-9 * total && turn++ % p->deal.groups == p->deal.index)
            status = add_point(p, i, p->weights[i] / total, own, sums);
    OK_TRY(ok_deal_sum(&p->deal, status, sums, size));
    return ok_journal_note(p->deal.all, name.text, size, sums);
}

/* The conditional DIC's deviance at the mean takes the posterior means of the fitted values and of
 * the nugget. */
static void find_criteria(ok_posterior *p, const double *sums)
{
    const ok_design *design = &p->model->design;
    const double nugget = p->hypers[0].mean;
    double mean_deviance = 0, at_mean = 0, fit = 0;
    for (int64_t i = 0, n = design->n; i < n; i++, sums += SUMS) {
        double mean, v;
        ok_moments_at(&p->moments, &p->latent.loadings[i], design->columns + n + i, n, &mean, &v);
        at_mean += log(2 * M_PI * nugget) + pow(design->columns[i] - mean, 2) / nugget;
        mean_deviance -= 2 * sums[LOG_DENSITY];
        fit += sums[DENSITY] > 0 ? log(sums[DENSITY]) : sums[LOG_DENSITY];
        p->waic_parameters += sums[SQUARE] - sums[LOG_DENSITY] * sums[LOG_DENSITY];
        p->errors[i] = sums[ERROR];
        p->variances[i] = sums[SECOND] - sums[ERROR] * sums[ERROR];
    }
    p->conditional_dic = 2 * mean_deviance - at_mean;
    p->waic = -2 * (fit - p->waic_parameters);
}

/* With the latent vector integrated out, at the means of b and of the hyperparameters on their free
 * scale. */
static ok_status find_dic(ok_posterior *p)
{
    double point[OK_MAX_HYPERS] = {0}, values[OK_MAX_HYPERS], loglik;
    for (int64_t i = 0; i < (int64_t)p->count * p->free_count; i++)
        point[i % p->free_count] += p->weights[i / p->free_count] * p->points[i];
    ok_posterior_values(p, point, values);
    OK_TRY(ok_agree(p->deal.all.comm, ok_latent_evaluate(&p->latent, values, &loglik)));
    p->dic_parameters =
        isfinite(loglik) ? p->mean_deviance -
                               ok_latent_deviance(&p->latent, p->moments.means + p->moments.n, NULL)
                         : NAN;
    p->dic = p->mean_deviance + p->dic_parameters;
    return OK_SUCCESS;
}

ok_status ok_posterior_average(ok_posterior *p)
{
    OK_SCOPED_POOL(pool);
    const ok_design *design = &p->model->design;
    const ok_moments own = ok_moments_new(&pool, &p->latent.pairs, design->p);
    double *sums = OK_NEW(&pool, double, own.size + SUMS * design->n);
    p->moments = ok_moments_new(&p->pool, &p->latent.pairs, design->p);
    p->errors = OK_NEW(&p->pool, double, design->n);
    p->variances = OK_NEW(&p->pool, double, design->n);
    OK_TRY(ok_pool_agree(&pool, p->deal.all.comm));
    OK_TRY(ok_pool_agree(&p->pool, p->deal.all.comm));
    const int64_t count = p->how.kind == OK_SOBOL && p->count > 1 ? p->count / 8 * 2 : p->count;
    double total = 0, kept = 0;
    for (int64_t i = 0; i < count; i++)
        total += p->weights[i];
    for (int64_t i = 0; i < count; i++)
        kept += p->weights[i] > 1e-9 * total ? p->weights[i] : 0;
    ok_progress progress = ok_progress_start("averaging the latent fields");
    for (int64_t first = 0; first < count; first += BATCH) {
        const int64_t end = count - first < BATCH ? count : first + BATCH;
        OK_TRY(add_batch(p, first, end, kept, &own, sums));
        ok_progress_show(&progress, end, count);
    }
    memcpy(p->moments.means, sums, (size_t)own.size * sizeof *sums);
    ok_moments_shift(&p->moments, -1);
    find_criteria(p, sums + own.size);
    return find_dic(p);
}
