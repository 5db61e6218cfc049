/* What a dynamic regression says of places and times. */
#include "job/dynamic/dynamic.h"

#include "base/log.h"
#include "base/timer.h"
#include "infer/validate.h"
#include "io/csv.h"
#include "io/growing.h"
#include "job/layers.h"
#include "job/prediction.h"
#include "job/summary.h"

#include <string.h>

enum { CHUNK = 1 << 14 };

/* Of the noise-free response if `process` is -1; or else of that process, with the constant part of
 * its coefficient. NaN where a covariate is unknown. */
static ok_status posterior_at(const ok_dynamic_fit *fit, const ok_observations *places, int process,
                              double *means, double *variances)
{
    OK_SCOPED_POOL(pool);
    const ok_dynamic *model = &fit->model;
    const ok_observations joined = ok_drivers_join(&pool, &fit->drivers, model, places);
    double *terms = OK_NEW(&pool, double, model->design.p);
    OK_TRY(ok_pool_check(&pool));
    if (process > 0 && process < OK_MAX_PROCESSES)
        ok_dynamic_unit(
            model,
            ok_dynamic_column(model, model->mean.covariates[model->processes[process].covariate]),
            terms);
    for (int64_t i = 0, triangle = 0; i < places->count; i++) {
        ok_loading loading;
        if (process < 0)
            ok_dynamic_terms(model, &joined, i, terms);
        means[i] = variances[i] = NAN;
        if (ok_dynamic_loading(model, &joined, i, process, &triangle, &loading))
            ok_posterior_at(&fit->posterior, &loading, terms, &means[i], &variances[i]);
    }
    return OK_SUCCESS;
}

/* Rows of the data, and the cells of sites and times that have none. */
typedef struct {
    ok_observations places;
    const char **roles, **sites;
} cells;

static void add_cell(const ok_study *study, cells *c, const ok_observations *from, int64_t row,
                     const char *role)
{
    const int64_t i = c->places.count++;
    ok_observations_copy(&c->places, i, from, row);
    c->roles[i] = role;
    c->sites[i] = study->dataset.site_names[from->site[row]];
}

/* Sites that are seldom seen twice, as along a satellite's track, get no cells. */
static ok_status list_cells(const ok_study *study, ok_pool *pool, int64_t first, int64_t end,
                            cells *c)
{
    const ok_dynamic_job *d = study->regressing.state;
    const ok_observations *all = &study->dataset.all;
    const int64_t full = d->sites.count * (end - first),
                  room = all->count + (full <= 30 * all->count + 2000000 ? full : 0);
    *c = (cells){ok_observations_new(pool, room, all->covariate_count),
                 OK_NEW(pool, const char *, room), OK_NEW(pool, const char *, room)};
    OK_TRY(ok_pool_check(pool));
    c->places.count = 0;
    int64_t row = 0;
    while (row < all->count && ok_dynamic_step(&d->frame, all->time[row]) < first)
        row++;
    for (int64_t step = first; step < end; step++)
        for (int64_t s = 0; s < d->sites.count; s++) {
            const char *blank = step > d->last ? "forecast" : "missing";
            const int64_t before = row;
            for (; row < all->count && all->site[row] == s &&
                   ok_dynamic_step(&d->frame, all->time[row]) == step;
                 row++)
                add_cell(study, c, all, row,
                         study->split.trained[row]  ? "train"
                         : study->split.tested[row] ? "test"
                         : isnan(all->value[row])   ? blank
                                                    : "unused");
            if (row > before || room == all->count)
                continue;
            add_cell(study, c, &d->sites, s, blank);
            c->places.time[c->places.count - 1] = ok_dynamic_time(&d->frame, step);
            c->places.value[c->places.count - 1] = NAN;
        }
    return OK_SUCCESS;
}

static double on_original_scale(const ok_study *study, double value)
{
    ok_transform_undo(study->plan.data.transform, &value, &(double){0});
    return value;
}

