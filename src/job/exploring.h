/* The `explore` key: tables that describe the training rows before any model. */
#ifndef OK_JOB_EXPLORING_H
#define OK_JOB_EXPLORING_H

#include "io/folder.h"
#include "job/study.h"

/* Collective. Writes the tables that the data allow, and adds `explore` to the summary. */
ok_status ok_exploring_run(const ok_study *study, ok_folder *folder, json_t *summary);

#endif
