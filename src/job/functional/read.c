/* Reads a table of curves, and joins them to the responses by site and year. */
#include "job/functional/functional.h"

#include "base/log.h"
#include "job/selecting.h"
#include "space/sites.h"

#include <gsl/gsl_sort_double.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    ok_study *study;
    ok_functional_job *job;
    ok_table table;
    ok_column *day, *year; /* `year` is NULL for responses with no time */
    double *years;         /* of the responses, in the terms of that column */
    int64_t *rows;         /* each line's first response, or -1 */
} reading;

static double year_of(double time, ok_calendar calendar)
{
    return strtod(ok_format_date(time, calendar).text, NULL);
}

/* Dates give the year, and the day within a year of 365; 29 February is left out. */
static ok_status split_dates(reading *r)
{
    const ok_dataset *dataset = &r->study->dataset;
    const ok_column year = {.name = "year",
                            .numbers = OK_NEW(r->table.pool, double, r->table.rows)},
                    day = {.name = r->day->name,
                           .numbers = OK_NEW(r->table.pool, double, r->table.rows)};
    const double *dates = r->day->numbers;
    r->year = dataset->labels.time ? ok_pool_copy(r->table.pool, &year, 1, sizeof year) : NULL;
    r->day = ok_pool_copy(r->table.pool, &day, 1, sizeof day);
    OK_TRY(ok_pool_check(r->table.pool));
    for (int64_t i = 0; i < r->table.rows; i++) {
        double period[2];
        ok_phrase date = ok_format_date(isnan(dates[i]) ? 0 : dates[i], OK_PROLEPTIC);
        year.numbers[i] = strtod(date.text, NULL);
        memcpy(date.text, "1970", 4);
        day.numbers[i] =
            !isnan(dates[i]) && ok_parse_date(date.text, OK_NO_LEAP, period) ? 1 + period[0] : NAN;
    }
    for (int64_t i = 0; dataset->timeline.dated && i < dataset->all.count; i++) {
        r->years[i] = year_of(r->years[i], dataset->timeline.calendar);
        if (i > 0 && r->years[i] == r->years[i - 1] &&
            dataset->all.time[i] != dataset->all.time[i - 1])
            return OK_REFUSE(
                "the responses have two times in %g, and dated curves are joined by year; "
                "select one, or give the curves a column '%s' and days that are numbers",
                r->years[i], dataset->labels.time);
    }
    return OK_SUCCESS;
}

static ok_status read_table(reading *r, ok_pool *pool)
{
    const ok_job *job = &r->study->job;
    const ok_data_plan *data = &r->study->plan.data;
    const ok_dataset *dataset = &r->study->dataset;
    OK_TRY(ok_job_read_table(
        job, pool, ok_job_input(job, pool, ok_job_text(job, "functional.file", "")), &r->table));
    if (data->sites)
        OK_TRY(ok_dataset_join_sites(data, r->job->names[0], &r->table));
    OK_TRY(ok_table_column(&r->table, data->names.site, &r->table.roles[OK_SITE]));
    OK_TRY(ok_at(ok_table_column(&r->table, ok_job_text(job, "functional.day", ""), &r->day),
                 "functional.day"));
    OK_TRY(ok_table_times(&r->table, r->day));
    r->years = ok_pool_copy(pool, dataset->all.time, dataset->all.count, sizeof(double));
    OK_TRY(ok_pool_check(pool));
    if (r->day->is_time)
        OK_TRY(split_dates(r));
    else if (dataset->labels.time) {
        OK_TRY(ok_table_column(&r->table, dataset->labels.time, &r->year));
        OK_TRY(ok_table_times(&r->table, r->year));
    }
    r->table.roles[OK_TIME] = r->year;
    return OK_SUCCESS;
}

/* The responses are in order of year, and then of site. */
static int64_t find_response(const reading *r, int64_t site, double year)
{
    const ok_observations *all = &r->study->dataset.all;
    int64_t low = 0, high = all->count;
    while (low < high) {
        const int64_t middle = (low + high) / 2;
        if (r->years[middle] < year || (r->years[middle] == year && all->site[middle] < site))
            low = middle + 1;
        else
            high = middle;
    }
    return low < all->count && r->years[low] == year && all->site[low] == site ? low : -1;
}

