#include "io/netcdf_read.h"

#include "base/machine.h"
#include "io/file.h"
#include "io/netcdf_slab.h"

#include <string.h>

static const double most_places = 5e8;

/* The part of the file that is read: all of each dimension of place, some times, and one index of
 * each other. */
typedef struct {
    int file, variable_count;
    ok_variable value, east, north;
    ok_box box; /* along the value's dimensions */
    ok_column values;
    ok_table *table;

} slab;

static int place_of(const ok_variable *variable, int dimension)
{
    for (int d = 0; d < variable->rank; d++)
        if (variable->dimensions[d] == dimension)
            return d;
    return -1;
}

static bool lies_within(const ok_variable *part, const ok_variable *whole)
{
    for (int d = 0; d < part->rank; d++)
        if (place_of(whole, part->dimensions[d]) < 0 || place_of(part, part->dimensions[d]) != d)
            return false;
    return true;
}

/* How surely a variable is the coordinate `which` of ok_usual_names; 0 if it is not. */
static int likeness(const ok_variable *v, int which)
{
    static const char *const standard[] = {"longitude", "latitude", "projection_x_coordinate",
                                           "projection_y_coordinate"};
    const ok_phrase units = ok_variable_text(v, "units");
    const char *direction = units.text + 6 + strspn(units.text + 6, "s_ ");
    if (which < 2 && strncasecmp(units.text, "degree", 6) == 0 && *direction &&
        strchr(which == 0 ? "eE" : "nN", *direction))
        return 2;
    if (strcmp(ok_variable_text(v, "standard_name").text, standard[which]) == 0)
        return 2;
    for (const char *const *name = ok_usual_names[which]; *name; name++)
        if (strcasecmp(v->name, *name) == 0)
            return 1;
    return 0;
}

/* `whole`, if given, must span the coordinate. Bounds have a dimension more, so they lose ties. */
static bool find_coordinate(int file, const ok_variable *whole, int which, ok_variable *found)
{
    int count = 0, best = 0;
    nc_inq_nvars(file, &count);
    for (int id = 0; id < count; id++) {
        ok_variable v;
        if (!ok_variable_at(file, id, &v) || ok_variable_is_text(&v) || v.rank == 0 ||
            (whole && !lies_within(&v, whole)))
            continue;
        const int like = likeness(&v, which), merit = like * OK_MAX_DIMENSIONS - v.rank;
        if (like && merit > best) {
            best = merit;
            *found = v;
        }
    }
    return best > 0;
}

static bool find_places(slab *s, const ok_role_names *names)
{
    const char *given[] = {names->lon, names->lat, names->x, names->y};
    const bool plane_only = names->x || names->y, sphere_only = names->lon || names->lat;
    for (int first = plane_only ? 2 : 0; first < (sphere_only ? 2 : 4); first += 2) {
        bool found = true;
        for (int i = first; i < first + 2; i++) {
            ok_variable *v = i == first ? &s->east : &s->north;
            found = found && (given[i] ? ok_variable_named(s->file, given[i], v) &&
                                             lies_within(v, &s->value) && !ok_variable_is_text(v)
                                       : find_coordinate(s->file, &s->value, i, v));
        }
        s->table->sphere = first == 0;
        if (found)
            return true;
    }
    return false;
}

/* Whether another variable names this one as a part of its own description. */
static bool describes_another(const slab *s, const char *name)
{
    ok_variable v;
    for (int id = 0; id < s->variable_count; id++)
        if (ok_variable_at(s->file, id, &v) &&
            (strcmp(ok_variable_text(&v, "bounds").text, name) == 0 ||
             strcmp(ok_variable_text(&v, "node_count").text, name) == 0))
            return true;
    return false;
}

static ok_status find_value(slab *s, const ok_role_names *names)
{
    ok_phrase fields = {""};
    int count = 0, only = -1;
    for (int id = 0; id < s->variable_count; id++)
        if (ok_variable_at(s->file, id, &s->value) && !ok_variable_is_text(&s->value) &&
            find_places(s, names) && id != s->east.id && id != s->north.id &&
            !describes_another(s, s->value.name)) {
            ok_phrase_list(&fields, "%s", s->value.name);
            only = id;
            count++;
        }
    if (count == 0)
        return OK_REFUSE(
            "found no variable with coordinates; name them with data.lon and data.lat, "
            "or data.x and data.y");
    if (!names->value && count > 1)
        return OK_REFUSE("there are several variables; name one with data.value: %s", fields.text);
    const bool exists = names->value ? ok_variable_named(s->file, names->value, &s->value)
                                     : ok_variable_at(s->file, only, &s->value);
    if (!exists || ok_variable_is_text(&s->value) || !find_places(s, names))
        return OK_REFUSE("there is no variable '%s' with coordinates; choose from: %s",
                         names->value, fields.text);
    return OK_SUCCESS;
}

