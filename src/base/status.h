/* Statuses and their messages. Library code returns them; only main prints and exits. */
#ifndef OK_BASE_STATUS_H
#define OK_BASE_STATUS_H

#include "orbkrig.h"

#include <stdbool.h>
#include <stdint.h>

#define OK_PRINTF(format_at) __attribute__((format(printf, format_at, (format_at) + 1)))
#define OK_COUNT(array) ((int)(sizeof(array) / sizeof((array)[0])))

void ok_set_message(const char *format, ...) OK_PRINTF(1);

/* Bad usage or input, and a computation that failed. */
#define OK_REFUSE(...) (ok_set_message(__VA_ARGS__), OK_BAD_INPUT)
#define OK_FAIL(...) (ok_set_message(__VA_ARGS__), OK_FAILED)

#define OK_TRY(call)                     \
    do {                                 \
        const ok_status tried_ = (call); \
        if (tried_ != OK_SUCCESS)        \
            return tried_;               \
    } while (0)

/* Puts a place, unless it is NULL, before the message of a failed status, and passes the status on.
 */
ok_status ok_at(ok_status status, const char *place);

/* Collective. Gives every rank the status and message of the lowest rank that failed. */
ok_status ok_agree(MPI_Comm comm, ok_status status);

#endif
