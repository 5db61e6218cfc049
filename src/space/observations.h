/* Places with their values and covariates: the observations, or targets, which have no values. */
#ifndef OK_SPACE_OBSERVATIONS_H
#define OK_SPACE_OBSERVATIONS_H

#include "base/group.h"

enum { OK_MAX_VARIABLES = 8, OK_MAX_PAIRS = OK_MAX_VARIABLES * (OK_MAX_VARIABLES - 1) / 2 };

typedef struct {
    int64_t count;
    int covariate_count;
    double *east, *north; /* longitude and latitude in degrees, or x and y */
    double *time;         /* in days; 0 where there is none */
    int64_t *site;        /* its number, in a job with a space-time model */
    double *variable;     /* its number, from 0 */
    double *value;
    double *covariates; /* one row of covariate_count after another */
    int64_t *line;      /* in the source file, for messages; 0 where it has no lines */
} ok_observations;

ok_observations ok_observations_new(ok_pool *pool, int64_t count, int covariate_count);

/* A view of `count` rows from `first` on. */
ok_observations ok_observations_part(const ok_observations *all, int64_t first, int64_t count);

void ok_observations_copy(const ok_observations *to, int64_t i, const ok_observations *from,
                          int64_t j);

/* Copies of the listed rows, and of the rows whose flag is set. */
ok_observations ok_observations_pick(ok_pool *pool, const ok_observations *all, const int64_t *rows,
                                     int64_t count);
ok_observations ok_observations_where(ok_pool *pool, const ok_observations *all, const bool *flags);

/* Collective. Gives every rank those of rank 0. */
ok_status ok_observations_share(ok_group group, ok_pool *pool, ok_observations *observations);

#endif
