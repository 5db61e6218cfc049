#include "base/pool.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

struct ok_pool_block {
    struct ok_pool_block *next;
    max_align_t data[];
};

void *ok_pool_take(ok_pool *pool, int64_t count, size_t size)
{
    const double bytes = (double)count * (double)size;
    struct ok_pool_block *block = NULL;
    if (count >= 0 && bytes < 0x1p60)
        block = calloc(1, sizeof *block + (size_t)count * size);
    if (!block) {
        pool->refused_bytes = bytes < 1 ? 1 : bytes;
        return NULL;
    }
    block->next = pool->blocks;
    pool->blocks = block;
    return block->data;
}

void *ok_pool_copy(ok_pool *pool, const void *items, int64_t count, size_t size)
{
    void *copy = ok_pool_take(pool, count, size);
    if (copy && count > 0)
        memcpy(copy, items, (size_t)count * size);
    return copy;
}

const char *ok_pool_print(ok_pool *pool, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const int length = vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    char *text = OK_NEW(pool, char, (int64_t)length + 1);
    if (!text)
        return "";
    va_start(arguments, format);
    vsnprintf(text, (size_t)length + 1, format, arguments);
    va_end(arguments);
    return text;
}

ok_status ok_pool_check(const ok_pool *pool)
{
    if (pool->refused_bytes > 0)
        return OK_FAIL(
            "out of memory when asking for %.3g GB; use more nodes or fewer observations",
            pool->refused_bytes / 1e9);
    return OK_SUCCESS;
}

ok_status ok_pool_agree(const ok_pool *pool, MPI_Comm comm)
{
    return ok_agree(comm, ok_pool_check(pool));
}

void ok_pool_free(ok_pool *pool)
{
    while (pool->blocks) {
        struct ok_pool_block *next = pool->blocks->next;
        free(pool->blocks);
        pool->blocks = next;
    }
    pool->refused_bytes = 0;
}
