#include "job/scaling.h"

#include "base/log.h"
#include "base/machine.h"
#include "base/random.h"
#include "base/timer.h"
#include "io/csv.h"
#include "io/folder.h"
#include "space/geometry.h"

#include <time.h>

const char *const ok_scaling_paths[] = {"dense", "sparse", "blocks", NULL};

/* One likelihood. In a weak study each rank keeps its memory, so n grows as ranks^growth. */
static const struct {
    int64_t size;
    double growth;
    const char *settings[3];
} workloads[] = {
    {8000,
     0.5,
     {"model.fixed={variance: 1, range: 500, smoothness: 1.2, nugget: 0.1}", "engine=dense"}},
    {50000,
     1,
     {"model={fixed: {variance: 1, range: 100, smoothness: 0.5, nugget: 0.1}, taper: {neighbours: "
      "60}}"}},
    {40000,
     1,
     {"model={family: gneiting, fixed: {variance: 1, range: 1000, time_range: 2, interaction: 0.5, "
      "time_shape: 1, nugget: 0.1}}",
      "fit={time_block: 3, condition_on: 2}"}},
};

enum { BLOCKS = 2, SITES = 200 };
enum {
    PATH,
    RANKS,
    THREADS,
    OBSERVATIONS,
    SECONDS,
    GFLOPS,
    MEMORY,
    EFFICIENCY,
    PHASES,
    COLUMNS = PHASES + 3 * OK_PHASES
};

static const char *const spreads[] = {"least", "mean", "most"};

/* Random places on the globe with white noise. A series is at fixed sites, with a gap here and
 * there. */
static ok_status make_job(ok_job *job, const char *const *settings, int path, int64_t n)
{
    OK_SCOPED_POOL(pool);
    const int64_t rows = job->group.rank == 0 ? n : 0;
    double *columns = OK_NEW(&pool, double, 4 * rows);
    OK_TRY(ok_pool_agree(&pool, job->group.comm));
    for (int64_t i = 0, cell = 0; i < rows; i++, cell++) {
        cell += ok_uniform((ok_stream){.replicate = 3}, (uint64_t)i) < 0.01;
        const uint64_t place = (uint64_t)(path == BLOCKS ? cell % SITES : i);
        columns[i] = 360 * ok_uniform((ok_stream){.replicate = 0}, place);
        columns[n + i] = asin(2 * ok_uniform((ok_stream){.replicate = 1}, place) - 1) / OK_DEGREE;
        columns[2 * n + i] = ok_normal((ok_stream){.replicate = 2}, (uint64_t)i);
        columns[3 * n + i] = floor((double)cell / SITES);
    }
    static const char *const names[] = {"lon", "lat", "value", "time"};
    for (int64_t c = 0; c < 3 + (path == BLOCKS); c++)
        OK_TRY(ok_job_give(job, OK_DATA, names[c], (size_t)n, columns + c * rows));
    for (const char *const *setting = workloads[path].settings; *setting; setting++)
        OK_TRY(ok_job_set(job, *setting));
    for (const char *const *setting = settings; *setting; setting++)
        OK_TRY(ok_job_set(job, *setting));
    return OK_SUCCESS;
}

static ok_status measure(ok_job *job, double *row)
{
    ok_reset_peak_memory();
    OK_TRY(ok_job_run(job));
    row[THREADS] = ok_job_result(job, "threads");
    row[OBSERVATIONS] = ok_job_result(job, "data.observations");
    row[SECONDS] = ok_job_result(job, "seconds.total");
    row[GFLOPS] = ok_job_result(job, "flops") / row[SECONDS] / 1e9;
    row[MEMORY] = ok_job_result(job, "memory.peak_bytes");
    for (int i = 0; i < 3 * OK_PHASES; i++)
        row[PHASES + i] = ok_job_result(
            job,
            ok_phrase_of("seconds_over_ranks.%s.%s", ok_phase_names[i / 3], spreads[i % 3]).text);
    return OK_SUCCESS;
}

static ok_status run_on(ok_group group, const ok_scaling *scaling, int path, double *row)
{
    if (scaling->job) {
        ok_job own = *scaling->job;
        own.group = group;
        return measure(&own, row);
    }
    const double growth =
        scaling->weak ? pow((double)group.size / scaling->ranks[0], workloads[path].growth) : 1;
    ok_job *job;
    ok_status status = ok_job_open(group.comm, NULL, &job);
    if (status == OK_SUCCESS)
        status = make_job(
            job, scaling->settings, path,
            llround(growth * (double)(scaling->size ? scaling->size : workloads[path].size)));
    if (status == OK_SUCCESS)
        status = measure(job, row);
    ok_job_free(job);
    return status;
}

