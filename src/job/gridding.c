/* Kriges a grid, and writes it as it goes. */
#include "job/prediction.h"

#include "base/log.h"
#include "base/timer.h"
#include "infer/course.h"
#include "job/layers.h"
#include "job/variables.h"

#include <stdlib.h>
#include <time.h>

/* A unit of kriging is a chunk of the file. */
static int64_t rows_in_unit(const ok_study *study, const ok_field *field)
{
    const ok_grid *grid = &study->targets.grid;
    const int64_t rows = ok_course_unit(field) / grid->east.count / ok_study_kinds(study);
    return rows < 1 ? 1 : rows < grid->north.count ? rows : grid->north.count;
}

ok_status ok_create_grid_file(const ok_study *study, const ok_model *model, ok_grid_layout layout,
                              const char *path, ok_grid_file *file)
{
    OK_SCOPED_POOL(pool);
    const ok_job *job = &study->job;
    time_t now = time(NULL);
    ok_group_share(job->group, &now, sizeof now);
    char date[32];
    strftime(date, sizeof date, "%Y-%m-%dT%H:%M:%SZ", gmtime(&now));
    ok_phrase parameters = {""};
    if (!model)
        parameters = ok_phrase_of("those of the job, or of each time in summary.json");
    for (int k = 0; model && k < model->count; k++)
        if (model->slots[k].name[0])
            ok_phrase_list(&parameters, "%s=%.17g", model->slots[k].name, model->values[k]);
    char *keys = json_dumps(job->tree, JSON_COMPACT);

    const char *const attributes[] = {
        "title",
        ok_pool_print(&pool, "%s %s", layout.draws ? "Simulated" : "Kriged",
                      study->dataset.labels.values->name),
        "source",
        ok_pool_print(&pool, "orbkrig %s", ok_version()),
        "history",
        ok_pool_print(&pool, "%s: %s", date, job->command ? job->command : "liborbkrig"),
        "comment",
        layout.draws ? "The job says how these were drawn."
                     : "Means and deviations are those of the noise-free field.",
        "orbkrig_job",
        keys,
        "orbkrig_parameters",
        parameters.text,
        NULL};
    layout.grid = &study->targets.grid;
    layout.sphere = study->dataset.sphere;
    layout.timeline = study->dataset.timeline;
    layout.plane_units = study->dataset.labels.place_units;
    layout.attributes = attributes;
    const ok_status status = ok_grid_file_create(file, job->group, path, &layout);
    free(keys);
    return status;
}

/* The grid's times that one sheet kriges together: those of its replicates, or one time of a
 * space-time model. A group goes through its own such runs, some rows in each step. */
typedef struct {
    const ok_study *study;
    ok_field *field;
    int64_t times, cells, kinds; /* a cell is a target for each of ok_study_kinds */
    int64_t *replicates,
        *next; /* for each time: its replicate, and the next time of its run or -1 */
    bool *leads;
    int64_t time, elsewhere; /* the time leads the run that this group is at */
    ok_course course;
} sweep;

/* One step's results. */
typedef struct {
    ok_pool pool;
    ok_span share;
    ok_observations cells;
    double *rows;
    ok_layers layers;
} batch;

static double time_of(const sweep *s, int64_t time)
{
    const ok_axis *axis = &s->study->targets.grid.time;
    return axis->count ? axis->values[time] : s->field->observations->time[0];
}

static ok_status plan_sweep(sweep *s, ok_pool *pool)
{
    const ok_field *field = s->field;
    s->replicates = OK_NEW(pool, int64_t, s->times);
    s->next = OK_NEW(pool, int64_t, s->times);
    s->leads = OK_NEW(pool, bool, s->times);
    int64_t *last = OK_NEW(pool, int64_t, field->layouts.count); /* from 1 */
    OK_TRY(ok_pool_check(pool));
    for (int64_t t = 0; t < s->times; t++) {
        OK_TRY(ok_field_locate(field, time_of(s, t), &s->replicates[t]));
        const int64_t sheet = field->sheet_of[s->replicates[t]];
        const bool joins = last[sheet] && !ok_model_is_timed(&field->now.model);
        s->leads[t] = !joins && ok_deal_owns(&field->deal, sheet);
        s->next[t] = -1;
        if (joins)
            s->next[last[sheet] - 1] = t;
        last[sheet] = t + 1;
    }
    return OK_SUCCESS;
}

static ok_observations cells_of(const sweep *s, ok_pool *pool, int64_t first, int64_t count)
{
    const ok_observations cells = ok_observations_new(pool, count, 0);
    for (int64_t i = 0; i < count && ok_pool_check(pool) == OK_SUCCESS; i++)
        ok_grid_cell(&s->study->targets.grid, s->time * s->cells + first + i, &cells, i);
    return cells;
}

static ok_observations fetch_cells(const void *context, ok_pool *pool, int64_t first, int64_t count)
{
    const sweep *s = context;
    const ok_observations cells = cells_of(s, pool, first / s->kinds,
                                           (first + count + s->kinds - 1) / s->kinds -
                                               first / s->kinds),
                          each = ok_variables_at(pool, &cells, (int)s->kinds);
    return ok_pool_check(pool) == OK_SUCCESS ? ok_observations_part(&each, first % s->kinds, count)
                                             : each;
}

