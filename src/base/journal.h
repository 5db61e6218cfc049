/* The journal of a run: the results of its finished steps, by name. A resumed run takes the same
 * turns as the first, and looks up each step before it computes it. Names and results never depend
 * on the number of ranks. With no journal open, nothing is found and nothing is kept. */
#ifndef OK_BASE_JOURNAL_H
#define OK_BASE_JOURNAL_H

#include "base/group.h"
#include "base/text.h"

typedef struct ok_record {
    struct ok_record *next;
    ok_phrase name;
    int64_t count;
    double values[];
} ok_record;

/* Where records last. None of it is collective, and `has` gives the same on all ranks. */
typedef struct {
    void *state;
    bool (*has)(void *state, const char *name);
    ok_status (*read)(void *state, const char *name, int64_t count, double *values);
    ok_status (*write)(void *state, const ok_record *list);
} ok_store;

/* A rank writes what it has kept when `interval` seconds have passed. */
void ok_journal_open(ok_store store, double interval);
void ok_journal_close(void);

/* Names that follow lie within a task, until the mark that this returns is left. Leaving forgets
 * the unwritten steps of a task that is `done`. */
size_t ok_journal_enter(const char *label, int task);
void ok_journal_leave(size_t mark, bool done);

/* Not collective. */
bool ok_journal_has(const char *name);
ok_status ok_journal_read(const char *name, int64_t count, double *values);
void ok_journal_keep(const char *name, int64_t count, const double *values);
ok_status ok_journal_flush(void);

/* Collective. Writes if it is time, and returns OK_STOPPED if a rank was asked to stop. */
ok_status ok_journal_poll(ok_group group);

/* Collective forms, for results that all ranks hold. The second polls too. */
ok_status ok_journal_recall(ok_group group, const char *name, int64_t count, double *values,
                            bool *found);
ok_status ok_journal_note(ok_group group, const char *name, int64_t count, const double *values);

#endif
