/* S = T (x) C + nugget I, with C between the sites and T between the times. Their eigenvectors make
 * S diagonal. A vector is a table with a row for each site; each rank takes some rows or some
 * columns of its transform, whichever are more. */
#include "engine/dense/kronecker.h"

#include "base/algebra.h"
#include "base/timer.h"
#include "space/order.h"
#include "space/spans.h"

#include <string.h>

enum { SPACE, TIME, PANEL = 512 };

/* With a shorter side, one Cholesky factor is cheaper; a longer one passes LAPACK's 32 bits. */
enum { SHORTEST = 3, LONGEST = 30000 };

typedef struct {
    int64_t n, first, own; /* this rank's part */
    ok_points points;      /* the sites at the first time, or the first site at all times */
    double *matrix, *slope, *vectors, *values;
    double *turned; /* n x own */
} side;

typedef struct {
    side sides[2];
    double *inverse; /* 1 / the eigenvalues of S, as a whole table */
    double *half, *part;
} kronecker;

static int64_t rows_at_first_time(const ok_points *points)
{
    int64_t m = 1;
    while (m < points->count && points->t[m] == points->t[0])
        m++;
    return m;
}

int64_t ok_kronecker_sites(const ok_points *points, const ok_model *model)
{
    if (!model->separable || model->drift >= 0 || model->latitude_degree > 0 || !points->t)
        return 0;
    const int64_t m = rows_at_first_time(points), times = points->count / m;
    if (points->count % m || m < SHORTEST || times < SHORTEST || m > LONGEST || times > LONGEST)
        return 0;
    for (int64_t t = 1; t < times; t++)
        if (!ok_same_layout(&(ok_rows){.points = points}, (ok_span){0, m, 0},
                            (ok_span){t * m, m, 0}))
            return 0;
    return m;
}

static ok_status size_kronecker(const ok_engine_options *options, const ok_points *points,
                                const ok_model *model, int ranks, ok_engine_size *size)
{
    (void)options;
    const double n = (double)points->count, m = (double)ok_kronecker_sites(points, model),
                 times = n / m;
    *size = (ok_engine_size){
        .bytes = 8 * (6 * (m * m + times * times) + 3 * n + 3 * PANEL * (m + times)),
        .nonzeros = n * n};
    const double cubes = m * m * m + times * times * times,
                 fill = (m * m + times * times) * ok_entry_cost(model);
    size->evaluation = 10 * cubes + fill;
    size->slope = cubes / ranks + fill;
    size->inverse = 2 * n * (m + times) / ranks;
    size->target =
        (2 * (m * m + times * times) + 6 * n + (m + times) * ok_entry_cost(model)) / ranks;
    return OK_SUCCESS;
}

static side make_side(ok_engine *engine, int64_t n, bool shared)
{
    ok_pool *pool = &engine->pool;
    const ok_group group = engine->group;
    const int64_t first = shared ? ok_part_start(n, group.size, group.rank) : 0;
    const int64_t own = shared ? ok_part_start(n, group.size, group.rank + 1) - first : n;
    return (side){n,
                  first,
                  own,
                  ok_points_new(pool, n),
                  ok_pool_take(pool, n * n, sizeof(double)),
                  ok_pool_take(pool, n * n, sizeof(double)),
                  ok_pool_take(pool, n * n, sizeof(double)),
                  OK_NEW(pool, double, n),
                  ok_pool_take(pool, n * own, sizeof(double))};
}

static ok_status open_kronecker(ok_engine *engine)
{
    ok_pool *pool = &engine->pool;
    const ok_points *points = &engine->points;
    const int64_t n = points->count, m = rows_at_first_time(points), times = n / m;
    const kronecker made = {{make_side(engine, m, m >= times), make_side(engine, times, m < times)},
                            OK_NEW(pool, double, n),
                            OK_NEW(pool, double, n),
                            OK_NEW(pool, double, n)};
    kronecker *state = ok_pool_copy(pool, &made, 1, sizeof made);
    OK_TRY(ok_pool_agree(pool, engine->group.comm));
    for (int s = SPACE; s <= TIME; s++)
        for (int64_t i = 0; i < state->sides[s].n; i++)
            ok_points_copy(&state->sides[s].points, i, points, s == TIME ? i * m : i);
    engine->state = state;
    engine->panel = PANEL;
    return OK_SUCCESS;
}

