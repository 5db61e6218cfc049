/* All that inference needs besides observations and a model. */
#ifndef OK_INFER_SETTING_H
#define OK_INFER_SETTING_H

#include "engine/engine.h"
#include "model/mean.h"
#include "space/calendar.h"

/* Parameters that are each time's own. */
typedef struct {
    int64_t count; /* 0 if all times share the model's */
    double *times; /* rising */
    double (*values)[OK_MAX_PARAMETERS];
} ok_schedule;

typedef struct {
    ok_geometry geometry;
    ok_timeline timeline;
    ok_mean mean;
    ok_engine_options engine;
    ok_schedule schedule;
    bool restricted; /* REML */
    ok_kernel
        *kernel; /* optional: one that fields share in turn, and that keeps what it has tabulated */
} ok_setting;

#endif
