/* A pool owns allocations and frees them together. It remembers a failed request, so a run of
 * allocations needs one check, before the first use. */
#ifndef OK_BASE_POOL_H
#define OK_BASE_POOL_H

#include "base/status.h"

#include <stddef.h>

typedef struct {
    struct ok_pool_block *blocks;
    double refused_bytes;
} ok_pool;

/* Declares a pool that is freed when it goes out of scope. */
#define OK_SCOPED_POOL(name) __attribute__((cleanup(ok_pool_free))) ok_pool name = {0}

/* Zeroed memory for `count` items, or NULL. */
#define OK_NEW(pool, type, count) ((type *)ok_pool_take(pool, count, sizeof(type)))
void *ok_pool_take(ok_pool *pool, int64_t count, size_t size);

void *ok_pool_copy(ok_pool *pool, const void *items, int64_t count, size_t size);

/* A formatted string; empty if memory ran out. */
const char *ok_pool_print(ok_pool *pool, const char *format, ...) OK_PRINTF(2);

ok_status ok_pool_check(const ok_pool *pool);

/* Collective form of ok_pool_check. */
ok_status ok_pool_agree(const ok_pool *pool, MPI_Comm comm);

void ok_pool_free(ok_pool *pool);

#endif
