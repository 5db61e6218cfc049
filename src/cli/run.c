#include "cli/command.h"

static ok_status run(const ok_arguments *arguments)
{
    ok_job *job = NULL;
    ok_status status = ok_arguments_job(arguments, &job);
    if (status == OK_SUCCESS)
        status = ok_job_run(job);
    ok_job_free(job);
    return status;
}

const ok_command ok_run_command = {
    .name = "run",
    .usage = "JOB.yaml [--set KEY=VALUE]...",
    .purpose = "do every section of a job: fit, predict, validate",
    .help = "  --set KEY=VALUE   change one key of the job, as in model.fixed.nugget=0.\n"
            "                    VALUE is YAML, and null removes the key.\n"
            "  -ksp_type cg ...  PETSc's own options, after the job file, for the sparse engine\n"
            "\n"
            "A short job:\n"
            "  data: {file: stations.csv, value: temperature}\n"
            "  model: {family: matern}\n"
            "  validate: {method: leave-one-out}\n"
            "  predict: {grid: {step: 0.5}}\n"
            "  output: out/temperature\n"
            "\n"
            "docs/job-file.md has every key.\n",
    .options = {"--set"},
    .computes = true,
    .run = run,
};
