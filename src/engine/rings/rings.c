/* The rings engine: exact for a spatial model on whole latitude circles, where the covariance is
 * block circulant in longitude. */
#include "engine/rings/rings.h"

#include "base/algebra.h"
#include "base/timer.h"

#include <inttypes.h>
#include <string.h>

enum { MOST_HOLES = 5000, PANEL = 1 << 16 };

static bool folds(const ok_lattice *lattice, const ok_model *model)
{
    return lattice->mirrored && model->latitude_degree == 0;
}

static ok_status serves(const ok_engine_options *options, const ok_points *points,
                        const ok_model *model, bool *nearly)
{
    OK_SCOPED_POOL(pool);
    if (ok_model_is_timed(model) || ok_is_flat(model->distance))
        return OK_REFUSE("it needs a spatial family with chordal or great-circle distance");
    ok_lattice lattice;
    OK_TRY(ok_lattice_find(&pool, points, &lattice));
    const int64_t left_out = (int64_t)ceil(options->left_out * (double)points->count),
                  holes = lattice.hole_count + left_out;
    *nearly = true;
    if (holes > MOST_HOLES || holes > points->count - left_out)
        return OK_REFUSE(
            "%" PRId64
            " cells of the grid are missing or left out, and it takes up to %d, or half of them",
            holes, MOST_HOLES);
    return OK_SUCCESS;
}

static ok_status size_rings(const ok_engine_options *options, const ok_points *points,
                            const ok_model *model, int ranks, ok_engine_size *size)
{
    OK_SCOPED_POOL(pool);
    ok_lattice l;
    OK_TRY(ok_lattice_find(&pool, points, &l));
    const double parities = folds(&l, model) ? 2 : 1, slots = ceil((double)l.rings / parities),
                 waves = floor((double)l.around / 2) + 1, cells = (double)(l.rings * l.around),
                 holes = (double)l.hole_count;
    const double entries = parities * slots * slots * ceil(waves / ranks),
                 fill = entries * (150 + ok_entry_cost(model) / 2),
                 solve = 8 * entries + 800 * cells / ranks,
                 of_holes = fmin(holes, (double)l.rings) * solve + holes * holes * holes / 2;
    const double batch = options->targets + holes > 0 ? (double)ok_rings_batch(&l) : 2;
    /* A grid has a few orbits on each of its rows; a few targets have one each. */
    const double orbits = fmin(options->targets, 1000 + 3 * options->targets / (double)l.around);
    *size = (ok_engine_size){.bytes = 8 * (entries + holes * holes + (3 * batch + 4) * cells),
                             .nonzeros = (double)points->count * (double)points->count,
                             .evaluation = fill + entries * slots / 2 + 4 * solve + of_holes,
                             .score = entries * slots * (holes > 0 ? 6 : 1.5) + 2 * of_holes,
                             .slope = 2 * fill + 4 * solve,
                             .inverse = (double)l.rings * solve + cells * holes * holes / ranks,
                             .target = (5000 + holes * holes) / ranks +
                                       solve * orbits / fmax(options->targets, 1)};
    return OK_SUCCESS;
}

static ok_status prepare(ok_engine *engine, ok_rings *r)
{
    ok_pool *pool = &engine->pool;
    const ok_lattice *l = &r->lattice;
    const ok_basis *b = &r->basis;
    OK_TRY(ok_at(ok_lattice_find(pool, &engine->points, &r->lattice),
                 "the rings engine cannot serve these observations, so choose another"));
    OK_TRY(ok_basis_open(&r->basis, pool, engine->group, l,
                         folds(l, ok_kernel_model(engine->kernel))));
    r->blocks = ok_pool_take(pool, b->own_waves * b->width * (b->slots + 1), sizeof(double));
    r->hole_root = ok_pool_take(pool, l->hole_count * l->hole_count, sizeof(double));
    r->cells = ok_pool_take(pool, l->rings * l->around, sizeof(double));
    r->cosines = OK_NEW(pool, double, l->around);
    r->sines = OK_NEW(pool, double, l->around);
    r->circle = ok_points_new(pool, l->around);
    OK_TRY(ok_pool_check(pool));
    for (int64_t i = 0; i < l->around; i++) {
        const double angle =
            2 * M_PI * (double)(2 * i > l->around ? i - l->around : i) / (double)l->around;
        r->cosines[i] = cos(angle);
        r->sines[i] = sin(angle);
    }
    engine->panel = PANEL;
    engine->has_root = l->hole_count == 0;
    return OK_SUCCESS;
}

