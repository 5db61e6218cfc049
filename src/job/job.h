/* A job as it was written: a tree of keys, and where each came from. */
#ifndef OK_JOB_JOB_H
#define OK_JOB_JOB_H

#include "base/group.h"
#include "base/text.h"
#include "io/yaml.h"
#include "space/table.h"

struct ok_job {
    ok_pool pool;
    ok_group group;
    const char *path;    /* of the job file, or NULL */
    const char *command; /* for provenance, or NULL */
    json_t *tree;
    json_t *lines;     /* by dotted path; 0 for a key that ok_job_set gave */
    ok_table given[2]; /* by ok_table_role; their numbers are on the first rank */

    /* What the last run left. */
    struct ok_job_results *results;
};

typedef struct ok_job_results {
    ok_pool pool;
    json_t *summary;
    ok_table prediction;
} ok_job_results;

void ok_job_forget_results(ok_job *job);

static inline bool ok_job_has_table(const ok_job *job, ok_table_role role)
{
    return job->given[role].column_count > 0;
}

/* Whether it has a data.file, or a table in its place. */
bool ok_job_has_data(const ok_job *job);

/* Not collective. Reads a table that the job names, whose dates follow data.date_format. */
ok_status ok_job_read_table(const ok_job *job, ok_pool *pool, const char *path, ok_table *table);

/* On the first rank: a copy of the given table, or else the file. */
ok_status ok_job_table(const ok_job *job, ok_table_role role, const char *path, ok_pool *pool,
                       ok_table *table);

/* The node at a dotted path, borrowed; NULL if it is absent or null. */
json_t *ok_job_get(const ok_job *job, const char *path);
const char *ok_job_text(const ok_job *job, const char *path, const char *fallback);
double ok_job_number(const ok_job *job, const char *path, double fallback);

/* Sets the node at a dotted path, and takes the reference. */
ok_status ok_job_put(ok_job *job, const char *path, json_t *value);

/* The same, if the path holds nothing. It records a default in the job as resolved. */
void ok_job_default(ok_job *job, const char *path, json_t *value);

/* Such as "height.yaml:7: model.family", to start a message. */
ok_phrase ok_job_place(const ok_job *job, const char *path);

static inline ok_status ok_job_at(const ok_job *job, const char *path, ok_status status)
{
    return status == OK_SUCCESS ? status : ok_at(status, ok_job_place(job, path).text);
}

/* An input file's path, taken from the job file's folder. */
const char *ok_job_input(const ok_job *job, ok_pool *pool, const char *name);

#endif
