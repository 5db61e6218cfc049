/* Kriging from the nearest observations and knots. A target's error is its own, given those, plus
 * what it inherits from the knots, whose errors are traced back to the coarsest. */
#include "engine/vecchia/vecchia.h"

#include <string.h>

/* A knot counts as seen with this share of the sill as its noise, which keeps the cliques of a
 * smooth model sound. It is no part of any result, as no knot's value is known. */
static const double knot_noise = 1e-6;

/* Errors are traced back until they could move a deviation by less than this share. */
static const double negligible = 1e-5;

static ok_status not_positive(void)
{
    return OK_FAIL("the covariance matrix of a target's neighbours is not positive definite in "
                   "double precision; fix a larger nugget, or lower engine.prediction_neighbours");
}

static ok_status weigh_knots(const ok_engine *engine, ok_knots *k)
{
    OK_SCOPED_POOL(scratch);

    ok_bench bench = ok_bench_new(&scratch, engine->kernel, k->cliques.largest, 0, NULL);
    k->weights = OK_NEW(&k->pool, double *, k->cliques.count);
    k->turns = OK_NEW(&k->pool, int32_t *, k->cliques.count);
    k->clique_of = OK_NEW(&k->pool, int32_t, k->sequence.count);
    OK_TRY(ok_pool_check(&scratch));
    OK_TRY(ok_pool_check(&k->pool));
    for (int32_t i = 0, turn = 0; i < k->cliques.count; i++) {
        const ok_clique *c = &k->cliques.items[i];
        ok_bench_take(&bench, &k->sequence, c);
        if (!ok_bench_factor(&bench, c->members, c->given, knot_noise))
            return not_positive();
        k->weights[i] = ok_pool_copy(&k->pool, bench.weights, c->size, OK_LANES * sizeof(double));
        k->turns[i] = OK_NEW(&k->pool, int32_t, c->size - c->given);
        OK_TRY(ok_pool_check(&k->pool));
        for (int32_t j = c->given; j < c->size; j++)
            k->turns[i][j - c->given] = k->sequence.turns[c->positions[j]];
        for (int m = 0; m < c->members; m++)
            k->clique_of[turn++] = i;
    }

    return OK_SUCCESS;
}

static ok_status find_knots(const ok_engine *engine, const ok_points *targets)
{
    OK_SCOPED_POOL(scratch);
    ok_vecchia *v = engine->state;
    ok_knots *k = &v->knots;
    ok_pool_free(&k->pool);

    const int64_t n = engine->points.count;
    const ok_points all = ok_points_new(&scratch, n + targets->count);
    OK_TRY(ok_pool_agree(&scratch, engine->group.comm));
    for (int64_t i = 0; i < all.count; i++)
        ok_points_copy(&all, i, i < n ? &engine->points : targets, i < n ? i : i - n);
    OK_TRY(ok_sequence_make(&k->pool, engine->group, &all, v->sequence.pace, n, OK_MOST_KNOTS,
                            &k->sequence));
    /* A variogram ties the far side of the globe to the knots, so they all get the coarsest
     * observations too. Under a covariance those make the means in gaps worse. */
    const int64_t neighbours = ok_vecchia_neighbours(&engine->options, true),
                  count = !ok_model_is_intrinsic(ok_kernel_model(engine->kernel)) ? 0
                          : 2 * neighbours < n                                    ? 2 * neighbours
                                                                                  : n;
    int32_t *positions = OK_NEW(&scratch, int32_t, all.count),
            *anchors = OK_NEW(&scratch, int32_t, count);
    OK_TRY(ok_pool_check(&scratch));
    for (int32_t i = 0; i < all.count; i++)
        positions[k->sequence.original[i]] = i;
    for (int64_t turn = 0; turn < count; turn++)
        anchors[turn] = positions[v->sequence.original[v->sequence.order[turn]]];
    OK_TRY(ok_cliques_make(&k->pool, &k->sequence, (ok_conditioning){neighbours, count, anchors}, 0,
                           1, &k->cliques));
    return weigh_knots(engine, k);
}

ok_status ok_vecchia_foresee(ok_engine *engine, const ok_points *targets)
{
    return ok_agree(engine->group.comm, find_knots(engine, targets));
}

/* Eight targets at a time, each in a lane. */
typedef struct {
    const ok_knots *knots;
    ok_bench bench;
    ok_finder finder;
    int32_t *positions;
    int columns;
    double *values;    /* of each column, by position */
    double *inherited; /* a bundle: the weight of each knot's error in a target's */
    bool *touched;     /* by clique */
    double widest;     /* deviation of any variable */
    double variances[OK_LANES], least[OK_LANES];
} batch;

static void fill_values(const batch *b, ok_columns columns)
{
    const ok_sequence *s = &b->knots->sequence;
    const ok_cliques *cliques = &b->knots->cliques;
    const double none[OK_LANES] = {0};
    for (int64_t column = 0; column < columns.count; column++) {
        double *values = b->values + column * s->points.count;
        for (int64_t i = 0; i < s->points.count; i++)
            values[i] = s->turns[i] < 0 ? columns.plain[column * s->given + s->original[i]] : 0;
        for (int64_t i = 0; i < cliques->count; i++)
            ok_clique_advance(&cliques->items[i], b->knots->weights[i], none, values);
    }
}