/* The variable `name` if it lies along this dimension alone, or else the indices from 0. */
static ok_status read_labels(const slab *s, int dimension, const char *name, ok_column *column)
{
    ok_pool *pool = s->table->pool;
    size_t length = 0;
    nc_inq_dimlen(s->file, dimension, &length);
    ok_variable v;
    if (ok_variable_named(s->file, name, &v) && v.rank == 1 && v.dimensions[0] == dimension)
        return ok_variable_read(pool, &v, &(size_t){0}, &length, column);
    *column = (ok_column){.name = ok_pool_print(pool, "%s", name),
                          .numbers = OK_NEW(pool, double, (int64_t)length)};
    for (size_t i = 0; column->numbers && i < length; i++)
        column->numbers[i] = (double)i;
    return ok_pool_check(pool);
}

/* Applies the rules that name a dimension, its role, or a variable along it. */
static ok_status apply_rules(const slab *s, int dimension, const ok_rules *select, ok_table *axis,
                             bool *flags)
{
    ok_column *own = axis->columns;
    for (const ok_rule *rule = select->items; rule < select->items + select->count; rule++) {
        ok_variable v;
        ok_column other;
        ok_table along = *axis;
        if (ok_variable_named(s->file, rule->column, &v) && v.rank == 1 &&
            v.dimensions[0] == dimension) {
            OK_TRY(read_labels(s, dimension, v.name, &other));
            along.columns = &other;
        } else if (own->is_time && strcmp(rule->column, "time") == 0) {
            along.roles[OK_TIME] = own;
        } else if (strcasecmp(rule->column, own->name) != 0) {
            continue;
        }
        OK_TRY(ok_rule_apply(rule, &along, flags));
    }
    return OK_SUCCESS;
}

static ok_status pick_index(slab *s, int d, const ok_rules *select, const bool **picked)
{
    char name[NC_MAX_NAME + 1];
    size_t length = 0;
    nc_inq_dim(s->file, s->value.dimensions[d], name, &length);
    ok_column labels;
    ok_table axis = {.pool = s->table->pool,
                     .path = s->table->path,
                     .rows = (int64_t)length,
                     .column_count = 1,
                     .columns = &labels};
    OK_TRY(ok_at(read_labels(s, s->value.dimensions[d], name, &labels), axis.path));
    bool *flags = OK_NEW(axis.pool, bool, axis.rows);
    OK_TRY(ok_pool_check(axis.pool));
    memset(flags, true, length);
    OK_TRY(apply_rules(s, s->value.dimensions[d], select, &axis, flags));

    *picked = flags;
    size_t last = 0;
    s->box.count[d] = 0;
    for (size_t i = 0; i < length; i++) {
        last = flags[i] ? i : last;
        if (flags[i] && s->box.count[d]++ == 0)
            s->box.start[d] = i;
    }
    if (s->box.count[d] == 1 || labels.is_time) {
        s->box.count[d] = last + 1 - s->box.start[d];
        return OK_SUCCESS;
    }
    return OK_REFUSE("%s: %s is left with %zu values of '%s', and this job takes one; pick it with "
                     "data.select: {%s: ...}. It holds %s",
                     axis.path, s->value.name, s->box.count[d], name, name,
                     ok_column_values(&axis, &labels, flags).text);
}

static ok_status pick_outer(slab *s, int d, const bool *flags)
{
    ok_box *box = &s->box;
    box->outer = d;
    box->picked = OK_NEW(s->table->pool, int64_t, (int64_t)box->count[d]);
    box->picked_count = 0;
    for (size_t i = 0; box->picked && i < box->count[d]; i++)
        if (!flags || flags[box->start[d] + i])
            box->picked[box->picked_count++] = (int64_t)i;
    return ok_pool_check(s->table->pool);
}

static ok_status cut_slab(slab *s, const ok_rules *select)
{
    double places = 1;
    s->box.count[0] = 1;
    OK_TRY(pick_outer(s, 0, NULL));
    for (int d = 0; d < s->value.rank; d++) {
        const bool *flags = NULL;
        const int dimension = s->value.dimensions[d];
        nc_inq_dimlen(s->file, dimension, &s->box.count[d]);
        if (s->box.count[d] == 0 || (double)s->box.count[d] > most_places)
            return OK_REFUSE("%s: %s has a dimension of length %zu; check that the file is whole",
                             s->table->path, s->value.name, s->box.count[d]);
        if (place_of(&s->east, dimension) < 0 && place_of(&s->north, dimension) < 0)
            OK_TRY(pick_index(s, d, select, &flags));
        if (places == 1)
            OK_TRY(pick_outer(s, d, flags));
        places *= (double)ok_box_length(&s->box, d);
    }
    if (places > most_places)
        return OK_REFUSE(
            "%s: %.3g values are past the limit of %g; select fewer times, or thin the file",
            s->table->path, places, most_places);
    s->table->rows = (int64_t)places;
    return ok_check_room_to_read(s->table->path, 8 * places * (2 + s->value.rank),
                                 "select fewer times, or thin the file");
}

