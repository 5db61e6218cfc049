/* Notes, warnings and progress, on the stream that ok_log_to names. */
#ifndef OK_BASE_LOG_H
#define OK_BASE_LOG_H

#include "base/status.h"

void ok_note(const char *format, ...) OK_PRINTF(1);

/* Silences the log, and returns the stream that it had. */
FILE *ok_log_pause(void);

/* A warning is also kept, for the run's summary. */
void ok_warn(const char *format, ...) OK_PRINTF(1);

/* The kept warnings in order, then NULL. */
const char *ok_warning(int index);
void ok_forget_warnings(void);

/* A bar with the time left on a terminal, a plain line now and then in a log. */
typedef struct {
    const char *label;
    double started, shown;
} ok_progress;

ok_progress ok_progress_start(const char *label);
void ok_progress_show(ok_progress *progress, int64_t done, int64_t total);

/* Takes an unfinished bar off the terminal. */
void ok_progress_clear(void);

#endif
