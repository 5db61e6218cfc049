/* `orbkrig check`: reads a job, and tells what it would need. */
#ifndef OK_JOB_CHECK_H
#define OK_JOB_CHECK_H

#include "job/job.h"

/* Zero takes this run's ranks, whose memory the job must then fit, and this machine's node. */
typedef struct {
    int ranks, node_cores;
    double node_bytes;
} ok_machine;

/* Collective. */
ok_status ok_job_check(const ok_job *job, ok_machine machine);

#endif