/* The target gets the knots' noise too, so that its pivot is sound at an exact observation. */
static bool condition(batch *b, const ok_points *targets, int64_t target, int lane,
                      double *products)
{
    const ok_sequence *s = &b->knots->sequence;
    const double sill = ok_model_variance_at(ok_kernel_model(b->bench.kernel), targets, target);
    ok_finder_find(&b->finder, targets, target, s->count);
    ok_clique c = {.positions = b->positions, .size = (int32_t)b->finder.count};
    for (int32_t j = 0, last = c.size; j < c.size; j++) {
        const int32_t position = ok_finder_position(&b->finder, j);
        c.positions[s->turns[position] < 0 ? c.given++ : --last] = position;
    }
    ok_bench_take(&b->bench, s, &c);
    ok_points_copy(&b->bench.points, b->bench.points.count++, targets, target);
    if (!ok_bench_factor(&b->bench, 1, c.given, knot_noise))
        return false;
    const double *weights = b->bench.weights, deviation = 1 / weights[(int64_t)c.size * OK_LANES];
    b->variances[lane] = deviation * deviation - knot_noise * sill;
    b->least[lane] =
        b->finder.wanted >= s->given + s->count ? 0 : negligible * deviation / b->widest;
    for (int64_t column = 0; column < b->columns; column++) {
        double sum = 0;
        for (int64_t j = 0; j < c.size; j++)
            sum += weights[j * OK_LANES] * b->values[column * s->points.count + c.positions[j]];
        products[column * targets->count + target] = -deviation * sum;
    }
    for (int64_t j = c.given; j < c.size; j++) {
        const int64_t turn = s->turns[c.positions[j]];
        b->inherited[turn * OK_LANES + lane] = -deviation * weights[j * OK_LANES];
        b->touched[b->knots->clique_of[turn]] = true;
    }
    return true;
}

/* Turns the weights of a clique's members into those of their own errors, and of earlier knots. */
static void trace_back(batch *b, int64_t clique)
{
    const ok_knots *k = b->knots;
    const ok_clique *c = &k->cliques.items[clique];
    const int64_t earlier = c->size - c->members - c->given;
    const double *weights = k->weights[clique] + (int64_t)c->given * OK_LANES;
    double *own = b->inherited + (int64_t)k->turns[clique][earlier] * OK_LANES,
           errors[OK_LANES][OK_LANES] = {{0}};
    bool matters = false;
    for (int64_t m = c->members - 1; m >= 0; m--) {
        const double *row = weights + (earlier + m) * OK_LANES, inverse = 1 / row[m];
        for (int lane = 0; lane < OK_LANES; lane++) {
            double weight =
                fabs(own[m * OK_LANES + lane]) > b->least[lane] ? own[m * OK_LANES + lane] : 0;
            matters |= weight != 0;
            for (int64_t later = m + 1; later < c->members; later++)
                weight -= row[later] * errors[later][lane];
            errors[m][lane] = weight * inverse;
            b->variances[lane] += errors[m][lane] * errors[m][lane];
            own[m * OK_LANES + lane] = 0;
        }
    }
    if (matters)
        b->bench.lanes->subtract(earlier, weights, errors[0], k->turns[clique], b->inherited);
    for (int64_t j = 0; matters && j < earlier; j++)
        b->touched[k->clique_of[k->turns[clique][j]]] = true;
    b->touched[clique] = false;
}

static ok_status krige_own(const ok_engine *engine, const ok_points *targets, ok_columns columns,
                           double *products, double *explained)
{
    OK_SCOPED_POOL(pool);
    const ok_knots *k = &((const ok_vecchia *)engine->state)->knots;

    batch b = {
        .knots = k,
        .finder = ok_finder_new(&pool, &k->sequence, ok_vecchia_neighbours(&engine->options, true)),
        .columns = columns.count,
        .values = ok_pool_take(&pool, columns.count * k->sequence.points.count, sizeof(double)),
        .inherited = ok_aligned(&pool, k->sequence.count * OK_LANES),
        .touched = OK_NEW(&pool, bool, k->cliques.count)};
    b.bench = ok_bench_new(&pool, engine->kernel, b.finder.wanted + 1, 0, NULL);
    b.positions = OK_NEW(&pool, int32_t, b.finder.wanted);
    OK_TRY(ok_pool_check(&pool));
    const ok_model *model = ok_kernel_model(engine->kernel);
    for (int v = 0; v < model->joint.count; v++)
        b.widest = fmax(b.widest, sqrt(ok_model_sill_of(model, v)));
    fill_values(&b, columns);
    for (int64_t first = 0; first < targets->count; first += OK_LANES) {
        const int count =
            targets->count - first < OK_LANES ? (int)(targets->count - first) : OK_LANES;
        for (int lane = 0; lane < count; lane++)
            if (!condition(&b, targets, first + lane, lane, products))
                return not_positive();
        for (const bool *next = b.touched + k->cliques.count;
             (next = memrchr(b.touched, true, (size_t)(next - b.touched)));)
            trace_back(&b, next - b.touched);
        for (int lane = 0; lane < count; lane++)
            explained[first + lane] =
                ok_model_variance_at(model, targets, first + lane) - b.variances[lane];
    }
    return OK_SUCCESS;
}

ok_status ok_vecchia_krige(ok_engine *engine, const ok_points *targets, ok_columns columns,
                           double *products, double *explained)
{
    return ok_agree(engine->group.comm, krige_own(engine, targets, columns, products, explained));
}
