/* Training and test rows. Every rank draws the same ones. */
#ifndef OK_JOB_SPLIT_H
#define OK_JOB_SPLIT_H

#include "base/random.h"
#include "infer/removal.h"
#include "job/dataset.h"

typedef struct {
    ok_removal removal;
    ok_observations all, train, test; /* less what is removed */
    const bool *trained, *tested;     /* flags among all */
    ok_phrase copies; /* names training rows that repeat a place and its value; empty if none do */
} ok_split;

/* Leaves `wanted` of the set flags set; 0 leaves all. */
ok_status ok_draw_sample(ok_stream stream, int64_t wanted, int64_t count, bool *flags);

/* Not collective. Refuses two training rows at one place if the model's nugget is fixed at 0. */
ok_status ok_split_draw(ok_pool *pool, const ok_plan *plan, const ok_dataset *dataset,
                        const ok_model *model, int repeat, ok_split *split);

#endif
