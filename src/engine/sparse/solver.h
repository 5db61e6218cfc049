/* A symmetric sparse matrix in PETSc, with MUMPS or conjugate gradients to solve with it. PETSc's
 * types stay behind this header. All is collective, unless it says otherwise. */
#ifndef OK_ENGINE_SPARSE_SOLVER_H
#define OK_ENGINE_SPARSE_SOLVER_H

#include "base/group.h"
#include "engine/sparse/pattern.h"

typedef struct ok_solver ok_solver;

/* mantissa x 2^exponent, which keeps the digits that a difference of two needs. */
typedef struct {
    double mantissa, exponent;
} ok_determinant;

/* Each rank owns the rows of its pattern, which it keeps alive. The caller closes the solver,
 * after a failure too. */
ok_status ok_solver_open(ok_solver **solver, ok_group group, int64_t n, const ok_pattern *pattern,
                         bool direct);
void ok_solver_close(ok_solver *solver);

/* Not collective. Sets the values of one of this rank's rows. */
void ok_solver_put_row(ok_solver *solver, int64_t row, const double *values);

/* Ends the setting of rows. */
ok_status ok_solver_assemble(ok_solver *solver);

/* The pattern is analysed once. The mantissa is NaN if a pivot is not above `least_pivot`. */
ok_status ok_solver_factor(ok_solver *solver, double least_pivot, ok_determinant *determinant);

/* In place, for this rank's rows of `count` vectors that lie one after another. */
ok_status ok_solver_solve(ok_solver *solver, int count, double *own);

/* Entries of the inverse, by solves that are pruned to the paths between them in the elimination
 * tree. Every rank gives the same pattern, with all rows, and gets all values. */
ok_status ok_solver_inverse(ok_solver *solver, const ok_pattern *wanted, double *values);

/* Starts PETSc, unless it runs. All ranks must, before groups of them open solvers. */
ok_status ok_solver_start(ok_group all);

/* Ends PETSc, if it was started here. */
void ok_solver_finish(void);

#endif
