/* The dense engine's form for a separable model on a full table of sites and times. */
#ifndef OK_ENGINE_DENSE_KRONECKER_H
#define OK_ENGINE_DENSE_KRONECKER_H

#include "engine/engine.h"

extern const ok_engine_kind ok_kronecker_engine;

/* The number of sites if the form applies and pays, or else 0. */
int64_t ok_kronecker_sites(const ok_points *points, const ok_model *model);

#endif
