#include "engine/varying/varying.h"

#include "base/algebra.h"
#include "base/timer.h"
#include "model/joint.h"
#include "space/order.h"

#include <string.h>

/* A longer side of a matrix passes LAPACK's 32 bits. */
enum { PANEL = 1024, LONGEST = 30000 };

static ok_status size_varying(const ok_engine_options *options, const ok_points *points,
                              const ok_model *model, int ranks, ok_engine_size *size)
{
    (void)options;
    OK_SCOPED_POOL(pool);
    ok_cells table = {.sites.count = points->count, .columns = 1};
    if (points->x)
        OK_TRY(ok_cells_find(&pool, points, model->joint.count, &table));
    const double m = (double)table.sites.count, b = (double)table.columns,
                 holes = (double)table.hole_count, n = (double)points->count;
    if (fmax(fmax(m, b), holes) > LONGEST)
        return OK_REFUSE("model.varying takes up to %d sites, times and gaps, and there are %.0f, "
                         "%.0f and %.0f; select fewer times, or drop sites with long gaps",
                         LONGEST, m, b, holes);
    *size = (ok_engine_size){.bytes = 8 * (m * m * (ceil(b / ranks) + 6) + 6 * b * b +
                                           holes * (2 * holes + m + PANEL) + 30 * m * b),
                             .nonzeros = n * n,
                             .evaluation = b * b * b + holes * holes * holes / 3 +
                                           300 * b * m * m * m / ranks,
                             .score = 4 * b * b * b + holes * holes * holes,
                             .slope = 300 * b * b,
                             .inverse = m * b * holes * holes / ranks,
                             .target = (10 * m * m + holes * holes) / ranks};
    return OK_SUCCESS;
}

static ok_status take_spectrum(int64_t m, double *matrix, double *log_det)
{
    double *values = matrix + m * m;
    OK_TRY(ok_eigen(m, matrix, values));
    *log_det = values[0] > 1e-15 * values[m - 1] ? 0 : NAN;
    for (int64_t j = 0; j < m; j++) {
        *log_det += log(values[j]);
        values[j] = sqrt(fmax(values[j], 0));
    }
    ok_count_flops(10 * pow((double)m, 3) / 3);
    return OK_SUCCESS;
}

void ok_varying_root(int64_t m, const double *spectrum, bool inverse, double *work, double *root)
{
    for (int64_t j = 0; j < m; j++) {
        const double factor = inverse ? 1 / spectrum[m * m + j] : spectrum[m * m + j];
        for (int64_t i = j * m; i < (j + 1) * m; i++)
            work[i] = factor * spectrum[i];
    }
    ok_multiply("NT", m, m, m, 1, work, m, spectrum, m, 0, root, m);
}

ok_status ok_varying_spectrum(const ok_engine *engine, int variable, double time, double *spectrum,
                              double *log_det)
{
    const ok_varying *s = engine->state;
    const int64_t m = s->table.sites.count;
    ok_model part =
        ok_varying_at(ok_kernel_model(engine->kernel), &engine->options.varying, variable, time);
    const double variance = part.values[0], nugget = part.values[part.nugget];
    ok_model_rescale(&part, 1 / variance); /* so that the kernel may keep its tables */
    part.values[0] = 1;
    ok_kernel_tune(s->spatial, part.values);
    ok_kernel_tile(s->spatial, OK_COVARIANCE, &s->table.sites, &s->table.sites, spectrum, m);
    for (int64_t i = 0; i < m * m; i++)
        spectrum[i] *= variance;
    for (int64_t i = 0; i < m; i++)
        spectrum[i * (m + 1)] += nugget;
    return take_spectrum(m, spectrum, log_det);
}

static double *spectrum_of(const ok_varying *s, int64_t column)
{
    return s->spectra + (column - s->first) * s->table.sites.count * (s->table.sites.count + 1);
}

