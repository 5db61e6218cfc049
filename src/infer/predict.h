/* Universal kriging of the noise-free field. Variances include that of the estimated mean. */
#ifndef OK_INFER_PREDICT_H
#define OK_INFER_PREDICT_H

#include "infer/field.h"

/* Collective. All ranks give the same targets and get all results. With `noisy`, the variances
 * are those of an observation. A `name` puts the work into the journal. */
ok_status ok_predict_all(ok_field *field, const char *name, const ok_observations *targets,
                         bool noisy, double *means, double *variances);

/* Collective. The estimated mean alone. */
ok_status ok_predict_trend(ok_field *field, const ok_observations *targets, double *means);

/* Collective, for a field of one sheet. The kriging weights of `count` targets from `first` on, as
 * whole vectors. */
ok_status ok_predict_weights(ok_field *field, const ok_observations *targets, int64_t first,
                             int count, double *weights);

/* Collective over a ready sheet's group, before ok_predict_own. All ranks give the same targets:
 * all that are to come, or an even sample. */
ok_status ok_predict_foresee(const ok_field *field, ok_sheet *sheet,
                             const ok_observations *targets);

/* Collective over a ready sheet's group. Each rank gives its own targets, perhaps none, and gets
 * a row for each: the variance, and the mean of each replicate. They are at most the engine's
 * panel. */
ok_status ok_predict_own(const ok_field *field, ok_sheet *sheet, const ok_observations *targets,
                         double *rows);

#endif