/* Gives a column that was read along some of the value's dimensions one entry for each row. */
static ok_status spread(const slab *s, const ok_variable *v, const ok_column *read)
{
    ok_table *table = s->table;
    int64_t strides[OK_MAX_DIMENSIONS] = {0}, stride = 1;
    for (int d = v->rank - 1; d >= 0; d--) {
        const int along = place_of(&s->value, v->dimensions[d]);
        strides[along] = stride;
        stride *= (int64_t)s->box.count[along];
    }
    ok_column *column = &table->columns[table->column_count++];
    *column = *read;
    column->numbers = read->numbers ? OK_NEW(table->pool, double, table->rows) : NULL;
    column->text = read->text ? OK_NEW(table->pool, const char *, table->rows) : NULL;
    OK_TRY(ok_pool_check(table->pool));
    for (int64_t row = 0; row < table->rows; row++) {
        int64_t rest = row, index = 0;
        for (int d = s->value.rank - 1; d >= 0; d--) {
            const int64_t length = ok_box_length(&s->box, d);
            index +=
                (d == s->box.outer ? s->box.picked[rest % length] : rest % length) * strides[d];
            rest /= length;
        }
        if (column->numbers)
            column->numbers[row] = read->numbers[index];
        else if (column->text)
            column->text[row] = read->text[index];
    }
    return OK_SUCCESS;
}

static ok_status add_variable(const slab *s, const ok_variable *v, ok_column **column)
{
    size_t start[OK_MAX_DIMENSIONS] = {0}, count[OK_MAX_DIMENSIONS] = {0};
    for (int d = 0; d < v->rank; d++) {
        start[d] = s->box.start[place_of(&s->value, v->dimensions[d])];
        count[d] = s->box.count[place_of(&s->value, v->dimensions[d])];
    }
    if ((*column = ok_table_find(s->table, v->name)) && strcmp((*column)->name, v->name) == 0)
        return OK_SUCCESS;
    ok_column read;
    OK_TRY(ok_at(ok_variable_read(s->table->pool, v, start, count, &read),
                 ok_phrase_of("%s: %s", s->table->path, v->name).text));
    *column = &s->table->columns[s->table->column_count];
    return spread(s, v, &read);
}

/* Adds each dimension that has no variable of its own, as indices. */
static ok_status add_indices(const slab *s)
{
    for (int d = 0; d < s->value.rank; d++) {
        ok_variable v = {.rank = 1, .dimensions = {s->value.dimensions[d]}};
        nc_inq_dimname(s->file, v.dimensions[0], v.name);
        if (ok_table_find(s->table, v.name))
            continue;
        ok_column labels;
        OK_TRY(ok_at(read_labels(s, v.dimensions[0], v.name, &labels), s->table->path));
        labels.numbers = labels.numbers ? labels.numbers + s->box.start[d] : NULL;
        labels.text = labels.text ? labels.text + s->box.start[d] : NULL;
        OK_TRY(spread(s, &v, &labels));
    }
    return OK_SUCCESS;
}

/* A file of one level may tell it in an attribute, which then serves a rule on `level`. */
static ok_status add_level(const slab *s)
{
    static const char *const names[] = {"level", "lev"};
    for (int i = 0; i < OK_COUNT(names) && !ok_table_find(s->table, "level"); i++) {
        size_t length = 0;
        double level;
        nc_inq_attlen(s->file, s->value.id, names[i], &length);
        if (length == 1 && nc_get_att_double(s->file, s->value.id, names[i], &level) == NC_NOERR)
            return spread(s, &(ok_variable){0}, &(ok_column){.name = "level", .numbers = &level});
    }
    return OK_SUCCESS;
}