static ok_status write_cells(const ok_dynamic_fit *fit, int64_t first, int64_t end,
                             const char *path)
{
    OK_SCOPED_POOL(pool);
    static const char *const names[] = {"lower", "upper", "field", "field_sd"};
    const ok_study *study = fit->study;
    cells c;
    ok_layers layers;
    OK_TRY(list_cells(study, &pool, first, end, &c));
    const int64_t n = c.places.count;
    ok_layers_make(study, &pool, n, &layers);
    double *more = ok_pool_take(&pool, n, sizeof(double[4]));
    OK_TRY(ok_pool_check(&pool));
    OK_TRY(posterior_at(fit, &c.places, -1, layers.means, layers.variances));
    OK_TRY(posterior_at(fit, &c.places, 0, more + 2 * n, more + 3 * n));
    int64_t elsewhere = 0, unknown = 0;
    OK_TRY(ok_layers_finish(study, &layers, &c.places, &elsewhere));
    ok_warn_if_not_at_sites(ok_group_of(MPI_COMM_SELF), elsewhere);
    for (int64_t i = 0; i < n; i++) {
        const double half = OK_Z95 * sqrt(layers.variances[i] + fit->posterior.hypers[0].mean),
                     lower = layers.means[i] - half;
        more[i] = on_original_scale(study,
                                    study->plan.data.transform == OK_SQRT && lower < 0 ? 0 : lower);
        more[n + i] = on_original_scale(study, layers.means[i] + half);
        more[3 * n + i] = sqrt(more[3 * n + i]);
        c.places.value[i] = on_original_scale(study, c.places.value[i]);
        unknown += isnan(layers.means[i]);
    }
    if (unknown > 0)
        ok_warn("%lld filled-in or forecast values are left empty, as a covariate is unknown "
                "there; give the data a row for each, with its covariates and no value",
                (long long)unknown);
    const bool sphere = study->dataset.sphere;
    ok_column columns[16] = {{.name = "site", .text = c.sites},
                             ok_time_column(study, c.places.time),
                             {.name = sphere ? "lon" : "x", .numbers = c.places.east},
                             {.name = sphere ? "lat" : "y", .numbers = c.places.north},
                             {.name = "role", .text = c.roles},
                             {.name = "observed", .numbers = c.places.value}};
    int count = 6;
    for (int i = 0; i < layers.count; i++)
        columns[count++] = layers.written[i];
    for (int i = 0; i < OK_COUNT(names); i++)
        columns[count++] = (ok_column){.name = names[i], .numbers = more + i * n};
    return ok_csv_write(path, columns, count, n);
}

static ok_status write_steps(const ok_dynamic_fit *fit, int64_t first, int64_t end,
                             const char *path)
{
    const ok_group group = fit->study->job.group;
    return ok_agree(group.comm,
                    group.rank == 0 && path ? write_cells(fit, first, end, path) : OK_SUCCESS);
}

static ok_status add_coefficient(const ok_dynamic_fit *fit, int process, ok_growing *table)
{
    OK_SCOPED_POOL(pool);
    const ok_dynamic_job *d = fit->study->regressing.state;
    const ok_process *p = &fit->model.processes[process];
    ok_observations sites = ok_observations_part(&d->sites, 0, p->spatial ? d->sites.count : 1);
    double *means = OK_NEW(&pool, double, sites.count),
           *variances = OK_NEW(&pool, double, sites.count);
    sites.time = OK_NEW(&pool, double, sites.count);
    OK_TRY(ok_pool_check(&pool));
    for (int64_t step = 0; step < fit->model.times; step++) {
        const double time = ok_dynamic_time(&fit->model, step);
        const char *when =
            ok_pool_print(table->pool, "%s", ok_format_time(&fit->model.timeline, time).text);
        for (int64_t s = 0; s < sites.count; s++)
            sites.time[s] = time;
        OK_TRY(posterior_at(fit, &sites, process, means, variances));
        for (int64_t s = 0; s < sites.count; s++) {
            const double sd = sqrt(variances[s]);
            ok_growing_add(
                table,
                (const char *const[]){p->name, p->spatial ? fit->study->dataset.site_names[s] : "",
                                      when},
                (const double[]){means[s], sd, means[s] - OK_Z95 * sd, means[s] + OK_Z95 * sd});
        }
    }
    return OK_SUCCESS;
}

static ok_status write_coefficients(const ok_dynamic_fit *fit, ok_folder *folder)
{
    OK_SCOPED_POOL(pool);
    const ok_group group = fit->study->job.group;
    ok_growing table = ok_growing_new(
        &pool, 3,
        (const char *const[]){"covariate", "site", "time", "mean", "sd", "lower", "upper", NULL});
    for (int k = 1; k < fit->model.process_count; k++)
        OK_TRY(
            ok_agree(group.comm, group.rank == 0 ? add_coefficient(fit, k, &table) : OK_SUCCESS));
    return fit->model.process_count == 1 ? OK_SUCCESS
                                         : ok_growing_write(&table, 0, folder, "coefficients.csv");
}

static ok_status score(const ok_dynamic_fit *fit, json_t *summary)
{
    OK_SCOPED_POOL(pool);
    const ok_study *study = fit->study;
    const ok_posterior *p = &fit->posterior;
    const bool held = study->plan.validate == OK_HOLDOUT;
    const ok_observations *rows = held ? &study->split.test : &study->split.train;
    double sums[OK_SUMS] = {0}, *means = OK_NEW(&pool, double, rows->count),
           *variances = OK_NEW(&pool, double, rows->count);
    OK_TRY(ok_pool_check(&pool));
    if (held)
        OK_TRY(posterior_at(fit, rows, -1, means, variances));
    for (int64_t i = 0; i < rows->count; i++)
        ok_score_add(sums, held ? rows->value[i] - means[i] : p->errors[i],
                     held ? variances[i] + p->hypers[0].mean : p->variances[i], rows->north[i]);
    json_object_set_new(summary, "validate", ok_summary_scores(study, sums));
    return OK_SUCCESS;
}

