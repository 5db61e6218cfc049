#include "infer/dynamic/latent.h"

#include "base/algebra.h"
#include "base/timer.h"
#include "space/order.h"

#include <string.h>

ok_moments ok_moments_new(ok_pool *pool, const ok_pattern *pairs, int64_t p)
{
    const int64_t n = pairs->end, size = (n + p) * (1 + p) + ok_pattern_size(pairs);
    double *all = OK_NEW(pool, double, size);
    return all ? (ok_moments){pairs, n, p, size, all, all + (n + p) * (1 + p), all + n + p}
               : (ok_moments){0};
}

void ok_moments_shift(const ok_moments *m, double factor)
{
    for (int64_t i = 0; i < m->n; i++)
        for (int64_t e = m->pairs->starts[i]; e < m->pairs->starts[i + 1]; e++)
            m->latent[e] += factor * m->means[i] * m->means[m->pairs->columns[e]];
    ok_multiply("NT", m->n + m->p, m->p, 1, factor, m->means, m->n + m->p, m->means + m->n, m->p, 1,
                m->with_b, m->n + m->p);
}

void ok_moments_at(const ok_moments *m, const ok_loading *l, const double *terms, int64_t stride,
                   double *mean, double *variance)
{
    double first = 0, second = 0;
    for (int a = 0; a < l->count; a++) {
        first += l->weights[a] * m->means[l->places[a]];
        for (int b = 0; b <= a; b++)
            second += (b < a ? 2 : 1) * l->weights[a] * l->weights[b] *
                      m->latent[ok_precision_find(m->pairs, l->places[a], l->places[b])];
    }
    for (int64_t j = 0; terms && j < m->p; j++) {
        const double *column = m->with_b + j * (m->n + m->p);
        double sum = 0;
        for (int a = 0; a < l->count; a++)
            sum += 2 * l->weights[a] * column[l->places[a]];
        for (int64_t k = 0; k < m->p; k++)
            sum += terms[k * stride] * column[m->n + k];
        first += terms[j * stride] * m->means[m->n + j];
        second += terms[j * stride] * sum;
    }
    *mean = first;
    *variance = second < 0 ? 0 : second;
}

static ok_status load(ok_latent *l)
{
    const ok_dynamic *model = l->model;
    const int64_t rows = model->design.n, width = 1 + model->design.p,
                  n = model->times * model->block;
    l->loadings = OK_NEW(&l->pool, ok_loading, rows);
    l->sides = ok_pool_take(&l->pool, n * width, sizeof(double));
    l->solved = ok_pool_take(&l->pool, n * width, sizeof(double));
    l->work = ok_pool_take(&l->pool, (n + width) * width, sizeof(double));
    l->squares = ok_pool_take(&l->pool, width * width, sizeof(double));
    l->gram = ok_pool_take(&l->pool, width * width, sizeof(double));
    l->b = OK_NEW(&l->pool, double, width);
    l->b_covariance = ok_pool_take(&l->pool, width * width, sizeof(double));
    OK_TRY(ok_pool_check(&l->pool));
    const double *columns = model->design.columns;
    for (int64_t i = 0, triangle = 0; i < rows; i++) {
        ok_loading *own = &l->loadings[i];
        if (!ok_dynamic_loading(model, model->train, i, -1, &triangle, own))
            return OK_FAIL("an observation lies outside the mesh; widen its margin");
        for (int64_t c = 0; c < width; c++)
            for (int a = 0; a < own->count; a++)
                l->sides[c * n + own->places[a]] += own->weights[a] * columns[c * rows + i];
    }
    ok_multiply("TN", width, width, rows, 1, columns, rows, columns, rows, 0, l->squares, width);
    OK_TRY(ok_precision_pairs(&l->pool, model, &l->pairs));
    return ok_precision_make(&l->pool, model, l->loadings,
                             ok_part_start(n, l->group.size, l->group.rank),
                             ok_part_start(n, l->group.size, l->group.rank + 1), &l->precision);
}

ok_status ok_latent_open(ok_latent *latent, ok_group group, const ok_dynamic *model, bool banded)
{
    *latent = (ok_latent){.group = group, .model = model};
    OK_TRY(ok_agree(group.comm, load(latent)));
    const ok_pattern *pattern = &latent->precision.pattern;
    return banded ? ok_band_open(&latent->solver, group, latent->pairs.end, pattern, true)
                  : ok_petsc_open(&latent->solver, group, latent->pairs.end, pattern, true, true);
}

void ok_latent_close(ok_latent *latent)
{
    if (latent->solver.state)
        latent->solver.kind->close(latent->solver.state);
    latent->solver.state = NULL;
    ok_pool_free(&latent->pool);
}

static ok_status factor(ok_latent *l, double *log_det)
{
    const ok_pattern *pattern = &l->precision.pattern;
    const double clock = ok_clock();
    for (int64_t row = pattern->first; row < pattern->end; row++) {
        ok_precision_row(&l->precision, row, l->work);
        l->solver.kind->put_row(l->solver.state, row, l->work);
    }
    OK_TRY(l->solver.kind->assemble(l->solver.state));
    ok_timer_add(OK_ASSEMBLE, clock);
    ok_determinant determinant;
    OK_TRY(l->solver.kind->factor(l->solver.state, 0, &determinant));
    *log_det = log(determinant.mantissa) + M_LN2 * determinant.exponent;
    return OK_SUCCESS;
}