/* C has the variance, and T is a correlation. */
static void fill(ok_engine *engine, int what, const ok_points *rows, int s, double *tile)
{
    const side *own = &((kronecker *)engine->state)->sides[s];
    ok_kernel_tile(engine->kernel, what, rows, &own->points, tile, rows->count);
    const double sill = ok_model_sill(ok_kernel_model(engine->kernel));
    for (int64_t i = 0; s == TIME && i < rows->count * own->n; i++)
        tile[i] /= sill;
}

/* The first rank takes one eigenproblem, and the last the other. */
static ok_status factor(ok_engine *engine, double *log_det)
{
    kronecker *state = engine->state;
    const ok_group group = engine->group;
    engine->factorizations++;
    double clock = ok_clock();
    for (int s = SPACE; s <= TIME; s++)
        fill(engine, OK_COVARIANCE, &state->sides[s].points, s, state->sides[s].matrix);
    clock = ok_timer_add(OK_ASSEMBLE, clock);
    ok_status status = OK_SUCCESS;
    for (int s = SPACE; s <= TIME && status == OK_SUCCESS; s++) {
        const side *own = &state->sides[s];
        memcpy(own->vectors, own->matrix, (size_t)(own->n * own->n) * sizeof(double));
        if (group.rank == s * (group.size - 1)) {
            status = ok_eigen(own->n, own->vectors, own->values);
            ok_count_flops(10 * pow((double)own->n, 3) / 3);
        }
    }
    OK_TRY(ok_agree(group.comm, status));
    for (int s = SPACE; s <= TIME; s++) {
        const side *own = &state->sides[s];
        MPI_Bcast(own->vectors, (int)(own->n * own->n), MPI_DOUBLE, s * (group.size - 1),
                  group.comm);
        MPI_Bcast(own->values, (int)own->n, MPI_DOUBLE, s * (group.size - 1), group.comm);
    }
    const side *space = &state->sides[SPACE], *time = &state->sides[TIME];
    const ok_model *model = ok_kernel_model(engine->kernel);
    const double nugget = model->values[model->nugget];
    const double least = fmax(OK_LEAST_PIVOT * (ok_model_sill(model) + nugget),
                              1e-15 * space->values[space->n - 1] * time->values[time->n - 1]);
    *log_det = 0;
    for (int64_t i = 0; i < engine->points.count; i++) {
        const double value = space->values[i % space->n] * time->values[i / space->n] + nugget;
        state->inverse[i] = 1 / value;
        *log_det += value > least ? log(value) : NAN;
    }
    ok_timer_add(OK_FACTOR, clock);
    return OK_SUCCESS;
}

/* This rank's part of A'Z B, for whole matrices A and B of the two sides. */
static void turn(const kronecker *state, const double *a, const double *table, const double *b)
{
    const side *s = &state->sides[SPACE], *t = &state->sides[TIME];
    ok_multiply("TN", s->own, t->n, s->n, 1, a + s->first * s->n, s->n, table, s->n, 0, state->half,
                s->own);
    ok_multiply("NN", s->own, t->own, t->n, 1, state->half, s->own, b + t->first * t->n, t->n, 0,
                state->part, s->own);
}

/* What this rank's part Y adds to A Y B'. */
static void turn_back(const kronecker *state, const double *a, const double *b, double *table)
{
    const side *s = &state->sides[SPACE], *t = &state->sides[TIME];
    ok_multiply("NT", s->own, t->n, t->own, 1, state->part, s->own, b + t->first * t->n, t->n, 0,
                state->half, s->own);
    ok_multiply("NN", s->n, t->n, s->own, 1, a + s->first * s->n, s->n, state->half, s->own, 0,
                table, s->n);
}