/* The first ranks work, and the others sleep so that they take no time from them. */
static ok_status run_point(ok_group all, const ok_scaling *scaling, int path, int ranks,
                           double *row)
{
    MPI_Comm comm;
    MPI_Comm_split(all.comm, all.rank < ranks, all.rank, &comm);
    FILE *log = ok_log_pause();
    const ok_status status =
        all.rank < ranks ? run_on(ok_group_of(comm), scaling, path, row) : OK_SUCCESS;
    ok_log_to(log);
    MPI_Comm_free(&comm);
    MPI_Request request;
    MPI_Ibarrier(all.comm, &request);
    for (int done = 0; MPI_Test(&request, &done, MPI_STATUS_IGNORE) == MPI_SUCCESS && !done;)
        nanosleep(&(struct timespec){.tv_nsec = 2000000}, NULL);
    row[RANKS] = ranks;
    return ok_at(ok_agree(all.comm, status),
                 ok_phrase_of("on %d rank%s", ranks, ranks == 1 ? "" : "s").text);
}

static ok_status write_rows(ok_group all, const char *output, const ok_column *columns, int rows)
{
    __attribute__((cleanup(ok_folder_close))) ok_folder folder;
    OK_TRY(ok_folder_open(&folder, all, output, 1e5));
    const char *path = ok_folder_stage(&folder, "scaling.csv");
    OK_TRY(ok_agree(all.comm,
                    all.rank == 0 ? ok_csv_write(path, columns, COLUMNS, rows) : OK_SUCCESS));
    return ok_folder_commit(&folder);
}

ok_status ok_scaling_run(ok_group all, const ok_scaling *scaling)
{
    OK_SCOPED_POOL(pool);
    static const char *const names[] = {"path",    "ranks",  "threads",      "observations",
                                        "seconds", "gflops", "memory_bytes", "efficiency"};
    const int64_t most = (int64_t)OK_COUNT(workloads) * scaling->count;
    ok_column columns[COLUMNS];
    for (int c = 0; c < COLUMNS; c++)
        columns[c] = (ok_column){
            .name = c < PHASES ? names[c]
                               : ok_pool_print(&pool, "%s_%s", ok_phase_names[(c - PHASES) / 3],
                                               spreads[(c - PHASES) % 3]),
            .text = c == PATH ? OK_NEW(&pool, const char *, most) : NULL,
            .numbers = OK_NEW(&pool, double, most)};
    OK_TRY(ok_pool_agree(&pool, all.comm));
    OK_TRY(ok_agree(all.comm, all.rank == 0 ? ok_folder_check(scaling->output, 1e5) : OK_SUCCESS));
    ok_choose_threads(all);
    ok_note("%-8s %6s %12s %9s %9s %10s %10s", "path", "ranks", "observations", "seconds",
            "Gflop/s", "MB a rank", "efficiency");
    for (int path = 0, rows = 0; path < (scaling->job ? 1 : OK_COUNT(workloads)); path++)
        for (int i = 0; i < scaling->count && scaling->paths >> path & 1; i++) {
            double row[COLUMNS] = {0};
            OK_TRY(run_point(all, scaling, path, scaling->ranks[i], row));
            for (int c = RANKS; c < COLUMNS; c++)
                columns[c].numbers[rows] = row[c];
            const double speed = scaling->weak ? row[GFLOPS] / columns[GFLOPS].numbers[rows - i]
                                               : columns[SECONDS].numbers[rows - i] / row[SECONDS];
            const double efficiency = columns[EFFICIENCY].numbers[rows] =
                speed * scaling->ranks[0] / row[RANKS];
            const char *name = columns[PATH].text[rows] =
                scaling->job ? "job" : ok_scaling_paths[path];
            ok_note("%-8s %6.0f %12.0f %9.2f %9.1f %10.0f %10.2f", name, row[RANKS],
                    row[OBSERVATIONS], row[SECONDS], row[GFLOPS], row[MEMORY] / 1e6, efficiency);
            OK_TRY(write_rows(all, scaling->output, columns, ++rows));
        }
    ok_note("wrote scaling.csv to %s", scaling->output);
    return OK_SUCCESS;
}
