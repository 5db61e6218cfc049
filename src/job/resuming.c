#include "job/resuming.h"

#include <string.h>
#include <zlib.h>

static uLong with_numbers(uLong crc, const double *values, int64_t count)
{
    return count > 0 ? crc32_z(crc, (const Bytef *)values, (size_t)count * sizeof *values) : crc;
}

static uLong with_places(uLong crc, const ok_observations *o)
{
    const double *const columns[] = {o->east, o->north, o->time, o->value, o->variable};
    for (int c = 0; c < OK_COUNT(columns); c++)
        crc = with_numbers(crc, columns[c], o->count);
    return with_numbers(crc, o->covariates, o->count * o->covariate_count);
}

/* A copy with no null keys, which --set leaves, and none that only says where a file lies. */
static json_t *essence_of(json_t *node)
{
    static const char *const paths[] = {"file", "sites", "points", "like", "graph", NULL};
    if (!json_is_object(node))
        return json_is_integer(node) ? json_real(json_number_value(node)) : json_incref(node);
    json_t *copy = json_object(), *value;
    const char *key;
    json_object_foreach(node, key, value)
    {
        if (!json_is_null(value) && ok_name_index(key, paths) < 0)
            json_object_set_new(copy, key, essence_of(value));
    }
    return copy;
}

/* The job's keys but those that leave its results alone, and checksums of what its files held. */
static json_t *identity_of(const ok_study *study)
{
    json_t *identity = essence_of(study->job.tree);
    json_object_del(identity, "output");
    json_object_del(identity, "parallel");
    json_object_del(identity, "checkpoint");
    json_object_del(json_object_get(identity, "model"), "from");
    const ok_grid *grid = &study->targets.grid;
    const ok_schedule *schedule = &study->setting.schedule;
    uLong data = with_places(study->regressing.inputs, &study->dataset.all),
          targets = with_places(0, &study->targets.points);
    data = crc32_z(data, (const Bytef *)study->dataset.may_train, (size_t)study->dataset.all.count);
    data = crc32_z(data, (const Bytef *)study->dataset.may_test, (size_t)study->dataset.all.count);
    data =
        with_numbers(data, (const double *)schedule->values, schedule->count * OK_MAX_PARAMETERS);
    targets = with_numbers(with_numbers(targets, grid->east.values, grid->east.count),
                           grid->north.values, grid->north.count);
    json_object_update_new(identity, json_pack("{sI sI sb}", "the observations", (json_int_t)data,
                                               "the targets", (json_int_t)targets, "the solver",
                                               study->setting.engine.kind->means_only));
    return identity;
}

ok_status ok_resuming_start(ok_checkpoint *checkpoint, const ok_study *study,
                            const ok_folder *folder, bool resume)
{
    if (!folder->path)
        return OK_SUCCESS;
    OK_TRY(ok_checkpoint_open(checkpoint, folder->group, folder->path, identity_of(study), resume));
    if (resume && folder->group.rank == 0)
        ok_folder_sweep(folder);
    ok_journal_open(ok_checkpoint_store(checkpoint), study->plan.checkpoint_every);
    return ok_journal_poll(folder->group);
}

ok_status ok_resuming_end(ok_checkpoint *checkpoint, ok_status status)
{
    if (checkpoint->folder && status == OK_STOPPED) {
        status = ok_agree(checkpoint->group.comm, ok_journal_flush());
        if (status == OK_SUCCESS) {
            ok_set_message(
                "stopped with a checkpoint in %s; the same command with --resume goes on from it",
                checkpoint->folder);
            status = OK_STOPPED;
        }
    }
    if (checkpoint->folder && status == OK_SUCCESS && checkpoint->group.rank == 0)
        ok_checkpoint_remove(checkpoint);
    ok_journal_close();
    ok_checkpoint_close(checkpoint);
    return status;
}
