/* Which engine serves which model in which task. Nothing lists that: a small job is made for each
 * combination, and the checks of every run take it or refuse it. */
#ifndef OK_JOB_SUPPORT_H
#define OK_JOB_SUPPORT_H

#include "job/job.h"

/* Ends with NULL. */
extern const char *const ok_task_names[];

typedef struct {
    const char *name; /* NULL past the last */
    ok_phrase keys;   /* of `model`, as YAML */
    bool timed, several;
} ok_supported;

ok_supported ok_supported_model(int index);

/* Collective. A job on a coarse global grid, with the tasks whose bits are set. The sparse engine
 * gets a taper if the model has no support without. The caller frees the job, after a failure too.
 */
ok_status ok_support_job(MPI_Comm comm, const ok_supported *model, const char *engine,
                         unsigned tasks, ok_job **job);

/* Collective. Whether a run would start. */
ok_status ok_support_check(MPI_Comm comm, const ok_supported *model, const char *engine, int task,
                           bool *tapered);

/* Collective. Logs the whole table, as Markdown. */
ok_status ok_support_show(MPI_Comm comm);

#endif
