#include "base/machine.h"

#include "base/algebra.h"
#include "base/text.h"
#include "base/timer.h"

#include <malloc.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

extern void openblas_set_num_threads(int count) __attribute__((weak));

extern int openblas_get_num_threads(void) __attribute__((weak));

enum { FREE_MEMORY, CGROUP, SLURM, ADDRESS_SPACE };
static const char *const sources[] = {"free memory", "the cgroup's limit", "SLURM's limit",
                                      "the limit of ulimit -v"};

/* The rest of the first line of a file that holds `mark`, or an empty phrase. */
static ok_phrase text_after(const char *path, const char *mark)
{
    ok_phrase found = {""}, line;
    FILE *file = fopen(path, "r");
    while (file && !found.text[0] && fgets(line.text, sizeof line.text, file)) {
        line.text[strcspn(line.text, "\n")] = '\0';
        const char *at = strstr(line.text, mark);
        if (at)
            found = ok_phrase_of("%s", at + strlen(mark));
    }
    if (file)
        fclose(file);
    return found;
}

/* A missing limit, or the word "max", is no limit. */
static double limit_in(const char *text)
{
    const double number = text ? strtod(text, NULL) : 0;
    return number > 0 ? number : INFINITY;
}

/* A limit may stand on this process's cgroup or on any above it. */
static double cgroup_limit(const char *mark, const char *root, const char *file)
{
    ok_phrase folder = text_after("/proc/self/cgroup", mark);
    double least = INFINITY;
    for (;;) {
        const ok_phrase path = ok_phrase_of("%s%s/%s", root, folder.text, file);
        least = fmin(least, limit_in(text_after(path.text, "").text));
        char *slash = strrchr(folder.text, '/');
        if (!slash)
            return least;
        *slash = '\0';
    }
}

static int least_limit(double *bytes)
{
    const double per_cpu =
        limit_in(getenv("SLURM_MEM_PER_CPU")) * limit_in(getenv("SLURM_CPUS_ON_NODE"));
    const double limits[] = {
        [FREE_MEMORY] = 1024 * limit_in(text_after("/proc/meminfo", "MemAvailable:").text),
        [CGROUP] = fmin(cgroup_limit("0::", "/sys/fs/cgroup", "memory.max"),
                        cgroup_limit(":memory:", "/sys/fs/cgroup/memory", "memory.limit_in_bytes")),
        [SLURM] = 0x1p20 * fmin(limit_in(getenv("SLURM_MEM_PER_NODE")), per_cpu),
    };
    int least = 0;
    for (int i = 1; i < OK_COUNT(limits); i++)
        if (limits[i] < limits[least])
            least = i;
    *bytes = limits[least];
    return least;
}

static void lower_to_address_space(double *bytes, int *source)
{
    struct rlimit space;
    if (getrlimit(RLIMIT_AS, &space) == 0 && (double)space.rlim_cur < *bytes) {
        *bytes = (double)space.rlim_cur;
        *source = ADDRESS_SPACE;
    }
}

ok_status ok_check_room_to_read(const char *path, double bytes, const char *remedy)
{
    if (bytes < 1e7)
        return OK_SUCCESS;
    double room;
    int source = least_limit(&room);
    lower_to_address_space(&room, &source);
    return bytes <= room ? OK_SUCCESS
                         : OK_REFUSE("reading %s needs %.3g GB, and there are %.3g GB by %s; %s",
                                     path, bytes / 1e9, room / 1e9, sources[source], remedy);
}

double ok_rank_memory(ok_group group, const char **source)
{
    MPI_Comm node;
    MPI_Comm_split_type(group.comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
    struct {
        double bytes;
        int source;
    } share;
    share.source = least_limit(&share.bytes);
    share.bytes /= ok_group_of(node).size;
    MPI_Comm_free(&node);

    lower_to_address_space(&share.bytes, &share.source);
    MPI_Allreduce(MPI_IN_PLACE, &share, 1, MPI_DOUBLE_INT, MPI_MINLOC, group.comm);
    *source = sources[share.source];
    return share.bytes;
}

double ok_peak_memory(void)
{
    /* getrusage would also count the launcher's memory before exec. */
    return 1024 * strtod(text_after("/proc/self/status", "VmHWM:").text, NULL);
}

void ok_reset_peak_memory(void)
{
    malloc_trim(0);
    FILE *file = fopen("/proc/self/clear_refs", "w");
    if (file) {
        fputs("5", file);
        fclose(file);
    }
}

int ok_threads(void)
{
    const double asked = limit_in(getenv("OMP_NUM_THREADS"));
    return openblas_get_num_threads ? openblas_get_num_threads() : asked < 1e6 ? (int)asked : 1;
}

double ok_measure_rate(void)
{
    OK_SCOPED_POOL(pool);
    const int64_t n = 800;
    double *a = OK_NEW(&pool, double, 2 * n * n), least = INFINITY;
    for (int64_t i = 0; a && i < n * n; i++)
        a[i] = (double)(i % 7) - 3;
    for (int round = 0; a && round < 6; round++) {
        const double start = ok_clock();
        ok_multiply("NT", n, n, n, 1, a, n, a, n, 0, a + n * n, n);
        least = fmin(least, ok_clock() - start);
    }
    return 2 * (double)(n * n * n) / least;
}

void ok_choose_threads(ok_group group)
{
    if (group.size > 1 && openblas_set_num_threads && !getenv("OPENBLAS_NUM_THREADS") &&
        !getenv("OMP_NUM_THREADS"))
        openblas_set_num_threads(1);
}

#ifdef __x86_64__
unsigned ok_flush_subnormals(void)
{
    const unsigned mode = _mm_getcsr();
    _mm_setcsr(mode | _MM_FLUSH_ZERO_ON);
    return mode;
}

void ok_restore_subnormals(unsigned mode)
{
    _mm_setcsr(mode);
}
#else
unsigned ok_flush_subnormals(void)
{
    return 0;
}

void ok_restore_subnormals(unsigned mode)
{
    (void)mode;
}
#endif
