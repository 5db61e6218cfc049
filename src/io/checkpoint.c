#include "io/checkpoint.h"

#include "base/log.h"
#include "io/arrays.h"

#include <dirent.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

static const char version_name[] = "orbkrig_checkpoint_format",
                  remedy[] = "to start again, remove checkpoint.h5 or run without --resume";

static const char *path_in(const ok_checkpoint *c, ok_pool *pool, const char *part)
{
    return part ? ok_pool_print(pool, "%s/checkpoint.parts/%s", c->folder, part)
                : ok_pool_print(pool, "%s/checkpoint.h5", c->folder);
}

/* A file is a description in JSON and some values. No part is the header. */
static ok_status write_file(const ok_checkpoint *c, const char *part, const json_t *description,
                            int64_t count, const double *values)
{
    OK_SCOPED_POOL(pool);
    char *text = json_dumps(description, JSON_COMPACT);
    const char *hidden =
                   path_in(c, &pool, ok_phrase_of(".%s-%d", c->attempt.text, c->group.rank).text),
               *path = path_in(c, &pool, part);
    ok_array arrays[] = {{"description", text ? (int64_t)strlen(text) : 0, text, true, false},
                         {"values", count, values, false, false}};
    mkdir(path_in(c, &pool, ""), 0777);
    const ok_status status =
        text ? ok_arrays_write(
                   hidden, &(ok_array_file){version_name, OK_CHECKPOINT_FORMAT, true, 2, arrays})
             : OK_FAIL("out of memory");
    free(text);
    if (status != OK_SUCCESS || rename(hidden, path) == 0)
        return status;
    return OK_FAIL("cannot write %s: %s", path, strerror(errno));
}

/* The description is a new reference. */
static ok_status read_file(const ok_checkpoint *c, ok_pool *pool, const char *part,
                           json_t **description, const double **values)
{
    const char *path = path_in(c, pool, part);
    ok_array arrays[] = {{.name = "description", .is_text = true}, {.name = "values"}};
    ok_array_file content = {version_name, OK_CHECKPOINT_FORMAT, true, 2, arrays};
    OK_TRY(ok_at(ok_arrays_read(pool, path, &content), "cannot resume"));
    *values = arrays[1].items;
    *description = content.version >= 1 && *values && arrays[0].items
                       ? json_loads(arrays[0].items, 0, NULL)
                       : NULL;
    return *description
               ? OK_SUCCESS
               : OK_REFUSE("the checkpoint %s is damaged; %s%s", path,
                           part ? "remove that file to do its work again, or " : "", remedy);
}

static ok_status check_header(ok_checkpoint *c)
{
    OK_SCOPED_POOL(pool);
    json_t *header, *value;
    const double *none;
    OK_TRY(read_file(c, &pool, NULL, &header, &none));
    const char *series = json_string_value(json_object_get(header, "series")), *key;
    c->series = ok_phrase_of("%s", series ? series : "");
    ok_phrase others = {""};
    for (int side = 0; side < 2; side++) {
        json_t *theirs = json_object_get(header, "identity"), *one = side ? theirs : c->identity,
               *other = side ? c->identity : theirs;
        json_object_foreach(one, key, value)
        {
            if (side ? !json_object_get(other, key)
                     : !json_equal(value, json_object_get(other, key)))
                ok_phrase_list(&others, "%s", key);
        }
    }
    json_decref(header);
    if (!others.text[0])
        return OK_SUCCESS;
    return OK_REFUSE("the checkpoint %s is of another job or other data, which differ in: %s; "
                     "restore that, or %s",
                     path_in(c, &pool, NULL), others.text, remedy);
}

static ok_status index_part(ok_checkpoint *c, const char *part)
{
    OK_SCOPED_POOL(pool);
    json_t *records, *place;
    const double *values;
    OK_TRY(read_file(c, &pool, part, &records, &values));
    const char *name;
    json_object_foreach(records, name, place)
    {
        json_object_set_new(
            c->index, name,
            json_pack("[sOO]", part, json_array_get(place, 0), json_array_get(place, 1)));
    }
    json_decref(records);
    return OK_SUCCESS;
}

/* Parts sort by their age, so a later record of a name wins. */
static ok_status find_records(ok_checkpoint *c, bool resume)
{
    OK_SCOPED_POOL(pool);
    const bool exists = access(path_in(c, &pool, NULL), F_OK) == 0;
    if (exists && !resume)
        ok_warn("%s holds the checkpoint of an unfinished run; this run starts again, and --resume "
                "would go on from it",
                c->folder);
    if (resume && !exists)
        ok_note("checkpoint: there is none, so this run starts from the beginning");
    if (!resume || !exists)
        return OK_SUCCESS;
    OK_TRY(check_header(c));
    c->has_header = true;
    struct dirent **names = NULL;
    const int count = scandir(path_in(c, &pool, ""), &names, NULL, alphasort);
    ok_status status = OK_SUCCESS;
    for (int i = 0; i < count; i++) {
        if (status == OK_SUCCESS &&
            strncmp(names[i]->d_name, c->series.text, strlen(c->series.text)) == 0)
            status = index_part(c, names[i]->d_name);
        free(names[i]);
    }
    free(names);
    if (status == OK_SUCCESS)
        ok_note("checkpoint: going on from %zu finished steps", json_object_size(c->index));
    return status;
}

