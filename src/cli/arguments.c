#include "cli/command.h"

#include <string.h>

ok_status ok_arguments_parse(ok_pool *pool, const ok_command *command, int count, char **words,
                             ok_arguments *arguments)
{
    arguments->items = OK_NEW(pool, ok_argument, count);
    OK_TRY(ok_pool_check(pool));
    for (int i = 0; i < count; i++) {
        ok_argument *item = &arguments->items[arguments->count++];
        item->value = words[i];
        if (words[i][0] != '-')
            continue;
        const size_t length = strcspn(words[i], "=");
        const ok_phrase name = ok_phrase_of("%.*s", (int)length, words[i]);
        const int known = ok_name_index(name.text, command->options);
        if (known < 0)
            return OK_REFUSE("%s has no option %s; %s", command->name, name.text,
                             ok_suggest(name.text, command->options).text);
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