static ok_status allocate(ok_engine *engine, ok_varying *s)
{
    ok_pool *pool = &engine->pool;
    const ok_model *model = ok_kernel_model(engine->kernel),
                   part = ok_varying_at(model, &engine->options.varying, 0, 0);
    OK_TRY(ok_cells_find(pool, &engine->points, model->joint.count, &s->table));
    const int64_t m = s->table.sites.count, b = s->table.columns, holes = s->table.hole_count;
    s->first = ok_part_start(b, engine->group.size, engine->group.rank);
    s->own = ok_part_start(b, engine->group.size, engine->group.rank + 1) - s->first;
    s->holes = ok_cells_holes(pool, &s->table, engine->points.count);
    s->spatial = ok_kernel_new(pool, &part, ok_kernel_path(engine->kernel));
    double **arrays[] = {&s->spectra,  &s->at_holes,    &s->hole_products, &s->hole_root, &s->ties,
                         &s->tie_root, &s->tie_inverse, &s->sensitivity,   &s->time_roots};
    const int64_t sizes[] = {
        s->own * m * (m + 1), m * holes, holes * holes, holes * holes, b * b, b * b, b * b, b * b,
        b * s->table.times};
    for (int i = 0; i < OK_COUNT(arrays); i++)
        *arrays[i] = OK_NEW(pool, double, sizes[i]);
    engine->panel = PANEL;
    engine->has_root = holes == 0;
    return ok_pool_check(pool);
}

static ok_status root_own_columns(const ok_engine *engine, ok_varying *s)
{
    OK_SCOPED_POOL(pool);
    const int64_t m = s->table.sites.count, times = s->table.times;
    double *work = OK_NEW(&pool, double, m *m), *root = OK_NEW(&pool, double, m *m);
    OK_TRY(ok_pool_check(&pool));
    for (int64_t c = s->first; c < s->first + s->own; c++) {
        double log_det;
        OK_TRY(ok_varying_spectrum(engine, (int)(c / times), s->table.days[c % times],
                                   spectrum_of(s, c), &log_det));
        s->log_det += log_det;
    }
    for (int64_t j = 0; j < s->table.hole_count; j++) {
        const int64_t c = s->holes[j] / m;
        if (c < s->first || c >= s->first + s->own)
            continue;
        if (j == 0 || s->holes[j - 1] / m != c)
            ok_varying_root(m, spectrum_of(s, c), true, work, root);
        memcpy(s->at_holes + j * m, root + s->holes[j] % m * m, (size_t)m * sizeof *root);
    }
    return OK_SUCCESS;
}

/* The spatial parameters stand while the engine is open. */
static ok_status open_varying(ok_engine *engine)
{
    const double clock = ok_clock();
    ok_varying *s = engine->state = OK_NEW(&engine->pool, ok_varying, 1);
    OK_TRY(ok_agree(engine->group.comm, s ? allocate(engine, s) : ok_pool_check(&engine->pool)));
    OK_TRY(ok_agree(engine->group.comm, root_own_columns(engine, s)));
    const int64_t m = s->table.sites.count, holes = s->table.hole_count;
    ok_group_sum(engine->group, &s->log_det, 1);
    ok_group_sum(engine->group, s->at_holes, m * holes);
    ok_multiply("TN", holes, holes, m, 1, s->at_holes, m, s->at_holes, m, 0, s->hole_products,
                holes);
    ok_timer_add(OK_ASSEMBLE, clock);
    return OK_SUCCESS;
}

void ok_varying_fill_times(const ok_varying *state, const ok_model *model, int variable, double *g)
{
    const int64_t n = state->table.times;
    const double *days = state->table.days;
    for (int64_t j = 0; j < n; j++)
        for (int64_t i = j; i < n; i++)
            g[i + j * n] = g[j + i * n] =
                j > 0 && days[i] - days[j] == days[i - 1] - days[j - 1]
                    ? g[i - 1 + (j - 1) * n]
                    : ok_varying_in_time(model, variable, days[i] - days[j]);
}

/* Block (i, j) of K is the variables' correlation times Gi^(1/2) Gj^(1/2). */
static ok_status fill_ties(ok_varying *s, const ok_model *model, double *ties)
{
    OK_SCOPED_POOL(pool);
    const int64_t n = s->table.times, b = s->table.columns;
    if (n == b) {
        ok_varying_fill_times(s, model, 0, ties);
        return OK_SUCCESS;
    }
    double *spectrum = OK_NEW(&pool, double, (n + 1) * n), *work = OK_NEW(&pool, double, n *n),
           log_det;
    OK_TRY(ok_pool_check(&pool));
    for (int i = 0; i < model->joint.count; i++) {
        const int first = i * model->joint.scalar_count;
        bool moved = false;
        for (int k = first + model->varying; k < first + model->joint.scalar_count; k++) {
            moved |= s->rooted[k] != model->values[k];
            s->rooted[k] = model->values[k];
        }
        if (!moved)
            continue;
        ok_varying_fill_times(s, model, i, spectrum);
        OK_TRY(take_spectrum(n, spectrum, &log_det));
        ok_varying_root(n, spectrum, false, work, s->time_roots + i * n * n);
    }
    for (int i = 0; i < model->joint.count; i++)
        for (int j = 0; j < model->joint.count; j++)
            ok_multiply("NN", n, n, n, ok_joint_correlation(model, i, j), s->time_roots + i * n * n,
                        n, s->time_roots + j * n * n, n, 0, ties + (i + j * b) * n, b);
    return OK_SUCCESS;
}

