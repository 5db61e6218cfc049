#include "io/growing.h"

#include "io/csv.h"

#include <string.h>

ok_growing ok_growing_new(ok_pool *pool, int texts, const char *const *names)
{
    ok_growing table = {.pool = pool, .texts = texts};
    while (names[table.count])
        table.count++;
    table.columns = OK_NEW(pool, ok_column, table.count);
    for (int c = 0; table.columns && c < table.count; c++)
        table.columns[c].name = names[c];
    return table;
}

static void *widened(const ok_growing *table, const void *items, size_t size)
{
    void *wider = ok_pool_take(table->pool, table->room, size);
    return wider && items ? memcpy(wider, items, (size_t)table->rows * size) : wider;
}

void ok_growing_add(ok_growing *table, const char *const *texts, const double *numbers)
{
    const bool full = table->rows == table->room;
    table->room += full ? table->room + 256 : 0;
    for (int c = 0; full && table->columns && c < table->count; c++)
        if (c < table->texts)
            table->columns[c].text = widened(table, table->columns[c].text, sizeof *texts);
        else
            table->columns[c].numbers = widened(table, table->columns[c].numbers, sizeof *numbers);
    if (table->pool->refused_bytes > 0)
        return;
    for (int c = 0; table->columns && c < table->count; c++)
        if (c < table->texts)
            table->columns[c].text[table->rows] = texts[c];
        else
            table->columns[c].numbers[table->rows] = numbers[c - table->texts];
    table->rows++;
}

ok_status ok_growing_write(const ok_growing *table, int first, ok_folder *folder, const char *name)
{
    const char *path = ok_folder_stage(folder, name);
    if (!path)
        return OK_SUCCESS;
    OK_TRY(ok_pool_agree(table->pool, folder->group.comm));
    return ok_agree(folder->group.comm, folder->group.rank == 0
                                            ? ok_csv_write(path, table->columns + first,
                                                           table->count - first, table->rows)
                                            : OK_SUCCESS);
}
