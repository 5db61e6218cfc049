#include "job/exploring.h"

#include "base/algebra.h"
#include "base/log.h"
#include "infer/explore/cross.h"
#include "infer/explore/moran.h"
#include "infer/explore/panel.h"
#include "infer/explore/wls.h"
#include "io/growing.h"
#include "job/box_cox.h"
#include "job/summary.h"

#include <gsl/gsl_cdf.h>

enum { VARIOGRAM, CORRELATIONS, SERIES, HURST, ASYMMETRY, MORAN, BOX_COX, TABLES };

/* The first column is left out for one variable. */
static const struct {
    const char *file;
    int texts;
    const char *names[10];
} forms[] = {
    {"variogram.csv",
     2,
     {"variable", "direction", "distance", "pairs", "matheron", "cressie_hawkins"}},
    {"correlations.csv",
     2,
     {"variable", "direction", "distance", "pairs", "matheron", "cressie_hawkins", "correlation",
      "lag", "days"}},
    {"autocorrelations.csv", 2, {"variable", "site", "lag", "acf", "pacf", "ljung_box", "p"}},
    {"hurst.csv", 2, {"variable", "site", "hurst", "simple_hurst"}},
    {"asymmetry.csv",
     3,
     {"variable", "west", "east", "lag", "distance", "west_to_east", "east_to_west", "difference"}},
    {"moran.csv", 2, {"variable", "time", "sites", "pairs", "moran", "expected", "z", "p"}},
    {"box_cox.csv", 1, {"variable", "power", "loglik"}}};

typedef struct {
    const ok_study *study;
    ok_group group;
    ok_binning binning;
    ok_growing tables[TABLES];
    bool made[TABLES];
    ok_design design; /* of all training rows */
    ok_graph graph;   /* of the sites; it may have no nodes */

    /* Of the variable at hand. */
    const char *name;
    json_t *section;
    ok_residuals residuals;
    ok_panel panel;
} exploration;

/* The variogram is the table at lag 0 alone. */
static ok_status add_cells(exploration *e, const ok_residuals *residuals, bool in_time)
{
    OK_SCOPED_POOL(pool);
    ok_binning b = e->binning;
    b.lags = in_time ? b.lags : 0;
    ok_pairs pairs;
    OK_TRY(ok_sum_pairs(&pool, e->group, residuals, b, &pairs));
    if (pairs.stride > 1)
        ok_note("explore: of so many pairs, one in %d is taken", (int)pairs.stride);
    ok_growing *t = &e->tables[in_time ? CORRELATIONS : VARIOGRAM];
    e->made[t - e->tables] = true;
    for (int sector = -1; sector < 2 * b.directions; sector++) {
        const char *direction =
            sector < 0 ? "all" : ok_pool_print(t->pool, "%g", 180.0 * sector / b.directions);
        for (int lag = 0; lag <= b.lags; lag++)
            for (int bin = sector >= 0; bin <= b.bins; bin++) {
                const ok_cell c = ok_pairs_cell(&pairs, lag, bin, sector);
                if (c.pairs > 0)
                    ok_growing_add(t, (const char *const[]){e->name, direction},
                                   (const double[]){c.h / c.pairs, c.pairs, ok_cell_matheron(&c),
                                                    ok_cell_robust(&c), ok_cell_correlation(&c),
                                                    lag, fabs(c.u) / c.pairs});
            }
    }
    if (!in_time)
        json_object_set_new(e->section, "variance", ok_json_number(pairs.variance));
    return OK_SUCCESS;
}

static const char *site_name(const exploration *e, int64_t site)
{
    return e->study->dataset.site_names[e->residuals.site[e->panel.rows[site]]];
}

