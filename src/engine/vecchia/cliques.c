#include "engine/vecchia/cliques.h"

#include "engine/engine.h"

#include <string.h>

typedef struct {
    const ok_sequence *sequence;
    ok_finder finder;
    int32_t *marks; /* by position: one more than the first turn of the last clique that took it */
    int32_t *next;
    ok_conditioning on;
} builder;

/* Takes members from `first` on, while they share enough of their neighbours to pay. */
static ok_clique take_clique(builder *b, int64_t first, int64_t end)
{
    const ok_sequence *s = b->sequence;
    const int32_t mark = (int32_t)first + 1;
    ok_clique c = {.positions = b->next};
    for (; c.size < b->on.anchor_count; c.size++)
        b->marks[c.positions[c.size] = b->on.anchors[c.size]] = mark;
    for (; first + c.members < end; c.members++) {
        const int64_t turn = first + c.members;
        ok_finder_find(&b->finder, &s->points, s->order[turn], turn);
        int32_t size = c.size;
        for (int64_t j = 0; j < b->finder.count; j++) {
            const int32_t position = c.positions[size] = ok_finder_position(&b->finder, j);
            size += b->marks[position] != mark;
            b->marks[position] = mark;
        }
        if (c.members > 0 && size > 3 * b->finder.wanted + b->on.anchor_count + OK_LANES)
            break;
        c.size = size;
        b->marks[s->order[turn]] = mark;
    }
    for (int32_t i = 0; s->given > 0 && i < c.size; i++)
        if (s->turns[c.positions[i]] < 0) {
            const int32_t given = c.positions[i];
            c.positions[i] = c.positions[c.given];
            c.positions[c.given++] = given;
        }
    for (int64_t m = 0; m < c.members; m++)
        c.positions[c.size++] = (int32_t)s->order[first + m];
    b->next += c.size;
    return c;
}

ok_status ok_cliques_make(ok_pool *pool, const ok_sequence *s, ok_conditioning on, int share,
                          int shares, ok_cliques *cliques)
{
    OK_SCOPED_POOL(scratch);
    const int64_t run =
        1 + s->cluster_count / shares / 200; /* so that a share's cliques lie together */
    int64_t own = 1;
    for (int64_t c = 0; c < s->cluster_count; c++)
        own += c / run % shares == share ? s->clusters[c + 1] - s->clusters[c] : 0;
    builder b = {s, ok_finder_new(&scratch, s, on.neighbours),
                 OK_NEW(&scratch, int32_t, s->points.count), NULL, on};
    b.next = ok_pool_take(pool, own * (b.finder.wanted + on.anchor_count + 1), sizeof *b.next);
    *cliques = (ok_cliques){.items = OK_NEW(pool, ok_clique, own)};
    OK_TRY(ok_pool_check(&scratch));
    OK_TRY(ok_pool_check(pool));
    for (int64_t c = 0; c < s->cluster_count; c++)
        for (int64_t turn = s->clusters[c];
             c / run % shares == share && turn < s->clusters[c + 1];) {
            const ok_clique clique = cliques->items[cliques->count++] =
                take_clique(&b, turn, s->clusters[c + 1]);
            cliques->largest = clique.size > cliques->largest ? clique.size : cliques->largest;
            turn += clique.members;
        }
    return OK_SUCCESS;
}

double *ok_aligned(ok_pool *pool, int64_t count)
{
    double *memory = OK_NEW(pool, double, count + OK_LANES);
    return memory ? memory + (64 - (uintptr_t)memory % 64) / sizeof *memory : NULL;
}

ok_bench ok_bench_new(ok_pool *pool, ok_kernel *kernel, int64_t largest, int count,
                      const int *parameters)
{
    const int64_t rows = ok_whole_panels(largest);
    ok_bench b = {.lanes = ok_lanes_for(ok_kernel_path(kernel)),
                  .kernel = kernel,
                  .points = ok_points_new(pool, rows),
                  .count = 1,
                  .whats = {OK_COVARIANCE},
                  .keys = ok_aligned(pool, ok_panel_start(rows)),
                  .weights = ok_aligned(pool, rows * OK_LANES)};
    for (int j = 0; j < count; j++)
        if (!ok_model_is_nugget(ok_kernel_model(kernel), parameters[j]))
            b.whats[b.count++] = parameters[j];
    for (int j = 0; j < b.count; j++)
        b.matrices[j] = ok_aligned(pool, ok_panel_start(rows));
    b.factor = (ok_small){0, b.matrices[0], OK_NEW(pool, double, rows)};
    return b;
}

void ok_bench_take(ok_bench *bench, const ok_sequence *sequence, const ok_clique *clique)
{
    for (int64_t i = 0; i < clique->size; i++)
        ok_points_copy(&bench->points, i, &sequence->points, clique->positions[i]);
    bench->points.count = clique->size;
}

bool ok_bench_factor(ok_bench *b, int64_t members, int64_t observed, double noise)
{
    const ok_model *model = ok_kernel_model(b->kernel);
    const int64_t size = b->factor.size = b->points.count;
    ok_kernel_panels(b->kernel, b->count, b->whats, &b->points, b->keys, b->matrices);
    for (int64_t i = 0; i < size; i++)
        b->factor.panels[ok_panel_diagonal(i)] +=
            i < observed ? ok_model_nugget_of(model, b->points.v[i])
                         : noise * ok_model_variance_at(model, &b->points, i);
    if (!b->lanes->factor(b->factor, OK_LEAST_PIVOT))
        return false;
    memset(b->weights, 0, (size_t)ok_whole_panels(size) * OK_LANES * sizeof *b->weights);
    for (int64_t m = 0; m < members; m++)
        b->weights[(size - members + m) * OK_LANES + m] = 1;
    b->lanes->backward(b->factor, b->weights);
    return true;
}

void ok_clique_advance(const ok_clique *c, const double *weights, const double *errors,
                       double *values)
{
    double sums[OK_LANES] = {0};
    for (int64_t i = 0, m = c->members - c->size; i < c->size; i++, m++) {
        const double *row = weights + i * OK_LANES;
        if (m >= 0)
            values[c->positions[i]] = (errors[m] - sums[m]) / row[m];
        const double value = values[c->positions[i]];
#pragma omp simd
        for (int lane = 0; lane < OK_LANES; lane++)
            sums[lane] += row[lane] * value;
    }
}