/* Kriges this group's next rows, if it has any left. */
static ok_status krige_rows(sweep *s, batch *b)
{
    ok_course *course = &s->course;
    while (course->done == course->total && s->time < s->times && ++s->time < s->times)
        if (s->leads[s->time]) {
            course->sheet = &s->field->sheets[s->field->sheet_of[s->replicates[s->time]]];
            course->name = ok_phrase_of("grid at %d", (int)s->time);
            course->done = 0;
        }
    if (s->time < s->times)
        OK_TRY(ok_course_step(s->field, course, &b->pool, &b->share, &b->rows));
    b->share = (ok_span){b->share.first / s->kinds, b->share.count / s->kinds, 0};
    b->cells = cells_of(s, &b->pool, b->share.first, b->share.count);
    ok_layers_make(s->study, &b->pool, b->share.count, &b->layers);
    return ok_pool_check(&b->pool);
}

static ok_status finish_time(sweep *s, const batch *b, int64_t time)
{
    const int64_t width = 1 + s->course.sheet->design.replicates,
                  place = 1 + s->field->place_of[s->replicates[time]];
    for (int64_t i = 0; i < b->share.count * s->kinds; i++) {
        b->cells.time[i / s->kinds] = time_of(s, time);
        b->layers.means[i] = b->rows[i * width + place];
        b->layers.variances[i] = b->rows[i * width];
    }
    return ok_layers_finish(s->study, &b->layers, &b->cells, &s->elsewhere);
}

/* All ranks write together, so a group with no time left writes nothing. */
static ok_status take_step(sweep *s, batch *b, ok_grid_file *file, bool *wrote)
{
    const ok_group all = s->study->job.group;
    OK_TRY(ok_agree(all.comm, krige_rows(s, b)));
    const double clock = ok_clock();
    *wrote = false;
    for (int64_t time = s->time < s->times ? s->time : -1;; time = time < 0 ? -1 : s->next[time]) {
        double writers = time >= 0;
        ok_group_sum(all, &writers, 1);
        if (writers == 0)
            break;
        *wrote = true;
        OK_TRY(ok_agree(all.comm, time >= 0 ? finish_time(s, b, time) : OK_SUCCESS));
        OK_TRY(ok_grid_file_put(file, time >= 0 ? time : 0, b->share.first,
                                time >= 0 ? b->share.count : 0, b->layers.written));
    }
    ok_timer_add(OK_WRITE, clock);
    return OK_SUCCESS;
}

static ok_status stream_grid(const ok_study *study, ok_field *field, const char *path,
                             ok_grid_file *file)
{
    OK_SCOPED_POOL(pool);
    const ok_grid *grid = &study->targets.grid;
    sweep s = {.study = study,
               .field = field,
               .times = grid->time.count ? grid->time.count : 1,
               .cells = grid->east.count * grid->north.count,
               .kinds = ok_study_kinds(study),
               .time = -1};
    s.course = (ok_course){.total = s.cells * s.kinds,
                           .unit = rows_in_unit(study, field) * grid->east.count * s.kinds,
                           .done = s.cells * s.kinds,
                           .fetch = fetch_cells,
                           .context = &s};
    ok_layers layers;
    ok_layers_make(study, &pool, 0, &layers);
    OK_TRY(ok_agree(study->job.group.comm, plan_sweep(&s, &pool)));
    OK_TRY(ok_field_factor(field));
    const double clock = ok_clock();
    const ok_grid_layout layout = {.layer_count = layers.count,
                                   .layers = layers.written,
                                   .chunk_rows = rows_in_unit(study, field)};
    OK_TRY(ok_create_grid_file(study, field->setting.schedule.count ? NULL : &field->now.model,
                               layout, path, file));
    ok_timer_add(OK_WRITE, clock);

    int64_t runs = 0, finished = 0;
    for (int64_t t = 0; t < s.times; t++)
        runs += s.leads[t];
    ok_progress progress = ok_progress_start("kriging the grid");
    for (bool wrote = true; wrote;) {
        batch b = {0};
        const ok_status status = take_step(&s, &b, file, &wrote);
        ok_pool_free(&b.pool);
        OK_TRY(status);
        ok_progress_show(&progress, finished * s.course.total + s.course.done,
                         runs * s.course.total);
        finished += s.course.done == s.course.total;
    }
    ok_warn_if_not_at_sites(study->job.group, s.elsewhere);
    return OK_SUCCESS;
}

ok_status ok_write_grid(const ok_study *study, ok_field *field, const char *path)
{
    ok_grid_file file = {0};
    const ok_status status = stream_grid(study, field, path, &file);
    const double clock = ok_clock();
    const ok_status closed = ok_grid_file_close(&file);
    ok_timer_add(OK_WRITE, clock);
    return status != OK_SUCCESS ? status : closed;
}
