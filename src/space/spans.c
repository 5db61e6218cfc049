#include "space/spans.h"

#include <string.h>

ok_spans ok_spans_by_time(ok_pool *pool, const double *time, int64_t rows)
{
    int64_t count = 0;
    for (int64_t i = 0; i < rows; i++)
        count += i == 0 || time[i] - time[i - 1] > OK_SAME_TIME;
    ok_spans spans = {0, OK_NEW(pool, ok_span, count)};
    for (int64_t i = 0; spans.items && i < rows; i++) {
        if (i == 0 || time[i] - time[i - 1] > OK_SAME_TIME)
            spans.items[spans.count++].first = i;
        spans.items[spans.count - 1].count++;
    }
    return spans;
}

static int64_t start_of(const ok_spans *spans, int64_t i)
{
    const ok_span last = spans->items[spans->count - 1];
    return i < 0 ? 0 : i < spans->count ? spans->items[i].first : last.first + last.count;
}

ok_span ok_spans_fullest(const double *time, int64_t rows)
{
    ok_span fullest = {0};
    for (int64_t first = 0, end = 0; first < rows; first = end) {
        while (end < rows && time[end] - time[first] <= OK_SAME_TIME)
            end++;
        fullest = end - first > fullest.count ? (ok_span){first, end - first, 0} : fullest;
    }
    return fullest;
}

ok_span ok_spans_join(const ok_spans *spans, int64_t from, int64_t to)
{
    return (ok_span){start_of(spans, from), start_of(spans, to) - start_of(spans, from), 0};
}

int64_t ok_spans_before(const ok_spans *spans, const double *time, double at)
{
    int64_t low = 0, high = spans->count;
    while (low < high) {
        const int64_t middle = (low + high) / 2;
        if (time[spans->items[middle].first] < at - OK_SAME_TIME)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

int64_t ok_spans_find(const ok_spans *spans, const double *time, double at)
{
    const int64_t i = ok_spans_before(spans, time, at);
    return i < spans->count && time[spans->items[i].first] <= at + OK_SAME_TIME ? i : -1;
}

double ok_typical_step(const double *time, const int64_t *site, int64_t rows, double least_gap)
{
    double sites = 1, times = 1;
    for (int64_t i = 1; i < rows; i++) {
        sites = fmax(sites, (double)site[i] + 1);
        times += time[i] - time[i - 1] > OK_SAME_TIME;
    }
    const double visits = (double)rows / sites, span = time[rows - 1] - time[0];
    const bool regular = span / least_gap < 30 * times && (visits >= 2 || times < 100);
    return regular ? least_gap : span / (visits >= 4 ? visits - 1 : 30);
}

bool ok_same_layout(const ok_rows *rows, ok_span a, ok_span b)
{
    if (a.count != b.count || a.lead != b.lead)
        return false;
    const ok_points p = ok_points_part(rows->points, a.first, a.count),
                    q = ok_points_part(rows->points, b.first, b.count);
    for (int64_t i = 0; i < a.count; i++)
        if (p.x[i] != q.x[i] || p.y[i] != q.y[i] || p.z[i] != q.z[i] || p.v[i] != q.v[i] ||
            fabs((p.t[i] - p.t[0]) - (q.t[i] - q.t[0])) > OK_SAME_TIME)
            return false;
    for (int64_t i = 0; i < a.count * rows->width; i++)
        if (rows->covariates[a.first * rows->width + i] !=
            rows->covariates[b.first * rows->width + i])
            return false;
    return true;
}

static uint64_t hash_of(const ok_rows *rows, ok_span span)
{
    const ok_points p = ok_points_part(rows->points, span.first, span.count);
    uint64_t hash = 0;
    for (int64_t i = 0; i < span.count; i++) {
        double mixed = p.x[i] + 3 * p.y[i] + 7 * p.z[i] + round(997 * (p.t[i] - p.t[0]));
        for (int c = 0; c < rows->width; c++)
            mixed += rows->covariates[(span.first + i) * rows->width + c];
        uint64_t bits;
        memcpy(&bits, &mixed, sizeof bits);
        hash = (hash ^ bits ^ (hash >> 29) ^ (bits >> 32)) * UINT64_C(0x9e3779b97f4a7c15);
    }
    return hash >> 20;
}

ok_status ok_find_layouts(ok_pool *pool, const ok_rows *rows, const ok_spans *spans,
                          ok_layouts *layouts)
{
    OK_SCOPED_POOL(scratch);
    const int64_t count = spans->count, size = 2 * count + 1;
    int64_t *table = OK_NEW(&scratch, int64_t, size); /* the first span of a class, from 1 */
    int64_t *classes = OK_NEW(&scratch, int64_t, count);
    *layouts = (ok_layouts){0, OK_NEW(pool, int64_t, count + 2), OK_NEW(pool, int64_t, count)};
    OK_TRY(ok_pool_check(&scratch));
    OK_TRY(ok_pool_check(pool));
    for (int64_t i = 0; i < count; i++) {
        int64_t slot = rows && count > 1 ? (int64_t)hash_of(rows, spans->items[i]) % size : i;
        while (rows && table[slot] &&
               !ok_same_layout(rows, spans->items[table[slot] - 1], spans->items[i]))
            slot = (slot + 1) % size;
        classes[i] = table[slot] ? classes[table[slot] - 1] : layouts->count++;
        table[slot] = table[slot] ? table[slot] : i + 1;
        layouts->starts[classes[i] + 2]++;
    }
    for (int64_t c = 0; c < layouts->count; c++)
        layouts->starts[c + 2] += layouts->starts[c + 1];
    for (int64_t i = 0; i < count; i++)
        layouts->members[layouts->starts[classes[i] + 1]++] = i;
    return OK_SUCCESS;
}
