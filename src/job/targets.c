#include "job/targets.h"

#include "io/netcdf_read.h"
#include "job/places.h"
#include "job/schema.h"

#include <string.h>

/* Repeats the rows of a table for each time. */
static ok_status cross_with_times(ok_table *table, const ok_axis *times,
                                  const ok_timeline *timeline)
{
    ok_pool *pool = table->pool;
    OK_TRY(ok_grid_check_size((double)table->rows, (double)times->count));
    const int64_t rows = table->rows, total = rows * times->count;
    const ok_column time = {
        .name = "time", .numbers = OK_NEW(pool, double, total), .is_time = timeline->dated};

    table->roles[OK_TIME] = ok_pool_copy(pool, &time, 1, sizeof time);
    OK_TRY(ok_table_repeat(table, times->count));
    for (int64_t i = 0; i < total; i++)
        time.numbers[i] = times->values[i / rows];
    return OK_SUCCESS;
}

static ok_status find_times(const ok_study *study, ok_table *table)
{
    const ok_timeline *timeline = &study->dataset.timeline;
    const ok_axis *times = &study->targets.grid.time;
    const char *own = study->dataset.labels.time;
    ok_column *time = own ? ok_table_find(table, own) : NULL;
    time = time ? time : ok_table_find(table, "time");
    if (!time && times->count > 0)
        return cross_with_times(table, times, timeline);
    if (!time)
        return OK_REFUSE("%s has no column 'time'; a space-time model needs the time of each "
                         "target, or predict.times",
                         table->path);
    if (!study->targets.has_grid && ok_job_get(&study->job, "predict.times"))
        return OK_REFUSE(
            "%s has the time of each target already; remove predict.times, or that column",
            table->path);
    table->roles[OK_TIME] = time;
    return timeline->dated && time->text ? ok_table_dates(table, time, timeline->calendar)
                                         : ok_table_numbers(table, time);
}

/* A spatial model knows only the times that it was trained on. */
static ok_status check_times(const ok_study *study, const double *times, int64_t count)
{
    OK_SCOPED_POOL(pool);
    if (study->plan.data.places_only || study->plan.regression)
        return OK_SUCCESS;
    const ok_observations *train = &study->split.train;
    const ok_field view = {.now.model = study->model,
                           .setting = study->setting,
                           .observations = train,
                           .replicates = ok_spans_by_time(&pool, train->time, train->count)};
    OK_TRY(ok_pool_check(&pool));
    for (int64_t i = 0, replicate; i < count; i++)
        OK_TRY(ok_field_locate(&view, times[i], &replicate));
    return ok_places_check_steps(&study->dataset, &study->model, times, count);
}

/* Gives its start, and the last moment of a day or a month. */
static ok_status read_time(const ok_study *study, const json_t *node, double *time)
{
    const ok_timeline *timeline = &study->dataset.timeline;
    const ok_phrase text = node ? ok_scalar_text(node) : ok_phrase_of("nothing");
    double period[2];
    if (timeline->dated ? !ok_parse_date(text.text, timeline->calendar, period)
                        : !ok_parse_number(text.text, period))
        return OK_REFUSE("expected %s, and found '%s'; give one, a list, or {from, to, step}",
                         timeline->dated ? "a date of the data's calendar"
                                         : "a number, as the data's times are",
                         text.text);
    time[0] = period[0];
    time[1] = timeline->dated ? period[1] - 3 * OK_SAME_TIME : period[0];
    return OK_SUCCESS;
}

static ok_status make_axis(ok_study *study, double count)
{
    ok_axis *axis = &study->targets.grid.time;
    OK_TRY(ok_grid_check_size(fmax(count, 1), 1));
    *axis =
        (ok_axis){0, OK_NEW(&study->pool, double, (int64_t)fmax(count, 0)), study->model.time_step};
    return ok_pool_check(&study->pool);
}

static bool takes_training_times(const ok_study *study)
{
    return !ok_study_is_timed(study) && !study->plan.data.places_only;
}

/* Returns whether there were any. */
static bool add_training_times(ok_study *study, double from, double to)
{
    const ok_observations *train = &study->split.train;
    ok_axis *axis = &study->targets.grid.time;
    const int64_t before = axis->count;
    for (int64_t i = 0; i < train->count; i++)
        if (train->time[i] >= from - OK_SAME_TIME && train->time[i] <= to + OK_SAME_TIME &&
            (axis->count == 0 || train->time[i] - axis->values[axis->count - 1] > OK_SAME_TIME))
            axis->values[axis->count++] = train->time[i];
    return axis->count > before;
}

