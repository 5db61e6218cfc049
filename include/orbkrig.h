/* orbkrig: kriging and Gaussian field models on the globe, on MPI. */
#ifndef ORBKRIG_H
#define ORBKRIG_H

#include <mpi.h>
#include <stdio.h>

#ifdef __cplusplus
extern "C" {
#endif

#pragma GCC visibility push(default)

/* The values are the program's exit statuses. */
typedef enum { OK_SUCCESS = 0, OK_FAILED = 1, OK_BAD_INPUT = 2, OK_STOPPED = 75 } ok_status;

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

/* Tables that a program gives in place of data.file and predict.points. */
typedef enum { OK_DATA, OK_TARGETS } ok_table_role;

/* Collective. Adds a column, named as in a file: "lon", "lat", "x", "y", "time", "value", or a
 * covariate. The first rank's values are copied, and the others' are not read. NaN is a missing
 * value. A column replaces one of its name, and if their lengths differ, the whole table. */
ok_status ok_job_give(ok_job *job, ok_table_role table, const char *name, size_t count,
                      const double *values);

/* Collective. Does every section of the job and writes its output folder. A job that was given its
 * data and has no `output` writes no files. */
ok_status ok_job_run(ok_job *job);

/* Collective. The same, going on from the checkpoint in the output folder if there is one. */
ok_status ok_job_resume(ok_job *job);

/* Safe in a signal handler, and enough on one rank. A run writes a checkpoint after its present
 * step, and returns OK_STOPPED. */
void ok_request_stop(void);

/* After a run: a number of summary.json, such as "fit.parameters.range"; NaN if there is none. */
double ok_job_result(const ok_job *job, const char *key);

/* After a run: a column of results at the points, such as "value" or "value_sd", on every rank;
 * NULL if there is none. It lasts until the job is run again or freed. */
const double *ok_job_prediction(const ok_job *job, const char *name);

void ok_job_free(ok_job *job);

#pragma GCC visibility pop

#ifdef __cplusplus
}
#endif

#endif
