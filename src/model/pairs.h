/* The kernel of several variables: one of a single variable for each pair. Private to the kernel.
 */
#ifndef OK_MODEL_PAIRS_H
#define OK_MODEL_PAIRS_H

#include "model/kernel.h"

typedef struct ok_pair_kernels ok_pair_kernels;

/* NULL if memory ran out. */
ok_pair_kernels *ok_pair_kernels_new(ok_pool *pool, const ok_model *model, ok_path path);

void ok_pair_kernels_set(ok_pair_kernels *pairs, const ok_model *model);

void ok_pair_kernels_tile(ok_pair_kernels *pairs, int what, const ok_points *rows,
                          const ok_points *columns, double *tile, int64_t stride);

#endif
