/* A symmetric sparse matrix and a way to solve with it: PETSc with MUMPS or conjugate gradients, or
 * LAPACK for a narrow band. Their types stay behind this header. All is collective, unless it says
 * otherwise. */
#ifndef OK_ENGINE_SPARSE_SOLVER_H
#define OK_ENGINE_SPARSE_SOLVER_H

#include "base/group.h"
#include "engine/sparse/pattern.h"

/* mantissa x 2^exponent, which keeps the digits that a difference of two needs. */
typedef struct {
    double mantissa, exponent;
} ok_determinant;

typedef struct {
    void (*close)(void *state);

    /* Not collective. Sets the values of one of this rank's rows. */
    void (*put_row)(void *state, int64_t row, const double *values);

    /* Ends the setting of rows. */
    ok_status (*assemble)(void *state);

    /* The mantissa is NaN if a pivot is not above `least_pivot`. */
    ok_status (*factor)(void *state, double least_pivot, ok_determinant *);

    /* In place, for this rank's rows of `count` vectors that lie one after another. */
    ok_status (*solve)(void *state, int count, double *own);

    /* Entries of the inverse. Every rank gives the same pattern, with all rows, and gets all
     * values. */
    ok_status (*inverse)(void *state, const ok_pattern *wanted, double *values);
} ok_solver_kind;

typedef struct {
    const ok_solver_kind *kind;
    void *state; /* NULL while it is closed */
} ok_solver;

/* Each rank owns the rows of its pattern, which it keeps alive. The caller closes a solver that has
 * a state, after a failure too. `along_line` tells that the points follow one another in time. */
ok_status ok_petsc_open(ok_solver *solver, ok_group group, int64_t n, const ok_pattern *pattern,
                        bool direct, bool along_line);

/* Leaves the solver closed if the band is too wide to pay, unless it is `always` wanted. */
ok_status ok_band_open(ok_solver *solver, ok_group group, int64_t n, const ok_pattern *pattern,
                       bool always);

/* Not collective. The bytes on each rank for a band of this many diagonals, or 0 if it is too wide.
 */
double ok_band_bytes(double n, double width);

/* Starts PETSc, unless it runs, until MPI ends. */
ok_status ok_petsc_start(ok_group all);

#endif
