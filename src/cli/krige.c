#include "cli/command.h"

static ok_status compose(const ok_arguments *arguments, ok_job **job)
{
    const char *file, *value = ok_arguments_option(arguments, "--value");
    const char *step = ok_arguments_option(arguments, "--grid");
    const char *output = ok_arguments_option(arguments, "-o");
    output = output ? output : ok_arguments_option(arguments, "--output");
    double degrees = 0;
    OK_TRY(ok_arguments_file(arguments, "data file", &file));
    if (step && !(ok_parse_number(step, &degrees) && degrees > 0))
        return OK_REFUSE("--grid is '%s'; give a step above 0, as in --grid 0.5", step);

    OK_TRY(ok_job_open(arguments->group.comm, NULL, job));
    OK_TRY(ok_job_put(*job, "data.file", ok_json_text(file)));
    OK_TRY(ok_job_put(*job, "data.value", ok_json_text(value)));
    OK_TRY(ok_job_put(*job, "validate", json_object()));
    OK_TRY(ok_job_put(*job, "predict", json_object()));
    OK_TRY(ok_job_put(*job, "predict.grid.step", step ? json_real(degrees) : json_null()));
    OK_TRY(ok_job_put(*job, "output", ok_json_text(output)));
    return ok_arguments_apply(arguments, *job);
}

static ok_status krige(const ok_arguments *arguments)
{
    return ok_arguments_run(arguments, compose);
}

const ok_command ok_krige_command = {
    .name = "krige",
    .usage = "DATA [--value V] [--grid STEP] [-o DIR] [--set KEY=VALUE]... [--resume]",
    .purpose = "fit a Matern model to a CSV or NetCDF file, score it and grid it",
    .help = "  --value V         the column or variable; by default the last column of numbers\n"
            "  --grid STEP       in degrees, or in the unit of x and y; by default a round step\n"
            "  -o, --output DIR  by default out/ and the name of the data\n"
            "  --set KEY=VALUE   any key of a job, as in data.select.time=1958-01-01\n"
            "  --resume          go on from the output folder's checkpoint, if it has one\n",
    .options = {"--value", "--grid", "-o", "--output", "--set"},
    .switch_name = "--resume",
    .computes = true,
    .run = krige,
};
