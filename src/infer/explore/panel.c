#include "infer/explore/panel.h"

#include "base/algebra.h"
#include "space/order.h"

#include <gsl/gsl_fit.h>
#include <string.h>

static bool standardise(int64_t count, const double *present, double *values)
{
    const double n = ok_dot(count, present, present), mean = ok_dot(count, present, values) / n;
    const double size = ok_dot(count, values, values);
    for (int64_t t = 0; t < count; t++)
        values[t] -= present[t] * mean;
    const double squares = ok_dot(count, values, values), deviation = sqrt(squares / n);
    for (int64_t t = 0; t < count; t++)
        values[t] /= deviation;
    return squares > 1e-24 * size;
}

ok_status ok_panel_make(ok_pool *pool, const ok_residuals *residuals, double step, ok_panel *panel)
{
    const ok_points *points = &residuals->points;
    const int64_t n = points->count;
    int64_t sites = 0;
    for (int64_t i = 0; i < n; i++)
        sites = residuals->site[i] < sites ? sites : residuals->site[i] + 1;
    const double steps = 1 + round(ok_points_duration(points) / step);
    *panel = (ok_panel){0};
    if (steps < 4 || n < 4 * sites || steps * (double)sites > 30 * (double)n)
        return OK_SUCCESS;
    const int64_t times = (int64_t)steps;
    *panel = (ok_panel){0, times, OK_NEW(pool, int64_t, sites),
                        ok_pool_take(pool, times * sites, sizeof(double)),
                        ok_pool_take(pool, times * sites, sizeof(double))};
    OK_TRY(ok_pool_check(pool));
    for (int64_t i = 0; i < n; i++) {
        const int64_t at =
            residuals->site[i] * times + llround((points->t[i] - points->t[0]) / step);
        panel->rows[residuals->site[i]] = i;
        panel->values[at] += (residuals->values[i] - panel->values[at]) / ++panel->present[at];
    }
    for (int64_t at = 0; at < times * sites; at++)
        panel->present[at] = panel->present[at] > 0;
    for (int64_t s = 0; s < sites; s++) {
        if (!standardise(times, panel->present + s * times, panel->values + s * times))
            continue;
        memmove(panel->values + panel->sites * times, panel->values + s * times,
                (size_t)times * sizeof(double));
        memmove(panel->present + panel->sites * times, panel->present + s * times,
                (size_t)times * sizeof(double));
        panel->rows[panel->sites++] = panel->rows[s];
    }
    return OK_SUCCESS;
}

void ok_panel_correlate(const ok_panel *panel, ok_group group, int lag, double *correlations,
                        double *pairs)
{
    const int64_t m = panel->sites, times = panel->times, shared = times > lag ? times - lag : 0;
    const int64_t first = ok_part_start(shared, group.size, group.rank);
    const int64_t own = ok_part_start(shared, group.size, group.rank + 1) - first,
                  later = shared ? first + lag : 0;
    ok_multiply("TN", m, m, own, 1, panel->values + first, times, panel->values + later, times, 0,
                correlations, m);
    ok_multiply("TN", m, m, own, 1, panel->present + first, times, panel->present + later, times, 0,
                pairs, m);
    ok_group_sum(group, correlations, m * m);
    ok_group_sum(group, pairs, m * m);
    for (int64_t i = 0; i < m * m; i++)
        correlations[i] = pairs[i] > 0 ? correlations[i] / (pairs[i] + lag) : NAN;
}

/* The partial ones come from the recursion of Durbin and Levinson. */
void ok_panel_acf(const ok_panel *panel, int64_t site, int lags, double *acf, double *pacf,
                  double *work)
{
    const double *z = panel->values + site * panel->times,
                 *present = panel->present + site * panel->times;
    for (int lag = 0; lag <= lags; lag++) {
        const double pairs =
            lag < panel->times ? ok_dot(panel->times - lag, present, present + lag) : 0;
        acf[lag] = pairs > 0 ? ok_dot(panel->times - lag, z, z + lag) / (pairs + lag) : NAN;
    }
    double *weights = work, *last = work + lags + 1, variance = pacf[0] = 1;
    for (int k = 1; k <= lags; k++) {
        double rest = acf[k];
        for (int j = 1; j < k; j++)
            rest -= (last[j] = weights[j]) * acf[k - j];
        weights[k] = pacf[k] = variance > 0 ? rest / variance : NAN;
        for (int j = 1; j < k; j++)
            weights[j] -= pacf[k] * last[k - j];
        variance *= 1 - pacf[k] * pacf[k];
    }
}

static double rescaled_range(int64_t n, const double *values)
{
    double mean = 0, sum = 0, squares = 0, least = 0, most = 0;
    for (int64_t i = 0; i < n; i++)
        mean += values[i] / (double)n;
    for (int64_t i = 0; i < n; i++) {
        sum += values[i] - mean;
        squares += (values[i] - mean) * (values[i] - mean);
        least = fmin(least, sum);
        most = fmax(most, sum);
    }
    return squares > 1e-20 ? (most - least) / sqrt(squares / (double)(n - 1)) : NAN;
}

void ok_panel_hurst(const ok_panel *panel, int64_t site, double *slope, double *simple,
                    double *work)
{
    int64_t n = 0;
    for (int64_t at = site * panel->times; at < (site + 1) * panel->times; at++)
        if (panel->present[at] > 0)
            work[n++] = panel->values[at];
    double sizes[64], ranges[64], unused[5];
    size_t count = 0;
    for (int64_t size = n; size >= 8; size /= 2) {
        double sum = 0, windows = 0;
        for (int64_t first = 0; first + size <= n; first += size) {
            const double range = rescaled_range(size, work + first);
            sum += isnan(range) ? 0 : range;
            windows += !isnan(range);
        }
        sizes[count] = log((double)size);
        ranges[count++] = log(sum / windows);
    }
    *simple = count > 0 ? ranges[0] / sizes[0] : NAN;
    *slope = NAN;
    if (count > 1)
        gsl_fit_linear(sizes, 1, ranges, 1, count, unused, slope, unused + 1, unused + 2,
                       unused + 3, unused + 4);
}
