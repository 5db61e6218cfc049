#include "job/exploring.h"

#include "base/log.h"
#include "infer/explore/panel.h"
#include "infer/explore/wls.h"
#include "io/csv.h"

#include <string.h>

enum { MOST_COLUMNS = 8 };

typedef struct {
    const ok_study *study;
    ok_group group;
    ok_folder *folder;
    json_t *section;
    ok_residuals residuals;
    ok_binning binning;
    ok_panel panel;
} exploration;

/* A table that grows by rows. Its first columns are text. */
typedef struct {
    ok_pool *pool;
    int texts, count;
    int64_t rows;
    ok_column columns[MOST_COLUMNS];
} table;

static ok_status open_table(const exploration *e, table *t, int64_t capacity,
                            const char *const *names)
{
    for (; names[t->count]; t->count++)
        t->columns[t->count] = (ok_column){
            .name = names[t->count],
            .text = t->count < t->texts ? OK_NEW(t->pool, const char *, capacity) : NULL,
            .numbers = t->count < t->texts ? NULL : OK_NEW(t->pool, double, capacity)};
    return ok_pool_agree(t->pool, e->group.comm);
}

static void add_row(table *t, const char *const *texts, const double *numbers)
{
    for (int c = 0; c < t->count; c++)
        if (c < t->texts)
            t->columns[c].text[t->rows] = texts[c];
        else
            t->columns[c].numbers[t->rows] = numbers[c - t->texts];
    t->rows++;
}

static ok_status write_table(const exploration *e, const table *t, const char *name)
{
    const char *path = ok_folder_stage(e->folder, name);
    return ok_agree(e->group.comm, e->group.rank == 0
                                       ? ok_csv_write(path, t->columns, t->count, t->rows)
                                       : OK_SUCCESS);
}

/* The variogram is the table at lag 0 alone. */
static ok_status write_cells(const exploration *e, const ok_residuals *residuals, bool in_time)
{
    OK_SCOPED_POOL(pool);
    ok_binning b = e->binning;
    b.lags = in_time ? b.lags : 0;
    ok_pairs pairs;
    OK_TRY(ok_sum_pairs(&pool, e->group, residuals, b, &pairs));
    if (pairs.stride > 1)
        ok_note("explore: of so many pairs, one in %d is taken", (int)pairs.stride);
    table t = {.pool = &pool, .texts = 1};
    static const char *const names[] = {
        "direction",   "distance", "pairs", "matheron", "cressie_hawkins",
        "correlation", "lag",      "days",  NULL};
    OK_TRY(open_table(e, &t, (int64_t)(b.lags + 1) * (b.bins + 1) * (2 * b.directions + 1), names));
    t.count -= in_time ? 0 : 3;
    for (int sector = -1; sector < 2 * b.directions; sector++) {
        const char *direction =
            sector < 0 ? "all" : ok_pool_print(&pool, "%g", 180.0 * sector / b.directions);
        for (int lag = 0; lag <= b.lags; lag++)
            for (int bin = sector >= 0; bin <= b.bins; bin++) {
                const ok_cell c = ok_pairs_cell(&pairs, lag, bin, sector);
                if (c.pairs > 0)
                    add_row(&t, &direction,
                            (const double[]){
                                c.h / c.pairs, c.pairs, ok_cell_matheron(&c), ok_cell_robust(&c),
                                c.products / sqrt(c.earlier * c.later), lag, fabs(c.u) / c.pairs});
            }
    }
    if (!in_time)
        json_object_set_new(e->section, "variance", ok_json_number(pairs.variance));
    return write_table(e, &t, in_time ? "correlations.csv" : "variogram.csv");
}

static const char *site_name(const exploration *e, int64_t site)
{
    return e->study->dataset.site_names[e->residuals.site[e->panel.rows[site]]];
}

/* Sites are dealt to the ranks. Each has a row of both kinds of correlation, and two exponents. */
static ok_status write_series(const exploration *e)
{
    OK_SCOPED_POOL(pool);
    const ok_panel *panel = &e->panel;
    const int lags = (int)fmin(fmax(e->binning.lags, 10 * log10((double)panel->times)),
                               (double)panel->times - 1);
    const int64_t width = 2 * (int64_t)lags + 4;
    double *found = ok_pool_take(&pool, panel->sites * width, sizeof *found),
           *work = OK_NEW(&pool, double, 2 * panel->times);
    table acf = {.pool = &pool, .texts = 1}, hurst = acf;
    OK_TRY(open_table(e, &acf, panel->sites * lags,
                      (const char *const[]){"site", "lag", "acf", "pacf", NULL}));
    OK_TRY(open_table(e, &hurst, panel->sites,
                      (const char *const[]){"site", "hurst", "simple_hurst", NULL}));
    for (int64_t s = e->group.rank; s < panel->sites; s += e->group.size) {
        double *own = found + s * width;
        ok_panel_hurst(panel, s, own, own + 1, work);
        ok_panel_acf(panel, s, lags, own + 2, own + 3 + lags, work);
    }
    ok_group_sum(e->group, found, panel->sites * width);
    for (int64_t s = 0; s < panel->sites; s++) {
        const char *name = site_name(e, s);
        const double *own = found + s * width;
        add_row(&hurst, &name, own);
        for (int lag = 1; lag <= lags; lag++)
            add_row(&acf, &name, (const double[]){lag, own[2 + lag], own[3 + lags + lag]});
    }
    OK_TRY(write_table(e, &acf, "autocorrelations.csv"));
    return write_table(e, &hurst, "hurst.csv");
}