static ok_status open_rings(ok_engine *engine)
{
    const double clock = ok_clock();
    engine->state = OK_NEW(&engine->pool, ok_rings, 1);
    const ok_status status =
        engine->state ? prepare(engine, engine->state) : ok_pool_check(&engine->pool);
    ok_timer_add(OK_ANALYSE, clock);
    return ok_agree(engine->group.comm, status);
}

static void close_rings(ok_engine *engine)
{
    ok_basis_close(&((ok_rings *)engine->state)->basis);
}

/* One of this rank's blocks. */
typedef struct {
    int64_t next, first, order;
    double copies, *entries;
} block;

static bool next_block(const ok_rings *r, block *b)
{
    const int64_t wave = b->next / r->basis.parities, parity = b->next % r->basis.parities;
    if (wave == r->basis.own_waves)
        return false;
    const ok_live live = ok_basis_live(&r->basis, r->basis.first_wave + wave, parity);
    *b = (block){b->next + 1, live.first, live.order,
                 ok_basis_copies(&r->basis, r->basis.first_wave + wave),
                 ok_rings_block(r, wave, parity)};
    return true;
}

static double variable_of(const ok_rings *r, int64_t slot)
{
    return (double)(r->basis.ring_of[slot] % r->lattice.variables);
}

static ok_status factor(ok_engine *engine, double *log_det)
{
    ok_rings *r = engine->state;
    const ok_model *model = ok_kernel_model(engine->kernel);
    r->inverted = false;
    engine->factorizations++;
    double clock = ok_clock();
    OK_TRY(ok_rings_fill(engine, OK_COVARIANCE, true));
    clock = ok_timer_add(OK_ASSEMBLE, clock);
    double *least = r->cells;
    for (int64_t slot = 0; slot < r->basis.slots; slot++) {
        const ok_points first = ok_rings_circle(r, r->basis.ring_of[slot], 1);
        least[slot] = OK_LEAST_PIVOT * ok_diagonal_at(model, &first, 0);
    }
    *log_det = 0;
    for (block b = {0}; next_block(r, &b) && !isnan(*log_det);) {
        for (int64_t i = 0; i < b.order; i++)
            b.entries[i * (b.order + 1)] += ok_model_nugget_of(model, variable_of(r, b.first + i));
        const bool positive = ok_cholesky(b.order, b.entries);
        double sum = 0;
        for (int64_t i = 0; i < b.order; i++) {
            const double root = b.entries[i * (b.order + 1)];
            sum += positive && root * root > least[b.first + i] ? 2 * log(root) : NAN;
        }
        *log_det += b.copies * sum;
        ok_count_flops(pow((double)b.order, 3) / 3);
    }
    ok_group_sum(engine->group, log_det, 1);
    if (r->lattice.hole_count > 0 && isfinite(*log_det))
        OK_TRY(ok_rings_factor_holes(r, log_det));
    ok_timer_add(OK_FACTOR, clock);
    return OK_SUCCESS;
}

static ok_status solve(ok_engine *engine, int count, double *vectors)
{
    const double clock = ok_clock();
    const ok_status status = ok_rings_apply_whole(engine, OK_RINGS_SOLVE, count, vectors);
    ok_timer_add(OK_SOLVE, clock);
    return status;
}

static ok_status correlate(ok_engine *engine, int count, double *vectors)
{
    return ok_rings_apply_whole(engine, OK_RINGS_ROOT, count, vectors);
}

static ok_status slope_times(ok_engine *engine, int k, int count, const double *vectors,
                             double *products)
{
    const double clock = ok_clock();
    memcpy(products, vectors, (size_t)(count * engine->points.count) * sizeof *products);
    OK_TRY(ok_rings_fill(engine, k, false));
    OK_TRY(ok_rings_apply_whole(engine, OK_RINGS_MULTIPLY, count, products));
    ok_timer_add(OK_GRADIENT, clock);
    return OK_SUCCESS;
}

