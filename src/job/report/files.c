/* The run's files as the sections read them, and the pictures that they add. */
#include "job/report/report.h"

#include "io/csv.h"

#include <ctype.h>
#include <string.h>
#include <unistd.h>

json_t *ok_report_get(const ok_report *report, const char *path)
{
    return ok_job_get(&(ok_job){.tree = report->summary}, path);
}

/* Files that the summary does not list are those of an earlier run. */
const char *ok_report_file(ok_report *report, const char *name)
{
    const json_t *outputs = ok_report_get(report, "outputs");
    const char *path = ok_pool_print(&report->pool, "%s/%s", report->folder.path, name);
    bool listed = strcmp(name, "scaling.csv") == 0;
    for (size_t i = 0; i < json_array_size(outputs); i++) {
        const char *own = json_string_value(json_array_get(outputs, i));
        listed |= own && strcmp(own, name) == 0;
    }
    return listed && access(path, F_OK) == 0 ? path : NULL;
}

static bool is_taken(const ok_folder *folder, const char *name)
{
    for (int i = 0; i < folder->count; i++)
        if (strcasecmp(folder->names[i], name) == 0)
            return true;
    return false;
}

const char *ok_report_picture(ok_report *report, ok_phrase name, ok_phrase caption)
{
    const int index = report->folder.count;
    if (index == OK_MAX_OUTPUTS - 1) {
        report->left_out++;
        return NULL;
    }
    for (char *c = name.text; *c; c++)
        if (!isalnum((unsigned char)*c) && *c != '_')
            *c = '-';
    const char *file = ok_pool_print(&report->pool, "%.100s.png", name.text);
    for (int copy = 2; file[0] && is_taken(&report->folder, file); copy++)
        file = ok_pool_print(&report->pool, "%.100s-%d.png", name.text, copy);
    report->sections[index] = report->section;
    report->captions[index] = ok_pool_print(&report->pool, "%s", caption.text);
    return ok_folder_stage(&report->folder, file);
}

ok_status ok_report_plot(ok_report *report, const ok_plot *plot, ok_phrase name, ok_phrase caption)
{
    OK_TRY(ok_pool_check(&report->pool));
    const char *path = ok_report_picture(report, name, caption);
    return path ? ok_plot_draw(plot, path) : OK_SUCCESS;
}

const char *ok_report_units(const ok_report *report, const char *variable)
{
    const ok_label *labels = report->study.dataset.labels.values;
    for (int v = 0; v < OK_MAX_VARIABLES; v++)
        if (labels[v].name && strcmp(labels[v].name, variable) == 0)
            return labels[v].units;
    return NULL;
}

const char *ok_report_label(ok_report *report, const char *variable, const char *power)
{
    const char *transform = json_string_value(ok_report_get(report, "job.data.transform"));
    const char *only = json_string_value(ok_report_get(report, "data.value"));
    variable = variable[0] || !only ? variable : only;
    const char *units = ok_report_units(report, variable);
    if (transform && strcmp(transform, ok_transform_names[OK_IDENTITY]) != 0)
        return ok_pool_print(&report->pool, "%s %s", transform, variable);
    const bool plain = !power[0] || !units || !strpbrk(units, " /^-0123456789");
    return units ? ok_pool_print(&report->pool, plain ? "%s (%s%s)" : "%s (%s)%s", variable, units,
                                 power)
                 : ok_pool_print(&report->pool, "%s", variable);
}

/* A model's dates may be none of our calendar. */
void ok_report_parse_times(const ok_table *table)
{
    ok_column *time = ok_table_find(table, "time");
    if (time && ok_table_times(table, time) != OK_SUCCESS)
        ok_table_dates(table, time, OK_360_DAY);
}

/* A column of words is left as it is. */
ok_status ok_report_table(ok_report *report, const char *name, ok_table *table)
{
    const char *path = ok_report_file(report, name);
    *table = (ok_table){.pool = &report->pool};
    if (!path)
        return OK_SUCCESS;
    OK_TRY(ok_csv_read_results(&report->pool, path, table));
    ok_report_parse_times(table);
    for (int c = 0; c < table->column_count; c++)
        ok_table_numbers(table, &table->columns[c]);
    return ok_pool_check(&report->pool);
}

const double *ok_report_numbers(const ok_table *table, const char *name)
{
    const ok_column *column = ok_table_find(table, name);
    if (column && column->numbers)
        return column->numbers;
    double *none = OK_NEW(table->pool, double, table->rows);
    for (int64_t i = 0; none && i < table->rows; i++)
        none[i] = NAN;
    return none;
}

const char *ok_report_text(const ok_table *table, const char *name)
{
    const ok_column *column = ok_table_find(table, name);
    return column && column->text && table->rows ? column->text[0] : "";
}

ok_scale ok_report_axis(const ok_table *table, const char *name, const char *label)
{
    const ok_column *column = ok_table_find(table, name);
    ok_scale scale = ok_scale_named(label);
    bool whole = column && column->numbers;
    for (int64_t i = 0; whole && i < table->rows; i++)
        whole = !(column->numbers[i] != floor(column->numbers[i]));
    if (column && column->is_time)
        return (ok_scale){"", OK_DATES, column->calendar, scale.from, scale.to};
    scale.spacing = whole ? OK_COUNTS : OK_LINEAR;
    return scale;
}

bool ok_report_next_part(ok_table *rest, const char *const *names, ok_table *part)
{
    OK_SCOPED_POOL(scratch);
    bool *flags = OK_NEW(&scratch, bool, rest->rows);
    if (rest->rows == 0 || !flags)
        return false;
    memset(flags, true, (size_t)rest->rows);
    for (; *names; names++) {
        const ok_column *c = ok_table_find(rest, *names);
        for (int64_t i = 1; c && i < rest->rows; i++)
            flags[i] &=
                c->text ? strcmp(c->text[i], c->text[0]) == 0 : c->numbers[i] == c->numbers[0];
    }
    *part = ok_table_where(rest, flags);
    for (int64_t i = 0; i < rest->rows; i++)
        flags[i] = !flags[i];
    ok_table_keep(rest, flags);
    return part->rows > 0;
}
