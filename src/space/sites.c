#include "space/sites.h"

#include <stdlib.h>
#include <string.h>

static int by_text(const void *first, const void *second, void *texts)
{
    const int64_t i = *(const int64_t *)first, j = *(const int64_t *)second;
    const int order = strcmp(((const char *const *)texts)[i], ((const char *const *)texts)[j]);
    return order ? order : (i > j) - (i < j);
}

/* The rows in the order of their texts; NULL if memory ran out. */
static int64_t *sorted_rows(ok_pool *pool, const char *const *texts, int64_t count)
{
    int64_t *rows = OK_NEW(pool, int64_t, count);
    if (!rows)
        return NULL;
    for (int64_t i = 0; i < count; i++)
        rows[i] = i;
    qsort_r(rows, (size_t)count, sizeof *rows, by_text, (void *)texts);
    return rows;
}

ok_status ok_match_texts(const char *const *texts, int64_t count, int64_t *first)
{
    OK_SCOPED_POOL(pool);
    const int64_t *rows = sorted_rows(&pool, texts, count);
    OK_TRY(ok_pool_check(&pool));
    for (int64_t i = 0; i < count; i++)
        first[rows[i]] =
            i > 0 && strcmp(texts[rows[i]], texts[rows[i - 1]]) == 0 ? first[rows[i - 1]] : rows[i];
    return OK_SUCCESS;
}

ok_status ok_find_texts(const char *const *known, int64_t known_count, const char *const *texts,
                        int64_t count, int64_t *places)
{
    OK_SCOPED_POOL(pool);
    const int64_t *order = sorted_rows(&pool, known, known_count);
    OK_TRY(ok_pool_check(&pool));
    for (int64_t i = 0; i < count; i++) {
        int64_t low = 0;
        for (int64_t high = known_count; low < high;) {
            const int64_t middle = (low + high) / 2;
            if (strcmp(known[order[middle]], texts[i]) < 0)
                low = middle + 1;
            else
                high = middle;
        }
        places[i] = low < known_count && strcmp(known[order[low]], texts[i]) == 0 ? order[low] : -1;
    }
    return OK_SUCCESS;
}

/* Gives each of `count` ids its row among the sites, or -1. */
static ok_status look_up(ok_pool *pool, const ok_table *sites, const ok_column *known,
                         const char *const *ids, int64_t count, int64_t **rows)
{
    int64_t *first = OK_NEW(pool, int64_t, sites->rows);
    *rows = OK_NEW(pool, int64_t, count);
    OK_TRY(ok_pool_check(pool));
    OK_TRY(ok_match_texts(known->text, sites->rows, first));
    for (int64_t i = 0; i < sites->rows; i++)
        if (first[i] != i)
            return OK_REFUSE("%s: the site '%s' is listed twice; keep one",
                             ok_table_place(sites, i).text, known->text[i]);
    return ok_find_texts(known->text, sites->rows, ids, count, *rows);
}

static const char **add_column(ok_table *table, const char *name)
{
    const char **text = OK_NEW(table->pool, const char *, table->rows);
    table->columns[table->column_count++] = (ok_column){.name = name, .text = text};
    return text;
}

/* `rows` tells which columns are sites. The others, such as the date, are repeated for each. */
static ok_status lengthen(ok_table *table, const int64_t *rows, const char *site, const char *value)
{
    const ok_table wide = *table;
    int width = 0;
    for (int c = 0; c < wide.column_count; c++)
        width += rows[c] >= 0;
    if (width == 0)
        return OK_REFUSE("%s has no column '%s', and none named after a site; check data.site",
                         wide.path, site);
    table->rows = wide.rows * width;
    table->column_count = 0;
    table->columns = OK_NEW(table->pool, ok_column, wide.column_count + 2);
    table->line = OK_NEW(table->pool, int64_t, table->rows);
    OK_TRY(ok_pool_check(table->pool));
    const char **ids = add_column(table, site), **values = add_column(table, value);
    for (int c = 0, place = 0; c < wide.column_count; c++) {
        const bool is_site = rows[c] >= 0;
        const char **repeated = is_site ? NULL : add_column(table, wide.columns[c].name);
        OK_TRY(ok_pool_check(table->pool));
        for (int64_t i = 0; repeated && i < table->rows; i++)
            repeated[i] = wide.columns[c].text[i / width];
        for (int64_t i = 0; is_site && i < wide.rows; i++) {
            ids[i * width + place] = wide.columns[c].name;
            values[i * width + place] = wide.columns[c].text[i];
            table->line[i * width + place] = wide.line[i];
        }
        place += is_site;
    }
    return OK_SUCCESS;
}

ok_status ok_sites_join(ok_table *table, const ok_table *sites, const char *site, const char *value)
{
    OK_SCOPED_POOL(pool);
    ok_column *known, *ids;
    int64_t *rows;
    OK_TRY(ok_table_column(sites, site, &known));
    if (!ok_table_find(table, site)) {
        const char **names = OK_NEW(&pool, const char *, table->column_count);
        OK_TRY(ok_pool_check(&pool));
        for (int c = 0; c < table->column_count; c++)
            names[c] = table->columns[c].name;
        OK_TRY(look_up(&pool, sites, known, names, table->column_count, &rows));
        OK_TRY(lengthen(table, rows, site, value));
    }
    OK_TRY(ok_table_column(table, site, &ids));
    OK_TRY(look_up(&pool, sites, known, ids->text, table->rows, &rows));
    for (int64_t i = 0; i < table->rows; i++)
        if (rows[i] < 0)
            return OK_REFUSE("%s: the site '%s' is not in %s; add it there",
                             ok_table_place(table, i).text, ids->text[i], sites->path);

    ok_column *columns = OK_NEW(table->pool, ok_column, table->column_count + sites->column_count);
    OK_TRY(ok_pool_check(table->pool));
    table->columns = memcpy(columns, table->columns, (size_t)table->column_count * sizeof *columns);
    table->decimal_comma |= sites->decimal_comma;
    for (const ok_column *c = sites->columns; c < sites->columns + sites->column_count; c++) {
        const char **text = ok_table_find(table, c->name) ? NULL : add_column(table, c->name);
        for (int64_t i = 0; text && i < table->rows; i++)
            text[i] = c->text[rows[i]];
    }
    return ok_pool_check(table->pool);
}
