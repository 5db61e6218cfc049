#include "model/kernel.h"

#include "model/joint.h"
#include "model/pairs.h"
#include "model/space_time.h"
#include "model/vector.h"

#include <float.h>

enum { CHUNK = 256, CHECKS = 3, SAMPLES = OK_TERMS + CHECKS, TABLE_SIZE = OK_PIECES * OK_TERMS };

/* Shares of the sill: the error that a piece may have, and a covariance that counts as zero. */
static const double tolerance = 4e-14, negligible = 1e-40;

/* Pieces are built when a tile first needs them. One that misses the tolerance, as at the edge of
 * a support or among the waves of a hole effect, is left to the plain path. */
typedef enum { UNTRIED, ROUGH, HAS_VALUES, HAS_SLOPES } piece_state;

struct ok_kernel {
    ok_model model;
    ok_path path;
    const ok_vector_loops *loops;
    ok_lag_cache *lags;     /* serves a space-time model in place of the tables */
    ok_pair_kernels *pairs; /* or these, for several variables */
    ok_metric metric;
    bool moves[OK_MAX_PARAMETERS];
    double *tables;                        /* the covariance's, then one for each parameter */
    double at_zero[OK_MAX_PARAMETERS + 1]; /* likewise; NaN until a diagonal asks */
    unsigned char states[OK_PIECES];
    double fit[OK_TERMS][OK_TERMS]; /* from values at the nodes to Chebyshev coefficients */
    double nodes[SAMPLES];
};

static double *piece_in(const ok_kernel *kernel, int what, int piece)
{
    return kernel->tables + (ptrdiff_t)(what + 1) * TABLE_SIZE + (ptrdiff_t)piece * OK_TERMS;
}

ok_kernel *ok_kernel_new(ok_pool *pool, const ok_model *model, ok_path path)
{
    ok_kernel *kernel = OK_NEW(pool, ok_kernel, 1);
    double *memory = OK_NEW(pool, double, (int64_t)(model->count + 1) * TABLE_SIZE + OK_TERMS);
    if (!kernel || !memory)
        return NULL;
    if (model->joint.family && !(kernel->pairs = ok_pair_kernels_new(pool, model, path)))
        return NULL;
    if (ok_model_is_timed(model) && !model->varying &&
        !(kernel->lags = ok_lag_cache_new(pool, model)))
        return NULL;
    kernel->path = path;
    kernel->loops = ok_vector_loops_for(path);
    kernel->tables = memory + (64 - (uintptr_t)memory % 64) / sizeof(double); /* on a cache line */
    memset(kernel->states, HAS_SLOPES, sizeof kernel->states); /* so that all are cleared */
    for (int i = 0; i < OK_TERMS; i++) {
        const double angle = M_PI * (i + 0.5) / OK_TERMS;
        kernel->nodes[i] = cos(angle);
        for (int j = 0; j < OK_TERMS; j++)
            kernel->fit[j][i] = (j ? 2.0 : 1.0) / OK_TERMS * cos(j * angle);
    }
    for (int i = 0; i < CHECKS; i++) /* the error peaks at -1, 0 and 1 */
        kernel->nodes[OK_TERMS + i] = i - 1;
    ok_kernel_set(kernel, model);
    return kernel;
}

/* The distance that gets the key 1, which starts a piece: a support, so that its kink lies between
 * two pieces, or else a range. */
static double unit_distance(const ok_model *model)
{
    if (isfinite(ok_model_support(model)))
        return ok_model_support(model);
    for (int s = 0; s < model->structure_count; s++)
        if (model->structures[s].family->support)
            return model->structures[s].family->support(model->values +
                                                        model->structures[s].variance + 1);
    for (int k = 0; k < model->count; k++)
        if (model->slots[k].kind == OK_RANGE)
            return model->values[k];
    return OK_RADIUS;
}

