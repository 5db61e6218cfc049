/* Universal kriging of the noise-free field. Variances include that of the estimated mean. */
#ifndef OK_INFER_PREDICT_H
#define OK_INFER_PREDICT_H

#include "infer/field.h"

/* Collective. Each rank names its own targets, at most field->engine.panel and perhaps none, and
 * gets their results. */
ok_status ok_predict_own(ok_field *field, const ok_observations *targets, int64_t first,
                         int64_t count, double *means, double *variances);

/* Collective. All ranks give the same targets and get all results. */
ok_status ok_predict_all(ok_field *field, const ok_observations *targets, double *means,
                         double *variances);

/* Collective. The kriging weights of `count` targets from `first` on, as whole vectors. */
ok_status ok_predict_weights(ok_field *field, const ok_observations *targets, int64_t first,
                             int count, double *weights);

/* Targets go through in rounds. The number of them, and the targets of this rank in one. */
int64_t ok_predict_rounds(const ok_field *field, int64_t targets);
void ok_predict_share(const ok_field *field, int64_t targets, int64_t round, int64_t *first,
                      int64_t *count);

#endif
