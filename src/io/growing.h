/* A table of results that grows by rows, and is then written as CSV. */
#ifndef OK_IO_GROWING_H
#define OK_IO_GROWING_H

#include "io/folder.h"
#include "space/table.h"

/* Its first columns are text. */
typedef struct {
    ok_pool *pool;
    int texts, count;
    int64_t rows, room;
    ok_column *columns;
} ok_growing;

/* The names end with NULL. They, and the texts of rows, are borrowed. */
ok_growing ok_growing_new(ok_pool *pool, int texts, const char *const *names);

/* The pool tells a failure. */
void ok_growing_add(ok_growing *table, const char *const *texts, const double *numbers);

/* A view of its rows so far. */
static inline ok_table ok_growing_table(const ok_growing *table)
{
    return (ok_table){.pool = table->pool,
                      .rows = table->rows,
                      .column_count = table->count,
                      .columns = table->columns};
}

/* Collective. Writes rank 0's columns from `first` on. */
ok_status ok_growing_write(const ok_growing *table, int first, ok_folder *folder, const char *name);

#endif