static ok_status take_training_times(ok_study *study, double from, double to)
{
    OK_TRY(make_axis(study, (double)study->times));
    add_training_times(study, from, to);
    return OK_SUCCESS;
}

static ok_status take_run(ok_study *study, const json_t *given)
{
    double from[2], to[2];
    OK_TRY(read_time(study, json_object_get(given, "from"), from));
    OK_TRY(read_time(study, json_object_get(given, "to"), to));
    ok_timeline timeline = study->dataset.timeline;
    if (json_is_number(json_object_get(given, "step")))
        timeline = (ok_timeline){.step = json_number_value(json_object_get(given, "step"))};
    else if (takes_training_times(study))
        return take_training_times(study, from[0], to[1]);
    else if (timeline.irregular_step > 0)
        return OK_REFUSE(
            "the data's times are irregular, so they suggest no step; add `step`, in days");
    else if (!timeline.months)
        timeline.step = study->model.time_step;
    const double most = floor((to[0] - from[0]) / timeline.step) + 2;
    ok_axis *axis = &study->targets.grid.time;
    OK_TRY(make_axis(study, most));
    for (; (double)axis->count < most &&
           ok_time_after(&timeline, from[0], axis->count) <= to[0] + 1e-6 * timeline.step;
         axis->count++)
        axis->values[axis->count] = ok_time_after(&timeline, from[0], axis->count);
    return OK_SUCCESS;
}

static ok_status take_list(ok_study *study, const json_t *given)
{
    const size_t count = json_is_array(given) ? json_array_size(given) : 1;
    ok_axis *axis = &study->targets.grid.time;
    OK_TRY(make_axis(study, (double)count + (double)study->times));
    for (size_t i = 0; i < count; i++) {
        double time[2];
        OK_TRY(read_time(study, json_is_array(given) ? json_array_get(given, i) : given, time));
        if (i > 0 && time[0] <= axis->values[axis->count - 1])
            return OK_REFUSE("the times must rise; sort them");
        if (!takes_training_times(study) || !add_training_times(study, time[0], time[1]))
            axis->values[axis->count++] = time[0];
    }
    return OK_SUCCESS;
}

/* A spatial model over several times predicts all of them, unless the job names some. */
static ok_status plan_times(ok_study *study)
{
    const json_t *given = ok_job_get(&study->job, "predict.times");
    const ok_axis *axis = &study->targets.grid.time;
    if (!given && study->targets.has_grid && ok_study_is_timed(study))
        return OK_REFUSE(
            "the grid of a space-time model needs its times; give one, a list, or {from, to}");
    if (!given)
        return study->times > 1 ? take_training_times(study, -INFINITY, INFINITY) : OK_SUCCESS;
    if (!study->dataset.labels.time)
        return OK_REFUSE(
            "the data have no times; name their column with data.time, or remove the key");
    OK_TRY(json_is_object(given) ? take_run(study, given) : take_list(study, given));
    if (axis->count == 0)
        return OK_REFUSE("there is no time here; give at least one, and `from` before `to`");
    return check_times(study, axis->values, axis->count);
}

/* The points' values become the truth, on the scale of the model. */
static ok_status read_truth(ok_study *study, const ok_table *table)
{
    const char *name = ok_job_text(&study->job, "predict.truth", NULL);
    const ok_data_plan *data = &study->plan.data;
    ok_column *column;
    if (!name)
        return OK_SUCCESS;
    OK_TRY(ok_table_column(table, name, &column));
    OK_TRY(ok_table_numbers(table, column));
    for (int64_t i = 0; i < table->rows; i++) {
        double *value = &study->targets.points.value[i];
        *value = ok_transform_apply(data->transform, data->scale * column->numbers[i]);
        if (!isfinite(*value) && !isnan(column->numbers[i]))
            return OK_REFUSE("%s: %g has no %s; mend or empty it", ok_table_place(table, i).text,
                             column->numbers[i], ok_transform_names[data->transform]);
    }
    return OK_SUCCESS;
}