/* Sites are dealt to the ranks. Each has a row of both kinds of correlation, and two exponents. */
static ok_status add_series(exploration *e)
{
    OK_SCOPED_POOL(pool);
    const ok_panel *panel = &e->panel;
    const int lags = (int)fmin(fmax(e->binning.lags, 10 * log10((double)panel->times)),
                               (double)panel->times - 1);
    const int64_t width = 2 * (int64_t)lags + 4;
    double *found = ok_pool_take(&pool, panel->sites * width, sizeof *found),
           *work = OK_NEW(&pool, double, 2 * panel->times);
    OK_TRY(ok_pool_agree(&pool, e->group.comm));
    e->made[SERIES] = e->made[HURST] = true;
    for (int64_t s = e->group.rank; s < panel->sites; s += e->group.size) {
        double *own = found + s * width;
        ok_panel_hurst(panel, s, own, own + 1, work);
        ok_panel_acf(panel, s, lags, own + 2, own + 3 + lags, work);
    }
    ok_group_sum(e->group, found, panel->sites * width);
    for (int64_t s = 0; s < panel->sites; s++) {
        const char *const names[] = {e->name, site_name(e, s)};
        const double *own = found + s * width;
        ok_growing_add(&e->tables[HURST], names, own);
        const double *present = panel->present + s * panel->times,
                     n = ok_dot(panel->times, present, present);
        double q = 0; /* Ljung and Box's */
        for (int lag = 1; lag <= lags; lag++) {
            q += lag < n ? n * (n + 2) * pow(own[2 + lag], 2) / (n - lag) : NAN;
            ok_growing_add(&e->tables[SERIES], names,
                           (const double[]){lag, own[2 + lag], own[3 + lags + lag], q,
                                            isfinite(q) ? gsl_cdf_chisq_Q(q, lag) : NAN});
        }
    }
    return OK_SUCCESS;
}

/* Times are dealt to the ranks. */
static ok_status add_moran(exploration *e)
{
    OK_SCOPED_POOL(pool);
    const ok_dataset *dataset = &e->study->dataset;
    const ok_spans times =
        ok_spans_by_time(&pool, e->residuals.points.t, e->residuals.points.count);
    ok_moran *tests = OK_NEW(&pool, ok_moran, times.count);
    OK_TRY(ok_pool_agree(&pool, e->group.comm));
    ok_status status = OK_SUCCESS;
    for (int64_t t = e->group.rank; t < times.count && status == OK_SUCCESS; t += e->group.size)
        status = ok_moran_test(&e->residuals, times.items[t], e->graph.count ? &e->graph : NULL,
                               &tests[t]);
    OK_TRY(ok_agree(e->group.comm, status));
    ok_group_sum(e->group, (double *)tests,
                 times.count * (int64_t)(sizeof *tests / sizeof(double)));
    for (int64_t t = 0; t < times.count; t++) {
        const ok_phrase when =
            ok_format_time(&dataset->timeline, e->residuals.points.t[times.items[t].first]);
        if (isnan(tests[t].moran))
            continue;
        e->made[MORAN] = true;
        ok_growing_add(
            &e->tables[MORAN],
            (const char *const[]){e->name, dataset->labels.time
                                               ? ok_pool_print(e->tables->pool, "%s", when.text)
                                               : ""},
            (double *)&tests[t]);
    }
    return OK_SUCCESS;
}

/* A prevailing west wind makes the west's past tell more of the east than the other way round. */
static ok_status add_asymmetry(exploration *e)
{
    OK_SCOPED_POOL(pool);
    const int64_t m = e->panel.sites, size = m * m;
    double *correlations = OK_NEW(&pool, double, 2 * size);
    OK_TRY(ok_pool_agree(&pool, e->group.comm));
    e->made[ASYMMETRY] = true;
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
                ok_growing_add(
                    &e->tables[ASYMMETRY],
                    (const char *const[]){e->name, site_name(e, west), site_name(e, east)},
                    (const double[]){lag, between.h, along, against, along - against});
                sum += along - against;
                count++;
            }
        json_array_append_new(means, ok_json_number(sum / count));
    }
    json_object_set_new(e->section, "asymmetry", means);
    return OK_SUCCESS;
}

