/* A journal on disk: checkpoint.h5 says whose it is, and any rank adds files of records to the
 * folder checkpoint.parts. Each file appears whole, by rename. docs/clusters.md has the format. */
#ifndef OK_IO_CHECKPOINT_H
#define OK_IO_CHECKPOINT_H

#include "base/journal.h"

#include <jansson.h>

enum { OK_CHECKPOINT_FORMAT = 1 };

typedef struct {
    ok_pool pool, held; /* the second has the values of the part that was last read */
    ok_group group;
    const char *folder;
    json_t *identity;
    ok_phrase series, attempt; /* tags of the first run, and of this one */
    bool has_header;
    int parts;     /* that this rank wrote */
    json_t *index; /* by record: its part, offset and count */
    const char *held_part;
    const double *held_values;
} ok_checkpoint;

/* Collective; takes the reference to `identity`, whose keys are what must not differ on resuming.
 * The caller closes the checkpoint, after a failure too. */
ok_status ok_checkpoint_open(ok_checkpoint *checkpoint, ok_group group, const char *folder,
                             json_t *identity, bool resume);
void ok_checkpoint_close(ok_checkpoint *checkpoint);

ok_store ok_checkpoint_store(ok_checkpoint *checkpoint);

/* Not collective. Removes all checkpoint files of the folder. */
void ok_checkpoint_remove(const ok_checkpoint *checkpoint);

#endif
