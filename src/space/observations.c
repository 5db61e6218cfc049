#include "space/observations.h"

ok_observations ok_observations_new(ok_pool *pool, int64_t count, int covariate_count)
{
    return (ok_observations){
        .count = count,
        .covariate_count = covariate_count,
        .east = OK_NEW(pool, double, count),
        .north = OK_NEW(pool, double, count),
        .time = OK_NEW(pool, double, count),
        .site = OK_NEW(pool, int64_t, count),
        .variable = OK_NEW(pool, double, count),
        .value = OK_NEW(pool, double, count),
        .covariates = ok_pool_take(pool, count * covariate_count, sizeof(double)),
        .line = OK_NEW(pool, int64_t, count),
    };
}

ok_observations ok_observations_part(const ok_observations *all, int64_t first, int64_t count)
{
    return (ok_observations){.count = count,
                             .covariate_count = all->covariate_count,
                             .east = all->east + first,
                             .north = all->north + first,
                             .time = all->time + first,
                             .site = all->site + first,
                             .variable = all->variable + first,
                             .value = all->value + first,
                             .covariates = all->covariates + first * all->covariate_count,
                             .line = all->line + first};
}

void ok_observations_copy(const ok_observations *to, int64_t i, const ok_observations *from,
                          int64_t j)
{
    const int width = from->covariate_count;
    to->east[i] = from->east[j];
    to->north[i] = from->north[j];
    to->time[i] = from->time[j];
    to->site[i] = from->site[j];
    to->variable[i] = from->variable[j];
    to->value[i] = from->value[j];
    to->line[i] = from->line[j];
    for (int c = 0; c < width; c++)
        to->covariates[i * width + c] = from->covariates[j * width + c];
}

ok_observations ok_observations_pick(ok_pool *pool, const ok_observations *all, const int64_t *rows,
                                     int64_t count)
{
    const ok_observations some = ok_observations_new(pool, count, all->covariate_count);
    if (ok_pool_check(pool) != OK_SUCCESS)
        return some;
    for (int64_t i = 0; i < count; i++)
        ok_observations_copy(&some, i, all, rows[i]);
    return some;
}

ok_observations ok_observations_where(ok_pool *pool, const ok_observations *all, const bool *flags)
{
    int64_t *rows = OK_NEW(pool, int64_t, all->count), count = 0;
    for (int64_t i = 0; rows && i < all->count; i++)
        if (flags[i])
            rows[count++] = i;
    return ok_observations_pick(pool, all, rows, count);
}

ok_status ok_observations_share(ok_group group, ok_pool *pool, ok_observations *observations)
{
    int64_t shape[] = {observations->count, observations->covariate_count};
    ok_group_share(group, shape, sizeof shape);
    if (group.rank != 0)
        *observations = ok_observations_new(pool, shape[0], (int)shape[1]);
    OK_TRY(ok_pool_agree(pool, group.comm));
    const size_t column = (size_t)shape[0] * sizeof(double);
    ok_group_share(group, observations->east, column);
    ok_group_share(group, observations->north, column);
    ok_group_share(group, observations->time, column);
    ok_group_share(group, observations->site, (size_t)shape[0] * sizeof(int64_t));
    ok_group_share(group, observations->variable, column);
    ok_group_share(group, observations->value, column);
    ok_group_share(group, observations->covariates, column * (size_t)shape[1]);
    ok_group_share(group, observations->line, (size_t)shape[0] * sizeof(int64_t));
    return OK_SUCCESS;
}
