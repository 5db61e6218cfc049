#include "cli/command.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static bool is_option(const char *word)
{
    return word[0] == '-' && !isdigit((unsigned char)word[1]) && word[1] != '.';
}

/* PETSc's options have one dash and an underscore, and perhaps a value. They join those of its
 * environment variable. Returns the number of words that were PETSc's. */
static int pass_to_petsc(ok_pool *pool, int count, char **words)
{
    if (words[0][0] != '-' || words[0][1] == '-' || !strchr(words[0], '_'))
        return 0;
    const bool has_value = count > 1 && !is_option(words[1]);
    const char *before = getenv("PETSC_OPTIONS");
    setenv(
        "PETSC_OPTIONS",
        ok_pool_print(pool, "%s %s %s", before ? before : "", words[0], has_value ? words[1] : ""),
        1);
    return 1 + has_value;
}

ok_status ok_arguments_parse(ok_pool *pool, const ok_command *command, int count, char **words,
                             ok_arguments *arguments)
{
    arguments->items = OK_NEW(pool, ok_argument, count);
    OK_TRY(ok_pool_check(pool));
    for (int i = 0; i < count; i++) {
        const int passed = command->computes ? pass_to_petsc(pool, count - i, words + i) : 0;
        if (passed) {
            i += passed - 1;
            continue;
        }
        ok_argument *item = &arguments->items[arguments->count++];
        item->value = words[i];
        if (words[i][0] != '-')
            continue;
        if (command->switch_name && strcmp(words[i], command->switch_name) == 0) {
            item->name = command->switch_name;
            continue;
        }
        const size_t length = strcspn(words[i], "=");
        const ok_phrase name = ok_phrase_of("%.*s", (int)length, words[i]);
        const int known = ok_name_index(name.text, command->options);
        const char *names[OK_COUNT(command->options) + 1] = {command->switch_name};
        memcpy(names + (names[0] != NULL), command->options, sizeof command->options);
        if (known < 0)
            return OK_REFUSE("%s has no option %s; %s", command->name, words[i],
                             ok_suggest(name.text, names).text);
        if (!words[i][length] && i + 1 == count)
            return OK_REFUSE("%s needs a value; see orbkrig %s --help", name.text, command->name);
        item->name = command->options[known];
        item->value = words[i][length] ? words[i] + length + 1 : words[i + 1];
        i += !words[i][length];
    }
    return OK_SUCCESS;
}

const char *ok_arguments_option(const ok_arguments *arguments, const char *name)
{
    for (int i = arguments->count - 1; i >= 0; i--)
        if (arguments->items[i].name && strcmp(arguments->items[i].name, name) == 0)
            return arguments->items[i].value;
    return NULL;
}

ok_status ok_arguments_file(const ok_arguments *arguments, const char *what, const char **file)
{
    *file = NULL;
    for (const ok_argument *item = arguments->items; item < arguments->items + arguments->count;
         item++) {
        if (item->name)
            continue;
        if (*file)
            return OK_REFUSE("'%s' is one word too many; name one %s, and put --set before each "
                             "KEY=VALUE",
                             item->value, what);
        *file = item->value;
    }
    return *file ? OK_SUCCESS : OK_REFUSE("name a %s; --help shows how", what);
}

ok_status ok_arguments_apply(const ok_arguments *arguments, ok_job *job)
{
    job->command = arguments->command_line;
    for (int i = 0; i < arguments->count; i++)
        if (arguments->items[i].name && strcmp(arguments->items[i].name, "--set") == 0)
            OK_TRY(ok_job_set(job, arguments->items[i].value));
    return OK_SUCCESS;
}

ok_status ok_arguments_job(const ok_arguments *arguments, ok_job **job)
{
    const char *path;
    OK_TRY(ok_arguments_file(arguments, "job file", &path));
    OK_TRY(ok_job_open(arguments->group.comm, path, job));
    return ok_arguments_apply(arguments, *job);
}

ok_status ok_arguments_count(const ok_arguments *arguments, const char *name, double most,
                             double *count)
{
    const char *text = ok_arguments_option(arguments, name);
    *count = 0;
    if (!text ||
        (ok_parse_number(text, count) && *count >= 1 && *count <= most && *count == floor(*count)))
        return OK_SUCCESS;
    return OK_REFUSE("%s is '%s'; give a whole number from 1 to %.0f", name, text, most);
}

ok_status ok_arguments_run(const ok_arguments *arguments,
                           ok_status (*open)(const ok_arguments *, ok_job **))
{
    ok_job *job = NULL;
    ok_status status = open(arguments, &job);
    if (status == OK_SUCCESS)
        status = ok_arguments_option(arguments, "--resume") ? ok_job_resume(job) : ok_job_run(job);
    ok_job_free(job);
    return status;
}
