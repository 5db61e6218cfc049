/* The covariates of a dynamic regression, joined by time and shifted by their lags. */
#include "job/dynamic/dynamic.h"

#include "base/log.h"
#include "job/schema.h"
#include "job/selecting.h"

#include <inttypes.h>
#include <string.h>

static const char *text_at(const json_t *entry, const char *key)
{
    return json_string_value(json_object_get(entry, key));
}

static ok_status plan_lags(const json_t *entry, ok_driver *driver)
{
    const json_t *lags = json_object_get(entry, "lags");
    const size_t count = json_is_array(lags) ? json_array_size(lags) : 1;
    if (count == 0 || count >= OK_MAX_TERMS)
        return OK_REFUSE("give from 1 to %d lags", OK_MAX_TERMS - 1);
    for (size_t i = 0; i < count; i++) {
        driver->lead = driver->lags[driver->lag_count++] =
            (int64_t)json_number_value(json_is_array(lags) ? json_array_get(lags, i) : lags);
        if (i > 0 && driver->lags[i] <= driver->lags[i - 1])
            return OK_REFUSE("the lags must rise; sort them");
    }
    return OK_SUCCESS;
}

/* Monthly data take a covariate from any day of their month. */
static bool falls_on_step(const ok_dynamic *frame, double time, int64_t step)
{
    const ok_timeline *timeline = &frame->timeline;
    const double at = ok_dynamic_time(frame, step);
    return timeline->months ? strncmp(ok_format_time(timeline, time).text,
                                      ok_format_time(timeline, at).text, strlen("YYYY-MM")) == 0
                            : fabs(time - at) < 1e-4 * timeline->step;
}

static ok_status read_columns(const ok_study *study, const json_t *entry, ok_table *table,
                              ok_column **time, ok_column **value)
{
    const ok_timeline *timeline = &study->dataset.timeline;
    const char *name = text_at(entry, "time");
    OK_TRY(ok_at(ok_table_column(table, name ? name : study->dataset.labels.time, time),
                 name ? NULL : "name the column of times with `time`"));
    OK_TRY(timeline->dated ? ok_table_dates(table, *time, timeline->calendar)
                           : ok_table_numbers(table, *time));
    OK_TRY(ok_table_column(table, text_at(entry, "value"), value));
    return ok_table_numbers(table, *value);
}

static ok_status read_series(const ok_study *study, const ok_dynamic *frame, const json_t *entry,
                             const ok_driver *driver)
{
    OK_SCOPED_POOL(pool);
    ok_table table;
    ok_column *time, *value;
    OK_TRY(ok_job_read_table(&study->job, &pool,
                             ok_job_input(&study->job, &pool, text_at(entry, "file")), &table));
    OK_TRY(read_columns(study, entry, &table, &time, &value));
    double *series = driver->series + driver->lead;
    for (int64_t step = -driver->lead; step < frame->times; step++)
        series[step] = NAN;
    int64_t between = 0;
    for (int64_t i = 0; i < table.rows; i++) {
        const double steps = floor((time->numbers[i] - frame->origin) / frame->timeline.step);
        if (!(fabs(steps) < 1e9) || ok_is_missing(&study->plan.data, value, i))
            continue;
        bool used = steps < 0 || steps >= (double)frame->times - 1;
        for (int64_t step = (int64_t)steps - 1; step < (int64_t)steps + 3; step++) {
            if (step < -driver->lead || step >= frame->times ||
                !falls_on_step(frame, time->numbers[i], step))
                continue;
            if (!isnan(series[step]))
                return OK_REFUSE(
                    "%s: a second value for the step of %s; keep one for each",
                    ok_table_place(&table, i).text,
                    ok_format_time(&frame->timeline, ok_dynamic_time(frame, step)).text);
            series[step] = value->numbers[i];
            used = true;
        }
        between += !used;
    }
    if (between > 0)
        ok_warn("%" PRId64 " values of '%s' lie between the data's times, and are not used; "
                "average them first if they should count",
                between, driver->name);
    return OK_SUCCESS;
}

static ok_status refuse_gap(const ok_dynamic *frame, const ok_driver *driver, int64_t step,
                            int64_t lag, const char *remedy)
{
    return OK_REFUSE(
        "'%s' has no value at %s, which lag %" PRId64 " needs; add it, or %s", driver->name,
        ok_format_time(&frame->timeline, ok_dynamic_time(frame, step - lag)).text, lag, remedy);
}

