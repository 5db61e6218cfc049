#include "base/pool.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

/* Large blocks are mapped, so that they take memory only where they are touched and give it back.
 * malloc cannot be relied on for that: some of PETSc's solvers turn its mapping off. */
enum { LEAST_MAPPED = 1 << 22 };

struct ok_pool_block {
    struct ok_pool_block *next;
    size_t size;
    max_align_t data[];
};

static struct ok_pool_block *new_block(size_t size)
{
    struct ok_pool_block *block;
    if (size < LEAST_MAPPED)
        block = calloc(1, size);
    else if ((block = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1,
                           0)) == MAP_FAILED)
        return NULL;
    else
        madvise(block, size, MADV_HUGEPAGE);
    if (block)
        block->size = size;
    return block;
}

void *ok_pool_take(ok_pool *pool, int64_t count, size_t size)
{
    const double bytes = (double)count * (double)size;
    struct ok_pool_block *block = NULL;
    if (count >= 0 && bytes < 0x1p60)
        block = new_block(sizeof *block + (size_t)count * size);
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
        if (pool->blocks->size < LEAST_MAPPED)
            free(pool->blocks);
        else
            munmap(pool->blocks, pool->blocks->size);
        pool->blocks = next;
    }
    pool->refused_bytes = 0;
}
