/* orbkrig: kriging and Gaussian field models on the globe, on MPI. */
#ifndef ORBKRIG_H
#define ORBKRIG_H

#include <mpi.h>
#include <stdio.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The values are the program's exit statuses. */
typedef enum { OK_SUCCESS = 0, OK_FAILED = 1, OK_BAD_INPUT = 2 } ok_status;

/* Cause and remedy of the last failure. After a collective call it is the same on every rank. */
const char *ok_message(void);

const char *ok_version(void);

/* Where this rank's progress and warnings go. NULL, the default, is silence. */
void ok_log_to(FILE *stream);

/* A job as docs/job-file.md describes it. The caller starts MPI first. */
typedef struct ok_job ok_job;

/* Collective. A NULL path gives an empty job. The caller frees the job, after a failure too. */
ok_status ok_job_open(MPI_Comm comm, const char *path, ok_job **job);

/* Sets one key, as in "model.fixed.nugget=0". The value is YAML. Every rank makes the same call. */
ok_status ok_job_set(ok_job *job, const char *assignment);

/* Collective. Does every section of the job and writes its output folder. */
ok_status ok_job_run(ok_job *job);

void ok_job_free(ok_job *job);

#ifdef __cplusplus
}
#endif

#endif
