/* The `predict` key as a grid or points. */
#ifndef OK_JOB_TARGETS_H
#define OK_JOB_TARGETS_H

#include "job/study.h"

/* Collective. Fills study->targets. */
ok_status ok_targets_read(ok_study *study);

#endif
