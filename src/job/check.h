/* A dry run: reads and checks a job, and logs its size. It writes nothing. */
#ifndef OK_JOB_CHECK_H
#define OK_JOB_CHECK_H

#include "job/job.h"

/* Collective. With `ranks` 0, the job must fit the ranks and the memory at hand; with another
 * count it is sized for that many ranks on any machine. */
ok_status ok_job_check(const ok_job *job, int ranks);

#endif
