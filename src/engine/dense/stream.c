#include "engine/dense/stream.h"

#include "base/algebra.h"
#include "base/machine.h"

#include <string.h>

/* A strip is as deep as dgemm likes, and its triangle is solved in narrow steps, as dtrsm is slow.
 */
enum { STRIP = 256, STEP = 32 };

static int64_t least(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

static int64_t strip_width(const ok_layout *layout)
{
    return layout->block < STRIP ? STRIP / layout->block * layout->block : layout->block;
}

int64_t ok_stream_space(const ok_layout *layout)
{
    return layout->n * (least(layout->n, strip_width(layout)) + least(layout->n, layout->block));
}

/* Gives every rank one column of tiles, from its diagonal down, at `to`. */
static void share_tiles(const ok_matrix *factor, ok_group group, int64_t column, double *to,
                        int64_t stride, double *buffer)
{
    const ok_layout *layout = &factor->layout;
    const int64_t n = layout->n, block = layout->block, width = least(block, n - column);
    for (int64_t top = column; top < least(n, column + layout->rows * block); top += block) {
        const int row = (int)(top / block % layout->rows);
        const int owner = row * layout->columns + (int)(column / block % layout->columns);
        const int64_t height = ok_layout_share(layout, n, row, layout->rows) -
                               ok_layout_share(layout, top, row, layout->rows);
        for (int64_t j = 0; owner == group.rank && j < width; j++)
            memcpy(buffer + j * height, ok_matrix_at(factor, top, column + j),
                   (size_t)height * sizeof *buffer);
        MPI_Bcast(buffer, (int)(height * width), MPI_DOUBLE, owner, group.comm);
        for (int64_t j = 0; j < width; j++)
            for (int64_t i = 0; i < height; i += block)
                memcpy(to + j * stride + (top - column) + i * layout->rows, buffer + j * height + i,
                       (size_t)least(block, height - i) * sizeof *to);
    }
}

/* Solves the first `width` columns of B, and takes their part out of the other height - width. */
static void eliminate(int64_t count, int64_t height, int64_t width, const double *lower,
                      int64_t stride, double *b)
{
    if (width <= STEP) {
        ok_divide_right(count, width, lower, stride, b, count);
    } else {
        const int64_t half = (width / 2 + STEP - 1) / STEP * STEP;
        eliminate(count, width, half, lower, stride, b);
        eliminate(count, width - half, width - half, lower + half * (stride + 1), stride,
                  b + half * count);
    }
    ok_multiply("NT", count, height - width, width, -1, b, count, lower + width, stride, 1,
                b + width * count, count);
}

void ok_stream_divide(const ok_matrix *factor, ok_group group, int64_t count, double *b,
                      double *space)
{
    const ok_layout *layout = &factor->layout;
    const int64_t n = layout->n, step = strip_width(layout);
    double *strip = space, *buffer = space + n * least(n, step);
    const unsigned mode = ok_flush_subnormals();
    for (int64_t first = 0; first < n; first += step) {
        const int64_t height = n - first, width = least(step, height);
        if (group.size == 1) {
            eliminate(count, height, width, ok_matrix_at(factor, first, first), factor->stride,
                      b + first * count);
            continue;
        }
        for (int64_t j = 0; j < width; j += layout->block)
            share_tiles(factor, group, first + j, strip + j * (height + 1), height, buffer);
        eliminate(count, height, width, strip, height, b + first * count);
    }
    ok_restore_subnormals(mode);
}
