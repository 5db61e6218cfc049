#include "infer/functional/boxplot.h"

#include <math.h>
#include <stdlib.h>

typedef struct {
    double key;
    int64_t curve;
} ranked;

static int by_key(const void *first, const void *second)
{
    const ranked *a = first, *b = second;
    return a->key != b->key ? (a->key > b->key) - (a->key < b->key)
                            : (a->curve > b->curve) - (a->curve < b->curve);
}

static double pairs_of(int64_t count)
{
    return (double)count * (double)(count - 1) / 2;
}

/* A value lies in the band of every pair of curves but those wholly below or wholly above it. */
static void add_day(const ok_curves *curves, int64_t day, ranked *order, double *sums, double *days)
{
    int64_t n = 0;
    for (int64_t c = 0; c < curves->count; c++)
        if (!isnan(curves->values[c * curves->length + day]))
            order[n++] = (ranked){curves->values[c * curves->length + day], c};
    qsort(order, (size_t)n, sizeof *order, by_key);
    for (int64_t first = 0, end = 0; n > 1 && first < n; first = end) {
        while (end < n && order[end].key == order[first].key)
            end++;
        for (int64_t i = first; i < end; i++) {
            sums[order[i].curve] += 1 - (pairs_of(first) + pairs_of(n - end)) / pairs_of(n);
            days[order[i].curve]++;
        }
    }
}

static void widen(const ok_curves *curves, int64_t curve, double *lines, int low, int high)
{
    for (int64_t t = 0; t < curves->length; t++, lines += OK_BOX_LINES) {
        lines[low] = fmin(lines[low], curves->values[curve * curves->length + t]);
        lines[high] = fmax(lines[high], curves->values[curve * curves->length + t]);
    }
}

/* Where gaps leave under `least` central curves, their region says too little to judge by. */
static bool passes_fence(const ok_curves *curves, int64_t curve, const double *lines,
                         const double *central, double least)
{
    for (int64_t t = 0; t < curves->length; t++, lines += OK_BOX_LINES) {
        const double value = curves->values[curve * curves->length + t],
                     reach = 1.5 * (lines[OK_BOX_UPPER] - lines[OK_BOX_LOWER]);
        if (central[t] >= least &&
            (value > lines[OK_BOX_UPPER] + reach || value < lines[OK_BOX_LOWER] - reach))
            return true;
    }
    return false;
}

ok_status ok_boxplot_make(const ok_curves *curves, ok_boxplot plot)
{
    OK_SCOPED_POOL(pool);
    ranked *order = OK_NEW(&pool, ranked, curves->count);
    double *sums = OK_NEW(&pool, double, curves->count),
           *days = OK_NEW(&pool, double, curves->count),
           *central = OK_NEW(&pool, double, curves->length);
    OK_TRY(ok_pool_check(&pool));
    for (int64_t t = 0; t < curves->length; t++)
        add_day(curves, t, order, sums, days);
    int64_t n = 0;
    for (int64_t c = 0; c < curves->count; c++) {
        plot.depths[c] = sums[c] / days[c];
        plot.outliers[c] = 0;
        if (days[c] > 0) /* depths that differ by rounding alone go by the curves' order */
            order[n++] = (ranked){-round(plot.depths[c] * 1e12), c};
    }
    qsort(order, (size_t)n, sizeof *order, by_key);
    for (int64_t i = 0; i < curves->length * OK_BOX_LINES; i++)
        plot.lines[i] = NAN;
    for (int64_t i = 0; i < n; i++) {
        const int64_t c = order[i].curve;
        if (i == 0)
            widen(curves, c, plot.lines, OK_BOX_MEDIAN, OK_BOX_MEDIAN);
        if (i < (n + 1) / 2)
            widen(curves, c, plot.lines, OK_BOX_LOWER, OK_BOX_UPPER);
        for (int64_t t = 0; i < (n + 1) / 2 && t < curves->length; t++)
            central[t] += !isnan(curves->values[c * curves->length + t]);
        if (passes_fence(curves, c, plot.lines, central, fmin(5, (double)n / 2)))
            plot.outliers[c] = 1;
        else
            widen(curves, c, plot.lines, OK_BOX_MINIMUM, OK_BOX_MAXIMUM);
    }
    return OK_SUCCESS;
}
