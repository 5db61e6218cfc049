/* The residuals of several variables, in the forms whose variograms tell of one or of a pair. */
#ifndef OK_INFER_EXPLORE_CROSS_H
#define OK_INFER_EXPLORE_CROSS_H

#include "infer/explore/pairs.h"
#include "model/joint.h"

/* Those of a blend's variables, times their weights. Of two, only pairs across them count, which
 * give the pseudo cross-variogram. */
ok_status ok_residuals_apart(ok_pool *pool, const ok_residuals *all, ok_blend blend,
                             ok_residuals *some);

/* The blend itself, at the places and times that have both. `rows` are those of the residuals. */
ok_status ok_residuals_blended(ok_pool *pool, const ok_residuals *all, const ok_observations *rows,
                               ok_blend blend, ok_residuals *some);

#endif