static ok_metric metric_of(const ok_model *model)
{
    const double unit = unit_distance(model);
    ok_metric metric = {.kind = OK_SQUARED, .scale = 1 / (unit * unit)};
    if (model->distance == OK_GREAT_CIRCLE) {
        metric.kind = OK_ARC;
        metric.scale = pow(tan(fmin(unit / OK_RADIUS, 3.1) / 2), -2);
    } else if (model->distance == OK_MANHATTAN) {
        metric.kind = OK_BLOCKS;
    } else if (model->ratio >= 0) {
        /* The long axis points `angle` degrees clockwise from north. */
        const double angle = model->values[model->angle] * OK_DEGREE;
        const double ratio = model->values[model->ratio];
        metric = (ok_metric){OK_STRETCHED,
                             metric.scale,
                             {sin(angle), cos(angle)},
                             {cos(angle) / ratio, -sin(angle) / ratio}};
    }
    return metric;
}

static double distance_of(const ok_metric *metric, double key)
{
    const double root = sqrt(key / metric->scale);
    return metric->kind == OK_ARC ? 2 * OK_RADIUS * atan(root) : root;
}

void ok_kernel_set(ok_kernel *kernel, const ok_model *model)
{
    kernel->model = *model;
    kernel->metric = metric_of(model);
    if (kernel->pairs) {
        ok_joint_find_blend_sills(&kernel->model);
        ok_pair_kernels_set(kernel->pairs, model);
    }
    if (kernel->lags) {
        kernel->metric.scale = 1;
        ok_lag_cache_set(kernel->lags, &kernel->model);
        return;
    }
    if (kernel->pairs || model->varying)
        return;
    for (int i = 0; i <= model->count; i++)
        kernel->at_zero[i] = NAN;
    for (int k = 0; k < model->count; k++)
        kernel->moves[k] = k < model->latitude && ok_model_moves(model, k);
    for (int piece = 0; piece < OK_PIECES; piece++) {
        if (kernel->states[piece] >= HAS_VALUES)
            for (int what = OK_COVARIANCE; what < model->count; what++)
                piece_in(kernel, what, piece)[0] = NAN;
        const bool outside = piece == 0 || piece == OK_PIECES - 1;
        kernel->states[piece] = outside || kernel->path == OK_PLAIN ? ROUGH : UNTRIED;
    }
}

/* Tables of values alone are in units of the one range, so they outlast a change in it. */
static bool outlasts_range(const ok_kernel *kernel)
{
    const ok_model *model = &kernel->model;
    return !kernel->pairs && !ok_model_is_timed(model) && model->structure_count == 1 &&
           model->taper.shape == 0 && kernel->metric.kind != OK_ARC &&
           ok_model_free_count(model) == 0 && !isnan(kernel->metric.scale);
}

/* No table holds a nugget. */
void ok_kernel_tune(ok_kernel *kernel, const double *values)
{
    ok_model *model = &kernel->model;
    bool stale = false;
    for (int k = 0; k < model->count; k++) {
        const ok_kind kind = model->slots[k].kind;
        stale |= model->values[k] != values[k] && kind != OK_NUGGET &&
                 !(kind == OK_RANGE && outlasts_range(kernel));
        model->values[k] = values[k];
    }
    if (stale) {
        const ok_model tuned = *model;
        ok_kernel_set(kernel, &tuned);
    } else if (outlasts_range(kernel)) {
        kernel->metric = metric_of(model);
    }
}

const ok_model *ok_kernel_model(const ok_kernel *kernel)
{
    return &kernel->model;
}

ok_path ok_kernel_path(const ok_kernel *kernel)
{
    return kernel->path;
}

/* The polynomial through the values at the nodes, in powers of t. Taking one value out first keeps
 * the rounding error in proportion to the change across the piece. */
static void interpolate(const ok_kernel *kernel, const double *values, double *powers)
{
    double c[OK_TERMS] = {0};
    for (int j = 0; j < OK_TERMS; j++)
        for (int i = 0; i < OK_TERMS; i++)
            c[j] += kernel->fit[j][i] * (values[i] - values[3]);
    powers[0] = values[3] + (c[0] - c[2] + c[4] - c[6]);
    powers[1] = c[1] - 3 * c[3] + 5 * c[5] - 7 * c[7];
    powers[2] = 2 * c[2] - 8 * c[4] + 18 * c[6];
    powers[3] = 4 * c[3] - 20 * c[5] + 56 * c[7];
    powers[4] = 8 * c[4] - 48 * c[6];
    powers[5] = 16 * c[5] - 112 * c[7];
    powers[6] = 32 * c[6];
    powers[7] = 64 * c[7];
}