static double log_det_of(int64_t n, double *matrix)
{
    double sum = ok_cholesky(n, matrix) ? 0 : NAN;
    for (int64_t i = 0; i < n; i++)
        sum += 2 * log(matrix[i * (n + 1)]);
    ok_count_flops(pow((double)n, 3) / 3);
    return sum;
}

static ok_status factor(ok_engine *engine, double *log_det)
{
    ok_varying *s = engine->state;
    const double clock = ok_clock();
    const int64_t m = s->table.sites.count, b = s->table.columns, holes = s->table.hole_count;
    engine->factorizations++;
    s->sensed = false;
    OK_TRY(
        ok_agree(engine->group.comm, fill_ties(s, ok_kernel_model(engine->kernel), s->tie_root)));
    *log_det = s->log_det + (double)m * log_det_of(b, s->tie_root);
    for (int64_t i = 0; i < b; i++)
        *log_det += pow(s->tie_root[i * (b + 1)], 2) > OK_LEAST_PIVOT ? 0 : NAN;
    if (isfinite(*log_det)) {
        ok_cholesky_invert(b,
                           memcpy(s->tie_inverse, s->tie_root, (size_t)(b * b) * sizeof(double)));
        for (int64_t j = 0; j < holes; j++)
            for (int64_t i = j; i < holes; i++)
                s->hole_root[i + j * holes] = s->hole_products[i + j * holes] *
                                              s->tie_inverse[s->holes[i] / m + s->holes[j] / m * b];
        *log_det += log_det_of(holes, s->hole_root);
    }
    ok_group_share(engine->group, log_det, sizeof *log_det);
    ok_timer_add(OK_FACTOR, clock);
    return OK_SUCCESS;
}

/* Multiplies whole tables by D, or by its inverse. Only this rank's columns of `from` are read, and
 * they are lost. */
static void multiply_columns(const ok_engine *engine, bool inverse, int64_t count, double *from,
                             double *to)
{
    const ok_varying *s = engine->state;
    const int64_t m = s->table.sites.count, size = m * s->table.columns;
    memset(to, 0, (size_t)(count * size) * sizeof *to);
    for (int64_t c = s->first; c < s->first + s->own; c++) {
        const double *vectors = spectrum_of(s, c), *values = vectors + m * m;
        ok_multiply("TN", m, count, m, 1, vectors, m, from + c * m, size, 0, to + c * m, size);
        for (int64_t at = c * m; at < count * size; at += size)
            for (int64_t i = 0; i < m; i++)
                from[at + i] = inverse ? to[at + i] / values[i] : to[at + i] * values[i];
        ok_multiply("NN", m, count, m, 1, vectors, m, from + c * m, size, 0, to + c * m, size);
    }
    ok_group_sum(engine->group, to, count * size);
}

/* Takes tables through the ties, and then through D or its inverse. */
static void tie(const ok_engine *engine, const double *ties, bool inverse, int64_t count,
                double *tables, double *work)
{
    const ok_varying *s = engine->state;
    const int64_t m = s->table.sites.count, b = s->table.columns;
    for (int64_t c = 0; c < count; c++)
        ok_multiply("NN", m, s->own, b, 1, tables + c * m * b, m, ties + s->first * b, b, 0,
                    work + (c * b + s->first) * m, m);
    multiply_columns(engine, inverse, count, work, tables);
}

static void spread(const ok_engine *engine, int64_t count, const double *vectors, double *tables)
{
    const ok_cells *table = &((const ok_varying *)engine->state)->table;
    const int64_t n = engine->points.count;
    for (int64_t c = 0; c < count; c++)
        for (int64_t i = 0; i < n; i++)
            tables[c * (n + table->hole_count) + table->cells[i]] = vectors[c * n + i];
}

