/* model.h5: a description in JSON, and the observations. docs/outputs.md has the format. */
#ifndef OK_IO_MODEL_FILE_H
#define OK_IO_MODEL_FILE_H

#include "space/observations.h"

enum { OK_MODEL_FORMAT = 1 };

/* Neither is collective. */
ok_status ok_model_file_write(const char *path, const char *description,
                              const ok_observations *observations);
ok_status ok_model_file_read(ok_pool *pool, const char *path, const char **description,
                             ok_observations *observations);

#endif
