#include "io/netcdf_variable.h"

#include "io/file.h"

#include <float.h>
#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>

/* This header must follow netcdf.h. */
#include <netcdf_mem.h>

ok_status ok_netcdf_status(int code)
{
    if (code == NC_NOERR)
        return OK_SUCCESS;
    return OK_REFUSE("%s; the file may be cut short or damaged, so copy it again",
                     nc_strerror(code));
}

/* Reads the last value of every variable. */
static int touch_ends(int file)
{
    int count = 0, code = nc_inq_nvars(file, &count);
    for (int id = 0; id < count && code == NC_NOERR; id++) {
        int rank = 0, dimensions[NC_MAX_VAR_DIMS];
        size_t last[NC_MAX_VAR_DIMS];
        bool empty = false;
        code = nc_inq_var(file, id, NULL, NULL, &rank, dimensions, NULL);
        for (int d = 0; d < rank; d++) {
            nc_inq_dimlen(file, dimensions[d], &last[d]);
            empty |= last[d]-- == 0;
        }
        double value;
        if (!empty && code == NC_NOERR)
            code = nc_get_var1(file, id, last, &value);
    }
    return code;
}

/* The library reads zeros past the end of a classic file on disk, but fails past the end of one in
 * memory. So the file is mapped and opened that way. */
static ok_status check_whole(const char *path)
{
    FILE *stream = fopen(path, "rb");
    struct stat facts = {0};
    void *memory =
        stream && fstat(fileno(stream), &facts) == 0
            ? mmap(NULL, (size_t)facts.st_size, PROT_READ, MAP_PRIVATE, fileno(stream), 0)
            : MAP_FAILED;
    if (stream)
        fclose(stream);
    if (memory == MAP_FAILED)
        return OK_SUCCESS;
    int file, code = NC_NOERR;
    /* A small file may not open in memory at all, as its header is read in blocks. */
    if (nc_open_mem("image", NC_NOWRITE, (size_t)facts.st_size, memory, &file) == NC_NOERR) {
        code = touch_ends(file);
        nc_close(file);
    }
    munmap(memory, (size_t)facts.st_size);
    return code == NC_NOERR ? OK_SUCCESS : OK_REFUSE("the file is cut short; copy it again");
}

/* A classic file holds at least the bytes of its values. */
static ok_status check_size(const char *path, int file)
{
    double needed = 0;
    int count = 0;
    nc_inq_nvars(file, &count);
    for (int id = 0; id < count; id++) {
        int rank = 0, dimensions[NC_MAX_VAR_DIMS];
        nc_type type = NC_BYTE;
        size_t length = 1;
        nc_inq_var(file, id, NULL, &type, &rank, dimensions, NULL);
        nc_inq_type(file, type, NULL, &length);
        double bytes = (double)length;
        for (int d = 0; d < rank && nc_inq_dimlen(file, dimensions[d], &length) == NC_NOERR; d++)
            bytes *= (double)length;
        needed += bytes;
    }
    struct stat facts;
    if (stat(path, &facts) == 0 && (double)facts.st_size < needed)
        return OK_REFUSE("the file is cut short; copy it again");
    return check_whole(path);
}

ok_status ok_netcdf_open(const char *path, int *file)
{
    /* The library takes some relative names for URLs, but never an absolute path. */
    char absolute[PATH_MAX];
    if (!realpath(path, absolute))
        return ok_file_check(path);
    OK_TRY(ok_at(ok_netcdf_status(nc_open(absolute, NC_NOWRITE, file)), path));
    int format = 0;
    nc_inq_format(*file, &format);
    const bool classic = format != NC_FORMAT_NETCDF4 && format != NC_FORMAT_NETCDF4_CLASSIC;
    const ok_status status = classic ? check_size(absolute, *file) : OK_SUCCESS;
    if (status != OK_SUCCESS)
        nc_close(*file);
    return ok_at(status, path);
}

