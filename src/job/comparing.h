/* The `compare` key: several models on the same samples, and one table of them. */
#ifndef OK_JOB_COMPARING_H
#define OK_JOB_COMPARING_H

#include "io/folder.h"
#include "job/study.h"

/* Collective. Opens the job as the entry at `index` changes it. The caller closes the study, after
 * a failure too. */
ok_status ok_comparing_open(const ok_job *job, size_t index, ok_study *study);

/* Collective. Refuses a bad entry before any is run. */
ok_status ok_comparing_check(const ok_job *job);

/* Collective. Adds `compare` to the summary, and writes comparison.csv. */
ok_status ok_comparing_run(const ok_job *job, ok_folder *folder, json_t *summary);

#endif
