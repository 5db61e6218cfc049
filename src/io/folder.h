/* The output folder. Files are written under hidden names, and all appear by rename once the run
 * has succeeded, so a failed run leaves earlier results as they were. */
#ifndef OK_IO_FOLDER_H
#define OK_IO_FOLDER_H

#include "base/group.h"

enum { OK_MAX_OUTPUTS = 128 };

typedef struct {
    ok_pool pool;
    ok_group group;
    const char *path;
    long tag; /* keeps two runs' hidden files apart */
    int count;
    const char *names[OK_MAX_OUTPUTS], *hidden[OK_MAX_OUTPUTS];
} ok_folder;

/* Not collective; changes nothing. Refuses a folder that cannot be made or written, or whose disk
 * has no room for `bytes`. */
ok_status ok_folder_check(const char *path, double bytes);

/* Collective. Checks the folder and makes it. The caller closes it, after a failure too. */
ok_status ok_folder_open(ok_folder *folder, ok_group group, const char *path, double bytes);

/* Not collective. Removes the hidden files that a killed run left. */
void ok_folder_sweep(const ok_folder *folder);

/* The path under which to write the file `name`; NULL if the folder was never opened. Every rank
 * makes the same calls. */
const char *ok_folder_stage(ok_folder *folder, const char *name);

/* Collective. */
ok_status ok_folder_commit(ok_folder *folder);

/* Removes what was not committed. */
void ok_folder_close(ok_folder *folder);

/* Closes a file, which may be NULL from a failed fopen, and reports any failure to write it. */
ok_status ok_output_close(FILE *file, const char *path);

#endif
