/* The sparse precision of the latent vector given the data, M = Q + A'A / nugget, where Q is that
 * of the processes and A holds the observations' loadings. Nothing here is collective. */
#ifndef OK_INFER_DYNAMIC_PRECISION_H
#define OK_INFER_DYNAMIC_PRECISION_H

#include "engine/sparse/pattern.h"
#include "infer/dynamic/dynamic.h"

typedef struct {
    const ok_dynamic *model;
    ok_pattern pattern;
    double *data;  /* A'A on it */
    int32_t *keys; /* each entry's place in `table`, which starts with a zero */
    double *table; /* the distinct entries of Q */
    double nugget;
} ok_precision;

/* For the rows from `first` up to `end`. */
ok_status ok_precision_make(ok_pool *pool, const ok_dynamic *model, const ok_loading *loadings,
                            int64_t first, int64_t end, ok_precision *precision);

/* Takes the values of all hyperparameters, and returns log|Q|. */
double ok_precision_set(ok_precision *precision, const double *values);

void ok_precision_row(const ok_precision *precision, int64_t row, double *values);

/* All pairs that one loading can hold. */
ok_status ok_precision_pairs(ok_pool *pool, const ok_dynamic *model, ok_pattern *pairs);

/* The place of a pair among the entries of a pattern that holds it. */
int64_t ok_precision_find(const ok_pattern *pattern, int32_t a, int32_t b);

/* The entries of M's upper triangle, at most, and the diagonals of its band. */
double ok_precision_entries(const ok_dynamic *model);
int64_t ok_precision_width(const ok_dynamic *model);

#endif