/* A trace with a block-circulant matrix needs only the block-circulant part of the inverse. */
static ok_status invert(ok_engine *engine)
{
    OK_SCOPED_POOL(pool);
    ok_rings *r = engine->state;
    const double clock = ok_clock();
    const int64_t holes = r->lattice.hole_count, square = r->basis.slots * r->basis.slots;
    double *inverse = OK_NEW(&pool, double, square), *product = OK_NEW(&pool, double, square);
    OK_TRY(ok_pool_agree(&pool, engine->group.comm));
    ok_cholesky_invert(holes, r->hole_root);
    if (holes > 0)
        OK_TRY(ok_rings_fill(engine, OK_RINGS_HOLES, false));
    for (block b = {0}; next_block(r, &b);) {
        const int64_t n = b.order;
        ok_count_flops(pow((double)n, 3) * (holes > 0 ? 14 : 2) / 3);
        ok_cholesky_invert(n, holes > 0
                                  ? memcpy(inverse, b.entries, (size_t)(n * n) * sizeof *inverse)
                                  : b.entries);
        if (holes == 0)
            continue;
        ok_symmetric_multiply(n, b.entries + n, n, inverse, product, n);
        memcpy(b.entries, inverse, (size_t)(n * n) * sizeof *inverse);
        ok_multiply("NN", n, n, n, -1, inverse, n, product, n, 1, b.entries, n);
    }
    r->inverted = true;
    ok_timer_add(OK_INVERT, clock);
    return OK_SUCCESS;
}

static ok_status trace(ok_engine *engine, int k, ok_trace_scales scales, double *sum)
{
    (void)scales;
    const ok_rings *r = engine->state;
    if (!r->inverted)
        OK_TRY(invert(engine));
    const double clock = ok_clock();
    const ok_model *model = ok_kernel_model(engine->kernel);
    const bool by_nugget = ok_model_is_nugget(model, k);
    if (!by_nugget)
        OK_TRY(ok_rings_fill(engine, k, false));
    *sum = 0;
    for (block b = {0}; next_block(r, &b);)
        for (int64_t j = 0; j < b.order; j++) {
            const double *slope = b.entries + (j + 1) * b.order;
            double column =
                b.entries[j * (b.order + 1)] *
                (by_nugget ? ok_model_nugget_slope(model, k, variable_of(r, b.first + j))
                           : slope[j]);
            for (int64_t i = 0; !by_nugget && i < j; i++)
                column += 2 * slope[i] * b.entries[j + i * b.order];
            *sum += b.copies * column;
        }
    ok_group_sum(engine->group, sum, 1);
    ok_timer_add(OK_GRADIENT, clock);
    return OK_SUCCESS;
}

static double nonzero_share(ok_engine *engine)
{
    OK_SCOPED_POOL(pool);
    const int64_t n = engine->points.count;
    double *ones = OK_NEW(&pool, double, 2 * n);
    if (ok_pool_agree(&pool, engine->group.comm) != OK_SUCCESS)
        return NAN;
    for (int64_t i = 0; i < n; i++)
        ones[i] = 1;
    return slope_times(engine, OK_RINGS_INSIDE, 1, ones, ones + n) == OK_SUCCESS
               ? round(ok_dot(n, ones, ones + n)) / (double)n / (double)n
               : NAN;
}

const ok_engine_kind ok_rings_engine = {
    .name = "rings",
    .exact = true,
    .serves = serves,
    .size = size_rings,
    .open = open_rings,
    .close = close_rings,
    .evaluate = ok_factor_and_solve,
    .score = ok_score_by_products,
    .correlate = correlate,
    .factor = factor,
    .solve = solve,
    .krige = ok_rings_krige,
    .inverse_diagonal = ok_rings_inverse_diagonal,
    .trace = trace,
    .slope_times = slope_times,
    .nonzero_share = nonzero_share,
};
