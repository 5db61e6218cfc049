/* The terms of the mean: columns of X, in the data's own units. */
#ifndef OK_MODEL_MEAN_H
#define OK_MODEL_MEAN_H

#include "base/text.h"
#include "space/geometry.h"
#include "space/observations.h"

enum { OK_MAX_TERMS = 64, OK_MAX_HARMONIC_DEGREE = 40 };

typedef struct ok_term_kind ok_term_kind;

typedef struct {
    const ok_term_kind *kind;
    int argument; /* a degree, or a covariate's place */
} ok_term;

typedef struct {
    int count;
    ok_term terms[OK_MAX_TERMS];
    int variable_count;                      /* each has all terms; 0 counts as 1 */
    const char *variables[OK_MAX_VARIABLES]; /* borrowed */
    int covariate_count;
    const char *covariates[OK_MAX_TERMS + 1]; /* borrowed; ends with NULL */
} ok_mean;

/* Adds the named term; a name that no term has is a covariate. `degree` is -1 if none is given. */
ok_status ok_mean_add(ok_mean *mean, const char *name, int degree);

bool ok_mean_has_constant(const ok_mean *mean);

/* A term as a job names it, and its degree or -1. */
const char *ok_mean_term_name(const ok_mean *mean, int term, int *degree);

/* Refuses a term that the geometry cannot serve. */
ok_status ok_mean_check(const ok_mean *mean, const ok_geometry *geometry);

int ok_mean_width(const ok_mean *mean, const ok_geometry *geometry);
ok_phrase ok_mean_column_name(const ok_mean *mean, const ok_geometry *geometry, int column);

/* Fills the column-major X of `count` places from `first` on. */
void ok_mean_fill(const ok_mean *mean, const ok_geometry *geometry, const ok_observations *places,
                  int64_t first, int64_t count, double *x);

#endif