/* The coordinates go under the usual names, or the data's. */
static ok_status read_points(ok_study *study, const char *path)
{
    ok_table table;
    OK_TRY(ok_job_table(&study->job, OK_TARGETS, path, &study->pool, &table));
    table.sphere = study->dataset.sphere;
    const char *const own[] = {study->dataset.labels.east, study->dataset.labels.north};
    for (int role = OK_EAST; role <= OK_NORTH; role++) {
        const char *const *usual = ok_usual_names[role + (table.sphere ? 0 : 2)];
        ok_column *column = ok_table_find(&table, own[role]);
        for (int i = 0; !column && usual[i]; i++)
            column = ok_table_find(&table, usual[i]);
        if (!column)
            return OK_REFUSE(
                "%s has no column '%s'; the targets need the same coordinates as the data", path,
                usual[0]);
        table.roles[role] = column;
    }
    if (ok_study_is_timed(study) || ok_dataset_has_times(&study->dataset) ||
        study->targets.grid.time.count > 0)
        OK_TRY(find_times(study, &table));
    study->targets.points =
        ok_observations_new(&study->pool, table.rows, study->plan.mean.covariate_count);
    OK_TRY(ok_pool_check(&study->pool));
    study->targets.table = table;
    OK_TRY(ok_dataset_places(&table, &study->plan.mean, &study->targets.points));
    for (int64_t i = 0; !table.roles[OK_TIME] && i < table.rows; i++)
        study->targets.points.time[i] = study->split.train.time[0];
    return ok_at(check_times(study, study->targets.points.time, table.rows), path);
}

static ok_status share_axis(ok_group group, ok_pool *pool, ok_axis *axis)
{
    ok_group_share(group, &axis->count, sizeof axis->count);
    ok_group_share(group, &axis->step, sizeof axis->step);
    axis->values = ok_group_share_array(group, pool, axis->values, axis->count, sizeof(double));
    return axis->values ? OK_SUCCESS : OK_FAILED;
}

static ok_status copy_grid(ok_study *study, const char *like)
{
    const ok_group group = study->job.group;
    ok_grid *grid = &study->targets.grid;
    const char *path = ok_job_input(&study->job, &study->pool, like);
    OK_TRY(ok_agree(group.comm, group.rank == 0 ? ok_netcdf_read_grid(&study->pool, path,
                                                                      study->dataset.sphere, grid)
                                                : OK_SUCCESS));
    OK_TRY(share_axis(group, &study->pool, &grid->east));
    return share_axis(group, &study->pool, &grid->north);
}

static ok_status make_grid(ok_study *study)
{
    static const char *const keys[] = {"predict.grid.lon", "predict.grid.lat", "predict.grid.x",
                                       "predict.grid.y"};
    const ok_job *job = &study->job;
    if (study->plan.mean.covariate_count > 0)
        return OK_REFUSE(
            "a grid lacks the mean's covariate '%s'; give the targets as predict.points "
            "with that column, or drop the term",
            study->plan.mean.covariates[0]);
    const int own = study->dataset.sphere ? 0 : 2, other = 2 - own;
    if (ok_job_get(job, keys[other]) || ok_job_get(job, keys[other + 1]))
        return OK_REFUSE("the data are in %s, so give the grid's ends as those",
                         own ? "x and y" : "lon and lat");
    ok_grid_request request = {.step = ok_job_number(job, "predict.grid.step", NAN)};
    for (int end = 0; end < 2; end++) {
        request.east[end] = ok_job_number(job, ok_phrase_of("%s.%d", keys[own], end).text, NAN);
        request.north[end] =
            ok_job_number(job, ok_phrase_of("%s.%d", keys[own + 1], end).text, NAN);
    }
    const char *like = ok_job_text(job, "predict.grid.like", NULL);
    if (like && !(isnan(request.step) && isnan(request.east[0]) && isnan(request.north[0])))
        return OK_REFUSE("`like` brings the whole grid; remove the step and the ends");
    if (like)
        return copy_grid(study, like);
    return ok_agree(job->group.comm, ok_grid_make(&study->pool, &study->setting.geometry, request,
                                                  &study->targets.grid));
}

ok_status ok_targets_read(ok_study *study)
{
    const ok_job *job = &study->job;
    const char *points = ok_plan_input(job, &study->pool, OK_TARGETS);
    study->targets.has_points = points != NULL;
    study->targets.has_grid =
        ok_job_get(job, "predict.grid") || (ok_job_get(job, "predict") && !points);
    if (study->targets.has_grid)
        OK_TRY(ok_job_at(job, "predict.grid", make_grid(study)));
    OK_TRY(ok_job_at(job, "predict.times", ok_agree(job->group.comm, plan_times(study))));
    if (!points)
        return ok_job_get(job, "predict.truth")
                   ? ok_job_at(
                         job, "predict.truth",
                         OK_REFUSE("it names a column of predict.points; give those, or remove it"))
                   : OK_SUCCESS;
    OK_TRY(
        ok_agree(job->group.comm, job->group.rank == 0 ? read_points(study, points) : OK_SUCCESS));
    OK_TRY(ok_job_at(job, "predict.truth",
                     ok_agree(job->group.comm, job->group.rank == 0
                                                   ? read_truth(study, &study->targets.table)
                                                   : OK_SUCCESS)));
    return ok_observations_share(job->group, &study->pool, &study->targets.points);
}
