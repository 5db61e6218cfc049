/* A symmetric matrix in block-cyclic tiles over a process grid. Only the tiles of the lower
 * triangle are ever touched, so only they take memory. */
#ifndef OK_ENGINE_DENSE_MATRIX_H
#define OK_ENGINE_DENSE_MATRIX_H

#include "engine/engine.h"

typedef struct {
    int64_t n;
    int block, rows, columns; /* the side of a tile, and the process grid */
} ok_layout;

typedef struct {
    ok_layout layout;
    int row, column; /* this rank's place in the grid; ranks are numbered along its rows */
    int context;
    int64_t stride;
    int descriptor[9];
    double *entries;
    size_t bytes;
} ok_matrix;

/* The tile whose first entry is (row, column) of the whole matrix. */
typedef struct {
    int64_t row, column, height, width;
    double *entries;
} ok_tile;

ok_layout ok_layout_choose(const ok_engine_options *options, int64_t n, int ranks);

/* How many of the first `count` rows or columns fall to one of `processes`. */
int64_t ok_layout_share(const ok_layout *layout, int64_t count, int process, int processes);

/* The distance between the local columns of a rank in this row of the grid. */
int64_t ok_layout_stride(const ok_layout *layout, int row);

/* Collective. The caller closes the matrix, after a failure too. */
ok_status ok_matrix_open(ok_matrix *matrix, ok_layout layout, ok_group group);
void ok_matrix_close(ok_matrix *matrix);

/* Brings the triangle's pages in by whole columns, which is faster than a fault for each. */
void ok_matrix_populate(const ok_matrix *matrix);

/* The address of an entry that this rank owns. */
double *ok_matrix_at(const ok_matrix *matrix, int64_t row, int64_t column);

/* Steps through this rank's tiles of the lower triangle, from a zeroed tile. */
bool ok_matrix_next(const ok_matrix *matrix, ok_tile *tile);

/* Collective; in place. The first two return false if the matrix is not positive definite. */
bool ok_matrix_factor(ok_matrix *matrix);
bool ok_matrix_invert(ok_matrix *matrix);
ok_status ok_matrix_solve(const ok_matrix *matrix, ok_group group, int count, double *vectors);

/* A matrix of `count` columns whose rows lie as this one's do, in the pool's memory. */
ok_matrix ok_matrix_beside(const ok_matrix *matrix, ok_pool *pool, int64_t count);

/* Collective. Replaces such a matrix B by L^-1 B. */
void ok_matrix_divide(const ok_matrix *factor, ok_matrix *beside);

/* Collective. Replaces whole vectors v by L v, with the factor L. */
ok_status ok_matrix_multiply(const ok_matrix *matrix, ok_group group, int count, double *vectors);

#endif
