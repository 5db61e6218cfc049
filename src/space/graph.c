#include "space/graph.h"

#include <stdlib.h>
#include <string.h>

static int by_ends(const void *first, const void *second)
{
    const ok_edge *a = first, *b = second;
    if (a->from != b->from)
        return a->from < b->from ? -1 : 1;
    return a->to != b->to ? (a->to > b->to) - (a->to < b->to)
                          : (a->weight > b->weight) - (a->weight < b->weight);
}

static void fill_diagonal(const ok_graph *graph)
{
    for (int64_t i = 0; i < graph->count; i++) {
        int64_t own = 0;
        double sum = 0;
        for (int64_t e = graph->starts[i]; e < graph->starts[i + 1]; e++)
            if (graph->columns[e] == i)
                own = e;
            else
                sum -= graph->laplacian[e];
        graph->laplacian[own] = sum;
    }
}

ok_status ok_graph_make(ok_pool *pool, int64_t nodes, ok_edges edges, bool additive,
                        ok_graph *graph)
{
    OK_SCOPED_POOL(scratch);
    const int64_t total = nodes + 2 * edges.count;
    ok_edge *all = OK_NEW(&scratch, ok_edge, total);
    *graph = (ok_graph){nodes, OK_NEW(pool, int64_t, nodes + 1), OK_NEW(pool, int64_t, total),
                        OK_NEW(pool, double, total)};
    OK_TRY(ok_pool_check(&scratch));
    OK_TRY(ok_pool_check(pool));
    for (int64_t i = 0; i < nodes; i++)
        all[i] = (ok_edge){i, i, 0};
    for (int64_t e = 0; e < edges.count; e++) {
        const ok_edge edge = all[nodes + 2 * e] = edges.items[e];
        all[nodes + 2 * e + 1] = (ok_edge){edge.to, edge.from, edge.weight};
    }
    qsort(all, (size_t)total, sizeof *all, by_ends);
    for (int64_t e = 0, at = -1; e < total; e++) {
        const bool again = e > 0 && all[e].from == all[e - 1].from && all[e].to == all[e - 1].to;
        at += !again;
        graph->columns[at] = all[e].to;
        graph->laplacian[at] -= again && !additive ? 0 : all[e].weight;
        graph->starts[all[e].from + 1] = at + 1;
    }
    fill_diagonal(graph);
    return OK_SUCCESS;
}

/* Numbers the part of the graph that holds `start` breadth first, from `count` on, and returns the
 * next number. */
static int64_t sweep(const ok_graph *graph, int64_t start, int64_t count, int64_t *queue,
                     int64_t *numbers)
{
    queue[numbers[start] = count] = start;
    for (int64_t at = count++; at < count; at++)
        for (int64_t e = graph->starts[queue[at]]; e < graph->starts[queue[at] + 1]; e++)
            if (numbers[graph->columns[e]] < 0)
                queue[numbers[graph->columns[e]] = count++] = graph->columns[e];
    return count;
}

/* As Cuthill and McKee do, each sweep starts where the one before it ended. */
ok_status ok_graph_narrow(const ok_graph *graph, int64_t *numbers)
{
    OK_SCOPED_POOL(pool);
    int64_t *queue = OK_NEW(&pool, int64_t, graph->count), done = 0;
    OK_TRY(ok_pool_check(&pool));
    memset(numbers, -1, (size_t)graph->count * sizeof *numbers);
    for (int64_t i = 0; i < graph->count; i++) {
        if (numbers[i] >= 0)
            continue;
        const int64_t end = sweep(graph, i, done, queue, numbers);
        for (int again = 0; again < 2; again++) {
            for (int64_t at = done; at < end; at++)
                numbers[queue[at]] = -1;
            sweep(graph, queue[end - 1], done, queue, numbers);
        }
        done = end;
    }
    return OK_SUCCESS;
}

int64_t ok_graph_width(const ok_graph *graph)
{
    int64_t width = 0;
    for (int64_t i = 0; i < graph->count; i++)
        if (graph->columns[graph->starts[i + 1] - 1] - i > width)
            width = graph->columns[graph->starts[i + 1] - 1] - i;
    return width;
}
