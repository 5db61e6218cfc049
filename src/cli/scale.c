#include "cli/command.h"
#include "job/scaling.h"

#include <math.h>
#include <string.h>

enum { MOST_COUNTS = 64 };

/* Takes the next item of a list with commas. */
static ok_phrase next_item(const char **list)
{
    const size_t length = strcspn(*list, ",");
    const ok_phrase item = ok_phrase_of("%.*s", (int)length, *list);
    *list = (*list)[length] ? *list + length + 1 : NULL;
    return item;
}

static ok_status read_ranks(const ok_arguments *arguments, int *ranks, int *count)
{
    const char *given = ok_arguments_option(arguments, "--ranks");
    const int all = arguments->group.size;
    for (int size = 1; !given && size < 2 * all; size *= 2)
        ranks[(*count)++] = size < all ? size : all;
    for (const char *list = given; list;) {
        double size;
        if (!ok_parse_number(next_item(&list).text, &size) || size != floor(size) ||
            size <= (*count ? ranks[*count - 1] : 0) || size > all || *count == MOST_COUNTS)
            return OK_REFUSE(
                "--ranks is '%s'; give rising numbers up to the %d of this run, as in 1,2,4", given,
                all);
        ranks[(*count)++] = (int)size;
    }
    return OK_SUCCESS;
}

static ok_status read_options(const ok_arguments *arguments, int *ranks, ok_scaling *scaling)
{
    const char *paths = ok_arguments_option(arguments, "--paths"),
               *output = ok_arguments_option(arguments, "-o");
    double size;
    OK_TRY(ok_arguments_count(arguments, "--size", 2e9, &size));
    *scaling = (ok_scaling){.paths = paths ? 0 : ~0U,
                            .size = (int64_t)size,
                            .weak = ok_arguments_option(arguments, "--weak") != NULL,
                            .ranks = ranks,
                            .output = output ? output : "out/scaling"};
    OK_TRY(read_ranks(arguments, ranks, &scaling->count));
    for (const char *list = paths; list;) {
        const ok_phrase name = next_item(&list);
        const int path = ok_name_index(name.text, ok_scaling_paths);
        if (path < 0)
            return OK_REFUSE("unknown path '%s'; %s", name.text,
                             ok_suggest(name.text, ok_scaling_paths).text);
        scaling->paths |= 1U << path;
    }
    bool has_job = false;
    for (int i = 0, set = 0; i < arguments->count; i++) {
        has_job |= !arguments->items[i].name;
        if (arguments->items[i].name && strcmp(arguments->items[i].name, "--set") == 0 &&
            set < OK_COUNT(scaling->settings) - 1)
            scaling->settings[set++] = arguments->items[i].value;
    }
    if (!has_job)
        return OK_SUCCESS;
    if (paths || size > 0 || scaling->weak)
        return OK_REFUSE(
            "--paths, --size and --weak are for made-up data; remove them, or the job");
    OK_TRY(ok_arguments_job(arguments, &scaling->job));
    return ok_job_put(scaling->job, "output",
                      ok_json_text(ok_pool_print(&scaling->job->pool, "%s/job", scaling->output)));
}

static ok_status scale(const ok_arguments *arguments)
{
    int ranks[MOST_COUNTS];
    ok_scaling scaling = {0};
    ok_status status = read_options(arguments, ranks, &scaling);
    if (status == OK_SUCCESS)
        status = ok_scaling_run(arguments->group, &scaling);
    ok_job_free(scaling.job);
    return status;
}

const ok_command ok_scale_command = {
    .name = "scale",
    .usage = "[JOB.yaml] [--set KEY=VALUE]... [--ranks LIST] [--paths LIST] [--size N] [--weak] "
             "[-o DIR]",
    .purpose = "time the same work on more and more ranks, into scaling.csv",
    .help = "  JOB.yaml          the work; by default one likelihood of made-up data on each path\n"
            "  --ranks LIST      as in 4,16,64; by default the powers of 2, and all ranks\n"
            "  --paths LIST      some of dense,sparse,blocks\n"
            "  --size N          their observations; by default 8000, 50000 and 40000\n"
            "  --weak            let the size grow, so that each rank keeps its memory\n"
            "  -o DIR            by default out/scaling\n"
            "\n"
            "Start it on the most ranks, as in: mpirun -n 64 orbkrig scale\n",
    .options = {"--ranks", "--paths", "--size", "-o", "--set"},
    .switch_name = "--weak",
    .computes = true,
    .run = scale,
};
