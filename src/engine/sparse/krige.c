/* Kriging with a compact support. A target's k is zero but at its neighbours, so k'S^-1 k needs
 * only the entries of the inverse between points within twice the support of each other. Targets
 * share them, so more targets in a region add little. */
#include "engine/sparse/sparse.h"

#include "base/algebra.h"

#include <float.h>
#include <string.h>

enum { CLUSTER = 96, SOLVES = 32 };

/* A variance that rounding could change by this share is found again by a solve. */
static const double wanted_precision = 1e-7;

/* A whole solve costs as much as this many pruned ones. Targets that lie far apart, each with
 * neighbours of its own, are therefore solved for. */
static const double columns_for_a_solve = 6;

typedef struct {
    ok_engine *engine;
    const ok_sparse *state;
    double radius;
    ok_index targets;
    int32_t *found;

    ok_pattern pairs; /* of the points that some target of some rank needs */
    double *inverse;

    /* A cluster is a run of targets along the curve, with the union of their neighbours. */
    int64_t size, capacity;
    int32_t *members;
    int32_t *places; /* of each point among the members, from 1; 0 outside */
    double *cross, *block, *weighted;
} kriging;

static int64_t find_near(const kriging *k, int64_t target)
{
    return ok_index_near(&k->state->index, &k->targets.points, target, k->radius, 0, k->found);
}

/* Takes targets from `first` on while their neighbours overlap well, and returns how many. */
static int64_t next_cluster(kriging *k, int64_t first)
{
    while (k->size > 0)
        k->places[k->members[--k->size]] = 0;
    int64_t taken = 0, most = 0;
    for (; taken < CLUSTER && first + taken < k->targets.points.count; taken++) {
        const int64_t near = find_near(k, first + taken);
        int64_t fresh = 0;
        for (int64_t i = 0; i < near; i++)
            fresh += !k->places[k->found[i]];
        most = near > most ? near : most;
        if (k->size + fresh > 2 * most + 16)
            break;
        for (int64_t i = 0; i < near; i++)
            if (!k->places[k->found[i]]) {
                k->members[k->size++] = k->found[i];
                k->places[k->found[i]] = (int32_t)k->size;
            }
    }
    return taken;
}

/* Flags the points that this rank's targets need, and sizes the clusters' work space. */
static void survey(kriging *k, bool *needed)
{
    for (int64_t target = 0; target < k->targets.points.count; target++) {
        const int64_t near = find_near(k, target);
        k->capacity = 2 * near + 16 > k->capacity ? 2 * near + 16 : k->capacity;
        for (int64_t i = 0; i < near; i++)
            needed[k->found[i]] = true;
    }
    k->capacity = k->capacity < k->engine->points.count ? k->capacity : k->engine->points.count;
}

static ok_status find_inverse(kriging *k, ok_pool *pool, bool *needed)
{
    const ok_group group = k->engine->group;
    const int64_t n = k->engine->points.count;
    MPI_Allreduce(MPI_IN_PLACE, needed, (int)n, MPI_C_BOOL, MPI_LOR, group.comm);
    double targets = (double)k->targets.points.count, columns = 0;
    ok_group_sum(group, &targets, 1);
    for (int64_t i = 0; i < n; i++)
        columns += needed[i];
    if (columns > columns_for_a_solve * targets)
        return OK_SUCCESS;
    OK_TRY(
        ok_agree(group.comm, ok_pattern_find(&k->pairs, &k->state->index, 0, n,
                                             &(ok_reach){.radius = 2 * k->radius, .flags = needed},
                                             k->state->room)));
    k->inverse = OK_NEW(pool, double, ok_pattern_size(&k->pairs));
    k->block = OK_NEW(pool, double, k->capacity * k->capacity);
    k->weighted = OK_NEW(pool, double, CLUSTER * k->capacity);
    OK_TRY(ok_pool_agree(pool, group.comm));
    return k->state->solver.kind->inverse(k->state->solver.state, &k->pairs, k->inverse);
}

/* One triangle of the inverse among the members, with half its diagonal. */
static void gather_block(const kriging *k)
{
    memset(k->block, 0, (size_t)(k->size * k->size) * sizeof *k->block);
    for (int64_t m = 0; m < k->size; m++) {
        int64_t count;
        const int32_t *columns = ok_pattern_row(&k->pairs, k->members[m], &count);
        const double *values = k->inverse + (columns - k->pairs.columns);
        for (int64_t i = 0; i < count; i++)
            if (k->places[columns[i]])
                k->block[m * k->size + k->places[columns[i]] - 1] = i ? values[i] : values[i] / 2;
    }
}

/* Leaves NaN where the terms of k'S^-1 k cancel too much. */
static void explain_cluster(const kriging *k, const ok_points *targets, const int64_t *original,
                            double *explained)
{

    const int64_t taken = targets->count;
    gather_block(k);
    ok_multiply("NN", taken, k->size, k->size, 2, k->cross, taken, k->block, k->size, 0,
                k->weighted, taken);
    for (int64_t t = 0; t < taken; t++) {
        double sum = 0, magnitude = 0;
        for (int64_t m = 0; m < k->size; m++) {
            const double covariance = k->cross[m * taken + t];
            sum += covariance * k->weighted[m * taken + t];
            magnitude += covariance * covariance * 2 * k->block[m * (k->size + 1)];
        }
        const double sill = ok_model_variance_at(ok_kernel_model(k->engine->kernel), targets, t);
        explained[original[t]] =
            8 * DBL_EPSILON * magnitude > wanted_precision * (sill - sum) ? NAN : sum;
    }
}

