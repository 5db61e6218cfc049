#include "infer/explore/pairs.h"

#include "base/algebra.h"
#include "space/spans.h"

enum { FEW_SITES = 30, RUN = 256, CELL_SIZE = sizeof(ok_cell) / sizeof(double) };

static const double most_pairs = 5e8;

ok_binning ok_binning_for(const ok_residuals *residuals, ok_binning asked, double step)
{
    const ok_points *points = &residuals->points;
    double sites = 0;
    for (int64_t i = 0; i < points->count; i++)
        sites = fmax(sites, (double)residuals->site[i] + 1);
    const double extent = ok_points_extent(points);
    if (asked.reach == 0)
        asked.reach = sites > 1 && sites <= FEW_SITES
                          ? M_SQRT2 * extent
                          : ok_distance_of_chord(residuals->distance, extent / 3);
    if (asked.time_step == 0)
        asked.time_step = ok_typical_step(points->t, residuals->site, points->count, step);
    return asked;
}

ok_lag ok_lag_between(const ok_residuals *residuals, int64_t i, int64_t j)
{
    const ok_points *p = &residuals->points;
    const double dx = p->x[j] - p->x[i], dy = p->y[j] - p->y[i], dz = p->z[j] - p->z[i];
    const double chord = sqrt(dx * dx + dy * dy + dz * dz);
    ok_lag lag = {residuals->distance == OK_MANHATTAN
                      ? fabs(dx) + fabs(dy)
                      : ok_distance_of_chord(residuals->distance, chord),
                  dx, dy, p->t[j] - p->t[i], 0};
    if (ok_is_flat(residuals->distance))
        return lag;
    const double x = p->x[i] + p->x[j], y = p->y[i] + p->y[j], from_axis = sqrt(x * x + y * y);
    lag.hx = from_axis > 0 ? (x * dy - y * dx) / from_axis : 0;
    lag.hy = copysign(sqrt(fabs(chord * chord - lag.hx * lag.hx)), dz);
    return lag;
}

static ok_cell *cell_at(const ok_pairs *pairs, int64_t lag, int bin, int sector)
{
    const ok_binning *b = &pairs->binning;
    return pairs->cells + (lag * (b->bins + 1) + bin) * 2 * b->directions + sector;
}

/* Counts the edges of sectors that lie before a direction, within half a turn from the first edge.
 */
static int sector_of(int directions, const double (*edges)[2], double east, double north)
{
    const bool back = east * edges[0][1] < north * edges[0][0];
    int sector = back ? directions : 0;
    for (int s = 1; s < directions; s++)
        sector += (east * edges[s][1] > north * edges[s][0]) != back;
    return sector;
}

static void add_pair(const ok_pairs *pairs, const double (*edges)[2], ok_lag lag, double first,
                     double second)
{
    const ok_binning *b = &pairs->binning;
    const double place = lag.h / b->reach * b->bins;
    const int nearest = lag.u > 0 ? (int)(lag.u / b->time_step + 0.5) : 0,
              step = nearest < b->lags ? nearest : b->lags;
    const int bin = (int)place + ((int)place < place && (int)place < b->bins);
    int sector = sector_of(b->directions, edges, lag.hx, lag.hy);
    const double sign = step == 0 && sector >= b->directions ? -1 : 1, gap = first - second;
    sector -= sign < 0 ? b->directions : 0;
    ok_cell *cell = cell_at(pairs, step, bin, sector);
    cell->pairs++;
    cell->h += lag.h;
    cell->hx += sign * lag.hx;
    cell->hy += sign * lag.hy;
    cell->u += sign * lag.u;
    cell->squares += gap * gap;
    cell->roots += sqrt(fabs(gap));
    cell->products += first * second;
    cell->earlier += first * first;
    cell->later += second * second;
}

/* Row i with a run of partners. Those within reach are picked with no branch, as chance decides it.
 */
