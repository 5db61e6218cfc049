#include "job/check.h"
#include "cli/command.h"

#include <math.h>

static ok_status check(const ok_arguments *arguments)
{
    const char *text = ok_arguments_option(arguments, "--ranks");
    double ranks = 0;
    if (text &&
        !(ok_parse_number(text, &ranks) && ranks >= 1 && ranks <= 1e6 && ranks == floor(ranks)))
        return OK_REFUSE("--ranks is '%s'; give a whole number from 1 to 1000000", text);
    ok_job *job = NULL;
    ok_status status = ok_arguments_job(arguments, &job);
    if (status == OK_SUCCESS)
        status = ok_job_check(job, (int)ranks);
    ok_job_free(job);
    return status;
}

const ok_command ok_check_command = {
    .name = "check",
    .usage = "JOB.yaml [--ranks N] [--set KEY=VALUE]...",
    .purpose = "read and check a job, and show its size, engine and memory",
    .help = "  --ranks N         size the job for N ranks on any machine. Without it, the job\n"
            "                    must fit the ranks and the memory at hand.\n"
            "  --set KEY=VALUE   change one key of the job\n"
            "\n"
            "Nothing is factored or written.\n",
    .options = {"--ranks", "--set"},
    .run = check,
};
