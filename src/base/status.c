#include "base/status.h"

#include <limits.h>
#include <stdarg.h>
#include <string.h>

static _Thread_local char message[2048];

const char *ok_message(void)
{
    return message;
}

const char *ok_version(void)
{
    return OK_VERSION;
}

void ok_set_message(const char *format, ...)
{
    char text[sizeof message] = ""; /* the arguments may hold the present message */
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    memcpy(message, text, sizeof message);
}

ok_status ok_at(ok_status status, const char *place)
{
    if (status != OK_SUCCESS && place)
        ok_set_message("%s: %s", place, message);
    return status;
}

ok_status ok_agree(MPI_Comm comm, ok_status status)
{
    int rank;
    MPI_Comm_rank(comm, &rank);
    int first = status == OK_SUCCESS ? INT_MAX : rank;
    MPI_Allreduce(MPI_IN_PLACE, &first, 1, MPI_INT, MPI_MIN, comm);
    if (first == INT_MAX)
        return OK_SUCCESS;
    int code = (int)status;
    MPI_Bcast(&code, 1, MPI_INT, first, comm);
    MPI_Bcast(message, sizeof message, MPI_CHAR, first, comm);
    return (ok_status)code;
}