static void collect(const ok_engine *engine, int64_t count, const double *tables, double *vectors)
{
    const ok_cells *table = &((const ok_varying *)engine->state)->table;
    const int64_t n = engine->points.count;
    for (int64_t c = 0; c < count; c++)
        for (int64_t i = 0; i < n; i++)
            vectors[c * n + i] = tables[c * (n + table->hole_count) + table->cells[i]];
}

ok_status ok_varying_whiten(const ok_engine *engine, int count, const double *vectors,
                            double *tables)
{
    OK_SCOPED_POOL(pool);
    const ok_varying *s = engine->state;
    const int64_t m = s->table.sites.count, b = s->table.columns, holes = s->table.hole_count;
    double *work = ok_pool_take(&pool, count * m * b, sizeof *work),
           *misses = OK_NEW(&pool, double, holes);
    OK_TRY(ok_pool_agree(&pool, engine->group.comm));
    spread(engine, count, vectors, work);
    multiply_columns(engine, true, count, work, tables);
    for (double *table = tables; holes > 0 && table < tables + count * m * b; table += m * b) {
        ok_multiply("NN", m, b, b, 1, table, m, s->tie_inverse, b, 0, work, m);
        for (int64_t j = 0; j < holes; j++)
            misses[j] = ok_dot(m, s->at_holes + j * m, work + s->holes[j] / m * m);
        ok_cholesky_solve(holes, s->hole_root, 1, misses, holes);
        for (int64_t j = 0; j < holes; j++)
            for (int64_t i = 0; i < m; i++)
                table[s->holes[j] / m * m + i] -= misses[j] * s->at_holes[j * m + i];
    }
    return OK_SUCCESS;
}

typedef enum { SOLVE, MULTIPLY, CORRELATE } operation;

/* The last two take their matrix from `ties`. */
static ok_status apply(ok_engine *engine, operation what, int count, double *vectors)
{
    OK_SCOPED_POOL(pool);
    const ok_varying *s = engine->state;
    const double clock = ok_clock();
    const int64_t size = count * s->table.sites.count * s->table.columns;
    double *tables = OK_NEW(&pool, double, size), *work = OK_NEW(&pool, double, size);
    OK_TRY(ok_pool_agree(&pool, engine->group.comm));
    if (what == SOLVE)
        OK_TRY(ok_varying_whiten(engine, count, vectors, tables));
    else
        spread(engine, count, vectors, what == MULTIPLY ? work : tables);
    if (what == MULTIPLY)
        multiply_columns(engine, false, count, work, tables);
    tie(engine, what == SOLVE ? s->tie_inverse : s->ties, what == SOLVE, count, tables, work);
    collect(engine, count, tables, vectors);
    ok_timer_add(what == MULTIPLY ? OK_GRADIENT : OK_SOLVE, clock);
    return OK_SUCCESS;
}

static ok_status solve(ok_engine *engine, int count, double *vectors)
{
    return apply(engine, SOLVE, count, vectors);
}

static ok_status correlate(ok_engine *engine, int count, double *vectors)
{
    const ok_varying *s = engine->state;
    const int64_t b = s->table.columns;
    for (int64_t j = 0; j < b; j++)
        for (int64_t i = 0; i < b; i++)
            s->ties[i + j * b] = i <= j ? s->tie_root[j + i * b] : 0;
    return apply(engine, CORRELATE, count, vectors);
}

/* A fit moves only the parameters of K, whose derivative is a difference. */
static ok_status fill_slope(const ok_engine *engine, int k)
{
    OK_SCOPED_POOL(pool);
    ok_varying *s = engine->state;
    ok_model model = *ok_kernel_model(engine->kernel);
    const int64_t size = s->table.columns * s->table.columns;
    const double step =
        1e-5 * (model.slots[k].variable == model.slots[k].other ? model.values[k] : 1);
    double *behind = OK_NEW(&pool, double, size);
    OK_TRY(ok_pool_check(&pool));
    model.values[k] += step;
    OK_TRY(fill_ties(s, &model, s->ties));
    model.values[k] -= 2 * step;
    OK_TRY(fill_ties(s, &model, behind));
    for (int64_t i = 0; i < size; i++)
        s->ties[i] = (s->ties[i] - behind[i]) / (2 * step);
    return OK_SUCCESS;
}

