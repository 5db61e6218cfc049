/* A run's checkpoint: whose it is, and what becomes of it. */
#ifndef OK_JOB_RESUMING_H
#define OK_JOB_RESUMING_H

#include "io/checkpoint.h"
#include "io/folder.h"
#include "job/study.h"

/* Collective. Opens the journal, with the folder's checkpoint if `resume` is set. */
ok_status ok_resuming_start(ok_checkpoint *checkpoint, const ok_study *study,
                            const ok_folder *folder, bool resume);

/* Collective, with the run's status, which it passes on. A stopped run writes all that it has kept,
 * and a finished one removes its checkpoint. */
ok_status ok_resuming_end(ok_checkpoint *checkpoint, ok_status status);

#endif