static void sample_distances(const ok_kernel *kernel, int piece, double *h)
{
    const double start = ok_piece_start(piece), half = (ok_piece_start(piece + 1) - start) / 2;
    for (int i = 0; i < SAMPLES; i++)
        h[i] = distance_of(&kernel->metric, start + half * (1 + kernel->nodes[i]));
}

/* The sill, or for a pair of variables, whose variances may cancel, the sum of their sizes. */
static double size_of(const ok_model *model)
{
    double size = 0;
    for (int s = 0; s < model->structure_count; s++)
        size += fabs(ok_model_sill_part(model, s));
    return size;
}

static void build_values(ok_kernel *kernel, int piece)
{
    double h[SAMPLES], values[SAMPLES], powers[OK_TERMS];
    sample_distances(kernel, piece, h);
    ok_model_covariance(&kernel->model, SAMPLES, h, values, NULL);
    const double sill = size_of(&kernel->model);
    for (int i = 0; i < SAMPLES; i++)
        values[i] = fabs(values[i]) < negligible * sill ? 0 : values[i];
    interpolate(kernel, values, powers);

    kernel->states[piece] = ROUGH;
    for (int i = OK_TERMS; i < SAMPLES; i++)
        if (!(fabs(ok_polynomial(powers, kernel->nodes[i]) - values[i]) <= tolerance * sill))
            return;
    memcpy(piece_in(kernel, OK_COVARIANCE, piece), powers, sizeof powers);
    kernel->states[piece] = HAS_VALUES;
}

static void build_slopes(ok_kernel *kernel, int piece)
{
    double h[SAMPLES], values[SAMPLES], samples[OK_MAX_PARAMETERS][OK_TERMS];
    double *slopes[OK_MAX_PARAMETERS] = {NULL};
    for (int k = 0; k < kernel->model.count; k++)
        slopes[k] = kernel->moves[k] ? &samples[k][0] : NULL;
    sample_distances(kernel, piece, h);
    ok_model_covariance(&kernel->model, OK_TERMS, h, values, slopes);
    for (int k = 0; k < kernel->model.count; k++)
        if (slopes[k])
            interpolate(kernel, slopes[k], piece_in(kernel, k, piece));
    kernel->states[piece] = HAS_SLOPES;
}

static double missing_entry(ok_kernel *kernel, int what, double key)
{
    const int piece = ok_piece_of(key);
    if (kernel->states[piece] == UNTRIED)
        build_values(kernel, piece);
    if (kernel->states[piece] == HAS_VALUES && what != OK_COVARIANCE)
        build_slopes(kernel, piece);

    double entry = NAN;
    if (kernel->states[piece] != ROUGH) {
        kernel->loops->look_up(piece_in(kernel, what, 0), 1, &key, &entry);
        return entry;
    }
    const double h = distance_of(&kernel->metric, key);
    if (h == 0 && !isnan(kernel->at_zero[what + 1]))
        return kernel->at_zero[what + 1];
    double value, *slopes[OK_MAX_PARAMETERS] = {NULL};
    if (what != OK_COVARIANCE)
        slopes[what] = &entry;
    ok_model_covariance(&kernel->model, 1, &h, &value, what == OK_COVARIANCE ? NULL : slopes);
    entry = what == OK_COVARIANCE ? value : entry;
    if (h == 0)
        kernel->at_zero[what + 1] = entry;
    return entry;
}

/* Turns h dC/dh into the derivative by the ratio or by the angle. With a and b the lag's parts
 * along and across the stretched axes, d log h is -b^2 / (ratio h^2) for the one, and
 * a b (ratio - 1 / ratio) / h^2 a radian for the other. */
