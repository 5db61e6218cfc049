#include "io/file.h"

#include "base/machine.h"

#include <errno.h>
#include <iconv.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

ok_status ok_file_check(const char *path)
{
    struct stat facts;
    if (strstr(path, "://"))
        return OK_REFUSE("%s is a URL; download the file and give its path", path);
    if (stat(path, &facts) != 0 || access(path, R_OK) != 0)
        return OK_REFUSE(
            "cannot read %s: %s; check the path, which in a job is relative to the job "
            "file",
            path, strerror(errno));
    if (!S_ISREG(facts.st_mode))
        return OK_REFUSE("%s is a folder or a pipe; name a plain file", path);
    return OK_SUCCESS;
}

bool ok_file_is_netcdf(const char *path)
{
    unsigned char head[4] = {0};
    FILE *file = fopen(path, "rb");
    if (!file)
        return false;
    const bool whole = fread(head, 1, sizeof head, file) == sizeof head;
    fclose(file);
    return whole &&
           (memcmp(head, "\211HDF", 4) == 0 || (memcmp(head, "CDF", 3) == 0 && head[3] <= 5));
}

/* Tables shrink 3 to 20 times. */
enum { MOST_INFLATION = 200, FREE_INFLATION = 1 << 27 };

static ok_status refuse_size(const char *path, size_t limit)
{
    return OK_REFUSE("%s holds more than %.0f MB of text, which is the limit for such a file; "
                     "check that it is the right one, or split it",
                     path, (double)limit / 0x1p20);
}

/* Counts the file's bytes, and stores them if there is a buffer. */
static ok_status inflate_file(const char *path, size_t limit, char *buffer, size_t *size)
{
    gzFile file = gzopen(path, "rb");
    if (!file)
        return OK_REFUSE("cannot read %s: %s", path, strerror(errno));
    char piece[1 << 16];
    int got = 0, code;
    bool swollen = false;
    for (*size = 0;
         !swollen && (got = gzread(file, piece, sizeof piece)) > 0 && *size + got <= limit;
         *size += got) {
        if (buffer)
            memcpy(buffer + *size, piece, (size_t)got);
        swollen = *size > FREE_INFLATION && *size / MOST_INFLATION > (size_t)gzoffset(file);
    }
    gzerror(file, &code);
    gzclose(file);
    if (swollen)
        return OK_REFUSE("%s inflates more than the limit of %d times; if it is the right file, "
                         "unpack it first",
                         path, MOST_INFLATION);
    if (got > 0)
        return refuse_size(path, limit);
    if (code != Z_OK)
        return OK_REFUSE("%s is cut short or damaged; copy it again", path);
    return OK_SUCCESS;
}

/* Returns NULL if the bytes are not of that encoding. */
static char *convert(ok_pool *pool, const char *encoding, char *bytes, size_t *size)
{
    size_t left = *size, room = (strcmp(encoding, "UTF-8") == 0 ? 1 : 3) * left;
    char *text = OK_NEW(pool, char, (int64_t)room + 1), *end = text;
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1)
        return NULL;
    const bool converted = text && iconv(converter, &bytes, &left, &end, &room) != (size_t)-1;
    iconv_close(converter);
    if (!converted)
        return NULL;
    *size = (size_t)(end - text);
    return text;
}

static char *decode(ok_pool *pool, char *bytes, size_t *size)
{
    const unsigned char *b = (const unsigned char *)bytes;
    if (*size >= 2 && ((b[0] == 0xff && b[1] == 0xfe) || (b[0] && !b[1])))
        return convert(pool, "UTF-16LE", bytes, size);
    if (*size >= 2 && ((b[0] == 0xfe && b[1] == 0xff) || (!b[0] && b[1])))
        return convert(pool, "UTF-16BE", bytes, size);
    size_t ascii = 0;
    while (ascii < *size && b[ascii] < 0x80)
        ascii++;
    if (ascii == *size)
        return bytes;
    char *text = convert(pool, "UTF-8", bytes, size);
    text = text ? text : convert(pool, "WINDOWS-1252", bytes, size);
    return text ? text : convert(pool, "ISO-8859-1", bytes, size);
}

static void unify_line_ends(char *text)
{
    char *to = text;
    for (const char *from = text; *from; from++)
        if (*from != '\r')
            *to++ = *from;
        else if (from[1] != '\n')
            *to++ = '\n';
    *to = '\0';
}

ok_status ok_file_read_text(ok_pool *pool, const char *path, size_t limit, char **text)
{
    size_t size;
    OK_TRY(ok_file_check(path));
    struct stat facts;
    if (stat(path, &facts) == 0 && (size_t)facts.st_size > limit)
        return refuse_size(path, limit);
    OK_TRY(inflate_file(path, limit, NULL, &size));
    OK_TRY(ok_check_room_to_read(path, 2 * (double)size, "split the file, or ask for more memory"));
    char *bytes = OK_NEW(pool, char, (int64_t)size + 1);
    OK_TRY(ok_pool_check(pool));
    OK_TRY(inflate_file(path, size, bytes, &size));
    *text = decode(pool, bytes, &size);
    OK_TRY(ok_pool_check(pool));
    if (!*text || strlen(*text) != size)
        return OK_REFUSE("%s is not a text file; a spreadsheet must be saved as CSV", path);
    if (strncmp(*text, "\xef\xbb\xbf", 3) == 0)
        *text += 3;
    unify_line_ends(*text);
    return OK_SUCCESS;
}
