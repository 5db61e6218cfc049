/* One NetCDF variable: its attributes, and its values as the CF conventions mean them. Private to
 * the NetCDF reader. */
#ifndef OK_IO_NETCDF_VARIABLE_H
#define OK_IO_NETCDF_VARIABLE_H

#include "space/table.h"

#include <netcdf.h>

enum { OK_MAX_DIMENSIONS = 16 };

typedef struct {
    int file, id;
    char name[NC_MAX_NAME + 1];
    nc_type type;
    int rank; /* without the letters of a text */
    int dimensions[OK_MAX_DIMENSIONS];
} ok_variable;

ok_status ok_netcdf_status(int code);

/* Refuses a file that is cut short. */
ok_status ok_netcdf_open(const char *path, int *file);

/* False if there is no such variable, or it is of a kind that cannot be read. */
bool ok_variable_at(int file, int id, ok_variable *variable);
bool ok_variable_named(int file, const char *name, ok_variable *variable);

/* A text attribute; empty if there is none. */
ok_phrase ok_variable_text(const ok_variable *variable, const char *attribute);

bool ok_variable_is_text(const ok_variable *variable);

/* Reads a box of values, the last dimension fastest. Numbers are unpacked, missing ones are NaN,
 * and times are decoded. */
ok_status ok_variable_read(ok_pool *pool, const ok_variable *variable, const size_t *start,
                           const size_t *count, ok_column *column);

#endif