static void krige_clusters(kriging *k, int count, const double *vectors, double *products,
                           double *explained)
{
    const ok_index *index = &k->state->index;
    const int64_t n = index->points.count, total = k->targets.points.count;
    for (int64_t first = 0, taken; first < total; first += taken) {
        taken = next_cluster(k, first);
        const int64_t *original = k->targets.original + first;
        const ok_points targets = ok_points_part(&k->targets.points, first, taken);
        const ok_points members = ok_index_gather(index, k->members, k->size, &k->state->gathered);
        ok_kernel_tile(k->engine->kernel, OK_COVARIANCE, &targets, &members, k->cross, taken);
        for (int64_t c = 0; c < count; c++) {
            double sums[CLUSTER] = {0};
            for (int64_t m = 0; m < k->size; m++)
                for (int64_t t = 0; t < taken; t++)
                    sums[t] +=
                        k->cross[m * taken + t] * vectors[c * n + index->original[k->members[m]]];
            for (int64_t t = 0; t < taken; t++)
                products[c * total + original[t]] = sums[t];
        }
        if (k->inverse)
            explain_cluster(k, &targets, original, explained);
    }
}

/* All ranks solve for the next few of one rank's targets that still lack a variance. Returns
 * through `count` how many there were. */
static ok_status solve_remaining(ok_engine *engine, int owner, const ok_points *targets,
                                 double *explained, int64_t *next, int *count)
{
    OK_SCOPED_POOL(pool);
    const int64_t n = engine->points.count;
    int64_t chosen[SOLVES] = {0};
    double places[OK_COORDINATES * SOLVES] = {0};
    ok_points batch = ok_points_in(places, SOLVES);
    for (*count = 0; engine->group.rank == owner && *next < targets->count && *count < SOLVES;
         ++*next)
        if (isnan(explained[*next])) {
            ok_points_copy(&batch, *count, targets, *next);
            chosen[(*count)++] = *next;
        }
    MPI_Bcast(count, 1, MPI_INT, owner, engine->group.comm);
    if (*count == 0)
        return OK_SUCCESS;
    MPI_Bcast(places, OK_COUNT(places), MPI_DOUBLE, owner, engine->group.comm);
    double *cross = ok_pool_take(&pool, 2 * n * *count, sizeof *cross);
    OK_TRY(ok_pool_agree(&pool, engine->group.comm));
    batch.count = *count;
    ok_kernel_tile(engine->kernel, OK_COVARIANCE, &engine->points, &batch, cross, n);
    double *solved = memcpy(cross + n * *count, cross, (size_t)(n * *count) * sizeof *cross);
    OK_TRY(engine->kind->solve(engine, *count, solved));
    for (int64_t i = 0; engine->group.rank == owner && i < *count; i++)
        explained[chosen[i]] = ok_dot(n, cross + i * n, solved + i * n);
    return OK_SUCCESS;
}

static ok_status krige(kriging *k, const ok_points *targets, int count, const double *vectors,
                       double *products, double *explained)
{
    OK_SCOPED_POOL(pool);
    const ok_group group = k->engine->group;
    const int64_t n = k->engine->points.count;
    bool *needed = OK_NEW(&pool, bool, n);
    k->found = OK_NEW(&pool, int32_t, n);
    k->places = OK_NEW(&pool, int32_t, n);
    OK_TRY(
        ok_agree(group.comm, ok_index_build(&pool, targets, k->state->index.by_time, &k->targets)));
    survey(k, needed);
    k->members = OK_NEW(&pool, int32_t, k->capacity);
    k->cross = OK_NEW(&pool, double, CLUSTER * k->capacity);
    OK_TRY(ok_pool_agree(&pool, group.comm));
    if (!k->engine->kind->means_only)
        OK_TRY(find_inverse(k, &pool, needed));
    for (int64_t t = 0; t < targets->count; t++)
        explained[t] = NAN;
    krige_clusters(k, count, vectors, products, explained);

    int64_t next = 0;
    for (int owner = 0, solved; !k->engine->kind->means_only && owner < group.size;
         owner += solved == 0)
        OK_TRY(solve_remaining(k->engine, owner, targets, explained, &next, &solved));
    return OK_SUCCESS;
}

ok_status ok_sparse_krige(ok_engine *engine, const ok_points *targets, ok_columns columns,
                          double *products, double *explained)
{
    kriging k = {.engine = engine,
                 .state = engine->state,
                 .radius = ok_sparse_radius(ok_kernel_model(engine->kernel))};
    const ok_status status = krige(&k, targets, columns.count, columns.solved, products, explained);
    ok_pool_free(&k.pairs.pool);
    return status;
}
