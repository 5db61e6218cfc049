/* Box and Cox's choice of a power, for `explore`. */
#ifndef OK_JOB_BOX_COX_H
#define OK_JOB_BOX_COX_H

#include "infer/design.h"
#include "io/growing.h"
#include "job/study.h"

/* Collective. Adds the rows of a variable whose values are all above zero, and `box_cox` to its
 * section. `design` is that of the training rows as one span. */
ok_status ok_box_cox(const ok_study *study, const ok_design *design, int variable,
                     ok_growing *table, json_t *section);

#endif