/* Series need one mean for all times, whatever the model. */
static ok_status take_residuals(exploration *e, ok_pool *pool, ok_residuals *residuals)
{
    const ok_study *study = e->study;
    const ok_setting *setting = &study->setting;
    const ok_observations *train = &study->split.train;

    *residuals = (ok_residuals){setting->geometry.distance, ok_points_new(pool, train->count),
                                train->site, NULL, false};
    const ok_span all = {0, train->count, 0};
    const int64_t first = 0;
    OK_TRY(ok_design_make(pool, &setting->mean, &setting->geometry, train, &all, &first, 1,
                          &e->design));
    if (!(e->design.share > 1e-14))
        return OK_REFUSE("the mean's terms explain the values exactly, so there is nothing to "
                         "explore; check data.value and the selection");
    ok_points_place(&residuals->points, &setting->geometry, train, 0);
    residuals->values = e->design.columns;
    return study->regressing.neighbours.count
               ? ok_graph_make(pool, study->dataset.site_count, study->regressing.neighbours, false,
                               &e->graph)
               : OK_SUCCESS;
}

static ok_status explore_variable(exploration *e, int variable, const ok_residuals *in_space,
                                  const ok_residuals *in_time)
{
    OK_SCOPED_POOL(pool);
    const ok_blend alone = ok_joint_blend(&e->study->model.joint, variable);
    e->name = e->study->dataset.labels.values[variable].name;
    json_object_set_new(e->section, "max_distance", ok_json_number(e->binning.reach));
    OK_TRY(ok_agree(e->group.comm, ok_residuals_apart(&pool, in_space, alone, &e->residuals)));
    OK_TRY(add_cells(e, &e->residuals, false));
    OK_TRY(add_moran(e));
    OK_TRY(ok_box_cox(e->study, &e->design, variable, &e->tables[BOX_COX], e->section));
    e->made[BOX_COX] |= json_object_get(e->section, "box_cox") != NULL;
    if (!(ok_points_duration(&e->residuals.points) > OK_SAME_TIME))
        return OK_SUCCESS;
    OK_TRY(ok_agree(e->group.comm, ok_residuals_apart(&pool, in_time, alone, &e->residuals)));
    OK_TRY(ok_agree(e->group.comm,
                    ok_panel_make(&pool, &e->residuals, e->binning.time_step, &e->panel)));
    json_object_set_new(e->section, "time_step", ok_json_number(e->binning.time_step));
    OK_TRY(add_cells(e, &e->residuals, true));
    if (e->panel.sites == 0) {
        ok_note("explore: too few sites are seen at several times for tables by site");
        return OK_SUCCESS;
    }
    OK_TRY(add_series(e));
    if (e->panel.sites <= OK_MOST_PAIRED_SITES)
        return add_asymmetry(e);
    ok_note("explore: with more than %d sites, correlations.csv shows the asymmetry by direction",
            OK_MOST_PAIRED_SITES);
    return OK_SUCCESS;
}

