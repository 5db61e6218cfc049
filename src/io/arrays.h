/* HDF5 files of a few named arrays, with a format version. Nothing here is collective. */
#ifndef OK_IO_ARRAYS_H
#define OK_IO_ARRAYS_H

#include "base/pool.h"

/* Of doubles, or of the bytes of a text. One that is read has a zero after it, and no items if it
 * is absent or damaged. */
typedef struct {
    const char *name;
    int64_t count;
    const void *items;
    bool is_text, absent;
} ok_array;

typedef struct {
    const char *version_name;
    int version; /* 0 if a file has none */
    bool sealed; /* a CRC-32 of the whole file follows HDF5's last byte */
    int count;
    ok_array *arrays;
} ok_array_file;

ok_status ok_arrays_write(const char *path, const ok_array_file *content);

/* Fills the version and the arrays. Refuses a version above the one that `content` comes with. */
ok_status ok_arrays_read(ok_pool *pool, const char *path, ok_array_file *content);

#endif
