#include "infer/removal.h"

#include "base/algebra.h"
#include "infer/design.h"

enum { MOST_TERMS = 1 + 2 * OK_MAX_HARMONICS };

static int fill_terms(const ok_removal *removal, double time, double *terms)
{
    const int harmonics = removal->harmonics;
    const double year = removal->calendar == OK_360_DAY    ? 360
                        : removal->calendar == OK_NO_LEAP  ? 365
                        : removal->calendar == OK_ALL_LEAP ? 366
                                                           : 365.25;
    terms[0] = 1;
    for (int64_t k = 1; k <= harmonics; k++) {
        terms[2 * k - 1] = cos(2 * M_PI * (double)k * time / year);
        terms[2 * k] = sin(2 * M_PI * (double)k * time / year);
    }
    return harmonics < 0 ? 0 : 1 + 2 * harmonics;
}

static double cycle_at(const ok_removal *removal, double time, int64_t variable)
{
    double terms[MOST_TERMS];
    const int size = fill_terms(removal, time, terms);
    return ok_dot(size, terms, removal->cycle + variable * size);
}

/* Harmonics are nearly orthogonal over a year, so the normal equations serve. */
static ok_status estimate_cycle(const ok_observations *from, int64_t variable, ok_removal *removal)
{
    const int size = 1 + 2 * removal->harmonics;
    double terms[MOST_TERMS], normal[MOST_TERMS * MOST_TERMS] = {0},
                                                  *cycle = removal->cycle + variable * size;
    for (int64_t i = 0; i < from->count; i++) {
        if (from->variable[i] != (double)variable)
            continue;
        fill_terms(removal, from->time[i], terms);
        for (int a = 0; a < size; a++) {
            cycle[a] += terms[a] * from->value[i];
            for (int b = a; b < size; b++)
                normal[b + a * size] += terms[a] * terms[b];
        }
    }
    bool sound = ok_cholesky(size, normal);
    for (int a = 0; a < size; a++)
        sound = sound && normal[a + a * size] > 1e-3 * normal[0];
    if (!sound)
        return OK_REFUSE(
            "the times cover too little of the year for %d harmonics; lower remove.seasonal",
            removal->harmonics);
    ok_cholesky_solve(size, normal, 1, cycle, size);
    return OK_SUCCESS;
}

/* Adds `sign` times the cycle, and the trend once it is estimated. */
static ok_status add_smooth_parts(const ok_removal *removal, double sign,
                                  const ok_observations *places, int64_t first, int64_t count,
                                  double *values)
{
    OK_SCOPED_POOL(pool);
    const int width = removal->slopes ? ok_mean_width(&removal->trend, &removal->geometry) : 0;
    double *terms = OK_NEW(&pool, double, width);
    OK_TRY(ok_pool_check(&pool));
    for (int64_t i = 0; i < count; i++) {
        const int64_t variable = (int64_t)places->variable[first + i];
        if (variable >= removal->variables)
            continue;
        if (width > 0)
            ok_mean_fill(&removal->trend, &removal->geometry, places, first + i, 1, terms);
        values[i] += sign * (cycle_at(removal, places->time[first + i], variable) +
                             ok_dot(width, terms, removal->slopes));
    }
    return OK_SUCCESS;
}

static ok_status estimate_trend(ok_pool *pool, const ok_observations *from, ok_removal *removal)
{
    OK_SCOPED_POOL(scratch);
    ok_observations rest = *from;
    rest.value = ok_pool_copy(&scratch, from->value, from->count, sizeof(double));
    OK_TRY(ok_pool_check(&scratch));
    OK_TRY(add_smooth_parts(removal, -1, from, 0, from->count, rest.value));
    const ok_span all = {0, from->count, 0};
    const int64_t member = 0;
    ok_design design = {0};
    OK_TRY(ok_at(ok_design_make(&scratch, &removal->trend, &removal->geometry, &rest, &all, &member,
                                1, &design),
                 "remove.trend"));
    ok_design_unscale(&design, design.offset);
    removal->slopes = ok_pool_copy(pool, design.offset, design.p, sizeof(double));
    return ok_pool_check(pool);
}

ok_status ok_removal_estimate(ok_pool *pool, const ok_observations *from, bool site_means,
                              ok_removal *removal)
{
    OK_SCOPED_POOL(scratch);
    for (int v = 0; removal->harmonics >= 0 && v < removal->variables; v++)
        OK_TRY(estimate_cycle(from, v, removal));
    if (removal->trend.count > 0)
        OK_TRY(estimate_trend(pool, from, removal));
    if (!site_means)
        return OK_SUCCESS;
    const int64_t n = from->count;
    int64_t *first = OK_NEW(&scratch, int64_t, n), *counts = OK_NEW(&scratch, int64_t, n);
    double *means = OK_NEW(&scratch, double, n),
           *rest = ok_pool_copy(&scratch, from->value, n, sizeof(double));
    bool *leads = OK_NEW(&scratch, bool, n);
    OK_TRY(ok_pool_check(&scratch));
    OK_TRY(ok_match_places(ok_on_sphere(removal->geometry.distance), n, from->east, from->north,
                           NULL, first));
    OK_TRY(ok_match_variables(n, from->variable, first));
    OK_TRY(add_smooth_parts(removal, -1, from, 0, n, rest));
    for (int64_t i = 0; i < n; i++) {
        leads[i] = first[i] == i;
        means[first[i]] += (rest[i] - means[first[i]]) / (double)++counts[first[i]];
    }
    ok_observations averaged = *from;
    averaged.value = means;
    removal->sites = ok_observations_where(pool, &averaged, leads);
    if (removal->sites.count == n)
        return OK_REFUSE(
            "no site is seen twice, so remove.site_means would leave nothing; remove that key");
    return ok_pool_check(pool);
}

ok_status ok_removal_add(const ok_removal *removal, double sign, const ok_observations *places,
                         int64_t first, int64_t count, double *values, int64_t *elsewhere)
{
    OK_SCOPED_POOL(pool);
    OK_TRY(add_smooth_parts(removal, sign, places, first, count, values));
    const ok_observations *sites = &removal->sites;
    if (sites->count == 0)
        return OK_SUCCESS;
    /* The sites go first, so that a place which is one matches it. */
    const int64_t total = sites->count + count;
    double *east = OK_NEW(&pool, double, total), *north = OK_NEW(&pool, double, total),
           *variable = OK_NEW(&pool, double, total);
    int64_t *match = OK_NEW(&pool, int64_t, total);
    OK_TRY(ok_pool_check(&pool));
    for (int64_t i = 0; i < total; i++) {
        east[i] = i < sites->count ? sites->east[i] : places->east[first + i - sites->count];
        north[i] = i < sites->count ? sites->north[i] : places->north[first + i - sites->count];
        variable[i] =
            i < sites->count ? sites->variable[i] : places->variable[first + i - sites->count];
    }
    OK_TRY(
        ok_match_places(ok_on_sphere(removal->geometry.distance), total, east, north, NULL, match));
    OK_TRY(ok_match_variables(total, variable, match));
    for (int64_t i = 0; i < count; i++) {
        const int64_t site = match[sites->count + i];
        values[i] += site < sites->count ? sign * sites->value[site] : 0;
        if (elsewhere)
            *elsewhere += site >= sites->count && variable[site] < removal->variables;
    }
    return OK_SUCCESS;
}
