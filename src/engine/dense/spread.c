#include "engine/dense/spread.h"

#include "base/algebra.h"

#include <string.h>

/* Adds this rank's part of k'S^-1 V for each target, or with no columns its squares, to the sums.
 */
static void sum_tiles(ok_engine *engine, const ok_matrix *cross, const ok_points *targets,
                      const ok_columns *columns, double *sums)
{
    const ok_layout *layout = &cross->layout;
    const int64_t n = layout->n, m = targets->count, block = layout->block;
    for (int64_t j = cross->column * block; j < m; j += layout->columns * block)
        for (int64_t i = cross->row * block; i < n; i += layout->rows * block) {
            const ok_points rows =
                ok_points_part(&engine->points, i, n - i < block ? n - i : block);
            const ok_points some = ok_points_part(targets, j, m - j < block ? m - j : block);
            double *tile = ok_matrix_at(cross, i, j);
            if (columns) {
                ok_kernel_tile(engine->kernel, OK_COVARIANCE, &rows, &some, tile, cross->stride);
                ok_multiply("TN", some.count, columns->count, rows.count, 1, tile, cross->stride,
                            columns->solved + i, n, 1, sums + j, m);
            }
            for (int64_t t = 0; !columns && t < some.count; t++)
                sums[j + t] +=
                    ok_dot(rows.count, tile + t * cross->stride, tile + t * cross->stride);
        }
}

ok_status ok_spread_krige(ok_engine *engine, const ok_matrix *factor, const ok_points *targets,
                          ok_columns columns, double *products, double *explained)
{
    OK_SCOPED_POOL(pool);
    const ok_group group = engine->group;
    int64_t end, m;
    MPI_Scan(&targets->count, &end, 1, MPI_INT64_T, MPI_SUM, group.comm);
    MPI_Allreduce(&targets->count, &m, 1, MPI_INT64_T, MPI_SUM, group.comm);
    const int64_t own = targets->count, first = end - own;
    double *places = OK_NEW(&pool, double, OK_COORDINATES *m),
           *sums = OK_NEW(&pool, double, (1 + columns.count) * m);
    ok_matrix cross = ok_matrix_beside(factor, &pool, m);
    OK_TRY(ok_pool_agree(&pool, group.comm));
    const ok_points all = ok_points_in(places, m);
    for (int64_t i = 0; i < own; i++)
        ok_points_copy(&all, first + i, targets, i);
    ok_group_sum(group, places, OK_COORDINATES * m);

    sum_tiles(engine, &cross, &all, &columns, sums + m);
    ok_matrix_divide(factor, &cross);
    sum_tiles(engine, &cross, &all, NULL, sums);
    ok_group_sum(group, sums, (1 + columns.count) * m);
    for (int64_t c = 0; c <= columns.count; c++)
        memcpy(c ? products + (c - 1) * own : explained, sums + c * m + first,
               (size_t)own * sizeof *sums);
    return OK_SUCCESS;
}
