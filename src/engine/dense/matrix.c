#include "engine/dense/matrix.h"

#include "base/machine.h"
#include "engine/dense/scalapack.h"

#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

static const int one = 1;
static const double unity = 1;

/* PBLAS asks this routine, which sites are meant to replace, how many columns to hand to the BLAS
 * at a time. Its own answer of 32 starves dgemm. */
__attribute__((visibility("default"))) int pilaenv_(const int *context, const char *precision);
int pilaenv_(const int *context, const char *precision)
{
    (void)context;
    (void)precision;
    return 256;
}

ok_layout ok_layout_choose(const ok_engine_options *options, int64_t n, int ranks)
{
    ok_layout layout = {n, options->block, options->grid_rows, options->grid_columns};
    /* As square as can be, and wider than tall. */
    if ((int64_t)layout.rows * layout.columns != ranks) {
        for (int rows = 1; rows * rows <= ranks; rows++)
            layout.rows = ranks % rows ? layout.rows : rows;
        layout.columns = ranks / layout.rows;
    }
    /* Wide tiles suit dgemm; narrow ones shorten the wait for each panel. */
    if (layout.block == 0)
        layout.block = ranks == 1 ? 256 : n / layout.columns < 2000 ? 64 : 128;
    return layout;
}

int64_t ok_layout_share(const ok_layout *layout, int64_t count, int process, int processes)
{
    const int64_t cycle = (int64_t)layout->block * processes;
    const int64_t rest = count % cycle - (int64_t)process * layout->block;
    return count / cycle * layout->block + (rest < 0               ? 0
                                            : rest < layout->block ? rest
                                                                   : layout->block);
}

/* An odd number of cache lines, so that a row of a tile spreads over the cache's sets. */
int64_t ok_layout_stride(const ok_layout *layout, int row)
{
    return 8 * ((ok_layout_share(layout, layout->n, row, layout->rows) + 7) / 8 | 1);
}

static void describe(const ok_matrix *matrix, int64_t columns, int *descriptor)
{
    const int block = matrix->layout.block;
    const int fields[] = {
        1, matrix->context,    (int)matrix->layout.n, (int)columns, block, block, 0,
        0, (int)matrix->stride};
    memcpy(descriptor, fields, sizeof fields);
}