static ok_status join(reading *r, ok_axis *days)
{
    const ok_study *study = r->study;
    const double from = ok_job_number(&study->job, "functional.days.0", -INFINITY),
                 to = ok_job_number(&study->job, "functional.days.1", INFINITY);
    r->rows = OK_NEW(r->table.pool, int64_t, r->table.rows);
    *days = (ok_axis){.values = OK_NEW(r->table.pool, double, r->table.rows)};
    OK_TRY(ok_pool_check(r->table.pool));
    OK_TRY(ok_find_texts(study->dataset.site_names, study->dataset.site_count,
                         r->table.roles[OK_SITE]->text, r->table.rows, r->rows));
    int64_t used = 0;
    for (int64_t i = 0; i < r->table.rows; i++) {
        const double day = r->day->numbers[i];
        r->rows[i] = day >= from && day <= to
                         ? find_response(r, r->rows[i], r->year ? r->year->numbers[i] : 0)
                         : -1;
        if (r->rows[i] >= 0)
            days->values[used++] = day;
    }
    if (used == 0)
        return OK_REFUSE(
            "no row of %s has the site and the year of a response, within functional.days; "
            "check that range, and that both files write sites alike, and years as numbers or both "
            "as dates",
            r->table.path);
    gsl_sort(days->values, 1, (size_t)used);
    for (int64_t i = 0; i < used; i++)
        if (i == 0 || days->values[i] != days->values[days->count - 1])
            days->values[days->count++] = days->values[i];
    if (days->count < 4 || days->count > OK_MAX_DAYS)
        return OK_REFUSE("the curves have %" PRId64 " distinct days, and need from 4 to %d; check "
                         "functional.day, or round it",
                         days->count, OK_MAX_DAYS);
    return OK_SUCCESS;
}

static int by_number(const void *first, const void *second)
{
    const double a = *(const double *)first, b = *(const double *)second;
    return (a > b) - (a < b);
}

/* Sets `seen` for the responses that get a value. */
static ok_status take_curves(const reading *r, const char *name, const ok_curves *curves,
                             bool *seen)
{
    ok_column *column;
    OK_TRY(ok_table_column(&r->table, name, &column));
    OK_TRY(ok_table_numbers(&r->table, column));
    for (int64_t i = 0; i < curves->count * curves->length; i++)
        curves->values[i] = NAN;
    for (int64_t i = 0; i < r->table.rows; i++) {
        if (r->rows[i] < 0 || ok_is_missing(&r->study->plan.data, column, i))
            continue;
        const double *day = bsearch(&r->day->numbers[i], curves->days, (size_t)curves->length,
                                    sizeof *day, by_number);
        double *value = curves->values + r->rows[i] * curves->length + (day - curves->days);
        if (!isnan(*value))
            return OK_REFUSE("%s: a second value of '%s' for day %g of this site%s",
                             ok_table_place(&r->table, i).text, name, *day,
                             r->year ? " and year; keep one"
                                     : "; keep one, or name the years with data.time");
        *value = column->numbers[i];
        seen[r->rows[i]] = true;
    }
    return OK_SUCCESS;
}

static ok_status add_group(const reading *r, const char *name, const bool *lines)
{
    ok_functional_job *f = r->job;
    if (f->group_count == OK_MAX_BOX_GROUPS)
        return OK_REFUSE("there are more than %d groups; choose a coarser column",
                         OK_MAX_BOX_GROUPS);
    for (int64_t i = 0; i < r->table.rows; i++)
        if (r->rows[i] >= 0 && (!lines || lines[i]))
            f->members[r->rows[i] * OK_MAX_BOX_GROUPS + f->group_count] = true;
    f->groups[f->group_count++] = ok_pool_print(&r->study->pool, "%s", name);
    return OK_SUCCESS;
}

static ok_status group_by(const reading *r, const char *name, bool *lines)
{
    ok_column *column;
    OK_TRY(ok_table_column(&r->table, name, &column));
    int64_t *first = OK_NEW(r->table.pool, int64_t, r->table.rows);
    OK_TRY(ok_pool_check(r->table.pool));
    if (!column->text)
        return OK_REFUSE("'%s' is no column of %s; name one, or give `groups`", name,
                         r->table.path);
    OK_TRY(ok_match_texts(column->text, r->table.rows, first));
    for (int64_t i = 0; i < r->table.rows; i++) {
        const int64_t leader = first[i];
        if (r->rows[i] < 0 || leader < 0)
            continue;
        for (int64_t j = 0; j < r->table.rows; j++)
            first[j] = (lines[j] = first[j] == leader) ? -1 : first[j];
        OK_TRY(add_group(r, column->text[i], lines));
    }
    return OK_SUCCESS;
}

static ok_status find_groups(const reading *r)
{
    const ok_job *job = &r->study->job;
    const char *by = ok_job_text(job, "functional.boxplots.by", NULL), *name;
    bool *lines = OK_NEW(r->table.pool, bool, r->table.rows);
    OK_TRY(ok_pool_check(r->table.pool));
    if (by)
        OK_TRY(ok_job_at(job, "functional.boxplots.by", group_by(r, by, lines)));
    json_t *given;
    json_object_foreach(ok_job_get(job, "functional.boxplots.groups"), name, given)
    {
        ok_rules rules;
        const ok_phrase path = ok_phrase_of("functional.boxplots.groups.%s", name);
        OK_TRY(ok_plan_rules(job, r->table.pool, path.text, &rules));
        OK_TRY(ok_rules_apply(&rules, &r->table, lines));
        OK_TRY(ok_job_at(job, path.text, add_group(r, name, lines)));
    }
    return r->job->group_count ? OK_SUCCESS : add_group(r, "all", NULL);
}

