#include "io/arrays.h"

#include "io/file.h"
#include "io/folder.h"

#include <hdf5.h>
#include <unistd.h>
#include <zlib.h>

enum { SEAL = 4 };

static hid_t type_of(const ok_array *array)
{
    return array->is_text ? H5T_NATIVE_UCHAR : H5T_NATIVE_DOUBLE;
}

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

static bool put_version(hid_t file, const ok_array_file *content)
{
    const hid_t space = H5Screate(H5S_SCALAR);
    const hid_t attribute =
        H5Acreate2(file, content->version_name, H5T_STD_I32LE, space, H5P_DEFAULT, H5P_DEFAULT);
    const bool written = H5Awrite(attribute, H5T_NATIVE_INT, &content->version) >= 0;
    H5Aclose(attribute);
    H5Sclose(space);
    return written;
}

/* The file is built in memory, as HDF5 cannot close a file that a full disk has cut short. */
ok_status ok_arrays_write(const char *path, const ok_array_file *content)
{
    OK_SCOPED_POOL(pool);
    const hid_t access = H5Pcreate(H5P_FILE_ACCESS);
    H5Pset_fapl_core(access, 1 << 20, false);
    const hid_t file = H5Fcreate(path, H5F_ACC_TRUNC, H5P_DEFAULT, access);
    H5Pclose(access);
    bool built = put_version(file, content);
    for (const ok_array *a = content->arrays; a < content->arrays + content->count; a++)
        built = built && put_array(file, a->name, type_of(a), a->count, a->items);
    const ssize_t size =
        built && H5Fflush(file, H5F_SCOPE_GLOBAL) >= 0 ? H5Fget_file_image(file, NULL, 0) : -1;
    unsigned char *image = size > 0 ? OK_NEW(&pool, unsigned char, size + SEAL) : NULL;
    const bool copied = image && H5Fget_file_image(file, image, (size_t)size) == size;
    H5Fclose(file);
    if (!copied)
        return OK_FAIL("HDF5 could not build %s; memory may be short", path);
    const uLong seal = crc32_z(0, image, (size_t)size);
    for (int i = 0; i < SEAL; i++)
        image[size + i] = (unsigned char)(seal >> 8 * i);
    FILE *stream = fopen(path, "wb");
    if (stream) {
        fwrite(image, 1, (size_t)size + (content->sealed ? SEAL : 0), stream);
        fflush(stream);
        fsync(fileno(stream));
    }
    return ok_output_close(stream, path);
}

/* The CRC of some bytes with their own CRC after them is a constant. */
static bool is_sealed(const char *path)
{
    unsigned char block[1 << 16];
    uLong crc = 0;
    FILE *stream = fopen(path, "rb");
    for (size_t size; stream && (size = fread(block, 1, sizeof block, stream)) > 0;)
        crc = crc32_z(crc, block, size);
    if (stream)
        fclose(stream);
    return crc == 0x2144DF1C;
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

static int get_version(hid_t file, const char *name)
{
    int version = 0;
    const hid_t attribute = H5Aopen(file, name, H5P_DEFAULT), space = H5Aget_space(attribute);
    if (H5Sget_simple_extent_npoints(space) == 1)
        H5Aread(attribute, H5T_NATIVE_INT, &version);
    H5Sclose(space);
    H5Aclose(attribute);
    return version;
}

ok_status ok_arrays_read(ok_pool *pool, const char *path, ok_array_file *content)
{
    OK_TRY(ok_file_check(path));
    const int known = content->version;
    H5E_BEGIN_TRY
    {
        const hid_t file = !content->sealed || is_sealed(path)
                               ? H5Fopen(path, H5F_ACC_RDONLY, H5P_DEFAULT)
                               : H5I_INVALID_HID;
        content->version = get_version(file, content->version_name);
        for (ok_array *a = content->arrays; a < content->arrays + content->count; a++) {
            a->absent = H5Lexists(file, a->name, H5P_DEFAULT) == 0;
            a->items = get_array(pool, file, a->name, type_of(a), &a->count);
        }
        H5Fclose(file);
    }
    H5E_END_TRY;
    if (content->version > known)
        return OK_REFUSE("%s has format %d, and this version reads up to %d; use a newer orbkrig",
                         path, content->version, known);
    return ok_pool_check(pool);
}
