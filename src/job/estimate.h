/* What a job will need, before it runs. */
#ifndef OK_JOB_ESTIMATE_H
#define OK_JOB_ESTIMATE_H

#include "job/study.h"

typedef struct {
    double nonzeros; /* of the largest matrix; NaN if a fit is yet to find the support, and the rest
                        is then unknown */
    double bytes;    /* of the largest rank */
    double seconds;
} ok_estimate;

/* Not collective. `rate` is that of one rank's dgemm, and `reading` the seconds that the input
 * took. */
ok_status ok_estimate_job(const ok_study *study, int ranks, double rate, double reading,
                          ok_estimate *estimate);

#endif
