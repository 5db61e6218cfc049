#include "engine/varying/cells.h"

#include <stdlib.h>

static int by_place(const ok_points *p, int64_t i, int64_t j)
{
    const double *const axes[] = {p->x, p->y, p->z};
    for (int a = 0; a < OK_COUNT(axes); a++)
        if (axes[a][i] != axes[a][j])
            return axes[a][i] < axes[a][j] ? -1 : 1;
    return 0;
}

static int by_place_and_column(const void *first, const void *second, void *points)
{
    const ok_points *p = points;
    const int64_t i = *(const int64_t *)first, j = *(const int64_t *)second;
    const int place = by_place(p, i, j);
    return place                ? place
           : p->v[i] != p->v[j] ? (p->v[i] > p->v[j]) - (p->v[i] < p->v[j])
                                : (i > j) - (i < j);
}

ok_status ok_cells_find(ok_pool *pool, const ok_points *points, int variables, ok_cells *table)
{
    OK_SCOPED_POOL(scratch);
    const int64_t n = points->count;
    const ok_spans times = ok_spans_by_time(&scratch, points->t, n);
    int64_t *order = OK_NEW(&scratch, int64_t, n), m = 0;
    OK_TRY(ok_pool_check(&scratch));
    for (int64_t i = 0; i < n; i++)
        order[i] = i;
    ok_points sorted = *points;
    qsort_r(order, (size_t)n, sizeof *order, by_place_and_column, &sorted);
    for (int64_t i = 0; i < n; i++)
        m += i == 0 || by_place(points, order[i - 1], order[i]);
    *table = (ok_cells){ok_points_new(pool, m),   times.count,
                        times.count * variables,  OK_NEW(pool, double, times.count),
                        OK_NEW(pool, int64_t, n), m * times.count * variables - n};
    OK_TRY(ok_pool_check(pool));
    for (int64_t t = 0; t < times.count; t++) {
        const ok_span span = times.items[t];
        table->days[t] = points->t[span.first];
        for (int64_t i = span.first; i < span.first + span.count; i++)
            table->cells[i] = ((int64_t)points->v[i] * times.count + t) * m;
    }
    for (int64_t i = 0, site = -1; i < n; i++) {
        if (i == 0 || by_place(points, order[i - 1], order[i]))
            ok_points_copy(&table->sites, ++site, points, order[i]);
        table->cells[order[i]] += site;
        if (i > 0 && table->cells[order[i]] == table->cells[order[i - 1]])
            return OK_REFUSE("model.varying takes one value for each place and time, and some have "
                             "two; keep one of each");
    }
    return OK_SUCCESS;
}

int64_t *ok_cells_holes(ok_pool *pool, const ok_cells *table, int64_t points)
{
    const int64_t size = points + table->hole_count;
    int64_t *holes = OK_NEW(pool, int64_t, size);
    for (int64_t i = 0; holes && i < points; i++)
        holes[table->cells[i]] = -1;
    for (int64_t cell = 0, count = 0; holes && cell < size; cell++)
        if (holes[cell] == 0)
            holes[count++] = cell;
    return holes;
}
