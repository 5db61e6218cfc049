/* A few sites under a support in time give a narrow band. LAPACK factors that in less time than
 * MUMPS takes to analyse it, so ranks fill their own rows and then each holds it whole. */
#include "base/algebra.h"
#include "base/machine.h"
#include "base/timer.h"
#include "engine/sparse/solver.h"

#include <string.h>

enum { WIDEST = 320, MOST_ENTRIES = 1 << 26, PANEL = 16 };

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

/* A square part of the inverse Z, from some diagonal entry on, that slides up the matrix. */
typedef struct {
    int64_t width, side; /* the diagonals that are wanted; the side of the storage */
    double *storage, *z, *panel, *corner;
} window;

/* Makes room for a panel before the window, by moving it back to the storage's end if need be. */
static void slide(window *w, int64_t columns)
{
    if (w->z - w->storage < columns * (w->side + 1)) {
        double *to = w->storage + (w->side - w->width) * (w->side + 1);
        for (int64_t j = w->width - 1; j >= 0; j--)
            memmove(to + j * w->side, w->z + j * w->side, (size_t)w->width * sizeof *to);
        w->z = to;
    }
    w->z -= columns * (w->side + 1);
}

/* Takahashi's recursion, for the columns J from `first` on and the rows K after them: with
 * Y = L_KJ L_JJ^-1, Z_KJ = -Z_KK Y and Z_JJ = (L_JJ L_JJ')^-1 - Y'Z_KJ. */
static void invert_panel(const band *b, int64_t first, int64_t columns, window *w)
{
    const int64_t rest = b->n - first - columns, side = w->side,
                  rows = rest < w->width ? rest : w->width,
                  depth = rows < b->width ? rows : b->width;
    for (int64_t j = 0; j < columns; j++) {
        const double *l = b->entries + (first + j) * b->width - j;
        for (int64_t i = 0; i < columns; i++)
            w->corner[i + j * columns] = i >= j && i - j < b->width ? l[i] : 0;
        for (int64_t i = 0; i < depth; i++)
            w->panel[i + j * depth] = columns + i - j < b->width ? l[columns + i] : 0;
    }
    for (int64_t j = columns - 1; j >= 0; j--) {
        double *y = w->panel + j * depth, *l = w->corner + j * columns;
        ok_multiply("NN", depth, 1, columns - 1 - j, -1 / l[j], y + depth, depth, l + j + 1,
                    columns, 1 / l[j], y, depth);
    }
    ok_cholesky_invert(columns, w->corner);
    slide(w, columns);
    double *below = w->z + columns;
    ok_multiply("NN", rows, columns, depth, -1, below + columns * side, side, w->panel, depth, 0,
                below, side);
    ok_multiply("TN", columns, columns, depth, -1, w->panel, depth, below, side, 1, w->corner,
                columns);
    for (int64_t j = 0; j < columns; j++) {
        for (int64_t i = 0; i < columns; i++)
            w->z[i + j * side] = w->corner[i > j ? i + j * columns : j + i * columns];
        for (int64_t i = 0; i < rows; i++)
            w->z[j + (columns + i) * side] = below[i + j * side];
    }
}

static ok_status inverse(void *state, const ok_pattern *wanted, double *values)
{
    OK_SCOPED_POOL(pool);
    const band *b = state;
    const int64_t asked = width_of(wanted), width = asked > b->width ? asked : b->width,
                  side = (width + width / 2 + 4 * (int64_t)PANEL) | 1;
    window w = {width,
                side,
                ok_pool_take(&pool, side * side, sizeof(double)),
                NULL,
                ok_pool_take(&pool, width, PANEL * sizeof(double)),
                ok_pool_take(&pool, PANEL, PANEL * sizeof(double))};
    OK_TRY(ok_pool_agree(&pool, b->group.comm));
    w.z = w.storage + (side - width) * (side + 1);
    const unsigned mode = ok_flush_subnormals();
    for (int64_t end = b->n; end > 0; end -= PANEL) {
        const int64_t first = end > PANEL ? end - PANEL : 0;
        invert_panel(b, first, end - first, &w);
        for (int64_t j = first; j < end; j++)
            for (int64_t e = wanted->starts[j]; e < wanted->starts[j + 1]; e++)
                values[e] = w.z[wanted->columns[e] - first + (j - first) * side];
    }
    ok_restore_subnormals(mode);
    return OK_SUCCESS;
}

double ok_band_bytes(double n, double width)
{
    return width <= WIDEST && n * width <= MOST_ENTRIES ? 8 * n * width : 0;
}

ok_status ok_band_open(ok_solver *solver, ok_group group, int64_t n, const ok_pattern *pattern,
                       bool always)
{
    static const ok_solver_kind operations = {close_band, put_row, assemble,
                                              factor,     solve,   inverse};
    band made = {.group = group, .pattern = pattern, .n = n, .width = width_of(pattern)};
    MPI_Allreduce(MPI_IN_PLACE, &made.width, 1, MPI_INT64_T, MPI_MAX, group.comm);
    if (!always && ok_band_bytes((double)n, (double)made.width) == 0)
        return OK_SUCCESS;
    band *state = OK_NEW(&made.pool, band, 1);
    made.entries = state ? ok_pool_take(&made.pool, n * made.width, sizeof(double)) : NULL;
    if (state)
        *state = made;
    *solver = (ok_solver){&operations, state};
    return ok_pool_agree(&made.pool, group.comm);
}