static ok_status at_points(const void *fit, const ok_observations *points, const ok_layers *layers)
{
    return ok_agree(((const ok_dynamic_fit *)fit)->study->job.group.comm,
                    posterior_at(fit, points, -1, layers->means, layers->variances));
}

/* After the response's layers come those of each coefficient that is a field. */
static void make_layers(const ok_dynamic_fit *fit, ok_pool *pool, int64_t size, ok_layers *layers)
{
    ok_layers_make(fit->study, pool, size, layers);
    for (int i = 2; i < 2 * fit->model.process_count; i++) {
        const ok_process *p = &fit->model.processes[i / 2];
        if (p->spatial)
            layers->written[layers->count++] = (ok_column){
                .name = ok_pool_print(pool, "%.200s_coefficient%s", p->name, i % 2 ? "_sd" : ""),
                .long_name = ok_pool_print(pool, "posterior %s of the coefficient of %s",
                                           i % 2 ? "standard deviation" : "mean", p->name),
                .numbers = OK_NEW(pool, double, size)};
    }
}

static ok_status fill_layers(const ok_dynamic_fit *fit, const ok_observations *places,
                             const ok_layers *layers, int64_t *elsewhere)
{
    OK_TRY(posterior_at(fit, places, -1, layers->means, layers->variances));
    OK_TRY(ok_layers_finish(fit->study, layers, places, elsewhere));
    const ok_column *layer = layers->written + layers->count - 2 * (fit->model.fields - 1);
    for (int k = 1; k < fit->model.process_count; k++) {
        if (!fit->model.processes[k].spatial)
            continue;
        OK_TRY(posterior_at(fit, places, k, layer[0].numbers, layer[1].numbers));
        for (int64_t i = 0; i < places->count; i++)
            layer[1].numbers[i] = sqrt(layer[1].numbers[i]);
        layer += 2;
    }
    return OK_SUCCESS;
}

/* The file's chunks are dealt to the ranks in turn. */
static ok_status stream_grid(const ok_dynamic_fit *fit, const char *path, ok_grid_file *file)
{
    OK_SCOPED_POOL(pool);
    const ok_study *study = fit->study;
    const ok_group group = study->job.group;
    const ok_grid *grid = &study->targets.grid;
    const int64_t columns = grid->east.count, area = columns * grid->north.count,
                  size = area <= CHUNK ? area : (CHUNK + columns - 1) / columns * columns,
                  chunks = (area + size - 1) / size;
    ok_layers layers;
    make_layers(fit, &pool, size, &layers);
    ok_observations places = ok_observations_new(&pool, size, 0);
    OK_TRY(ok_pool_agree(&pool, group.comm));
    OK_TRY(ok_create_grid_file(study, NULL,
                               (ok_grid_layout){.layer_count = layers.count,
                                                .layers = layers.written,
                                                .chunk_rows = size / columns},
                               path, file));
    int64_t elsewhere = 0;
    for (int64_t turn = 0; turn < chunks * grid->time.count; turn += group.size) {
        const int64_t time = (turn + group.rank) / chunks,
                      first = (turn + group.rank) % chunks * size;
        places.count = time >= grid->time.count ? 0 : area - first < size ? area - first : size;
        for (int64_t i = 0; i < places.count; i++)
            ok_grid_cell(grid, time * area + first + i, &places, i);
        OK_TRY(ok_agree(group.comm, fill_layers(fit, &places, &layers, &elsewhere)));
        OK_TRY(
            ok_grid_file_put(file, places.count ? time : 0, first, places.count, layers.written));
    }
    ok_warn_if_not_at_sites(group, elsewhere);
    return OK_SUCCESS;
}

ok_status ok_dynamic_predict(const ok_dynamic_fit *fit, ok_folder *folder, json_t *summary)
{
    const ok_study *study = fit->study;
    const ok_dynamic_job *d = study->regressing.state;
    const double clock = ok_clock();
    if (study->plan.validate != OK_NO_VALIDATION)
        OK_TRY(ok_agree(study->job.group.comm, score(fit, summary)));
    OK_TRY(write_steps(fit, ok_dynamic_step(&d->frame, study->dataset.all.time[0]), d->last + 1,
                       ok_folder_stage(folder, "fitted.csv")));
    if (study->plan.forecasting)
        OK_TRY(write_steps(fit, d->last + 1,
                           d->last + 1 + (int64_t)ok_job_number(&study->job, "forecast.ahead", 1),
                           ok_folder_stage(folder, "forecast.csv")));
    OK_TRY(write_coefficients(fit, folder));
    ok_timer_add(OK_WRITE, clock);
    if (study->targets.has_points)
        OK_TRY(ok_write_points(study, (ok_predictor){at_points, fit},
                               ok_folder_stage(folder, "prediction.csv"), summary));
    if (!study->targets.has_grid)
        return OK_SUCCESS;
    ok_grid_file file = {0};
    const ok_status status = stream_grid(fit, ok_folder_stage(folder, "prediction.nc"), &file),
                    closed = ok_grid_file_close(&file);
    return status != OK_SUCCESS ? status : closed;
}