/* `sources` gets the response whose curves each one takes, or -1 if it lacks one. */
static ok_status read_curves(ok_study *study, ok_functional_job *f, int64_t *sources)
{
    OK_SCOPED_POOL(pool);
    const int64_t n = study->dataset.all.count;
    reading r = {.study = study, .job = f};
    ok_axis days;
    OK_TRY(read_table(&r, &pool));
    OK_TRY(join(&r, &days));
    const double *kept = ok_pool_copy(&study->pool, days.values, days.count, sizeof *kept);
    bool *seen = OK_NEW(&pool, bool, n);
    f->members = ok_pool_take(&study->pool, n, OK_MAX_BOX_GROUPS);
    OK_TRY(ok_pool_check(&pool));
    for (int64_t i = 0; i < n; i++)
        sources[i] = find_response(&r, study->dataset.all.site[i], r.years[i]);
    for (int v = 0; v < f->count; v++) {
        f->curves[v] = (ok_curves){n, days.count, kept,
                                   ok_pool_take(&study->pool, n * days.count, sizeof(double))};
        OK_TRY(ok_pool_check(&study->pool));
        OK_TRY(take_curves(&r, f->names[v], &f->curves[v], memset(seen, false, (size_t)n)));
        for (int64_t i = 0; i < n; i++)
            sources[i] = sources[i] >= 0 && seen[sources[i]] ? sources[i] : -1;
    }
    return find_groups(&r);
}

static void keep_rows(void *items, size_t size, int64_t count, const int64_t *sources)
{
    char *to = items;
    for (int64_t i = 0; i < count; i++) {
        if (sources[i] < 0)
            continue;
        const bool replicate = sources[i] < i;
        memmove(to, replicate ? to - size : (char *)items + (size_t)i * size, size);
        to += size;
    }
}

static ok_status share(ok_study *study, ok_functional_job *f, const int64_t *sources)
{
    const ok_group group = study->job.group;
    const int64_t n = study->dataset.all.count, kept = f->rows.count;
    ok_pool *pool = &study->pool;
    int64_t sizes[] = {f->curves[0].length, f->group_count};
    ok_group_share(group, sizes, sizeof sizes);
    f->group_count = (int)sizes[1];
    const double *days =
        ok_group_share_array(group, pool, (double *)f->curves[0].days, sizes[0], sizeof *days);
    for (int v = 0; v < f->count; v++) {
        if (group.rank == 0)
            keep_rows(f->curves[v].values, (size_t)sizes[0] * sizeof(double), n, sources);
        f->curves[v] = (ok_curves){kept, sizes[0], days,
                                   ok_group_share_array(group, pool, f->curves[v].values,
                                                        kept * sizes[0], sizeof(double))};
    }
    if (group.rank == 0)
        keep_rows(f->members, OK_MAX_BOX_GROUPS, n, sources);
    f->members = ok_group_share_array(group, pool, f->members, kept, OK_MAX_BOX_GROUPS);
    for (int g = 0; g < f->group_count; g++)
        f->groups[g] = ok_group_share_text(group, pool, f->groups[g]);
    return ok_pool_agree(pool, group.comm);
}

ok_status ok_functional_read(ok_study *study, ok_functional_job *f)
{
    OK_SCOPED_POOL(pool);
    const ok_group group = study->job.group;
    const ok_observations *all = &study->dataset.all;
    int64_t *sources = OK_NEW(&pool, int64_t, all->count);
    bool *flags = OK_NEW(&pool, bool, all->count);
    OK_TRY(ok_pool_agree(&pool, group.comm));
    OK_TRY(ok_agree(group.comm, group.rank == 0 ? read_curves(study, f, sources) : OK_SUCCESS));
    ok_group_share(group, sources, (size_t)all->count * sizeof *sources);
    for (int64_t i = 0; i < all->count; i++)
        flags[i] = sources[i] >= 0;
    f->rows = ok_observations_where(&study->pool, &study->split.all, flags);
    f->responses = ok_observations_where(&study->pool, all, flags).value;
    OK_TRY(ok_pool_agree(&study->pool, group.comm));
    if (f->rows.count == 0)
        return OK_REFUSE(
            "no response has a value of every curve; drop a curve, or check data.missing");
    if (f->rows.count < all->count)
        ok_warn("%" PRId64 " of the %" PRId64
                " responses lack a curve altogether, and are left out",
                all->count - f->rows.count, all->count);
    return share(study, f, sources);
}
