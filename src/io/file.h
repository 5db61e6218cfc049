/* Input files as a whole. */
#ifndef OK_IO_FILE_H
#define OK_IO_FILE_H

#include "base/pool.h"

/* Refuses a URL, a folder and a file that cannot be opened. */
ok_status ok_file_check(const char *path);

/* By its first bytes. */
bool ok_file_is_netcdf(const char *path);

/* The whole of a text file, inflated if it is gzip, as UTF-8 with \n line ends and no byte-order
 * mark. UTF-16 and Windows Latin-1 are converted. The text is the pool's. */
ok_status ok_file_read_text(ok_pool *pool, const char *path, size_t limit, char **text);

#endif