static ok_status slope_times(ok_engine *engine, int k, int count, const double *vectors,
                             double *products)
{
    OK_TRY(ok_agree(engine->group.comm, fill_slope(engine, k)));
    memcpy(products, vectors, (size_t)(count * engine->points.count) * sizeof *products);
    return apply(engine, MULTIPLY, count, products);
}

/* It is m K^-1 - K^-1 N K^-1, where N sums H^-1 times the holes' products by pairs of columns. */
static void sense(ok_varying *s)
{
    const int64_t m = s->table.sites.count, b = s->table.columns, holes = s->table.hole_count;
    memset(s->sensitivity, 0, (size_t)(b * b) * sizeof(double));
    ok_cholesky_invert(holes, s->hole_root);
    for (int64_t j = 0; j < holes; j++)
        for (int64_t i = 0; i < holes; i++)
            s->sensitivity[s->holes[i] / m + s->holes[j] / m * b] +=
                s->hole_root[i + j * holes] * s->hole_products[i + j * holes];
    if (holes > 0) {
        ok_multiply("NN", b, b, b, 1, s->sensitivity, b, s->tie_inverse, b, 0, s->ties, b);
        ok_multiply("NN", b, b, b, -1, s->tie_inverse, b, s->ties, b, 0, s->sensitivity, b);
    }
    for (int64_t i = 0; i < b * b; i++)
        s->sensitivity[i] += (double)m * s->tie_inverse[i];
    s->sensed = true;
}

static ok_status trace(ok_engine *engine, int k, ok_trace_scales scales, double *sum)
{
    (void)scales;
    ok_varying *s = engine->state;
    const double clock = ok_clock();
    if (!s->sensed)
        sense(s);
    OK_TRY(ok_agree(engine->group.comm, fill_slope(engine, k)));
    *sum = ok_dot(s->table.columns * s->table.columns, s->ties, s->sensitivity);
    ok_timer_add(OK_GRADIENT, clock);
    return OK_SUCCESS;
}

static ok_status inverse_diagonal(ok_engine *engine, double *diagonal)
{
    OK_SCOPED_POOL(pool);
    const ok_varying *s = engine->state;
    const double clock = ok_clock();
    const int64_t m = s->table.sites.count, b = s->table.columns, holes = s->table.hole_count;
    double *table = OK_NEW(&pool, double, m *b), *rows = OK_NEW(&pool, double, m *holes),
           *w = OK_NEW(&pool, double, 2 * m * m);
    OK_TRY(ok_pool_agree(&pool, engine->group.comm));
    for (int64_t c = s->first; c < s->first + s->own; c++) {
        ok_varying_root(m, spectrum_of(s, c), true, w + m * m, w);
        ok_multiply("NN", m, holes, m, 1, w, m, s->at_holes, m, 0, rows, m);
        for (int64_t j = 0; j < holes; j++)
            for (int64_t i = 0; i < m; i++)
                rows[j * m + i] *= s->tie_inverse[s->holes[j] / m + c * b];
        ok_divide_right(m, holes, s->hole_root, holes, rows, m);
        for (int64_t i = 0; i < m; i++)
            table[c * m + i] = s->tie_inverse[c * (b + 1)] * ok_dot(m, w + i * m, w + i * m);
        for (int64_t j = 0; j < holes; j++)
            for (int64_t i = 0; i < m; i++)
                table[c * m + i] -= rows[j * m + i] * rows[j * m + i];
    }
    ok_group_sum(engine->group, table, m * b);
    collect(engine, 1, table, diagonal);
    ok_timer_add(OK_INVERT, clock);
    return OK_SUCCESS;
}

/* The root of a sparse matrix is full. */
static double nonzero_share(ok_engine *engine)
{
    (void)engine;
    return 1;
}

const ok_engine_kind ok_varying_engine = {
    .name = "varying",
    .exact = true,
    .size = size_varying,
    .open = open_varying,
    .evaluate = ok_factor_and_solve,
    .score = ok_score_by_products,
    .krige = ok_varying_krige,
    .inverse_diagonal = inverse_diagonal,
    .nonzero_share = nonzero_share,
    .factor = factor,
    .solve = solve,
    .trace = trace,
    .slope_times = slope_times,
    .correlate = correlate,
};
