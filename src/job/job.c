#include "job/job.h"

#include "io/csv.h"
#include "io/file.h"
#include "job/schema.h"

#include <stdlib.h>
#include <string.h>

ok_status ok_job_open(MPI_Comm comm, const char *path, ok_job **opened)
{
    ok_job *job = *opened = calloc(1, sizeof *job);
    OK_TRY(ok_agree(comm, job ? OK_SUCCESS : OK_FAIL("out of memory")));
    if (!job)
        return OK_FAILED;
    *job = (ok_job){.group = ok_group_of(comm), .lines = json_object()};
    job->results = OK_NEW(&job->pool, ok_job_results, 1);
    OK_TRY(ok_pool_agree(&job->pool, comm));
    char *text = NULL;
    if (path) {
        job->path = ok_pool_print(&job->pool, "%s", path);
        OK_TRY(ok_agree(comm, job->group.rank == 0
                                  ? ok_file_read_text(&job->pool, path, OK_YAML_MAX_BYTES, &text)
                                  : OK_SUCCESS));
    }
    const char *shared = ok_group_share_text(job->group, &job->pool, path ? text : "{}");
    if (!shared)
        return OK_FAILED;
    OK_TRY(ok_yaml_parse(shared, path, job->lines, &job->tree));
    if (!json_is_object(job->tree))
        return OK_REFUSE(
            "%s is not a job; write keys and values, as in `data: {file: stations.csv}`", path);
    return OK_SUCCESS;
}

void ok_job_free(ok_job *job)
{
    if (!job)
        return;
    json_decref(job->tree);
    json_decref(job->lines);
    ok_job_forget_results(job);
    ok_pool_free(&job->pool);
    free(job);
}

/* Parameter names such as range.2 hold dots, so all that follows `fixed` or `start` is one key. */
static ok_phrase next_key(const char **path, const char *parent)
{
    const bool last = strcmp(parent, "fixed") == 0 || strcmp(parent, "start") == 0;
    const size_t length = last ? strlen(*path) : strcspn(*path, ".");
    const ok_phrase key = ok_phrase_of("%.*s", (int)length, *path);
    *path += length + ((*path)[length] == '.');
    return key;
}

static size_t index_of(const char *key)
{
    return key[0] && key[strspn(key, "0123456789")] == '\0' ? strtoul(key, NULL, 10) : SIZE_MAX;
}

static json_t *child(const json_t *node, const char *key)
{
    json_t *found =
        json_is_array(node) ? json_array_get(node, index_of(key)) : json_object_get(node, key);
    return json_is_null(found) ? NULL : found;
}

json_t *ok_job_get(const ok_job *job, const char *path)
{
    json_t *node = job->tree;
    for (ok_phrase key = {""}; node && *path;) {
        key = next_key(&path, key.text);
        node = child(node, key.text);
    }
    return node;
}

const char *ok_job_text(const ok_job *job, const char *path, const char *fallback)
{
    const char *text = json_string_value(ok_job_get(job, path));
    return text ? text : fallback;
}

double ok_job_number(const ok_job *job, const char *path, double fallback)
{
    const json_t *node = ok_job_get(job, path);
    return json_is_number(node) ? json_number_value(node) : fallback;
}

static bool set_child(json_t *node, const char *key, json_t *value)
{
    if (!json_is_array(node))
        return json_object_set_new(node, key, value) == 0;
    if (index_of(key) == json_array_size(node))
        return json_array_append_new(node, value) == 0;
    return json_array_set_new(node, index_of(key), value) == 0;
}

ok_status ok_job_put(ok_job *job, const char *path, json_t *value)
{
    ok_schema_expand(job->tree);
    json_t *node = job->tree;
    ok_phrase key = next_key(&path, "");
    for (; *path; key = next_key(&path, key.text)) {
        json_t *inner = child(node, key.text);
        if (!inner && json_is_null(value)) /* nothing to clear */
            return OK_SUCCESS;
        if (!json_is_object(inner) && !json_is_array(inner) &&
            !set_child(node, key.text, inner = json_object())) {
            json_decref(value);
            return OK_REFUSE("'%s' is no place in that list; count from 0", key.text);
        }
        node = inner;
    }
    if (!set_child(node, key.text, value))
        return OK_REFUSE("'%s' is no place in that list; count from 0", key.text);
    return OK_SUCCESS;
}

void ok_job_default(ok_job *job, const char *path, json_t *value)
{
    if (!value || ok_job_get(job, path))
        json_decref(value);
    else
        ok_job_put(job, path, value);
}

/* Lines of the file no longer tell where a replaced key, or any below it, came from. */
static void mark_as_set(ok_job *job, const char *path)
{
    const size_t length = strlen(path);
    const char *key;
    json_t *line;
    void *next;
    json_object_foreach_safe(job->lines, next, key, line)
    {
        if (strncmp(key, path, length) == 0 && key[length] == '.')
            json_object_del(job->lines, key);
    }
    json_object_set_new(job->lines, path, json_integer(0));
}

ok_status ok_job_set(ok_job *job, const char *assignment)
{
    const ok_phrase place = ok_phrase_of("--set %.200s", assignment);
    const ok_phrase path = ok_phrase_of("%.*s", (int)strcspn(assignment, "="), assignment);
    if (!strchr(assignment, '=') || !path.text[0])
        return OK_REFUSE("%s: write KEY=VALUE, as in model.fixed.nugget=0", place.text);
    json_t *value;
    OK_TRY(ok_yaml_parse(strchr(assignment, '=') + 1, place.text, NULL, &value));
    mark_as_set(job, path.text);
    return ok_at(ok_job_put(job, path.text, value), place.text);
}

ok_phrase ok_job_place(const ok_job *job, const char *path)
{
    ok_phrase known = ok_phrase_of("%s", path);
    const json_t *line;
    while (!(line = json_object_get(job->lines, known.text)) && strchr(known.text, '.'))
        *strrchr(known.text, '.') = '\0';
    if (line && json_integer_value(line) == 0)
        return ok_phrase_of("--set %s", path);
    if (line)
        return ok_phrase_of("%s:%d: %s", job->path, (int)json_integer_value(line), path);
    return job->path ? ok_phrase_of("%s: %s", job->path, path) : ok_phrase_of("%s", path);
}

const char *ok_job_input(const ok_job *job, ok_pool *pool, const char *name)
{
    const char *slash = job->path ? strrchr(job->path, '/') : NULL;
    if (!name || !slash || name[0] == '/' || strstr(name, "://"))
        return name;
    return ok_pool_print(pool, "%.*s/%s", (int)(slash - job->path), job->path, name);
}

ok_status ok_job_read_table(const ok_job *job, ok_pool *pool, const char *path, ok_table *table)
{
    const char *pattern = ok_job_text(job, "data.date_format", NULL);
    OK_TRY(ok_csv_read(pool, path, table));
    return pattern
               ? ok_job_at(job, "data.date_format", ok_date_order_of(pattern, &table->date_order))
               : OK_SUCCESS;
}
