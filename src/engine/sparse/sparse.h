/* The sparse engine's state, which its files share. */
#ifndef OK_ENGINE_SPARSE_SPARSE_H
#define OK_ENGINE_SPARSE_SPARSE_H

#include "engine/engine.h"
#include "engine/sparse/solver.h"

typedef struct {
    ok_index index;
    ok_pattern pattern; /* this rank's rows */
    double inside;      /* the pairs inside the support when the pattern was found */
    ok_solver solver;
    ok_determinant determinant; /* of the last factor */
    double room;                /* a rank's memory */
    ok_points gathered;         /* work space for one row */
    double *row, *slopes;
    int32_t *found;
} ok_sparse;

/* The straight line, or else the time, past which the model's covariance is zero. */
double ok_sparse_radius(const ok_model *model);

ok_status ok_sparse_krige(ok_engine *engine, const ok_points *targets, ok_columns columns,
                          double *products, double *explained);

#endif