static void add_run(const ok_pairs *pairs, const double (*edges)[2], const ok_residuals *residuals,
                    int64_t i, ok_span run, double widest)
{
    const ok_points *p = &residuals->points;
    uint8_t near[RUN] = {0};
    int64_t count = 0;
    ok_lag lags[RUN];
    for (int64_t j = run.first; j < run.first + run.count; j++) {
        const double dx = p->x[j] - p->x[i], dy = p->y[j] - p->y[i], dz = p->z[j] - p->z[i];
        near[count] = (uint8_t)(j - run.first);
        count +=
            (dx * dx + dy * dy + dz * dz <= widest) & !(residuals->across && p->v[i] == p->v[j]);
    }
    for (int64_t k = 0; k < count; k++)
        lags[k] = ok_lag_between(residuals, i, run.first + near[k]);
    for (int64_t k = 0; k < count; k++)
        if (lags[k].h <= pairs->binning.reach)
            add_pair(pairs, edges, lags[k], residuals->values[i],
                     residuals->values[run.first + near[k]]);
}

/* Moves `end` on to the first row that is too late for row i. */
static int64_t partners_end(const ok_points *points, const ok_binning *binning, int64_t i,
                            int64_t end)
{
    while (end < points->count &&
           points->t[end] - points->t[i] < (binning->lags + 0.5) * binning->time_step)
        end++;
    return end;
}

ok_status ok_sum_pairs(ok_pool *pool, ok_group group, const ok_residuals *residuals,
                       ok_binning binning, ok_pairs *pairs)
{
    const ok_points *p = &residuals->points;
    const int64_t n = p->count,
                  cells = (int64_t)(binning.lags + 1) * (binning.bins + 1) * 2 * binning.directions;
    double total = 0;
    for (int64_t i = 0, end = 0; i < n; i++) {
        end = partners_end(p, &binning, i, end);
        total += (double)(end - i - 1);
    }
    *pairs = (ok_pairs){binning, 1 + (int64_t)(total / most_pairs),
                        ok_dot(n, residuals->values, residuals->values) / (double)n,
                        OK_NEW(pool, ok_cell, cells)};
    OK_TRY(ok_pool_agree(pool, group.comm));
    double edges[OK_MOST_DIRECTIONS][2] = {{0}};
    for (int s = 0; s < binning.directions; s++)
        sincos(M_PI * (s - 0.5) / binning.directions, &edges[s][0], &edges[s][1]);
    const double widest = 1.001 * pow(ok_chord_of(residuals->distance, binning.reach), 2);
    for (int64_t i = group.rank * pairs->stride, end = 0; i < n && binning.reach > 0;
         i += group.size * pairs->stride) {
        end = partners_end(p, &binning, i, end);
        for (int64_t first = i + 1; first < end; first += RUN)
            add_run(pairs, (const double(*)[2])edges, residuals, i,
                    (ok_span){first, end - first < RUN ? end - first : RUN, 0}, widest);
    }
    ok_group_sum(group, (double *)pairs->cells, cells * CELL_SIZE);
    return OK_SUCCESS;
}

ok_cell ok_pairs_cell(const ok_pairs *pairs, int lag, int bin, int sector)
{
    if (sector >= 0)
        return *cell_at(pairs, lag, bin, sector);
    ok_cell sum = {0};
    for (int s = 0; s < 2 * pairs->binning.directions; s++)
        for (int i = 0; i < CELL_SIZE; i++)
            ((double *)&sum)[i] += ((const double *)cell_at(pairs, lag, bin, s))[i];
    sum.u = lag == 0 ? 0 : sum.u;
    return sum;
}

ok_lag ok_cell_lag(const ok_cell *cell)
{
    const double h = cell->h / cell->pairs, length = hypot(cell->hx, cell->hy);
    return (ok_lag){h, length > 0 ? h * cell->hx / length : h,
                    length > 0 ? h * cell->hy / length : 0, cell->u / cell->pairs, 0};
}

double ok_cell_matheron(const ok_cell *cell)
{
    return cell->squares / (2 * cell->pairs);
}

double ok_cell_robust(const ok_cell *cell)
{
    return pow(cell->roots / cell->pairs, 4) / (2 * (0.457 + 0.494 / cell->pairs));
}

double ok_cell_correlation(const ok_cell *cell)
{
    return cell->products / sqrt(cell->earlier * cell->later);
}
