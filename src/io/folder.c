#include "io/folder.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <libgen.h>
#include <limits.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

static ok_status refuse_folder(const char *path, int error)
{
    return OK_REFUSE("cannot write to the output folder %s: %s; choose another with `output`", path,
                     strerror(error));
}

ok_status ok_folder_check(const char *path, double bytes)
{
    char copy[PATH_MAX];
    if (snprintf(copy, sizeof copy, "%s", path) >= PATH_MAX)
        return refuse_folder(path, ENAMETOOLONG);
    /* The nearest folder that exists decides. */
    char *nearest = copy;
    struct stat facts;
    while (stat(nearest, &facts) != 0) {
        if (errno != ENOENT || strcmp(nearest, ".") == 0)
            return refuse_folder(path, errno);
        nearest = dirname(nearest);
    }
    if (!S_ISDIR(facts.st_mode))
        return refuse_folder(path, ENOTDIR);
    if (access(nearest, W_OK | X_OK) != 0)
        return refuse_folder(path, errno);

    struct statvfs disk;
    if (statvfs(nearest, &disk) == 0 && disk.f_blocks > 0) {
        const double room = (double)disk.f_bavail * (double)disk.f_frsize;
        if (room < bytes)
            return OK_REFUSE("the results need %.3g MB, and the disk of %s has %.3g MB free; make "
                             "room, or choose another folder with `output`",
                             bytes / 1e6, path, room / 1e6);
    }
    struct rlimit limit;
    if (getrlimit(RLIMIT_FSIZE, &limit) == 0 && (double)limit.rlim_cur < bytes)
        return OK_REFUSE(
            "the results need %.3g MB, and ulimit -f allows files of %.3g MB; raise it",
            bytes / 1e6, (double)limit.rlim_cur / 1e6);
    return OK_SUCCESS;
}

static ok_status make_folder(const char *path, double bytes)
{
    OK_TRY(ok_folder_check(path, bytes));
    char part[PATH_MAX + 16];
    for (size_t end = 1; end <= strlen(path); end++) {
        if (path[end] != '/' && path[end] != '\0')
            continue;
        snprintf(part, sizeof part, "%.*s", (int)end, path);
        if (mkdir(part, 0777) != 0 && errno != EEXIST)
            return refuse_folder(path, errno);
    }
    /* Permissions do not tell all: root passes them, and a quota is not among them. */
    snprintf(part, sizeof part, "%s/.probe.%ld", path, (long)getpid());
    const int probe = open(part, O_WRONLY | O_CREAT | O_TRUNC, 0666);
    const int error = probe < 0 || write(probe, "", 1) != 1 ? errno : 0;
    if (probe >= 0) {
        close(probe);
        unlink(part);
    }
    return error ? refuse_folder(path, error) : OK_SUCCESS;
}

ok_status ok_folder_open(ok_folder *folder, ok_group group, const char *path, double bytes)
{
    *folder = (ok_folder){.group = group, .path = path, .tag = getpid()};
    ok_group_share(group, &folder->tag, sizeof folder->tag);
    return ok_agree(group.comm, group.rank == 0 ? make_folder(path, bytes) : OK_SUCCESS);
}

void ok_folder_sweep(const ok_folder *folder)
{
    DIR *list = opendir(folder->path);
    if (!list)
        return;
    for (const struct dirent *entry; (entry = readdir(list));)
        if (fnmatch(".*.*.[0-9]*.part*", entry->d_name, 0) == 0)
            unlinkat(dirfd(list), entry->d_name, 0);
    closedir(list);
}

const char *ok_folder_stage(ok_folder *folder, const char *name)
{
    if (!folder->path)
        return NULL;
    folder->names[folder->count] = name;
    folder->hidden[folder->count] =
        ok_pool_print(&folder->pool, "%s/.%s.%ld.part", folder->path, name, folder->tag);
    return folder->hidden[folder->count++];
}

static ok_status rename_all(ok_folder *folder)
{
    const char *targets[OK_MAX_OUTPUTS] = {NULL};
    for (int i = 0; i < folder->count; i++) {
        struct stat facts;
        targets[i] = ok_pool_print(&folder->pool, "%s/%s", folder->path, folder->names[i]);
        if (stat(targets[i], &facts) == 0 && S_ISDIR(facts.st_mode))
            return OK_FAIL("cannot write %s, as a folder has that name; move it", targets[i]);
    }
    for (int i = 0; i < folder->count; i++)
        if (rename(folder->hidden[i], targets[i]) != 0)
            return OK_FAIL("cannot write %s: %s", targets[i], strerror(errno));
    return OK_SUCCESS;
}

ok_status ok_folder_commit(ok_folder *folder)
{
    return ok_agree(folder->group.comm, folder->group.rank == 0 ? rename_all(folder) : OK_SUCCESS);
}

void ok_folder_close(ok_folder *folder)
{
    for (int i = 0; folder->group.rank == 0 && i < folder->count; i++)
        unlink(folder->hidden[i]);
    ok_pool_free(&folder->pool);
}

ok_status ok_output_close(FILE *file, const char *path)
{
    const bool written = file && !ferror(file);
    if ((file && fclose(file) != 0) || !written)
        return OK_FAIL("cannot write %s: %s; make room on its disk, or choose another `output`",
                       path, strerror(errno));
    return OK_SUCCESS;
}