static ok_status add_columns(const slab *s, const ok_netcdf_request *request)
{
    ok_table *table = s->table;
    table->columns = OK_NEW(table->pool, ok_column, s->variable_count + OK_MAX_DIMENSIONS + 2);
    OK_TRY(ok_pool_check(table->pool));
    OK_TRY(add_variable(s, &s->east, &table->roles[OK_EAST]));
    OK_TRY(add_variable(s, &s->north, &table->roles[OK_NORTH]));
    table->roles[OK_VALUE] = &table->columns[table->column_count++];
    *table->roles[OK_VALUE] = s->values;
    ok_variable v;
    ok_column *column;
    for (const char *const *name = request->others; *name; name++)
        if (ok_variable_named(s->file, *name, &v) && lies_within(&v, &s->value))
            OK_TRY(add_variable(s, &v, &column));
    OK_TRY(add_indices(s));
    if (ok_name_index("level", request->others) >= 0)
        OK_TRY(add_level(s));
    for (int c = 0; c < table->column_count && !table->roles[OK_TIME]; c++)
        if (table->columns[c].is_time && &table->columns[c] != table->roles[OK_VALUE])
            table->roles[OK_TIME] = &table->columns[c];
    return OK_SUCCESS;
}

/* A grid that closes with its first meridian again loses that copy. */
static ok_status drop_repeated_meridians(const slab *s)
{
    ok_table *table = s->table;
    const double *lon = table->roles[OK_EAST]->numbers;
    bool *flags = OK_NEW(table->pool, bool, table->rows);
    OK_TRY(ok_pool_check(table->pool));
    for (int64_t i = 0; i < table->rows; i++)
        flags[i] = !(fabs(lon[i] - lon[0]) > 360 - 1e-4);
    ok_table_keep(table, flags);
    return OK_SUCCESS;
}

static ok_status plan_slab(slab *s, const ok_netcdf_request *request)
{
    int file;
    OK_TRY(ok_netcdf_open(s->table->path, &file));
    s->file = file;
    nc_inq_nvars(s->file, &s->variable_count);
    OK_TRY(ok_at(find_value(s, &request->names), s->table->path));
    return cut_slab(s, request->select);
}

static ok_status read_slab(slab *s, ok_group group, const ok_netcdf_request *request)
{
    OK_TRY(ok_agree(group.comm, group.rank == 0 ? plan_slab(s, request) : OK_SUCCESS));
    OK_TRY(ok_box_read(s->table->pool, group, s->table->path, &s->value, &s->box, &s->values));
    if (group.rank > 0)
        return OK_SUCCESS;
    OK_TRY(add_columns(s, request));
    const bool axes =
        s->east.rank == 1 && s->north.rank == 1 && s->east.dimensions[0] != s->north.dimensions[0];
    s->table->gridded = axes || s->east.rank > 1;
    return axes && s->table->sphere ? drop_repeated_meridians(s) : OK_SUCCESS;
}

ok_status ok_netcdf_read(ok_pool *pool, ok_group group, const char *path,
                         const ok_netcdf_request *request, ok_table *table)
{
    *table = (ok_table){.pool = pool, .path = path};
    slab s = {.file = -1, .table = table};
    const ok_status status = read_slab(&s, group, request);
    if (s.file >= 0)
        nc_close(s.file);
    return ok_agree(group.comm, status);
}

static ok_status read_axis(ok_pool *pool, const ok_variable *v, double limit, ok_axis *axis)
{
    size_t length = 0;
    nc_inq_dimlen(v->file, v->dimensions[0], &length);
    OK_TRY(ok_grid_check_size((double)length, 1));
    ok_column column = {0};
    OK_TRY(ok_variable_read(pool, v, &(size_t){0}, &length, &column));
    *axis = (ok_axis){(int64_t)length, column.numbers, 1};
    bool sound = length > 0;
    for (size_t i = 0; i < length; i++)
        sound = sound && fabs(axis->values[i]) <= limit;
    return sound ? OK_SUCCESS
                 : OK_REFUSE("'%s' has missing or impossible values; use grid.step", v->name);
}

static ok_status read_axes(ok_pool *pool, int file, bool sphere, ok_grid *grid)
{
    ok_variable east, north;
    if (!find_coordinate(file, NULL, sphere ? 0 : 2, &east) ||
        !find_coordinate(file, NULL, sphere ? 1 : 3, &north) || east.rank != 1 || north.rank != 1 ||
        east.dimensions[0] == north.dimensions[0])
        return OK_REFUSE("found no grid with an axis each for %s; give other places as "
                         "predict.points",
                         sphere ? "longitude and latitude" : "x and y");
    OK_TRY(read_axis(pool, &east, 1e300, &grid->east));
    OK_TRY(read_axis(pool, &north, sphere ? 90 : 1e300, &grid->north));
    return ok_grid_check_size((double)grid->east.count, (double)grid->north.count);
}

ok_status ok_netcdf_read_grid(ok_pool *pool, const char *path, bool sphere, ok_grid *grid)
{
    int file;
    OK_TRY(ok_file_check(path));
    OK_TRY(ok_netcdf_open(path, &file));
    const ok_status status = read_axes(pool, file, sphere, grid);
    nc_close(file);
    return ok_at(status, path);
}
