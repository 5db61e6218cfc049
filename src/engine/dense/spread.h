/* Kriging on a wide process grid: the covariances of all ranks' targets are one block-cyclic
 * matrix. */
#ifndef OK_ENGINE_DENSE_SPREAD_H
#define OK_ENGINE_DENSE_SPREAD_H

#include "engine/dense/matrix.h"

/* The engine's `krige`, given its factor. */
ok_status ok_spread_krige(ok_engine *engine, const ok_matrix *factor, const ok_points *targets,
                          ok_columns columns, double *products, double *explained);

#endif