/* The sum and the difference of two variables give their cross-variogram. */
static ok_status add_cross(const exploration *e, const ok_residuals *all, ok_blend blend,
                           ok_growing *table)
{
    enum { SUM, DIFFERENCE, ACROSS, FORMS };
    OK_SCOPED_POOL(pool);
    const ok_label *labels = e->study->dataset.labels.values;
    ok_binning binning = e->binning;
    binning.lags = 0;
    ok_pairs pairs[FORMS];
    for (int form = 0; form < FORMS; form++, blend.weights[1] *= -1) {
        ok_residuals some;
        OK_TRY(ok_agree(e->group.comm,
                        form == ACROSS ? ok_residuals_apart(&pool, all, blend, &some)
                                       : ok_residuals_blended(&pool, all, &e->study->split.train,
                                                              blend, &some)));
        OK_TRY(ok_sum_pairs(&pool, e->group, &some, binning, &pairs[form]));
    }
    const double units = 1 / fabs(blend.weights[0] * blend.weights[1]);
    for (int across = 0; across < 2; across++)
        for (int bin = 0; bin <= binning.bins; bin++) {
            const ok_cell c = ok_pairs_cell(&pairs[across ? ACROSS : SUM], 0, bin, -1),
                          less = ok_pairs_cell(&pairs[DIFFERENCE], 0, bin, -1);
            if (c.pairs > 0)
                ok_growing_add(
                    table,
                    (const char *const[]){labels[blend.variables[0]].name,
                                          labels[blend.variables[1]].name,
                                          across ? "pseudo" : "cross"},
                    (const double[]){
                        c.h / c.pairs, c.pairs,
                        across ? ok_cell_matheron(&c)
                               : units * (ok_cell_matheron(&c) - ok_cell_matheron(&less)) / 4});
        }
    return OK_SUCCESS;
}

static ok_status write_cross(const exploration *e, const ok_residuals *all, ok_folder *folder)
{
    OK_SCOPED_POOL(pool);
    ok_joint joint = e->study->model.joint;
    double rows[OK_MAX_VARIABLES] = {0}, squares[OK_MAX_VARIABLES] = {0};
    for (int64_t i = 0; i < all->points.count; i++) {
        rows[(int)all->points.v[i]]++;
        squares[(int)all->points.v[i]] += all->values[i] * all->values[i];
    }
    for (int v = 0; v < joint.count; v++)
        joint.units[v] = squares[v] > 0 ? sqrt(squares[v] / rows[v]) : 1;
    ok_growing table = ok_growing_new(&pool, 3,
                                      (const char *const[]){"first", "second", "kind", "distance",
                                                            "pairs", "semivariance", NULL});
    for (int b = 0; b < ok_blend_count(joint.count); b++)
        OK_TRY(add_cross(e, all, ok_joint_blend(&joint, joint.count + b), &table));
    return ok_growing_write(&table, 0, folder, "cross_variogram.csv");
}

ok_status ok_exploring_run(const ok_study *study, ok_folder *folder, json_t *summary)
{
    OK_SCOPED_POOL(pool);
    OK_SCOPED_FIELD(field);
    exploration e = {.study = study, .group = study->job.group};
    for (int t = 0; t < TABLES; t++)
        e.tables[t] = ok_growing_new(&pool, forms[t].texts, forms[t].names);
    ok_residuals in_time;
    OK_TRY(ok_job_at(&study->job, "explore",
                     ok_agree(e.group.comm, take_residuals(&e, &pool, &in_time))));
    e.binning = ok_binning_for(&in_time, study->plan.binning, study->model.time_step);
    ok_residuals in_space = in_time;
    if (study->times > 1) { /* as the model sees them, with each time's own mean */
        OK_TRY(ok_agree(e.group.comm, ok_field_arrange(&field, &study->setting, &study->split.train,
                                                       &study->model)));
        OK_TRY(ok_agree(e.group.comm, ok_field_as_residuals(&field, &pool, &in_space)));
    }
    const int variables = study->model.joint.count;
    json_t *sections[OK_MAX_VARIABLES] = {NULL};
    ok_status status = OK_SUCCESS;
    for (int v = 0; v < variables && status == OK_SUCCESS; v++) {
        e.section = sections[v] = json_object();
        status = explore_variable(&e, v, &in_space, &in_time);
    }
    json_object_set_new(summary, "explore", ok_summary_by_variable(study, sections));
    OK_TRY(status);
    for (int t = 0; t < TABLES; t++)
        if (e.made[t])
            OK_TRY(ok_growing_write(&e.tables[t], variables == 1, folder, forms[t].file));
    return variables > 1 ? write_cross(&e, &in_space, folder) : OK_SUCCESS;
}