ok_status ok_matrix_open(ok_matrix *matrix, ok_layout layout, ok_group group)
{
    *matrix = (ok_matrix){.layout = layout,
                          .row = group.rank / layout.columns,
                          .column = group.rank % layout.columns};
    const int handle = Csys2blacs_handle(group.comm);
    matrix->context = handle;
    Cblacs_gridinit(&matrix->context, "Row", layout.rows, layout.columns);
    Cfree_blacs_system_handle(handle);
    matrix->stride = ok_layout_stride(&layout, matrix->row);
    describe(matrix, layout.n, matrix->descriptor);

    const int64_t columns = ok_layout_share(&layout, layout.n, matrix->column, layout.columns);
    matrix->bytes = (size_t)(matrix->stride * columns + 1) * sizeof(double);
    void *memory = mmap(NULL, matrix->bytes, PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (memory == MAP_FAILED)
        return ok_agree(group.comm,
                        OK_FAIL("cannot map %.3g GB for a rank's part of the matrix; use "
                                "more ranks, or raise ulimit -v",
                                (double)matrix->bytes / 1e9));
    /* Huge pages would bring in the upper triangle too. */
    madvise(memory, matrix->bytes, MADV_NOHUGEPAGE);
    matrix->entries = memory;
    return ok_agree(group.comm, OK_SUCCESS);
}

void ok_matrix_close(ok_matrix *matrix)
{
    if (matrix->entries)
        munmap(matrix->entries, matrix->bytes);
    Cblacs_gridexit(matrix->context);
}

double *ok_matrix_at(const ok_matrix *matrix, int64_t row, int64_t column)
{
    const ok_layout *layout = &matrix->layout;
    return matrix->entries + ok_layout_share(layout, row, matrix->row, layout->rows) +
           ok_layout_share(layout, column, matrix->column, layout->columns) * matrix->stride;
}

/* The first row of this rank's highest tile on or below the diagonal. */
static int64_t top_row(const ok_matrix *matrix, int64_t column)
{
    const int64_t rows = matrix->layout.rows, diagonal = column / matrix->layout.block;
    return column + (matrix->row + rows - diagonal % rows) % rows * matrix->layout.block;
}

void ok_matrix_populate(const ok_matrix *matrix)
{
#ifdef MADV_POPULATE_WRITE
    const ok_layout *layout = &matrix->layout;
    const uintptr_t page = (uintptr_t)sysconf(_SC_PAGESIZE);
    for (ok_tile tile = {0}; ok_matrix_next(matrix, &tile);) {
        const int64_t above = ok_layout_share(layout, tile.row, matrix->row, layout->rows);
        for (int64_t j = 0; tile.row == top_row(matrix, tile.column) && j < tile.width; j++) {
            char *top = (char *)(tile.entries + j * matrix->stride);
            const size_t lead = (uintptr_t)top % page;
            madvise(top - lead, lead + (size_t)(matrix->stride - above) * sizeof(double),
                    MADV_POPULATE_WRITE);
        }
    }
#endif
    (void)matrix;
}

bool ok_matrix_next(const ok_matrix *matrix, ok_tile *tile)
{
    const int64_t n = matrix->layout.n, block = matrix->layout.block;
    if (!tile->entries) {
        tile->column = matrix->column * block;
        tile->row = top_row(matrix, tile->column);
    } else if ((tile->row += matrix->layout.rows * block) >= n) {
        tile->column += matrix->layout.columns * block;
        tile->row = top_row(matrix, tile->column);
    }
    if (tile->row >= n)
        return false;
    tile->height = n - tile->row < block ? n - tile->row : block;
    tile->width = n - tile->column < block ? n - tile->column : block;
    tile->entries = ok_matrix_at(matrix, tile->row, tile->column);
    return true;
}

static bool in_place(ok_matrix *matrix, __typeof__(pdpotrf_) *routine)
{
    const int n = (int)matrix->layout.n;
    int info;
    const unsigned mode = ok_flush_subnormals();
    routine("L", &n, matrix->entries, &one, &one, matrix->descriptor, &info, 1);
    ok_restore_subnormals(mode);
    return info == 0;
}

bool ok_matrix_factor(ok_matrix *matrix)
{
    return in_place(matrix, pdpotrf_);
}

bool ok_matrix_invert(ok_matrix *matrix)
{
    return in_place(matrix, pdpotri_);
}

/* Copies this rank's entries between whole vectors and their block-cyclic part. */
static void copy_own(const ok_matrix *part, int count, double *vectors, bool inwards)
{
    const ok_layout *layout = &part->layout;
    const int64_t n = layout->n, block = layout->block;
    for (int64_t c = 0; c < count; c++) {
        if (c / block % layout->columns != part->column)
            continue;
        for (int64_t row = part->row * block; row < n; row += layout->rows * block) {
            double *own = ok_matrix_at(part, row, c), *whole = vectors + c * n + row;
            memcpy(inwards ? own : whole, inwards ? whole : own,
                   (size_t)(n - row < block ? n - row : block) * sizeof *own);
        }
    }
}

ok_matrix ok_matrix_beside(const ok_matrix *matrix, ok_pool *pool, int64_t count)
{
    ok_matrix beside = *matrix;
    describe(matrix, count, beside.descriptor);
    const int64_t columns =
        ok_layout_share(&matrix->layout, count, matrix->column, matrix->layout.columns);
    beside.entries = OK_NEW(pool, double, 1 + columns * matrix->stride);
    return beside;
}

void ok_matrix_divide(const ok_matrix *factor, ok_matrix *beside)
{
    const unsigned mode = ok_flush_subnormals();
    pdtrsm_("L", "L", "N", "N", &beside->descriptor[2], &beside->descriptor[3], &unity,
            factor->entries, &one, &one, factor->descriptor, beside->entries, &one, &one,
            beside->descriptor);
    ok_restore_subnormals(mode);
}

static ok_status apply(const ok_matrix *matrix, ok_group group, bool solving, int count,
                       double *vectors)
{
    OK_SCOPED_POOL(pool);
    const ok_layout *layout = &matrix->layout;
    const ok_matrix part = ok_matrix_beside(matrix, &pool, count);
    OK_TRY(ok_pool_agree(&pool, group.comm));

    const int n = (int)layout->n;
    int info = 0;
    copy_own(&part, count, vectors, true);
    if (solving)
        pdpotrs_("L", &n, &count, matrix->entries, &one, &one, matrix->descriptor, part.entries,
                 &one, &one, part.descriptor, &info, 1);
    else
        pdtrmm_("L", "L", "N", "N", &n, &count, &unity, matrix->entries, &one, &one,
                matrix->descriptor, part.entries, &one, &one, part.descriptor);
    memset(vectors, 0, (size_t)n * (size_t)count * sizeof *vectors);
    copy_own(&part, count, vectors, false);
    ok_group_sum(group, vectors, layout->n * count);
    return info == 0 ? OK_SUCCESS : OK_FAIL("pdpotrs refused its argument %d", -info);
}

ok_status ok_matrix_solve(const ok_matrix *matrix, ok_group group, int count, double *vectors)
{
    return apply(matrix, group, true, count, vectors);
}

ok_status ok_matrix_multiply(const ok_matrix *matrix, ok_group group, int count, double *vectors)
{
    return apply(matrix, group, false, count, vectors);
}
