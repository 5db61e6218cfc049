/* The program's commands, and the options that they take. */
#ifndef OK_CLI_COMMAND_H
#define OK_CLI_COMMAND_H

#include "job/job.h"

/* The words after the command's name. An option's value may follow it or an equals sign. */
typedef struct {
    const char *name; /* NULL for a word that is no option */
    const char *value;
} ok_argument;

typedef struct {
    ok_group group;
    const char *command_line;
    int count;
    ok_argument *items;
} ok_arguments;

typedef struct {
    const char *name, *usage, *purpose, *help;
    const char *options[8];  /* each takes a value */
    const char *switch_name; /* an option that takes none, or NULL */
    bool computes;           /* and so takes PETSc's options too */
    ok_status (*run)(const ok_arguments *arguments);
} ok_command;

extern const ok_command ok_run_command, ok_check_command, ok_krige_command, ok_report_command,
    ok_scale_command, ok_models_command;

ok_status ok_arguments_parse(ok_pool *pool, const ok_command *command, int count, char **words,
                             ok_arguments *arguments);

/* The last value of an option, or NULL. */
const char *ok_arguments_option(const ok_arguments *arguments, const char *name);

/* An option's whole number from 1 on, or 0 if it is not given. */
ok_status ok_arguments_count(const ok_arguments *arguments, const char *name, double most,
                             double *count);

/* Runs a job, or with --resume goes on with it, and frees it. */
ok_status ok_arguments_run(const ok_arguments *arguments,
                           ok_status (*open)(const ok_arguments *, ok_job **));

/* The one word that is no option; `what` names it in a refusal. */
ok_status ok_arguments_file(const ok_arguments *arguments, const char *what, const char **file);

/* Applies each --set in order, and records the command line. */
ok_status ok_arguments_apply(const ok_arguments *arguments, ok_job *job);

/* Opens the job file that the arguments name, and applies them. The caller frees the job. */
ok_status ok_arguments_job(const ok_arguments *arguments, ok_job **job);

#endif