ok_status ok_checkpoint_open(ok_checkpoint *c, ok_group group, const char *folder, json_t *identity,
                             bool resume)
{
    const ok_phrase tag =
        ok_phrase_of("%010llx%08x", (unsigned long long)time(NULL), (unsigned)getpid());
    *c = (ok_checkpoint){.group = group,
                         .folder = folder,
                         .identity = identity,
                         .series = tag,
                         .attempt = tag,
                         .index = json_object()};
    OK_TRY(ok_agree(group.comm, group.rank == 0 ? find_records(c, resume) : OK_SUCCESS));
    ok_group_share(group, &c->series, sizeof c->series);
    ok_group_share(group, &c->attempt, sizeof c->attempt);
    ok_group_share(group, &c->has_header, sizeof c->has_header);
    char *text = json_dumps(c->index, JSON_COMPACT);
    const char *shared = ok_group_share_text(group, &c->pool, text);
    json_decref(c->index);
    c->index = shared ? json_loads(shared, 0, NULL) : NULL;
    free(text);
    return ok_agree(group.comm, c->index ? OK_SUCCESS : OK_FAIL("out of memory"));
}

void ok_checkpoint_close(ok_checkpoint *checkpoint)
{
    json_decref(checkpoint->identity);
    json_decref(checkpoint->index);
    ok_pool_free(&checkpoint->held);
    ok_pool_free(&checkpoint->pool);
}

static bool has(void *state, const char *name)
{
    return json_object_get(((ok_checkpoint *)state)->index, name) != NULL;
}

static ok_status read_record(void *state, const char *name, int64_t count, double *values)
{
    ok_checkpoint *c = state;
    const char *part;
    json_int_t offset, size;
    if (json_unpack(json_object_get(c->index, name), "[sII]", &part, &offset, &size) != 0 ||
        size != count)
        return OK_REFUSE("the checkpoint's step '%s' does not fit this job; %s", name, remedy);
    if (!c->held_part || strcmp(part, c->held_part) != 0) {
        json_t *unused;
        ok_pool_free(&c->held);
        c->held_part = NULL;
        OK_TRY(read_file(c, &c->held, part, &unused, &c->held_values));
        json_decref(unused);
        c->held_part = part;
    }
    memcpy(values, c->held_values + offset, (size_t)count * sizeof *values);
    return OK_SUCCESS;
}

static ok_status write_part(ok_checkpoint *c, const ok_record *list)
{
    OK_SCOPED_POOL(pool);
    int64_t count = 0;
    for (const ok_record *r = list; r; r = r->next)
        count += r->count;
    double *values = OK_NEW(&pool, double, count);
    OK_TRY(ok_pool_check(&pool));
    json_t *records = json_object();
    count = 0;
    for (const ok_record *r = list; r; count += r->count, r = r->next) {
        json_object_set_new(records, r->name.text,
                            json_pack("[II]", (json_int_t)count, (json_int_t)r->count));
        memcpy(values + count, r->values, (size_t)r->count * sizeof *values);
    }
    const ok_phrase part =
        ok_phrase_of("%s-%s-%d-%d.h5", c->series.text, c->attempt.text, c->group.rank, c->parts++);
    const ok_status status = write_file(c, part.text, records, count, values);
    json_decref(records);
    return status;
}

/* Groups go at their own pace, so each writer sees to the header, which is the same from all. */
static ok_status write_records(void *state, const ok_record *list)
{
    ok_checkpoint *c = state;
    if (!c->has_header && (list || c->group.rank == 0)) {
        json_t *header = json_pack("{ss sO}", "series", c->series.text, "identity", c->identity);
        const ok_status status = write_file(c, NULL, header, 0, &(double){0});
        json_decref(header);
        OK_TRY(status);
        c->has_header = true;
    }
    return list ? write_part(c, list) : OK_SUCCESS;
}

ok_store ok_checkpoint_store(ok_checkpoint *checkpoint)
{
    return (ok_store){checkpoint, has, read_record, write_records};
}

void ok_checkpoint_remove(const ok_checkpoint *c)
{
    OK_SCOPED_POOL(pool);
    unlink(path_in(c, &pool, NULL));
    DIR *folder = opendir(path_in(c, &pool, ""));
    if (!folder)
        return;
    for (const struct dirent *entry; (entry = readdir(folder));)
        unlinkat(dirfd(folder), entry->d_name, 0);
    closedir(folder);
    rmdir(path_in(c, &pool, ""));
}
