/* Forward substitution for many right-hand sides. Each rank keeps its own panel of them, and the
 * factor's columns pass by in strips. The work is then all local dgemm and evenly shared, where
 * pdtrsm makes ranks wait for each other's diagonal tiles. */
#ifndef OK_ENGINE_DENSE_STREAM_H
#define OK_ENGINE_DENSE_STREAM_H

#include "engine/dense/matrix.h"

/* The doubles of work space that a rank needs. */
int64_t ok_stream_space(const ok_layout *layout);

/* Collective. B = B L^-T for this rank's column-major B of `count` rows. */
void ok_stream_divide(const ok_matrix *factor, ok_group group, int64_t count, double *b,
                      double *space);

#endif
