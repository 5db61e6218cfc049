#include "base/journal.h"

#include "base/timer.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>

/* So many values are written whether it is time or not. */
enum { MOST_KEPT = 1 << 23 };

static volatile sig_atomic_t asked_to_stop;

static struct {
    ok_store store;
    double interval, written;
    ok_phrase scope;
    ok_record *kept; /* the newest first */
    int64_t size;
} journal;

void ok_request_stop(void)
{
    asked_to_stop = 1;
}

static void forget(const char *prefix)
{
    while (journal.kept && strncmp(journal.kept->name.text, prefix, strlen(prefix)) == 0) {
        ok_record *record = journal.kept;
        journal.kept = record->next;
        journal.size -= record->count;
        free(record);
    }
}

void ok_journal_open(ok_store store, double interval)
{
    journal.store = store;
    journal.interval = interval;
    journal.written = ok_clock();
}

void ok_journal_close(void)
{
    forget("");
    journal.store = (ok_store){0};
    asked_to_stop = 0;
}

static ok_phrase full_name(const char *name)
{
    return ok_phrase_of("%s%s", journal.scope.text, name);
}

size_t ok_journal_enter(const char *label, int task)
{
    const size_t mark = strlen(journal.scope.text);
    journal.scope = full_name(ok_phrase_of("%s %d/", label, task).text);
    return mark;
}

void ok_journal_leave(size_t mark, bool done)
{
    if (done)
        forget(journal.scope.text);
    journal.scope.text[mark] = '\0';
}

bool ok_journal_has(const char *name)
{
    return journal.store.has && journal.store.has(journal.store.state, full_name(name).text);
}

ok_status ok_journal_read(const char *name, int64_t count, double *values)
{
    const double clock = ok_clock();
    const ok_status status =
        journal.store.read(journal.store.state, full_name(name).text, count, values);
    ok_timer_add(OK_CHECKPOINT, clock);
    return status;
}

/* A record that finds no memory is left out, and its step would be done again. */
void ok_journal_keep(const char *name, int64_t count, const double *values)
{
    ok_record *record =
        journal.store.write ? malloc(sizeof *record + (size_t)count * sizeof *values) : NULL;
    if (!record)
        return;
    *record = (ok_record){journal.kept, full_name(name), count};
    memcpy(record->values, values, (size_t)count * sizeof *values);
    journal.kept = record;
    journal.size += count;
}

ok_status ok_journal_flush(void)
{
    const double clock = ok_clock();
    const ok_status status =
        journal.store.write ? journal.store.write(journal.store.state, journal.kept) : OK_SUCCESS;
    forget("");
    journal.written = ok_timer_add(OK_CHECKPOINT, clock);
    return status;
}

ok_status ok_journal_poll(ok_group group)
{
    const bool due = asked_to_stop || journal.size > MOST_KEPT ||
                     ok_clock() - journal.written >= journal.interval;
    ok_status status = due && journal.kept ? ok_journal_flush() : OK_SUCCESS;
    if (status == OK_SUCCESS && asked_to_stop) {
        ok_set_message("stopped on request");
        status = OK_STOPPED;
    }
    return ok_agree(group.comm, status);
}

ok_status ok_journal_recall(ok_group group, const char *name, int64_t count, double *values,
                            bool *found)
{
    *found = ok_journal_has(name);
    if (!*found)
        return OK_SUCCESS;
    OK_TRY(
        ok_agree(group.comm, group.rank == 0 ? ok_journal_read(name, count, values) : OK_SUCCESS));
    ok_group_share(group, values, (size_t)count * sizeof *values);
    return OK_SUCCESS;
}

ok_status ok_journal_note(ok_group group, const char *name, int64_t count, const double *values)
{
    if (group.rank == 0)
        ok_journal_keep(name, count, values);
    return ok_journal_poll(group);
}
