/* Searches from starts that are guessed from the data's scales, for an objective that is cheap. */
#ifndef OK_INFER_GUESS_H
#define OK_INFER_GUESS_H

#include "infer/search.h"

/* Collective. Free parameters that have a value start there, and the others are guessed: in several
 * ways if the model needs that or `several` asks for it. `search` brings the settings, and leaves
 * with the best end, as `model` and `highest` do. */
ok_status ok_climb_from_guesses(ok_objective *objective, bool several, ok_search *search,
                                ok_model *model, double *highest);

#endif
