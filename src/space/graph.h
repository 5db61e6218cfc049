/* Undirected graphs with weights, as their Laplacian matrices. */
#ifndef OK_SPACE_GRAPH_H
#define OK_SPACE_GRAPH_H

#include "base/pool.h"

typedef struct {
    int64_t from, to;
    double weight;
} ok_edge;

typedef struct {
    int64_t count;
    ok_edge *items;
} ok_edges;

/* Row i holds the node itself and its neighbours, in rising order, from starts[i] on. */
typedef struct {
    int64_t count;
    int64_t *starts, *columns;
    double *laplacian; /* minus an edge's weight, and their sum on the diagonal */
} ok_graph;

/* An edge that is listed again, in either direction, adds its weight if `additive` is set, and else
 * counts once. */
ok_status ok_graph_make(ok_pool *pool, int64_t nodes, ok_edges edges, bool additive,
                        ok_graph *graph);

/* Gives each node a new number that is close to those of its neighbours. */
ok_status ok_graph_narrow(const ok_graph *graph, int64_t *numbers);

/* The largest difference between the numbers of two neighbours. */
int64_t ok_graph_width(const ok_graph *graph);

#endif
