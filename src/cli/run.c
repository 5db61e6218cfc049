#include "cli/command.h"

static ok_status run(const ok_arguments *arguments)
{
    return ok_arguments_run(arguments, ok_arguments_job);
}

const ok_command ok_run_command = {
    .name = "run",
    .usage = "JOB.yaml [--set KEY=VALUE]... [--resume]",
    .purpose = "do every section of a job: fit, predict, validate",
    .help = "  --set KEY=VALUE   change one key of the job, as in model.fixed.nugget=0.\n"
            "                    VALUE is YAML, and null removes the key.\n"
            "  --resume          go on from the output folder's checkpoint, if it has one.\n"
            "                    SIGUSR1 or SIGTERM writes one, and ends the run with status 75.\n"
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
    .switch_name = "--resume",
    .computes = true,
    .run = run,
};