bool ok_variable_at(int file, int id, ok_variable *variable)
{
    *variable = (ok_variable){.file = file, .id = id};
    if (nc_inq_var(file, id, variable->name, &variable->type, &variable->rank, NULL, NULL) !=
            NC_NOERR ||
        variable->rank >= OK_MAX_DIMENSIONS || variable->type > NC_STRING)
        return false;
    nc_inq_vardimid(file, id, variable->dimensions);
    variable->rank -= variable->type == NC_CHAR;
    return variable->rank >= 0;
}

bool ok_variable_named(int file, const char *name, ok_variable *variable)
{
    int id;
    if (nc_inq_varid(file, name, &id) == NC_NOERR)
        return ok_variable_at(file, id, variable);
    int count = 0;
    nc_inq_nvars(file, &count);
    for (id = 0; id < count; id++)
        if (ok_variable_at(file, id, variable) && strcasecmp(variable->name, name) == 0)
            return true;
    return false;
}

ok_phrase ok_variable_text(const ok_variable *variable, const char *attribute)
{
    ok_phrase phrase = {""};
    nc_type type;
    size_t length;
    if (nc_inq_att(variable->file, variable->id, attribute, &type, &length) != NC_NOERR)
        return phrase;
    char *string = NULL;
    if (type == NC_CHAR && length < sizeof phrase.text)
        nc_get_att_text(variable->file, variable->id, attribute, phrase.text);
    else if (type == NC_STRING && length == 1 &&
             nc_get_att_string(variable->file, variable->id, attribute, &string) == NC_NOERR) {
        phrase = ok_phrase_of("%s", string ? string : "");
        nc_free_string(1, &string);
    }
    return phrase;
}

bool ok_variable_is_text(const ok_variable *variable)
{
    return variable->type == NC_CHAR || variable->type == NC_STRING;
}

static bool is_time(const ok_variable *variable)
{
    return strcasestr(ok_variable_text(variable, "units").text, " since ") != NULL;
}

enum { MAX_CODES = 8 };

/* Reads up to `most` numbers of an attribute, and returns how many there are. */
static int numbers_of(const ok_variable *v, const char *attribute, int most, double *numbers)
{
    size_t length;
    if (nc_inq_attlen(v->file, v->id, attribute, &length) != NC_NOERR)
        return 0;
    if (length <= (size_t)most && nc_get_att_double(v->file, v->id, attribute, numbers) == NC_NOERR)
        return (int)length;
    return ok_parse_number(ok_variable_text(v, attribute).text, numbers);
}

static double default_fill(nc_type type)
{
    return type == NC_FLOAT || type == NC_DOUBLE ? NC_FILL_DOUBLE
           : type == NC_INT                      ? NC_FILL_INT
                                                 : NAN;
}

/* A valid range is in packed units, unless it is real and the packed values are whole. */
static bool range_is_unpacked(const ok_variable *v)
{
    static const char *const names[] = {"valid_range", "valid_min", "valid_max"};
    nc_type type;
    for (int i = 0; i < OK_COUNT(names); i++)
        if (nc_inq_atttype(v->file, v->id, names[i], &type) == NC_NOERR)
            return (type == NC_FLOAT || type == NC_DOUBLE) && v->type != NC_FLOAT &&
                   v->type != NC_DOUBLE;
    return false;
}

static void unpack(const ok_variable *v, double *values, int64_t count)
{
    double codes[MAX_CODES + 1] = {default_fill(v->type)}, valid[] = {-INFINITY, INFINITY};
    double scale = 1, offset = 0;
    numbers_of(v, "_FillValue", 1, codes);
    const int code_count = 1 + numbers_of(v, "missing_value", MAX_CODES, codes + 1);
    for (int c = 0; v->type == NC_FLOAT && c < code_count; c++)
        codes[c] = fabs(codes[c]) <= FLT_MAX ? (float)codes[c] : codes[c];
    numbers_of(v, "valid_range", 2, valid);
    numbers_of(v, "valid_min", 1, valid);
    numbers_of(v, "valid_max", 1, valid + 1);
    numbers_of(v, "scale_factor", 1, &scale);
    numbers_of(v, "add_offset", 1, &offset);
    const bool unpacked_range = range_is_unpacked(v);
    const bool is_unsigned = strcasecmp(ok_variable_text(v, "_Unsigned").text, "true") == 0;
    const double wrap = !is_unsigned          ? 0
                        : v->type == NC_BYTE  ? 0x1p8
                        : v->type == NC_SHORT ? 0x1p16
                                              : 0x1p32;
    valid[1] += valid[1] < 0 ? wrap : 0;

    for (int64_t i = 0; i < count; i++) {
        const double packed = values[i] + (values[i] < 0 ? wrap : 0),
                     value = packed * scale + offset;
        const double tested = unpacked_range ? value : packed;
        bool missing = tested < valid[0] || tested > valid[1] || !isfinite(value);
        for (int c = 0; c < code_count; c++)
            missing |= values[i] == codes[c];
        values[i] = missing ? NAN : value;
    }
}

