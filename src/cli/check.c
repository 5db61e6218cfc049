#include "job/check.h"
#include "cli/command.h"

static ok_status check(const ok_arguments *arguments)
{
    double ranks, cores, gigabytes;
    OK_TRY(ok_arguments_count(arguments, "--ranks", 1e6, &ranks));
    OK_TRY(ok_arguments_count(arguments, "--node-cores", 1e6, &cores));
    OK_TRY(ok_arguments_count(arguments, "--node-memory", 1e6, &gigabytes));
    ok_job *job = NULL;
    ok_status status = ok_arguments_job(arguments, &job);
    if (status == OK_SUCCESS)
        status = ok_job_check(job, (ok_machine){(int)ranks, (int)cores, 1e9 * gigabytes});
    ok_job_free(job);
    return status;
}

const ok_command ok_check_command = {
    .name = "check",
    .usage = "JOB.yaml [--ranks N] [--node-cores N] [--node-memory GB] [--set KEY=VALUE]...",
    .purpose = "read and check a job, and show its engine, memory, time and sbatch request",
    .help = "  --ranks N         size the job for N ranks on any machine. Without it, the job\n"
            "                    must fit the ranks and the memory at hand.\n"
            "  --node-cores N    the cores and the memory of the cluster's nodes;\n"
            "  --node-memory GB  by default those of this machine\n"
            "  --set KEY=VALUE   change one key of the job\n"
            "\n"
            "Nothing is factored or written. The time comes from a short matrix product on this\n"
            "machine, so run it on a node of the kind that the job will get.\n",
    .options = {"--ranks", "--node-cores", "--node-memory", "--set"},
    .run = check,
};