static ok_status solve(ok_latent *l)
{
    const double clock = ok_clock();
    const int64_t n = l->pairs.end, width = 1 + l->model->design.p,
                  first = l->precision.pattern.first, own = l->precision.pattern.end - first;
    for (int64_t c = 0; c < width; c++)
        for (int64_t i = 0; i < own; i++)
            l->work[c * own + i] = l->sides[c * n + first + i] / l->precision.nugget;
    OK_TRY(l->solver.kind->solve(l->solver.state, (int)width, l->work));
    memset(l->solved, 0, (size_t)(n * width) * sizeof(double));
    for (int64_t c = 0; c < width; c++)
        memcpy(l->solved + c * n + first, l->work + c * own, (size_t)own * sizeof(double));
    ok_group_sum(l->group, l->solved, n * width);
    ok_timer_add(OK_SOLVE, clock);
    return OK_SUCCESS;
}

/* With S the covariance of the data given b, G = [r Q]'S^-1 [r Q] by Woodbury's formula. Returns
 * what the data and the mean add to -2 log p(y), or NaN. */
static double integrate_mean(ok_latent *l)
{
    const ok_dynamic *model = l->model;
    const int64_t n = l->pairs.end, p = model->design.p, width = 1 + p;
    const double weight = 1 / l->precision.nugget, prior = 1 / model->prior_variance;
    double *g = memcpy(l->work, l->squares, (size_t)(width * width) * sizeof *g);
    ok_multiply("TN", width, width, n, -weight, l->sides, n, l->solved, n, weight, g, width);
    memcpy(l->gram, g, (size_t)(width * width) * sizeof *g);
    for (int64_t j = 0; j < p; j++) {
        l->b[j] = g[1 + j] += prior * model->prior_means[j];
        for (int64_t k = 0; k < p; k++)
            l->b_covariance[k + j * p] = g[1 + k + (1 + j) * width] + (k == j ? prior : 0);
    }
    if (!ok_cholesky(p, l->b_covariance))
        return NAN;
    ok_cholesky_solve(p, l->b_covariance, 1, l->b, p);
    double sum =
        g[0] + prior * ok_dot(p, model->prior_means, model->prior_means) - ok_dot(p, g + 1, l->b);
    for (int64_t j = 0; j < p; j++)
        sum += 2 * log(l->b_covariance[j + j * p]) - log(prior);
    ok_cholesky_invert(p, l->b_covariance);
    return sum;
}

ok_status ok_latent_evaluate(ok_latent *latent, const double *values, double *loglik)
{
    double prior = ok_precision_set(&latent->precision, values), posterior;
    *loglik = -INFINITY;
    ok_group_share(latent->group, &prior, sizeof prior);
    if (!isfinite(prior))
        return OK_SUCCESS;
    OK_TRY(factor(latent, &posterior));
    if (!isfinite(posterior))
        return OK_SUCCESS;
    OK_TRY(solve(latent));
    latent->log_det =
        (double)latent->model->design.n * log(2 * M_PI * values[0]) + posterior - prior;
    const double deviance = latent->log_det + integrate_mean(latent);
    *loglik = isfinite(deviance) ? -deviance / 2 : -INFINITY;
    ok_group_share(latent->group, loglik, sizeof *loglik);
    return OK_SUCCESS;
}

double ok_latent_deviance(const ok_latent *latent, const double *b, const double *covariance)
{
    const int64_t p = latent->model->design.p;
    double sum = latent->log_det + latent->gram[0];
    for (int64_t j = 0; j < p; j++) {
        const double *column = latent->gram + (1 + j) * (1 + p);
        sum += b[j] * (ok_dot(p, column + 1, b) - 2 * column[0]) +
               (covariance ? ok_dot(p, column + 1, covariance + j * p) : 0);
    }
    return sum;
}

/* Given b, x has the mean z - W b and the covariance M^-1, where [z W] is `solved`. */
ok_status ok_latent_moments(ok_latent *latent, const ok_moments *m)
{
    const double clock = ok_clock();
    const int64_t n = m->n, p = m->p;
    const double *w = latent->solved + n;
    OK_TRY(latent->solver.kind->inverse(latent->solver.state, m->pairs, m->latent));
    memcpy(m->means, latent->solved, (size_t)n * sizeof(double));
    memcpy(m->means + n, latent->b, (size_t)p * sizeof(double));
    ok_multiply("NN", n, 1, p, -1, w, n, latent->b, p, 1, m->means, n);
    ok_multiply("NN", n, p, p, -1, w, n, latent->b_covariance, p, 0, m->with_b, n + p);
    for (int64_t j = 0; j < p; j++) {
        double *column = m->with_b + j * (n + p);
        memcpy(column + n, latent->b_covariance + j * p, (size_t)p * sizeof(double));
        for (int64_t i = 0; i < n; i++)
            for (int64_t e = m->pairs->starts[i]; e < m->pairs->starts[i + 1]; e++)
                m->latent[e] -= column[i] * w[j * n + m->pairs->columns[e]];
    }
    ok_timer_add(OK_INVERT, clock);
    return OK_SUCCESS;
}
