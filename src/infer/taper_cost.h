/* What tapering costs: errors of the tapered predictor if the untapered model is the true one. */
#ifndef OK_INFER_TAPER_COST_H
#define OK_INFER_TAPER_COST_H

#include "infer/field.h"

/* Mean squared prediction errors, averaged over the targets. */
typedef struct {
    double tapered; /* the true one of the tapered predictor */
    double optimal; /* of the untapered predictor */
    double claimed; /* the kriging variance of the tapered model */
} ok_taper_cost;

/* Collective. `whole` is an engine for the untapered model. */
ok_status ok_find_taper_cost(ok_field *field, const ok_engine_options *whole,
                             const ok_observations *targets, ok_taper_cost *cost);

#endif
