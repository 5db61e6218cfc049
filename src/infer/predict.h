/* Universal kriging of the noise-free field. Variances include that of the estimated mean. */
#ifndef OK_INFER_PREDICT_H
#define OK_INFER_PREDICT_H

#include "infer/field.h"

/* Collective. All ranks give the same targets and get all results. With `noisy`, the variances
 * are those of an observation. */
ok_status ok_predict_all(ok_field *field, const ok_observations *targets, bool noisy, double *means,
                         double *variances);

/* Collective. The estimated mean alone. */
ok_status ok_predict_trend(ok_field *field, const ok_observations *targets, double *means);

/* Collective, for a field of one sheet. The kriging weights of `count` targets from `first` on, as
 * whole vectors. */
ok_status ok_predict_weights(ok_field *field, const ok_observations *targets, int64_t first,
                             int count, double *weights);

/* Targets go through a ready sheet in rounds. The most that a rank takes in one, the number of
 * rounds, and the targets of this rank in one. */
int64_t ok_predict_panel(const ok_sheet *sheet);
int64_t ok_predict_rounds(const ok_sheet *sheet, int64_t targets);
ok_span ok_predict_share(const ok_sheet *sheet, int64_t targets, int64_t round);

/* Collective over a ready sheet's group. Each rank gives its own targets, perhaps none, and gets
 * their means for one replicate after another, and their variances. */
ok_status ok_predict_own(const ok_field *field, ok_sheet *sheet, const ok_observations *targets,
                         double *means, double *variances);

#endif