/* Where an entry of this rank's part lies in a whole table. */
static int64_t place_of(const kronecker *state, int64_t entry)
{
    const side *s = &state->sides[SPACE];
    return s->first + entry % s->own + (state->sides[TIME].first + entry / s->own) * s->n;
}

static int64_t part_size(const kronecker *state)
{
    return state->sides[SPACE].own * state->sides[TIME].own;
}

static ok_status solve(ok_engine *engine, int count, double *vectors)
{
    const kronecker *state = engine->state;
    const double clock = ok_clock(), *v = state->sides[SPACE].vectors,
                 *u = state->sides[TIME].vectors;
    const int64_t n = engine->points.count;
    for (int64_t c = 0; c < count; c++) {
        turn(state, v, vectors + c * n, u);
        for (int64_t i = 0; i < part_size(state); i++)
            state->part[i] *= state->inverse[place_of(state, i)];
        turn_back(state, v, u, vectors + c * n);
    }
    ok_group_sum(engine->group, vectors, count * n);
    ok_timer_add(OK_SOLVE, clock);
    return OK_SUCCESS;
}

/* A parameter acts on one side. Fills that side's derivative, and returns which it is. */
static int fill_slope(ok_engine *engine, int k)
{
    const ok_model *model = ok_kernel_model(engine->kernel);
    const int s = k > model->structures[1].variance ? TIME : SPACE;
    const side *own = &((kronecker *)engine->state)->sides[s];
    fill(engine, k, &own->points, s, own->slope);
    return s;
}

static ok_status slope_times(ok_engine *engine, int k, int count, const double *vectors,
                             double *products)
{
    const kronecker *state = engine->state;
    const double clock = ok_clock();
    const int64_t n = engine->points.count;
    const side *s = &state->sides[SPACE], *t = &state->sides[TIME];
    const bool in_time = fill_slope(engine, k) == TIME;
    memset(products, 0, (size_t)(count * n) * sizeof *products);
    for (int64_t c = 0; c < count; c++) {
        turn(state, in_time ? s->matrix : s->slope, vectors + c * n,
             in_time ? t->slope : t->matrix);
        for (int64_t i = 0; i < part_size(state); i++)
            products[c * n + place_of(state, i)] = state->part[i];
    }
    ok_group_sum(engine->group, products, count * n);
    ok_timer_add(OK_GRADIENT, clock);
    return OK_SUCCESS;
}

static ok_status trace(ok_engine *engine, int k, ok_trace_scales scales, double *sum)
{
    (void)scales;
    const kronecker *state = engine->state;
    const double clock = ok_clock();
    const bool by_nugget = k == ok_kernel_model(engine->kernel)->nugget;
    const int s = by_nugget ? SPACE : fill_slope(engine, k);
    const side *moved = &state->sides[s], *other = &state->sides[1 - s];
    const double *own = moved->vectors + moved->first * moved->n;
    if (!by_nugget)
        ok_multiply("NN", moved->n, moved->own, moved->n, 1, moved->slope, moved->n, own, moved->n,
                    0, moved->turned, moved->n);
    *sum = 0;
    for (int64_t i = 0; i < moved->own; i++) {
        const double slope = ok_dot(moved->n, own + i * moved->n, moved->turned + i * moved->n);
        for (int64_t j = other->first; j < other->first + other->own; j++) {
            const int64_t at =
                s == SPACE ? moved->first + i + j * moved->n : j + (moved->first + i) * other->n;
            *sum += state->inverse[at] * (by_nugget ? 1 : slope * other->values[j]);
        }
    }
    ok_group_sum(engine->group, sum, 1);
    ok_timer_add(OK_GRADIENT, clock);
    return OK_SUCCESS;
}

