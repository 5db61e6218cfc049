/* Groups of points that share one small factorisation. The members of a clique follow one another
 * in the order, and each is conditioned on all that stand before it in the clique: the neighbours
 * of every member. */
#ifndef OK_ENGINE_VECCHIA_CLIQUES_H
#define OK_ENGINE_VECCHIA_CLIQUES_H

#include "engine/vecchia/lanes.h"
#include "space/sequence.h"

typedef struct {
    int32_t *positions; /* in the sequence's tree: given points, other neighbours, and members */
    int32_t size, given, members;
} ok_clique;

typedef struct {
    int64_t count, largest;
    ok_clique *items;
} ok_cliques;

/* What a point is conditioned on: its nearest earlier ones, and some positions that all share. */
typedef struct {
    int64_t neighbours, anchor_count;
    const int32_t *anchors;
} ok_conditioning;

/* One of some shares of the sequence's cliques, in order. No clique depends on the shares. */
ok_status ok_cliques_make(ok_pool *pool, const ok_sequence *sequence, ok_conditioning on, int share,
                          int shares, ok_cliques *cliques);

/* Where one clique after another is factored. */
typedef struct {
    const ok_lanes *lanes;
    ok_kernel *kernel;
    ok_points points;
    int count, whats[OK_MAX_PARAMETERS + 1]; /* the covariance, and some derivatives */
    double *matrices[OK_MAX_PARAMETERS + 1], *keys;
    ok_small factor;

    /* A bundle with a lane for each member. Its products with the values are the members' errors
     * given all before them, over their deviations. */
    double *weights;
} ok_bench;

/* For cliques up to a size, and the derivatives by `count` parameters. The pool tells a failure. */
ok_bench ok_bench_new(ok_pool *pool, ok_kernel *kernel, int64_t largest, int count,
                      const int *parameters);

/* Memory for bundles or panels, on a cache line. */
double *ok_aligned(ok_pool *pool, int64_t count);

/* Takes a clique's points, in order. */
void ok_bench_take(ok_bench *bench, const ok_sequence *sequence, const ok_clique *clique);

/* Fills the matrices of the points that it holds, and finds the weights. The first `observed` have
 * the nugget, and the others `noise` as a share of their variance. False if the matrix is not
 * positive definite. */
bool ok_bench_factor(ok_bench *bench, int64_t members, int64_t observed, double noise);

/* Gives the members the values at which their scaled errors are `errors`. Values go by position. */
void ok_clique_advance(const ok_clique *clique, const double *weights, const double *errors,
                       double *values);

#endif
