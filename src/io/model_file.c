#include "io/model_file.h"

#include "io/arrays.h"

#include <string.h>

static const char version_name[] = "orbkrig_model_format";

enum { DESCRIPTION, EAST, NORTH, VALUE, TIME, COVARIATES, VARIABLE, ARRAYS };

static ok_array_file lay_out(const char *description, const ok_observations *o, ok_array *arrays)
{
    const ok_array all[] = {
        {"description", (int64_t)strlen(description), description, true, false},
        {"east", o->count, o->east, false, false},
        {"north", o->count, o->north, false, false},
        {"value", o->count, o->value, false, false},
        {"time", o->count, o->time, false, false},
        {"covariates", o->count * o->covariate_count, o->covariates, false, false},
        {"variable", o->count, o->variable, false, false}};
    return (ok_array_file){version_name, OK_MODEL_FORMAT, false, ARRAYS,
                           memcpy(arrays, all, sizeof all)};
}

ok_status ok_model_file_write(const char *path, const char *description,
                              const ok_observations *observations)
{
    ok_array arrays[ARRAYS];
    const ok_array_file content = lay_out(description, observations, arrays);
    return ok_arrays_write(path, &content);
}

ok_status ok_model_file_read(ok_pool *pool, const char *path, const char **description,
                             ok_observations *observations)
{
    ok_array a[ARRAYS];
    ok_array_file content = lay_out("", &(ok_observations){0}, a);
    OK_TRY(ok_arrays_read(pool, path, &content));
    const int64_t n = a[EAST].count;
    bool whole = content.version >= 1 && n >= 1 && a[COVARIATES].count % n == 0;
    for (int i = 0; whole && i < ARRAYS; i++)
        if ((i == TIME || i == VARIABLE) && a[i].absent)
            a[i] = (ok_array){.count = n, .items = OK_NEW(pool, double, n)};
    for (int i = 0; i < ARRAYS; i++)
        whole = whole && a[i].items && (i == DESCRIPTION || i == COVARIATES || a[i].count == n);
    if (!whole)
        return OK_REFUSE("%s is damaged, or is not a model that orbkrig saved; run its job again",
                         path);
    *description = a[DESCRIPTION].items;
    *observations = (ok_observations){.count = n,
                                      .covariate_count = (int)(a[COVARIATES].count / n),
                                      .east = (double *)a[EAST].items,
                                      .north = (double *)a[NORTH].items,
                                      .time = (double *)a[TIME].items,
                                      .site = OK_NEW(pool, int64_t, n),
                                      .variable = (double *)a[VARIABLE].items,
                                      .value = (double *)a[VALUE].items,
                                      .covariates = (double *)a[COVARIATES].items,
                                      .line = OK_NEW(pool, int64_t, n)};
    return ok_pool_check(pool);
}
