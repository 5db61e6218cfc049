#include "base/algebra.h"

#include "base/pool.h"

/* The Fortran interfaces, which every BLAS has. The trailing sizes are those of the strings. */
void dgemm_(const char *, const char *, const int *, const int *, const int *, const double *,
            const double *, const int *, const double *, const int *, const double *, double *,
            const int *, size_t, size_t);
void dtrsm_(const char *, const char *, const char *, const char *, const int *, const int *,
            const double *, const double *, const int *, double *, const int *, size_t, size_t,
            size_t, size_t);
void dtrmm_(const char *, const char *, const char *, const char *, const int *, const int *,
            const double *, const double *, const int *, double *, const int *, size_t, size_t,
            size_t, size_t);
void dsymm_(const char *, const char *, const int *, const int *, const double *, const double *,
            const int *, const double *, const int *, const double *, double *, const int *, size_t,
            size_t);
void dpotrf_(const char *, const int *, double *, const int *, int *, size_t);
void dpotri_(const char *, const int *, double *, const int *, int *, size_t);
void dpotrs_(const char *, const int *, const int *, const double *, const int *, double *,
             const int *, int *, size_t);

void dpbtrf_(const char *, const int *, const int *, double *, const int *, int *, size_t);
void dpbtrs_(const char *, const int *, const int *, const int *, const double *, const int *,
             double *, const int *, int *, size_t);
void dsbev_(const char *, const char *, const int *, const int *, double *, const int *, double *,
            double *, const int *, double *, int *, size_t, size_t);
void dsyevd_(const char *, const char *, const int *, double *, const int *, double *, double *,
             const int *, int *, const int *, int *, size_t, size_t);

#define INT(size) (&(const int){(int)(size)})

double ok_dot(int64_t n, const double *a, const double *b)
{
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int64_t i = 0; i < n; i++)
        sum += a[i] * b[i];
    return sum;
}

void ok_multiply(const char *ops, int64_t m, int64_t n, int64_t k, double alpha, const double *a,
                 int64_t lda, const double *b, int64_t ldb, double beta, double *c, int64_t ldc)
{
    if (m > 0 && n > 0)
        dgemm_(ops, ops + 1, INT(m), INT(n), INT(k), &alpha, a, INT(lda ? lda : 1), b,
               INT(ldb ? ldb : 1), &beta, c, INT(ldc), 1, 1);
}

void ok_divide_right(int64_t m, int64_t n, const double *lower, int64_t ldl, double *b, int64_t ldb)
{
    if (m > 0 && n > 0)
        dtrsm_("R", "L", "T", "N", INT(m), INT(n), &(double){1}, lower, INT(ldl), b, INT(ldb), 1, 1,
               1, 1);
}

bool ok_cholesky(int64_t n, double *a)
{
    int info = 0;
    if (n > 0)
        dpotrf_("L", INT(n), a, INT(n), &info, 1);
    return info == 0;
}

void ok_cholesky_solve(int64_t n, const double *lower, int64_t count, double *b, int64_t ldb)
{
    int info;
    if (n > 0 && count > 0)
        dpotrs_("L", INT(n), INT(count), lower, INT(n), b, INT(ldb), &info, 1);
}

void ok_lower_multiply(int64_t n, const double *lower, int64_t count, double *b, int64_t ldb)
{
    if (n > 0 && count > 0)
        dtrmm_("L", "L", "N", "N", INT(n), INT(count), &(double){1}, lower, INT(n), b, INT(ldb), 1,
               1, 1, 1);
}

void ok_symmetric_multiply(int64_t n, const double *upper, int64_t count, const double *b,
                           double *c, int64_t ld)
{
    const double one = 1, zero = 0;
    if (n > 0 && count > 0)
        dsymm_("L", "U", INT(n), INT(count), &one, upper, INT(n), b, INT(ld), &zero, c, INT(ld), 1,
               1);
}

void ok_cholesky_invert(int64_t n, double *lower)
{
    int info;
    if (n > 0)
        dpotri_("L", INT(n), lower, INT(n), &info, 1);
    for (int64_t j = 0; j < n; j++)
        for (int64_t i = j + 1; i < n; i++)
            lower[j + i * n] = lower[i + j * n];
}

bool ok_band_cholesky(int64_t n, int64_t width, double *band)
{
    int info;
    dpbtrf_("L", INT(n), INT(width - 1), band, INT(width), &info, 1);
    return info == 0;
}

void ok_band_solve(int64_t n, int64_t width, const double *band, int64_t count, double *b)
{
    int info;
    dpbtrs_("L", INT(n), INT(width - 1), INT(count), band, INT(width), b, INT(n), &info, 1);
}

ok_status ok_band_eigenvalues(int64_t n, int64_t width, double *band, double *values)
{
    OK_SCOPED_POOL(pool);
    double *work = OK_NEW(&pool, double, 3 * n);
    int info;
    OK_TRY(ok_pool_check(&pool));
    dsbev_("N", "L", INT(n), INT(width - 1), band, INT(width), values, work, INT(1), work, &info, 1,
           1);
    return info == 0 ? OK_SUCCESS
                     : OK_FAIL("dsbev found no eigenvalues; change the graph or the mesh");
}

ok_status ok_eigen(int64_t n, double *a, double *values)
{
    OK_SCOPED_POOL(pool);
    const int64_t reals = 1 + 70 * n + 2 * n * n, wholes = 3 + 5 * n;
    double *work = OK_NEW(&pool, double, reals);
    int *indices = OK_NEW(&pool, int, wholes), info;
    OK_TRY(ok_pool_check(&pool));
    dsyevd_("V", "L", INT(n), a, INT(n), values, work, INT(reals), indices, INT(wholes), &info, 1,
            1);
    return info == 0 ? OK_SUCCESS
                     : OK_FAIL("dsyevd found no eigenvalues; set engine.kronecker to false");
}
