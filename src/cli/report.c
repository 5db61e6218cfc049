#include "job/report/report.h"
#include "cli/command.h"

static ok_status report(const ok_arguments *arguments)
{
    const char *folder;
    OK_TRY(ok_arguments_file(arguments, "folder of results", &folder));
    return ok_report_write(arguments->group, folder);
}

const ok_command ok_report_command = {
    .name = "report",
    .usage = "DIR",
    .purpose = "draw a finished run or scaling study, as PNG files and report.html in its folder",
    .help =
        "It draws what the folder has: maps, variograms, space-time contours, errors and their\n"
        "coverage, parameter series, weight functions, boxplots and scaling curves.\n"
        "The page holds its pictures, and the tables of the summary.\n",
    .run = report,
};
