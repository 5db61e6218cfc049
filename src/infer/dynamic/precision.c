#include "infer/dynamic/precision.h"

#include <stdlib.h>
#include <string.h>

/* An AR(1) process has three precisions: within its first or last time, within another, and between
 * neighbouring times. Each is a multiple of that in space. */
enum { AT_END, WITHIN, BETWEEN, LINKS };

typedef struct {
    int32_t column, key;
} entry;

static int64_t spatial_entries(const ok_dynamic *model)
{
    return model->markov->reach.starts[model->markov->reach.count];
}

static int32_t key_of(const ok_dynamic *model, int process, int link, int64_t at)
{
    return (int32_t)(1 + (process * LINKS + link) * spatial_entries(model) + at);
}

static int process_at(const ok_dynamic *model, bool spatial, int64_t slot)
{
    int k = 0;
    while (model->processes[k].spatial != spatial || model->processes[k].slot != slot)
        k++;
    return k;
}

/* Columns that share a loading with a latent value, at or after it. */
static int64_t list_pairs(const ok_dynamic *model, int64_t row, entry *found)
{
    const ok_graph *near = &model->markov->near;
    const int64_t first = row - row % model->block, node = (row - first) / model->fields,
                  numbers = first + near->count * model->fields;
    int64_t count = 0;
    for (int64_t e = row < numbers ? near->starts[node] : 0;
         row < numbers && e < near->starts[node + 1]; e++)
        for (int64_t f = 0; f < model->fields && (model->mesh || near->columns[e] == node); f++)
            if (first + near->columns[e] * model->fields + f >= row)
                found[count++] =
                    (entry){(int32_t)(first + near->columns[e] * model->fields + f), 0};
    for (int64_t column = row > numbers ? row : numbers; column < first + model->block; column++)
        found[count++] = (entry){(int32_t)column, 0};
    return count;
}

/* Columns of Q. */
static int64_t list_links(const ok_dynamic *model, int64_t row, entry *found)
{
    const ok_graph *reach = &model->markov->reach;
    const int64_t time = row / model->block, own = row % model->block,
                  numbers = reach->count * model->fields, node = own / model->fields;
    const bool spatial = own < numbers, last = time == model->times - 1;
    const int process = process_at(model, spatial, spatial ? own % model->fields : own - numbers);
    int64_t count = 0;
    for (int64_t e = spatial ? reach->starts[node] : 0; e < (spatial ? reach->starts[node + 1] : 1);
         e++) {
        const int64_t column = row + (spatial ? (reach->columns[e] - node) * model->fields : 0);
        if (column >= row)
            found[count++] = (entry){
                (int32_t)column, key_of(model, process, time == 0 || last ? AT_END : WITHIN, e)};
        if (!last)
            found[count++] =
                (entry){(int32_t)(column + model->block), key_of(model, process, BETWEEN, e)};
    }
    return count;
}

static int by_column(const void *first, const void *second)
{
    const entry *a = first, *b = second;
    return a->column != b->column ? a->column - b->column : b->key - a->key;
}

static int64_t list_row(const ok_dynamic *model, int64_t row, bool with_links, entry *found)
{
    int64_t count = list_pairs(model, row, found), kept = 0;
    if (!with_links)
        return count;
    count += list_links(model, row, found + count);
    qsort(found, (size_t)count, sizeof *found, by_column);
    for (int64_t i = 0; i < count; i++)
        if (kept == 0 || found[i].column != found[kept - 1].column)
            found[kept++] = found[i];
    return kept;
}