static ok_status read_strings(ok_pool *pool, const ok_variable *v, const size_t *start,
                              const size_t *count, int64_t total, const char **text)
{
    char **strings = OK_NEW(pool, char *, total);
    OK_TRY(ok_pool_check(pool));
    OK_TRY(ok_netcdf_status(nc_get_vara_string(v->file, v->id, start, count, strings)));
    for (int64_t i = 0; i < total; i++)
        text[i] = ok_pool_print(pool, "%s", strings[i] ? strings[i] : "");
    nc_free_string((size_t)total, strings);
    return ok_pool_check(pool);
}

static ok_status read_letters(ok_pool *pool, const ok_variable *v, const size_t *start,
                              const size_t *count, int64_t total, const char **text)
{
    size_t from[OK_MAX_DIMENSIONS] = {0}, size[OK_MAX_DIMENSIONS];
    memcpy(from, start, (size_t)v->rank * sizeof *from);
    memcpy(size, count, (size_t)v->rank * sizeof *size);
    nc_inq_dimlen(v->file, v->dimensions[v->rank], &size[v->rank]);
    const size_t width = size[v->rank];
    char *letters = ok_pool_take(pool, total, width);
    OK_TRY(ok_pool_check(pool));
    OK_TRY(ok_netcdf_status(nc_get_vara_text(v->file, v->id, from, size, letters)));
    for (int64_t i = 0; i < total; i++, letters += width) {
        size_t length = strnlen(letters, width);
        while (length > 0 && letters[length - 1] == ' ')
            length--;
        text[i] = ok_pool_print(pool, "%.*s", (int)length, letters);
    }
    return ok_pool_check(pool);
}

static const char *kept_text(ok_pool *pool, const ok_variable *variable, const char *attribute)
{
    const ok_phrase phrase = ok_variable_text(variable, attribute);
    return phrase.text[0] ? ok_pool_print(pool, "%s", phrase.text) : NULL;
}

ok_status ok_variable_read(ok_pool *pool, const ok_variable *variable, const size_t *start,
                           const size_t *count, ok_column *column)
{
    int64_t total = 1;
    for (int d = 0; d < variable->rank; d++)
        total *= (int64_t)count[d];
    *column = (ok_column){.name = ok_pool_print(pool, "%s", variable->name),
                          .units = kept_text(pool, variable, "units"),
                          .long_name = kept_text(pool, variable, "long_name"),
                          .precision = variable->type == NC_FLOAT ? FLT_EPSILON : 1e-12};
    if (ok_variable_is_text(variable)) {
        column->text = OK_NEW(pool, const char *, total);
        OK_TRY(ok_pool_check(pool));
        return (variable->type == NC_CHAR ? read_letters : read_strings)(
            pool, variable, start, count, total, column->text);
    }
    column->numbers = OK_NEW(pool, double, total);
    OK_TRY(ok_pool_check(pool));
    OK_TRY(ok_netcdf_status(
        nc_get_vara_double(variable->file, variable->id, start, count, column->numbers)));
    unpack(variable, column->numbers, total);
    column->is_time = is_time(variable);
    if (!column->is_time)
        return OK_SUCCESS;
    const ok_phrase calendar = ok_variable_text(variable, "calendar");
    if (calendar.text[0])
        OK_TRY(ok_calendar_named(calendar.text, &column->calendar));
    return ok_decode_times(column->units, column->calendar, column->numbers, total);
}