static void square(int64_t count, const double *from, double *to)
{
    for (int64_t i = 0; i < count; i++)
        to[i] = from[i] * from[i];
}

static ok_status inverse_diagonal(ok_engine *engine, double *diagonal)
{
    const kronecker *state = engine->state;
    const double clock = ok_clock();
    for (int s = SPACE; s <= TIME; s++)
        square(state->sides[s].n * state->sides[s].n, state->sides[s].vectors,
               state->sides[s].slope);
    for (int64_t i = 0; i < part_size(state); i++)
        state->part[i] = state->inverse[place_of(state, i)];
    turn_back(state, state->sides[SPACE].slope, state->sides[TIME].slope, diagonal);
    ok_group_sum(engine->group, diagonal, engine->points.count);
    ok_timer_add(OK_INVERT, clock);
    return OK_SUCCESS;
}

/* Gives c'Z t for each target's rows c and t of the two sides. */
static void pair_up(const kronecker *state, int64_t m, double *const *rows, const double *table,
                    double *work, double *results)
{
    const int64_t sites = state->sides[SPACE].n, times = state->sides[TIME].n;
    ok_multiply("NN", m, times, sites, 1, rows[SPACE], m, table, sites, 0, work, m);
    memset(results, 0, (size_t)m * sizeof *results);
    for (int64_t j = 0; j < times; j++)
        for (int64_t i = 0; i < m; i++)
            results[i] += work[j * m + i] * rows[TIME][j * m + i];
}

/* A target's covariances are a Kronecker product too. */
static ok_status krige(ok_engine *engine, const ok_points *targets, ok_columns columns,
                       double *products, double *explained)
{
    OK_SCOPED_POOL(pool);
    const kronecker *state = engine->state;
    const side *sides = state->sides;
    const int64_t m = targets->count;
    const ok_points moved = ok_points_new(&pool, m);
    double *rows[2], *turned[2], *work = ok_pool_take(&pool, m * sides[TIME].n, sizeof *work);
    for (int s = SPACE; s <= TIME; s++) {
        rows[s] = ok_pool_take(&pool, m * sides[s].n, sizeof(double));
        turned[s] = ok_pool_take(&pool, m * sides[s].n, sizeof(double));
    }
    OK_TRY(ok_pool_agree(&pool, engine->group.comm));
    for (int s = SPACE; s <= TIME; s++) {
        for (int64_t i = 0; i < m; i++) {
            ok_points_copy(&moved, i, s == SPACE ? targets : &engine->points, s == SPACE ? i : 0);
            moved.t[i] = s == SPACE ? engine->points.t[0] : targets->t[i];
        }
        fill(engine, OK_COVARIANCE, &moved, s, rows[s]);
        ok_multiply("NN", m, sides[s].n, sides[s].n, 1, rows[s], m, sides[s].vectors, sides[s].n, 0,
                    turned[s], m);
        square(m * sides[s].n, turned[s], turned[s]);
    }
    for (int64_t c = 0; c < columns.count; c++)
        pair_up(state, m, rows, columns.solved + c * engine->points.count, work, products + c * m);
    pair_up(state, m, turned, state->inverse, work, explained);
    return OK_SUCCESS;
}

static double nonzero_share(ok_engine *engine)
{
    double share = 1;
    for (int s = SPACE; s <= TIME; s++) {
        const ok_points *points = &((kronecker *)engine->state)->sides[s].points;
        share *= (double)ok_kernel_count_inside(engine->kernel, points, points) /
                 (double)(points->count * points->count);
    }
    return share;
}

const ok_engine_kind ok_kronecker_engine = {
    .name = "kronecker",
    .exact = true,
    .size = size_kronecker,
    .open = open_kronecker,
    .evaluate = ok_factor_and_solve,
    .score = ok_score_by_products,
    .krige = krige,
    .inverse_diagonal = inverse_diagonal,
    .nonzero_share = nonzero_share,
    .factor = factor,
    .solve = solve,
    .trace = trace,
    .slope_times = slope_times,
};
