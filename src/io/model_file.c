#include "io/model_file.h"

#include "io/file.h"
#include "io/folder.h"

#include <hdf5.h>
#include <string.h>

static const char version_name[] = "orbkrig_model_format";

/* Every array has a checksum, so that damage is found. */
static bool put_array(hid_t file, const char *name, hid_t type, int64_t count, const void *values)
{
    const hsize_t size = (hsize_t)count, chunk = count < 1 << 20 ? size : 1 << 20;
    const hid_t space = H5Screate_simple(1, &size, NULL), layout = H5Pcreate(H5P_DATASET_CREATE);
    H5Pset_obj_track_times(layout, false);
    if (count > 0) {
        H5Pset_chunk(layout, 1, &chunk);
        H5Pset_fletcher32(layout);
    }
    const hid_t set = H5Dcreate2(file, name, type, space, H5P_DEFAULT, layout, H5P_DEFAULT);
    const bool written =
        set >= 0 && H5Dwrite(set, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values) >= 0;
    H5Dclose(set);
    H5Pclose(layout);
    H5Sclose(space);
    return written;
}

static bool put_version(hid_t file)
{
    const hid_t space = H5Screate(H5S_SCALAR);
    const hid_t attribute =
        H5Acreate2(file, version_name, H5T_STD_I32LE, space, H5P_DEFAULT, H5P_DEFAULT);
    const bool written = H5Awrite(attribute, H5T_NATIVE_INT, &(int){OK_MODEL_FORMAT}) >= 0;
    H5Aclose(attribute);
    H5Sclose(space);
    return written;
}

/* The file is built in memory, as HDF5 cannot close a file that a full disk has cut short. */
ok_status ok_model_file_write(const char *path, const char *description,
                              const ok_observations *observations)
{
    OK_SCOPED_POOL(pool);
    const int64_t n = observations->count;
    const hid_t access = H5Pcreate(H5P_FILE_ACCESS);
    H5Pset_fapl_core(access, 1 << 20, false);
    const hid_t file = H5Fcreate(path, H5F_ACC_TRUNC, H5P_DEFAULT, access);
    H5Pclose(access);
    const bool built = put_version(file) &&
                       put_array(file, "description", H5T_NATIVE_UCHAR,
                                 (int64_t)strlen(description), description) &&
                       put_array(file, "east", H5T_NATIVE_DOUBLE, n, observations->east) &&
                       put_array(file, "north", H5T_NATIVE_DOUBLE, n, observations->north) &&
                       put_array(file, "time", H5T_NATIVE_DOUBLE, n, observations->time) &&
                       put_array(file, "value", H5T_NATIVE_DOUBLE, n, observations->value) &&
                       put_array(file, "covariates", H5T_NATIVE_DOUBLE,
                                 n * observations->covariate_count, observations->covariates) &&
                       H5Fflush(file, H5F_SCOPE_GLOBAL) >= 0;
    const ssize_t size = built ? H5Fget_file_image(file, NULL, 0) : -1;
    char *image = OK_NEW(&pool, char, size);
    const bool copied = image && H5Fget_file_image(file, image, (size_t)size) == size;
    H5Fclose(file);
    if (!copied)
        return OK_FAIL("HDF5 could not build %s; memory may be short", path);
    FILE *stream = fopen(path, "wb");
    if (stream)
        fwrite(image, 1, (size_t)size, stream);
    return ok_output_close(stream, path);
}

/* Returns the array with one zero after it, or NULL. */
static void *get_array(ok_pool *pool, hid_t file, const char *name, hid_t type, int64_t *count)
{
    const hid_t set = H5Dopen2(file, name, H5P_DEFAULT), space = H5Dget_space(set);
    *count = H5Sget_simple_extent_npoints(space);
    void *values = *count >= 0 && *count < INT32_MAX
                       ? ok_pool_take(pool, *count + 1, H5Tget_size(type))
                       : NULL;
    if (values && H5Dread(set, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values) < 0)
        values = NULL;
    H5Sclose(space);
    H5Dclose(set);
    return values;
}

static int get_version(hid_t file)
{
    int version = 0;
    const hid_t attribute = H5Aopen(file, version_name, H5P_DEFAULT),
                space = H5Aget_space(attribute);
    if (H5Sget_simple_extent_npoints(space) == 1)
        H5Aread(attribute, H5T_NATIVE_INT, &version);
    H5Sclose(space);
    H5Aclose(attribute);
    return version;
}

static ok_status read_model(ok_pool *pool, const char *path, hid_t file, const char **description,
                            ok_observations *o)
{
    const int version = get_version(file);
    if (version > OK_MODEL_FORMAT)
        return OK_REFUSE("%s has format %d, and this version reads up to %d; use a newer orbkrig",
                         path, version, OK_MODEL_FORMAT);
    int64_t letters, norths, values, covariates;
    *description = get_array(pool, file, "description", H5T_NATIVE_UCHAR, &letters);
    o->east = get_array(pool, file, "east", H5T_NATIVE_DOUBLE, &o->count);
    o->north = get_array(pool, file, "north", H5T_NATIVE_DOUBLE, &norths);
    o->value = get_array(pool, file, "value", H5T_NATIVE_DOUBLE, &values);
    o->covariates = get_array(pool, file, "covariates", H5T_NATIVE_DOUBLE, &covariates);
    if (version < 1 || !*description || !o->east || !o->north || !o->value || !o->covariates ||
        o->count < 1 || norths != o->count || values != o->count || covariates % o->count != 0)
        return OK_REFUSE("%s is damaged, or is not a model that orbkrig saved; run its job again",
                         path);
    o->covariate_count = (int)(covariates / o->count);
    o->line = OK_NEW(pool, int64_t, o->count);
    o->site = OK_NEW(pool, int64_t, o->count);
    int64_t times = o->count;
    o->time = H5Lexists(file, "time", H5P_DEFAULT) > 0
                  ? get_array(pool, file, "time", H5T_NATIVE_DOUBLE, &times)
                  : OK_NEW(pool, double, o->count);
    if (!o->time || times != o->count)
        return OK_REFUSE("%s is damaged; run its job again", path);
    return ok_pool_check(pool);
}

ok_status ok_model_file_read(ok_pool *pool, const char *path, const char **description,
                             ok_observations *observations)
{
    OK_TRY(ok_file_check(path));
    ok_status status = OK_SUCCESS;
    H5E_BEGIN_TRY
    {
        const hid_t file = H5Fopen(path, H5F_ACC_RDONLY, H5P_DEFAULT);
        status = read_model(pool, path, file, description, observations);
        H5Fclose(file);
    }
    H5E_END_TRY;
    return status;
}
