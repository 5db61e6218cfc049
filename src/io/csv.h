/* Tables as text. */
#ifndef OK_IO_CSV_H
#define OK_IO_CSV_H

#include "space/table.h"

/* Finds the separator and the header itself. The columns are text, and have no roles yet. */
ok_status ok_csv_read(ok_pool *pool, const char *path, ok_table *table);

/* The same for a file from ok_csv_write, where nothing is guessed and there may be no rows. */
ok_status ok_csv_read_results(ok_pool *pool, const char *path, ok_table *table);

/* Writes each column as its text, its dates, or its numbers with 17 significant digits. */
ok_status ok_csv_write(const char *path, const ok_column *columns, int count, int64_t rows);

#endif
