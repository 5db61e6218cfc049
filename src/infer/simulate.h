/* Free draws of a Gaussian field with no mean. */
#ifndef OK_INFER_SIMULATE_H
#define OK_INFER_SIMULATE_H

#include "infer/setting.h"

/* Collective. Gives every rank `count` draws, one after another, at places in order of time. A
 * draw depends on the seed and its number alone. The nugget is part of it. */
ok_status ok_simulate(ok_group group, const ok_setting *setting, const ok_model *model,
                      const ok_observations *places, uint64_t seed, int count, double *draws);

#endif