/* A prevailing west wind makes the west's past tell more of the east than the other way round. */
static ok_status write_asymmetry(const exploration *e)
{
    OK_SCOPED_POOL(pool);
    const int64_t m = e->panel.sites, size = m * m;
    double *correlations = OK_NEW(&pool, double, 2 * size);
    table t = {.pool = &pool, .texts = 2};
    OK_TRY(open_table(e, &t, e->binning.lags * size / 2,
                      (const char *const[]){"west", "east", "lag", "distance", "west_to_east",
                                            "east_to_west", "difference", NULL}));
    json_t *means = json_array();
    for (int lag = 1; lag <= e->binning.lags; lag++) {
        ok_panel_correlate(&e->panel, e->group, lag, correlations, correlations + size);
        double sum = 0, count = 0;
        for (int64_t i = 0; i < m; i++)
            for (int64_t j = 0; j < i; j++) {
                const ok_lag between =
                    ok_lag_between(&e->residuals, e->panel.rows[j], e->panel.rows[i]);
                const int64_t west = between.hx > 0 ? j : i, east = i + j - west;
                const double along = correlations[west + east * m],
                             against = correlations[east + west * m];
                if (fabs(between.hx) <= 1e-9 * between.h || isnan(along - against))
                    continue;
                add_row(&t, (const char *const[]){site_name(e, west), site_name(e, east)},
                        (const double[]){lag, between.h, along, against, along - against});
                sum += along - against;
                count++;
            }
        json_array_append_new(means, ok_json_number(sum / count));
    }
    json_object_set_new(e->section, "asymmetry", means);
    return write_table(e, &t, "asymmetry.csv");
}

/* Series need one mean for all times, whatever the model. */
static ok_status take_residuals(exploration *e, ok_pool *pool)
{
    const ok_setting *setting = &e->study->setting;
    const ok_observations *train = &e->study->split.train;
    ok_design design = {0};
    e->residuals = (ok_residuals){setting->geometry.distance, ok_points_new(pool, train->count),
                                  train->site, NULL};
    OK_TRY(ok_design_make(pool, &setting->mean, &setting->geometry, train,
                          &(ok_span){0, train->count, 0}, &(int64_t){0}, 1, &design));
    if (!(design.share > 1e-14))
        return OK_REFUSE("the mean's terms explain the values exactly, so there is nothing to "
                         "explore; check data.value and the selection");
    ok_points_place(&e->residuals.points, &setting->geometry, train, 0);
    e->residuals.values = design.columns;
    e->binning = ok_binning_for(&e->residuals, e->study->plan.binning, e->study->model.time_step);
    return ok_panel_make(pool, &e->residuals, e->binning.time_step, &e->panel);
}

ok_status ok_exploring_run(const ok_study *study, ok_folder *folder, json_t *summary)
{
    OK_SCOPED_POOL(pool);
    OK_SCOPED_FIELD(field);
    exploration e = {
        .study = study, .group = study->job.group, .folder = folder, .section = json_object()};
    json_object_set_new(summary, "explore", e.section);
    OK_TRY(ok_job_at(&study->job, "explore", ok_agree(e.group.comm, take_residuals(&e, &pool))));
    json_object_set_new(e.section, "max_distance", ok_json_number(e.binning.reach));
    ok_residuals in_space = e.residuals;
    if (study->times > 1) { /* as the model sees them, with each time's own mean */
        OK_TRY(ok_agree(e.group.comm, ok_field_arrange(&field, &study->setting, &study->split.train,
                                                       &study->model)));
        OK_TRY(ok_agree(e.group.comm, ok_field_as_residuals(&field, &pool, &in_space)));
    }
    OK_TRY(write_cells(&e, &in_space, false));
    if (!(ok_points_duration(&e.residuals.points) > OK_SAME_TIME))
        return OK_SUCCESS;
    json_object_set_new(e.section, "time_step", ok_json_number(e.binning.time_step));
    OK_TRY(write_cells(&e, &e.residuals, true));
    if (e.panel.sites == 0) {
        ok_note("explore: too few sites are seen at several times for tables by site");
        return OK_SUCCESS;
    }
    OK_TRY(write_series(&e));
    if (e.panel.sites <= OK_MOST_PAIRED_SITES)
        return write_asymmetry(&e);
    ok_note("explore: with more than %d sites, correlations.csv shows the asymmetry by direction",
            OK_MOST_PAIRED_SITES);
    return OK_SUCCESS;
}
