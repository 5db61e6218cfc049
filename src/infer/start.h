/* Where a fit starts: guesses from the data, improved by a pilot fit on small blocks, and then
 * by Vecchia's likelihood where the exact one is dear. */
#ifndef OK_INFER_START_H
#define OK_INFER_START_H

#include "infer/chart.h"
#include "infer/field.h"

/* Collective. Free parameters that have a value start the pilot there; the others are guessed. */
ok_status ok_find_start(const ok_field *field, const ok_scales *scales, bool hinted,
                        ok_model *model);

#endif
