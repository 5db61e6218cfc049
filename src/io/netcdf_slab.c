#include "io/netcdf_slab.h"

#include "space/order.h"

#include <string.h>

/* Neighbouring indices are read in one call. */
static ok_status read_runs(const ok_variable *variable, const ok_box *box, int64_t first,
                           int64_t end, int64_t inner, double *values)
{
    for (int64_t i = first, length; i < end; i += length) {
        OK_SCOPED_POOL(pool);
        for (length = 1; i + length < end && box->picked[i + length] == box->picked[i] + length;)
            length++;
        ok_box run = *box;
        run.start[box->outer] += (size_t)box->picked[i];
        run.count[box->outer] = (size_t)length;
        ok_column column;
        OK_TRY(ok_variable_read(&pool, variable, run.start, run.count, &column));
        if (!column.numbers)
            return OK_REFUSE("it holds text; name a variable of numbers with data.value");
        memcpy(values + (i - first) * inner, column.numbers,
               (size_t)(length * inner) * sizeof *values);
    }
    return OK_SUCCESS;
}

static ok_status read_own(ok_group group, const char *path, ok_variable variable, const ok_box *box,
                          int64_t inner, double *values)
{
    const int64_t first = ok_part_start(box->picked_count, group.size, group.rank);
    const int64_t end = ok_part_start(box->picked_count, group.size, group.rank + 1);
    if (first == end)
        return OK_SUCCESS;
    if (group.rank > 0)
        OK_TRY(ok_netcdf_open(path, &variable.file));
    const ok_status status = read_runs(&variable, box, first, end, inner, values);
    if (group.rank > 0)
        nc_close(variable.file);
    return ok_at(status, ok_phrase_of("%s: %s", path, variable.name).text);
}

ok_status ok_box_read(ok_pool *pool, ok_group group, const char *path, const ok_variable *variable,
                      const ok_box *box, ok_column *column)
{
    OK_SCOPED_POOL(scratch);
    struct {
        ok_variable variable;
        ok_box box;
    } all = {*variable, *box};
    ok_group_share(group, &all, sizeof all);
    const int64_t count = all.box.picked_count;
    all.box.picked = ok_group_share_array(group, &scratch, box->picked, count, sizeof *box->picked);
    int64_t inner = 1;
    for (int d = all.box.outer + 1; d < all.variable.rank; d++)
        inner *= (int64_t)all.box.count[d];
    const int64_t first = ok_part_start(count, group.size, group.rank),
                  own = ok_part_start(count, group.size, group.rank + 1) - first;
    const int64_t wanted = group.rank == 0 ? count * inner : 0;
    double *values = ok_pool_take(&scratch, own * inner, sizeof *values),
           *whole = OK_NEW(pool, double, wanted);
    OK_TRY(ok_pool_agree(&scratch, group.comm));
    OK_TRY(ok_pool_agree(pool, group.comm));
    OK_TRY(ok_agree(group.comm, read_own(group, path, all.variable, &all.box, inner, values)));
    OK_TRY(ok_group_move_rows(group, 1, (int64_t[]){first * inner, own * inner}, values,
                              (int64_t[]){0, wanted}, whole));
    if (group.rank > 0)
        return OK_SUCCESS;
    const size_t none[OK_MAX_DIMENSIONS] = {0};
    OK_TRY(ok_variable_read(pool, variable, none, none, column));
    column->numbers = whole;
    return OK_SUCCESS;
}
