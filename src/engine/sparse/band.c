/* A few sites under a support in time give a narrow band. LAPACK factors that in less time than
 * MUMPS takes to analyse it, so ranks fill their own rows and then each holds it whole. */
#include "base/algebra.h"
#include "base/machine.h"
#include "base/timer.h"
#include "engine/sparse/solver.h"

#include <string.h>

enum { WIDEST = 320, MOST_ENTRIES = 1 << 26 };

/* Column j holds the entries from the diagonal down. */
typedef struct {
    ok_pool pool;
    ok_group group;
    const ok_pattern *pattern;
    int64_t n, width;
    double *entries;
} band;

static int64_t width_of(const ok_pattern *pattern)
{
    int64_t width = 1;
    for (int64_t row = pattern->first, count; row < pattern->end; row++) {
        const int32_t *columns = ok_pattern_row(pattern, row, &count);
        if (count > 0 && columns[count - 1] - row >= width)
            width = columns[count - 1] - row + 1;
    }
    return width;
}

static void close_band(void *state)
{
    ok_pool pool = ((band *)state)->pool;
    ok_pool_free(&pool);
}

static void put_row(void *state, int64_t row, const double *values)
{
    const band *b = state;
    int64_t count;
    const int32_t *columns = ok_pattern_row(b->pattern, row, &count);
    double *column = memset(b->entries + row * b->width, 0, (size_t)b->width * sizeof *column);
    for (int64_t i = 0; i < count; i++)
        column[columns[i] - row] = values[i];
}

static ok_status assemble(void *state)
{
    const band *b = state;
    memset(b->entries, 0, (size_t)(b->pattern->first * b->width) * sizeof(double));
    memset(b->entries + b->pattern->end * b->width, 0,
           (size_t)((b->n - b->pattern->end) * b->width) * sizeof(double));
    ok_group_sum(b->group, b->entries, b->n * b->width);
    return OK_SUCCESS;
}

static ok_status factor(void *state, double least_pivot, ok_determinant *determinant)
{
    const band *b = state;
    const double clock = ok_clock();
    const unsigned mode = ok_flush_subnormals();
    *determinant = (ok_determinant){ok_band_cholesky(b->n, b->width, b->entries) ? 1 : NAN, 0};
    ok_restore_subnormals(mode);
    for (int64_t j = 0; j < b->n && !isnan(determinant->mantissa); j++) {
        const double pivot = b->entries[j * b->width] * b->entries[j * b->width];
        int exponent = 0;
        determinant->mantissa =
            pivot > least_pivot ? frexp(determinant->mantissa * pivot, &exponent) : NAN;
        determinant->exponent += exponent;
    }
    ok_group_share(b->group, determinant, sizeof *determinant);
    ok_count_flops((double)(b->n * b->width * b->width) / b->group.size);
    ok_timer_add(OK_FACTOR, clock);
    return OK_SUCCESS;
}

static ok_status solve(void *state, int count, double *own)
{
    OK_SCOPED_POOL(pool);
    const band *b = state;
    const int64_t first = b->pattern->first, rows = b->pattern->end - first;
    double *whole = ok_pool_take(&pool, count * b->n, sizeof *whole);
    OK_TRY(ok_pool_agree(&pool, b->group.comm));
    for (int64_t c = 0; c < count; c++)
        memcpy(whole + c * b->n + first, own + c * rows, (size_t)rows * sizeof *own);
    ok_group_sum(b->group, whole, count * b->n);
    ok_band_solve(b->n, b->width, b->entries, count, whole);
    for (int64_t c = 0; c < count; c++)
        memcpy(own + c * rows, whole + c * b->n + first, (size_t)rows * sizeof *own);
    return OK_SUCCESS;
}

/* Takahashi's recursion: column j of the inverse Z, from the diagonal down, follows from the
 * columns after it. Only `width` of those are kept, in a ring. */
static void invert_column(const band *b, int64_t j, int64_t width, double *ring)
{
    const double *l = b->entries + j * b->width;
    const int64_t height = b->n - j < width ? b->n - j : width,
                  depth = height < b->width ? height : b->width;
    double *z = memset(ring + j % width * width, 0, (size_t)width * sizeof *z);
    for (int64_t k = 1; k < depth; k++) {
        const double *later = ring + (j + k) % width * width, weight = l[k];
        z[k] += ok_dot(depth - k - 1, later + 1, l + k + 1);
#pragma omp simd
        for (int64_t i = k; i < height; i++)
            z[i] += weight * later[i - k];
    }
    for (int64_t i = 1; i < height; i++)
        z[i] /= -l[0];
    z[0] = (1 / l[0] - ok_dot(depth - 1, z + 1, l + 1)) / l[0];
}

static ok_status inverse(void *state, const ok_pattern *wanted, double *values)
{
    OK_SCOPED_POOL(pool);
    const band *b = state;
    const int64_t asked = width_of(wanted), width = asked > b->width ? asked : b->width;
    double *ring = ok_pool_take(&pool, width * width, sizeof *ring);
    OK_TRY(ok_pool_agree(&pool, b->group.comm));
    const unsigned mode = ok_flush_subnormals();
    for (int64_t j = b->n - 1, count; j >= 0; j--) {
        invert_column(b, j, width, ring);
        const int32_t *columns = ok_pattern_row(wanted, j, &count);
        for (int64_t i = 0; i < count; i++)
            values[wanted->starts[j] + i] = ring[j % width * width + columns[i] - j];
    }
    ok_restore_subnormals(mode);
    return OK_SUCCESS;
}

double ok_band_bytes(double n, double width)
{
    return width <= WIDEST && n * width <= MOST_ENTRIES ? 8 * n * width : 0;
}

ok_status ok_band_open(ok_solver *solver, ok_group group, int64_t n, const ok_pattern *pattern)
{
    static const ok_solver_kind operations = {close_band, put_row, assemble,
                                              factor,     solve,   inverse};
    band made = {.group = group, .pattern = pattern, .n = n, .width = width_of(pattern)};
    MPI_Allreduce(MPI_IN_PLACE, &made.width, 1, MPI_INT64_T, MPI_MAX, group.comm);
    if (ok_band_bytes((double)n, (double)made.width) == 0)
        return OK_SUCCESS;
    band *state = OK_NEW(&made.pool, band, 1);
    made.entries = state ? ok_pool_take(&made.pool, n * made.width, sizeof(double)) : NULL;
    if (state)
        *state = made;
    *solver = (ok_solver){&operations, state};
    return ok_pool_agree(&made.pool, group.comm);
}
