#include "base/log.h"
#include "cli/command.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>

static const ok_command *const commands[] = {&ok_run_command,   &ok_check_command,
                                             &ok_krige_command, &ok_report_command,
                                             &ok_scale_command, &ok_models_command};

static void show_overview(void)
{
    ok_note("orbkrig %s: kriging and Gaussian field models on the globe\n", ok_version());
    for (int i = 0; i < OK_COUNT(commands); i++)
        ok_note("  orbkrig %s %s\n      %s", commands[i]->name, commands[i]->usage,
                commands[i]->purpose);
    ok_note("\nEach runs bare or under mpirun or srun, and has --help.\n"
            "Exit status: 0 done, 1 the computation failed, 2 bad usage or input,\n"
            "75 stopped with a checkpoint.");
}

static bool asks_for_help(const char *word)
{
    return strcmp(word, "--help") == 0 || strcmp(word, "-h") == 0;
}

/* With quotes where a shell would need them. */
static const char *command_line(ok_pool *pool, int count, char **words)
{
    const char *line = "";
    for (int i = 0; i < count; i++) {
        const char *quote = strpbrk(words[i], " {}[]*?\"") ? "'" : "";
        line = ok_pool_print(pool, "%s%s%s%s%s", line, i ? " " : "", quote, words[i], quote);
    }
    return line;
}

static ok_status run_command(const ok_command *command, int count, char **words)
{
    for (int i = 2; i < count; i++)
        if (asks_for_help(words[i])) {
            ok_note("usage: orbkrig %s %s\n%s\n\n%s", command->name, command->usage,
                    command->purpose, command->help);
            return OK_SUCCESS;
        }
    OK_SCOPED_POOL(pool);
    ok_arguments arguments = {.group = ok_group_of(MPI_COMM_WORLD),
                              .command_line = command_line(&pool, count, words)};
    OK_TRY(ok_arguments_parse(&pool, command, count - 2, words + 2, &arguments));
    return command->run(&arguments);
}

static ok_status dispatch(int count, char **words)
{
    if (count < 2)
        return OK_REFUSE("name a command: run, check, krige, report, scale or models; orbkrig "
                         "--help tells of each");
    if (asks_for_help(words[1]) || strcmp(words[1], "help") == 0) {
        show_overview();
        return OK_SUCCESS;
    }
    if (strcmp(words[1], "--version") == 0) {
        ok_note("orbkrig %s", ok_version());
        return OK_SUCCESS;
    }
    const char *names[OK_COUNT(commands) + 1] = {NULL};
    for (int i = 0; i < OK_COUNT(commands); i++)
        names[i] = commands[i]->name;
    const int index = ok_name_index(words[1], names);
    if (index < 0)
        return OK_REFUSE("unknown command '%s'; %s", words[1], ok_suggest(words[1], names).text);
    return run_command(commands[index], count, words);
}

/* With no launcher there is no other rank, so Open MPI needs neither its daemon nor a search for
 * networks, which take ten times as long as the rest of a start. Nor does it need its session
 * folder, which all such runs would share, and remove from under one another. */
static void prepare_to_run_alone(void)
{
    if (getenv("OMPI_COMM_WORLD_SIZE") || getenv("PMIX_RANK") || getenv("PMI_RANK") ||
        getenv("SLURM_STEP_ID"))
        return;
    setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
    setenv("OMPI_MCA_orte_create_session_dirs", "0", 0);
    setenv("OMPI_MCA_sharedfp", "individual", 0); /* the default keeps a file there */
    setenv("OMPI_MCA_pml", "ob1", 0);
}

static void request_stop(int number)
{
    (void)number;
    ok_request_stop();
}

/* Before MPI starts, so that an early signal is not lost. */
static void catch_signals(const char *name)
{
    const struct sigaction action = {.sa_handler = request_stop, .sa_flags = SA_RESTART};
    for (int i = 0; i < OK_COUNT(commands); i++)
        if (strcmp(name, commands[i]->name) == 0 && commands[i]->switch_name &&
            strcmp(commands[i]->switch_name, "--resume") == 0) {
            sigaction(SIGUSR1, &action, NULL);
            sigaction(SIGTERM, &action, NULL);
        }
}

int main(int count, char **words)
{
    catch_signals(count > 1 ? words[1] : "");
    prepare_to_run_alone();
    signal(SIGXFSZ, SIG_IGN); /* a file past its size limit is then a plain failure to write */
    MPI_Init_thread(&count, &words, MPI_THREAD_FUNNELED, &(int){0});
    const bool speaks = ok_group_of(MPI_COMM_WORLD).rank == 0;
    ok_log_to(speaks ? stdout : NULL);
    const ok_status status = dispatch(count, words);
    if (status != OK_SUCCESS && speaks)
        fprintf(stderr, "orbkrig: %s\n", ok_message());

    MPI_Finalize();
    return (int)status;
}