static void chain_anisotropy(const ok_kernel *kernel, int what, const ok_points *rows,
                             const ok_points *columns, double *entries)
{
    const ok_metric m = kernel->metric;
    const double ratio = kernel->model.values[kernel->model.ratio];
    const double by_across = what == kernel->model.ratio ? -1 / ratio : 0;
    const double by_along = what == kernel->model.angle ? (ratio - 1 / ratio) * OK_DEGREE : 0;
    const double *x = rows->x, *y = rows->y;
    for (int64_t j = 0; j < columns->count; j++, entries += rows->count) {
        const double px = columns->x[j], py = columns->y[j];
#pragma omp simd
        for (int64_t i = 0; i < rows->count; i++) {
            const double dx = x[i] - px, dy = y[i] - py;
            const double a = m.along[0] * dx + m.along[1] * dy,
                         b = m.across[0] * dx + m.across[1] * dy;
            entries[i] *= b * (by_across * b + by_along * a) / (a * a + b * b + DBL_MIN);
        }
    }
}

static ok_points chunk_of(const ok_points *rows, int64_t first)
{
    return ok_points_part(rows, first, rows->count - first < CHUNK ? rows->count - first : CHUNK);
}

/* For at most a chunk of rows, and column j. */
static void fill_timed(const ok_kernel *kernel, int what, const ok_points *rows,
                       const ok_points *columns, int64_t j, double *entries)
{
    const double point[] = {columns->x[j], columns->y[j], columns->z[j]};
    kernel->loops->keys(&kernel->metric, rows, point, entries);
    for (int64_t i = 0; i < rows->count; i++) {
        const ok_lag lag = {distance_of(&kernel->metric, entries[i]), rows->x[i] - point[0],
                            rows->y[i] - point[1], rows->t[i] - columns->t[j], 0};
        entries[i] = ok_lag_cache_get(kernel->lags, what, lag);
    }
}

static void look_up(ok_kernel *kernel, int what, int64_t count, const double *keys, double *entries)
{
    if (kernel->loops->look_up(piece_in(kernel, what, 0), (int)count, keys, entries))
        for (int64_t i = 0; i < count; i++)
            if (isnan(entries[i]))
                entries[i] = missing_entry(kernel, what, keys[i]);
}

static bool is_chained(const ok_model *model, int what)
{
    return what >= 0 && (what == model->ratio || what == model->angle);
}

static void fill_stationary(ok_kernel *kernel, int what, const ok_points *rows,
                            const ok_points *columns, double *tile, int64_t stride)
{
    double keys[CHUNK];
    for (int64_t j = 0; j < columns->count; j++) {
        const double point[] = {columns->x[j], columns->y[j], columns->z[j]};
        const ok_points column = ok_points_part(columns, j, 1);
        for (int64_t first = 0; first < rows->count; first += CHUNK) {
            const ok_points chunk = chunk_of(rows, first);
            double *entries = tile + j * stride + first;
            if (kernel->lags) {
                fill_timed(kernel, what, &chunk, columns, j, entries);
                continue;
            }
            kernel->loops->keys(&kernel->metric, &chunk, point, keys);
            look_up(kernel, what, chunk.count, keys, entries);
            if (is_chained(&kernel->model, what))
                chain_anisotropy(kernel, what, &chunk, &column, entries);
        }
    }
}

/* Multiplies by the deviations at both points, and for the derivative by one of their terms by that
 * term's sum at both. */
static void vary_by_latitude(const ok_model *model, int term, const ok_points *rows,
                             const ok_points *columns, double *tile, int64_t stride)
{
    double deviations[CHUNK], slopes[CHUNK], terms[OK_MAX_PARAMETERS] = {0};
    for (int64_t i = 0; i < rows->count; i++) {
        const bool same = i > 0 && rows->z[i] == rows->z[i - 1] && model->distance != OK_PROJECTED;
        deviations[i] = same ? deviations[i - 1] : ok_model_deviation(model, rows, i, terms);
        slopes[i] = term < 0 ? 1 : terms[term];
    }
    for (int64_t j = 0; j < columns->count; j++) {
        const double deviation = ok_model_deviation(model, columns, j, terms),
                     slope = term < 0 ? 0 : terms[term];
#pragma omp simd
        for (int64_t i = 0; i < rows->count; i++)
            tile[j * stride + i] *= deviations[i] * deviation * (slopes[i] + slope);
    }
}

