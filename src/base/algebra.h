/* BLAS and LAPACK on one rank's column-major arrays. Every size must fit an int: the engines
 * refuse more observations than that. */
#ifndef OK_BASE_ALGEBRA_H
#define OK_BASE_ALGEBRA_H

#include "base/status.h"

double ok_dot(int64_t n, const double *a, const double *b);

/* C = alpha op(A) op(B) + beta C, with C m x n. `ops` is two of N and T, as in "TN". */
void ok_multiply(const char *ops, int64_t m, int64_t n, int64_t k, double alpha, const double *a,
                 int64_t lda, const double *b, int64_t ldb, double beta, double *c, int64_t ldc);

/* B = B L^-T, with B m x n and L lower triangular. */
void ok_divide_right(int64_t m, int64_t n, const double *lower, int64_t ldl, double *b,
                     int64_t ldb);

/* Overwrites the lower triangle with its Cholesky factor; false if it is not positive definite. */
bool ok_cholesky(int64_t n, double *a);

/* B = (L L')^-1 B for the `count` columns of B. */
void ok_cholesky_solve(int64_t n, const double *lower, int64_t count, double *b, int64_t ldb);

/* B = L B, and C = A B for a symmetric A in its upper triangle. */
void ok_lower_multiply(int64_t n, const double *lower, int64_t count, double *b, int64_t ldb);
void ok_symmetric_multiply(int64_t n, const double *upper, int64_t count, const double *b,
                           double *c, int64_t ld);

/* Overwrites a Cholesky factor with the whole inverse of its matrix. */
void ok_cholesky_invert(int64_t n, double *lower);

/* Factors and solves with a band, whose columns each hold `width` entries from the diagonal down.
 */
bool ok_band_cholesky(int64_t n, int64_t width, double *band);
void ok_band_solve(int64_t n, int64_t width, const double *band, int64_t count, double *b);

/* Its rising eigenvalues; the band is overwritten. */
ok_status ok_band_eigenvalues(int64_t n, int64_t width, double *band, double *values);

/* Overwrites a symmetric matrix with its eigenvectors, and gives the rising eigenvalues. */
ok_status ok_eigen(int64_t n, double *a, double *values);

#endif