static ok_status check_steps(const ok_dynamic *frame, const ok_driver *driver, int64_t count,
                             const double *times, const char *remedy)
{
    for (int64_t i = 0; i < count; i++)
        for (const int64_t *lag = driver->lags; lag < driver->lags + driver->lag_count; lag++)
            if (isnan(driver->series[driver->lead + ok_dynamic_step(frame, times[i]) - *lag]))
                return refuse_gap(frame, driver, ok_dynamic_step(frame, times[i]), *lag, remedy);
    return OK_SUCCESS;
}

static ok_status check_series(const ok_study *study, const ok_dynamic_job *d,
                              const ok_driver *driver)
{
    const ok_observations *all = &study->dataset.all, *points = &study->targets.points;
    const ok_axis *axis = &study->targets.grid.time;
    OK_TRY(check_steps(&d->frame, driver, all->count, all->time,
                       "leave such times out with data.select"));
    OK_TRY(check_steps(&d->frame, driver, points->count, points->time, "predict other times"));
    OK_TRY(check_steps(&d->frame, driver, axis->count, axis->values, "predict other times"));
    for (int64_t step = d->last + 1; step < d->frame.times; step++) {
        const double time = ok_dynamic_time(&d->frame, step);
        OK_TRY(check_steps(&d->frame, driver, 1, &time, "forecast fewer steps"));
    }
    return OK_SUCCESS;
}

static ok_status read_driver(ok_study *study, ok_dynamic_job *d, const json_t *entry)
{
    const ok_group group = study->job.group;
    const char *coefficient = text_at(entry, "coefficient"), *name = text_at(entry, "value");
    for (int i = 0; i < d->drivers.count; i++)
        if (strcmp(d->drivers.items[i].name, name) == 0)
            return OK_REFUSE("'%s' is listed twice; give it one list of lags, or rename a column",
                             name);
    ok_driver *driver = &d->drivers.items[d->drivers.count++];
    *driver =
        (ok_driver){.name = name,
                    .coefficient = coefficient ? ok_name_index(coefficient, ok_coefficient_names)
                                               : OK_CONSTANT};
    if (!text_at(entry, "file"))
        return ok_name_index(name, study->plan.mean.covariates) < 0
                   ? OK_REFUSE("'%s' is a term of the mean, and no column; rename the column", name)
                   : OK_SUCCESS;
    OK_TRY(plan_lags(entry, driver));
    const size_t count = (size_t)(driver->lead + d->frame.times);
    driver->series = OK_NEW(&study->pool, double, (int64_t)count);
    OK_TRY(ok_pool_agree(&study->pool, group.comm));
    OK_TRY(ok_agree(group.comm,
                    group.rank == 0 ? read_series(study, &d->frame, entry, driver) : OK_SUCCESS));
    ok_group_share(group, driver->series, count * sizeof(double));
    ok_study_note_input(study, driver->series, count * sizeof(double));
    return check_series(study, d, driver);
}

ok_status ok_dynamic_read_drivers(ok_study *study, ok_dynamic_job *dynamic)
{
    const json_t *entries = ok_job_get(&study->job, "dynamic.covariates");
    for (size_t i = 0; i < json_array_size(entries); i++)
        OK_TRY(ok_job_at(&study->job, ok_phrase_of("dynamic.covariates.%zu", i).text,
                         read_driver(study, dynamic, json_array_get(entries, i))));
    return OK_SUCCESS;
}

ok_phrase ok_driver_term(const ok_driver *driver, int lag)
{
    return driver->lags[lag] ? ok_phrase_of("%s.lag%" PRId64, driver->name, driver->lags[lag])
                             : ok_phrase_of("%s", driver->name);
}

ok_observations ok_drivers_join(ok_pool *pool, const ok_drivers *drivers, const ok_dynamic *frame,
                                const ok_observations *places)
{
    const ok_driver *end = drivers->items + drivers->count;
    ok_observations joined = *places;
    for (const ok_driver *d = drivers->items; d < end; d++)
        joined.covariate_count += d->lag_count;
    double *to = joined.covariates =
        ok_pool_take(pool, places->count * joined.covariate_count, sizeof *to);
    for (int64_t i = 0; to && i < places->count; i++) {
        const int64_t step = ok_dynamic_step(frame, places->time[i]);
        for (int c = 0; c < places->covariate_count; c++)
            *to++ = places->covariates[i * places->covariate_count + c];
        for (const ok_driver *d = drivers->items; d < end; d++)
            for (int lag = 0; lag < d->lag_count; lag++)
                *to++ = d->series[d->lead + step - d->lags[lag]];
    }
    return joined;
}
