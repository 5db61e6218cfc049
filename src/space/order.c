#include "space/order.h"

#include <stdlib.h>

static int by_coordinate(const void *first, const void *second, void *coordinates)
{
    const int64_t i = *(const int64_t *)first, j = *(const int64_t *)second;
    const double a = ((const double *)coordinates)[i], b = ((const double *)coordinates)[j];
    return a != b ? (a > b) - (a < b) : (i > j) - (i < j);
}

static double *widest_axis(const ok_points *points, double pace, const int64_t *indices,
                           int64_t count)
{
    double *const axes[] = {points->x, points->y, points->z, points->t};
    double *widest = points->x, width = 0;
    for (int a = 0; a < 4; a++) {
        double least = INFINITY, most = -INFINITY;
        for (int64_t i = 0; i < count; i++) {
            least = fmin(least, axes[a][indices[i]]);
            most = fmax(most, axes[a][indices[i]]);
        }
        const double own = (most - least) * (axes[a] == points->t ? pace : 1);
        if (own > width) {
            width = own;
            widest = axes[a];
        }
    }
    return widest;
}

/* Halves the parts [from, to) across their widest axis, as a k-d tree does. */
static void bisect(const ok_points *points, double pace, int64_t *indices, int64_t count,
                   int64_t parts, int64_t from, int64_t to)
{
    if (to - from < 2)
        return;
    const int64_t first = ok_part_start(count, parts, from);
    const int64_t size = ok_part_start(count, parts, to) - first;
    qsort_r(indices + first, (size_t)size, sizeof *indices, by_coordinate,
            widest_axis(points, pace, indices + first, size));
    bisect(points, pace, indices, count, parts, from, (from + to) / 2);
    bisect(points, pace, indices, count, parts, (from + to) / 2, to);
}

void ok_order_in_clusters(const ok_points *points, double pace, int64_t *indices, int64_t count,
                          int64_t parts)
{
    bisect(points, pace, indices, count, parts, 0, parts);
}