/* With `keys`, the pattern holds Q too. */
static ok_status make_pattern(ok_pool *pool, const ok_dynamic *model, ok_pattern *pattern,
                              int32_t **keys)
{
    OK_SCOPED_POOL(scratch);
    const int64_t rows = pattern->end - pattern->first;
    entry *found = OK_NEW(&scratch, entry, 3 * model->block + 2);
    pattern->starts = OK_NEW(pool, int32_t, rows + 1);
    OK_TRY(ok_pool_check(&scratch));
    OK_TRY(ok_pool_check(pool));
    for (int64_t i = 0; i < rows; i++) {
        const int64_t count = list_row(model, pattern->first + i, keys, found);
        pattern->starts[i + 1] = (int32_t)(pattern->starts[i] + count);
        pattern->widest = count > pattern->widest ? count : pattern->widest;
    }
    pattern->columns = OK_NEW(pool, int32_t, pattern->starts[rows]);
    if (keys)
        *keys = OK_NEW(pool, int32_t, pattern->starts[rows]);
    OK_TRY(ok_pool_check(pool));
    for (int64_t i = 0; i < rows; i++)
        for (int64_t e = list_row(model, pattern->first + i, keys, found) - 1; e >= 0; e--) {
            pattern->columns[pattern->starts[i] + e] = found[e].column;
            if (keys)
                (*keys)[pattern->starts[i] + e] = found[e].key;
        }
    return OK_SUCCESS;
}

ok_status ok_precision_pairs(ok_pool *pool, const ok_dynamic *model, ok_pattern *pairs)
{
    *pairs = (ok_pattern){.end = model->times * model->block};
    return make_pattern(pool, model, pairs, NULL);
}

int64_t ok_precision_find(const ok_pattern *pattern, int32_t a, int32_t b)
{
    int64_t at = pattern->starts[(a < b ? a : b) - pattern->first];
    while (pattern->columns[at] < (a < b ? b : a))
        at++;
    return at;
}

ok_status ok_precision_make(ok_pool *pool, const ok_dynamic *model, const ok_loading *loadings,
                            int64_t first, int64_t end, ok_precision *precision)
{
    *precision = (ok_precision){.model = model, .pattern = {.first = first, .end = end}};
    OK_TRY(make_pattern(pool, model, &precision->pattern, &precision->keys));
    precision->data = OK_NEW(pool, double, ok_pattern_size(&precision->pattern));
    precision->table = OK_NEW(pool, double, key_of(model, model->process_count, 0, 0));
    OK_TRY(ok_pool_check(pool));
    for (const ok_loading *l = loadings; l < loadings + model->train->count; l++)
        for (int a = 0; a < l->count; a++)
            for (int b = 0; b < l->count && l->places[a] >= first && l->places[a] < end; b++)
                if (l->places[b] >= l->places[a])
                    precision->data[ok_precision_find(&precision->pattern, l->places[a],
                                                      l->places[b])] +=
                        l->weights[a] * l->weights[b];
    return OK_SUCCESS;
}

double ok_precision_set(ok_precision *precision, const double *values)
{
    const ok_dynamic *model = precision->model;
    double log_det = 0;
    precision->nugget = values[0];
    for (int k = 0; k < model->process_count; k++) {
        const bool spatial = model->processes[k].spatial;
        const double *own = values + model->processes[k].hyper, alpha = own[1],
                     rest = (1 - alpha) * (1 + alpha),
                     factors[] = {1 / rest, (1 + alpha * alpha) / rest, -alpha / rest};
        double *space = precision->table + key_of(model, k, AT_END, 0);
        space[0] = 1 / own[0];
        log_det +=
            (double)model->times * (spatial
                                        ? ok_markov_precision(model->markov, own[0], own[2], space)
                                        : log(space[0])) -
            (double)((spatial ? model->markov->near.count : 1) * (model->times - 1)) * log(rest);
        for (int link = LINKS - 1; link >= 0; link--)
            for (int64_t e = 0; e < (spatial ? spatial_entries(model) : 1); e++)
                precision->table[key_of(model, k, link, e)] = factors[link] * space[e];
    }
    return log_det;
}

void ok_precision_row(const ok_precision *precision, int64_t row, double *values)
{
    const int32_t *starts = precision->pattern.starts + (row - precision->pattern.first);
    const double weight = 1 / precision->nugget;
    for (int32_t e = starts[0]; e < starts[1]; e++)
        *values++ = precision->table[precision->keys[e]] + weight * precision->data[e];
}

double ok_precision_entries(const ok_dynamic *model)
{
    const double fields = (double)model->fields;
    return (double)model->times * ((1.5 + fields) * fields * (double)spatial_entries(model) +
                                   (double)model->block * model->process_count);
}

int64_t ok_precision_width(const ok_dynamic *model)
{
    return model->block + model->fields * ok_graph_width(&model->markov->reach) + 1;
}
