/* Many targets on their way through one sheet. They go in units, whose size does not depend on the
 * ranks: a unit is what the journal keeps, and what one rank writes. */
#ifndef OK_INFER_COURSE_H
#define OK_INFER_COURSE_H

#include "base/text.h"
#include "infer/field.h"

typedef struct {
    ok_sheet *sheet;
    ok_phrase name; /* in the journal; empty to stay out of it */
    int64_t total, unit, done;

    /* Copies of `count` targets from `first` on. */
    ok_observations (*fetch)(const void *context, ok_pool *pool, int64_t first, int64_t count);
    const void *context;
    bool foreseen; /* by the engine */
} ok_course;

/* A size for the units of a field's courses. */
int64_t ok_course_unit(const ok_field *field);

/* Collective over the sheet's group. Takes the next units, of which each rank gets some whole ones
 * or none: their place, and their rows as ok_predict_own gives them, in the pool. */
ok_status ok_course_step(ok_field *field, ok_course *course, ok_pool *pool, ok_span *own,
                         double **rows);

#endif
