#include "infer/explore/cross.h"

/* Takes the rows whose value is a number. */
static ok_status keep(ok_pool *pool, const ok_residuals *all, double *values, ok_residuals *some)
{
    int64_t *site = OK_NEW(pool, int64_t, all->points.count), count = 0;
    *some =
        (ok_residuals){all->distance, ok_points_new(pool, all->points.count), site, values, false};
    OK_TRY(ok_pool_check(pool));
    for (int64_t i = 0; i < all->points.count; i++)
        if (!isnan(values[i])) {
            ok_points_copy(&some->points, count, &all->points, i);
            site[count] = all->site[i];
            values[count++] = values[i];
        }
    some->points.count = count;
    return OK_SUCCESS;
}

ok_status ok_residuals_apart(ok_pool *pool, const ok_residuals *all, ok_blend blend,
                             ok_residuals *some)
{
    double *values = OK_NEW(pool, double, all->points.count);
    OK_TRY(ok_pool_check(pool));
    for (int64_t i = 0; i < all->points.count; i++) {
        values[i] = NAN;
        for (int part = 0; part < blend.count; part++)
            if (all->points.v[i] == blend.variables[part])
                values[i] = blend.weights[part] * all->values[i];
    }
    OK_TRY(keep(pool, all, values, some));
    some->across = blend.count == 2;
    return OK_SUCCESS;
}

ok_status ok_residuals_blended(ok_pool *pool, const ok_residuals *all, const ok_observations *rows,
                               ok_blend blend, ok_residuals *some)
{
    OK_SCOPED_POOL(scratch);
    const int64_t n = rows->count;
    double *values = OK_NEW(pool, double, n), *partners = OK_NEW(&scratch, double, n);
    int64_t *first = OK_NEW(&scratch, int64_t, n);
    OK_TRY(ok_pool_check(pool));
    OK_TRY(ok_pool_check(&scratch));
    OK_TRY(ok_match_places(ok_on_sphere(all->distance), n, rows->east, rows->north, rows->time,
                           first));
    for (int64_t i = 0; i < n; i++) {
        partners[i] = NAN;
        if (rows->variable[i] == blend.variables[1])
            partners[first[i]] = all->values[i];
    }
    for (int64_t i = 0; i < n; i++)
        values[i] = rows->variable[i] == blend.variables[0]
                        ? blend.weights[0] * all->values[i] + blend.weights[1] * partners[first[i]]
                        : NAN;
    return keep(pool, all, values, some);
}
