/* All that inference needs besides observations and a model. */
#ifndef OK_INFER_SETTING_H
#define OK_INFER_SETTING_H

#include "engine/engine.h"
#include "model/mean.h"
#include "space/calendar.h"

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