void ok_kernel_tile(ok_kernel *kernel, int what, const ok_points *rows, const ok_points *columns,
                    double *tile, int64_t stride)
{
    const ok_model *model = &kernel->model;
    if (kernel->pairs) {
        ok_pair_kernels_tile(kernel->pairs, what, rows, columns, tile, stride);
        return;
    }
    const int term = what - model->latitude;
    fill_stationary(kernel, term < 0 ? what : OK_COVARIANCE, rows, columns, tile, stride);
    for (int64_t first = 0; model->latitude_degree > 0 && first < rows->count; first += CHUNK) {
        const ok_points chunk = chunk_of(rows, first);
        vary_by_latitude(model, term, &chunk, columns, tile + first, stride);
    }
}

/* No table has a piece for a distance of 0, so a key that one has stands in for those. */
static void fill_panel_keys(const ok_kernel *kernel, const ok_points *points, double *keys)
{
    const int64_t size = points->count, rows = ok_whole_panels(size), top = rows - OK_LANES;
    kernel->loops->panel_keys(&kernel->metric, points, keys);
    const double stand_in = keys[ok_panel_start(top) + OK_LANES - 1];
    for (int64_t i = 0; i < size; i++)
        keys[ok_panel_diagonal(i)] = stand_in;
    for (int64_t column = size - 1; column < rows; column++)
        for (int64_t row = size - 1; row < rows; row++)
            keys[ok_panel_start(top) + column * OK_LANES + row - top] = stand_in;
}

static bool has_tables(const ok_kernel *kernel)
{
    return !kernel->lags && !kernel->pairs;
}

static void finish_panel(ok_kernel *kernel, int what, const ok_points *points, int64_t top,
                         double *panel)
{
    const ok_model *model = &kernel->model;
    const ok_points rows = ok_points_part(points, top, OK_LANES),
                    columns = ok_points_part(points, 0, top + OK_LANES);
    if (!has_tables(kernel)) {
        ok_kernel_tile(kernel, what, &rows, &columns, panel, OK_LANES);
        return;
    }
    if (is_chained(model, what))
        chain_anisotropy(kernel, what, &rows, &columns, panel);
    if (model->latitude_degree > 0)
        vary_by_latitude(model, what - model->latitude, &rows, &columns, panel, OK_LANES);
}

void ok_kernel_panels(ok_kernel *kernel, int count, const int *whats, const ok_points *points,
                      double *keys, double *const *matrices)
{
    const int64_t size = points->count, rows = ok_whole_panels(size);
    for (int64_t i = size; i < rows; i++)
        ok_points_copy(points, i, points, size - 1);
    if (has_tables(kernel))
        fill_panel_keys(kernel, points, keys);
    for (int m = 0; m < count; m++) {
        const int tabled = whats[m] < kernel->model.latitude ? whats[m] : OK_COVARIANCE;
        if (has_tables(kernel)) {
            look_up(kernel, tabled, ok_panel_start(rows), keys, matrices[m]);
            const double at_zero = missing_entry(kernel, tabled, 0);
            for (int64_t i = 0; i < size; i++)
                matrices[m][ok_panel_diagonal(i)] = at_zero;
        }
        for (int64_t top = 0; top < rows; top += OK_LANES)
            finish_panel(kernel, whats[m], points, top, matrices[m] + ok_panel_start(top));
    }
}

int64_t ok_kernel_count_inside(const ok_kernel *kernel, const ok_points *rows,
                               const ok_points *columns)
{
    const double support = ok_model_support(&kernel->model);
    if (!ok_model_is_compact(&kernel->model))
        return rows->count * columns->count;
    const double root = kernel->metric.kind == OK_ARC ? tan(support / (2 * OK_RADIUS)) : support;
    const double edge = kernel->metric.scale * root * root;
    double keys[CHUNK];
    int64_t inside = 0;
    for (int64_t j = 0; j < columns->count; j++)
        for (int64_t first = 0; first < rows->count; first += CHUNK) {
            const ok_points chunk = chunk_of(rows, first);
            const double point[] = {columns->x[j], columns->y[j], columns->z[j]};
            if (kernel->lags)
                fill_timed(kernel, OK_COVARIANCE, &chunk, columns, j, keys);
            else
                kernel->loops->keys(&kernel->metric, &chunk, point, keys);
            for (int i = 0; i < chunk.count; i++)
                inside += kernel->lags ? keys[i] != 0 : keys[i] < edge;
        }
    return inside;
}
