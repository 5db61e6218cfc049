/* The state of the Vecchia engine, which its files share. */
#ifndef OK_ENGINE_VECCHIA_VECCHIA_H
#define OK_ENGINE_VECCHIA_VECCHIA_H

#include "engine/engine.h"
#include "engine/vecchia/cliques.h"

/* Targets that lie in the observations' gaps. Each is conditioned on the observations and on the
 * coarser knots, and every target on both. All ranks hold all of them. */
typedef struct {
    ok_pool pool;
    ok_sequence sequence;
    ok_cliques cliques;
    double **weights;   /* of each clique */
    int32_t **turns;    /* of each clique's knots */
    int32_t *clique_of; /* by turn */
} ok_knots;

typedef struct {
    ok_sequence sequence;
    ok_cliques cliques; /* this rank's */
    ok_knots knots;
} ok_vecchia;

enum { OK_MOST_KNOTS = 1 << 15 };

static inline int64_t ok_vecchia_neighbours(const ok_engine_options *options, bool to_predict)
{
    const int64_t to_fit = options->neighbours ? options->neighbours : 30;
    return !to_predict                      ? to_fit
           : options->prediction_neighbours ? options->prediction_neighbours
                                            : 2 * to_fit;
}

ok_status ok_vecchia_score(ok_engine *engine, const ok_score_request *request, ok_score *score);

ok_status ok_vecchia_foresee(ok_engine *engine, const ok_points *targets);
ok_status ok_vecchia_krige(ok_engine *engine, const ok_points *targets, ok_columns columns,
                           double *products, double *explained);

#endif
