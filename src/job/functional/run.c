/* Demel's two steps: least squares, a covariance for each year from its residuals, and then
 * generalised least squares. */
#include "job/functional/functional.h"

#include "base/algebra.h"
#include "base/log.h"
#include "infer/functional/gls.h"
#include "infer/validate.h"
#include "io/growing.h"
#include "job/summary.h"

#include <inttypes.h>
#include <string.h>

typedef struct {
    const ok_study *study;
    const ok_functional_job *job;
    ok_pool pool;
    int terms, skipped; /* of the mean; its constant is the column `skipped`, or -1 */
    ok_gls gls;
    ok_slopes slopes;
    double inflation; /* of their covariance */

    ok_study plain; /* a borrowed view, whose mean is a constant */
    ok_observations residuals;
    ok_outcome *outcomes; /* of each year, and then the pooled one */
} regression;

static void close_regression(regression *r)
{
    ok_pool_free(&r->pool);
}

static ok_phrase term_name(const regression *r, int64_t j)
{
    const ok_setting *setting = &r->study->setting;
    return ok_mean_column_name(&setting->mean, &setting->geometry,
                               (int)j + (r->skipped >= 0 && j >= r->skipped));
}

static ok_status solve(regression *r)
{
    const ok_functional_job *f = r->job;
    int64_t j;
    const ok_status status = ok_gls_solve(&r->pool, &r->gls, r->gls.p, &r->slopes, &j);
    if (j < 0)
        return status;
    if (j < r->terms)
        return OK_REFUSE("the mean's term '%s' is a combination of the years' effects and the "
                         "terms before it; drop it",
                         term_name(r, j).text);
    return OK_REFUSE(
        "spline %d of '%s' is a combination of the terms before it, as the curves vary too "
        "little there; use fewer knots or fewer days, or drop that curve",
        (int)(j - r->terms) % f->splines.size + 1, f->names[(j - r->terms) / f->splines.size]);
}

/* The years' effects take the place of the mean's constant. */
static ok_status fit_plainly(const ok_study *study, regression *r)
{
    const ok_functional_job *f = study->regressing.state;
    const ok_setting *setting = &study->setting;
    const int width = ok_mean_width(&setting->mean, &setting->geometry);
    *r = (regression){.study = study, .job = f, .skipped = -1};
    for (int j = 0; j < width; j++)
        if (strcmp(ok_mean_column_name(&setting->mean, &setting->geometry, j).text, "constant") ==
            0)
            r->skipped = j;
    r->terms = width - (r->skipped >= 0);
    const int64_t n = f->rows.count, p = r->terms + f->count * f->splines.size;
    double *columns = ok_pool_take(&r->pool, n * (2 + p), sizeof *columns);
    OK_TRY(ok_pool_check(&r->pool));
    memcpy(columns, f->rows.value, (size_t)n * sizeof *columns);
    ok_mean_fill(&setting->mean, &setting->geometry, &f->rows, 0, n, columns + n);
    if (r->skipped >= 0)
        memmove(columns + (1 + r->skipped) * n, columns + (2 + r->skipped) * n,
                (size_t)((r->terms - r->skipped) * n) * sizeof *columns);
    for (int64_t v = 0; v < f->count; v++)
        OK_TRY(ok_curves_integrate(&f->curves[v], f->splines,
                                   columns + (1 + r->terms + v * f->splines.size) * n));
    OK_TRY(ok_gls_make(&r->pool, &f->rows, columns, p, &r->gls));
    if (n < p + r->gls.years.count + 3)
        return OK_REFUSE("%" PRId64 " responses are too few for %" PRId64
                         " coefficients; use fewer knots or curves",
                         n, p + r->gls.years.count);
    OK_TRY(solve(r));
    return r->slopes.scale * (double)n > 1e-13
               ? OK_SUCCESS
               : OK_REFUSE(
                     "all values are equal, or the terms explain them exactly; check data.value");
}

ok_status ok_functional_check(const ok_study *study)
{
    __attribute__((cleanup(close_regression))) regression r;
    return fit_plainly(study, &r);
}

static bool is_pooled(const regression *r, int64_t year)
{
    return r->gls.years.count == 1 || (double)r->gls.years.items[year].count <
                                          ok_job_number(&r->study->job, "functional.pool_below", 0);
}

static ok_phrase year_name(const regression *r, int64_t year)
{
    return ok_format_time(&r->study->dataset.timeline,
                          r->job->rows.time[r->gls.years.items[year].first]);
}

static ok_status fit_rows(const regression *r, ok_group group, ok_span span, bool verbose,
                          ok_outcome *outcome)
{
    OK_SCOPED_FITTING(fitting);
    const ok_observations rows = ok_observations_part(&r->residuals, span.first, span.count);
    OK_TRY(ok_fitting_run(&fitting, group,
                          (ok_fitting_request){&r->plain, &rows, &r->plain.model, verbose}));
    *outcome = fitting.outcome;
    return OK_SUCCESS;
}

static ok_status fit_year(void *context, ok_group group, int year, double *results)
{
    const regression *r = context;
    return is_pooled(r, year)
               ? OK_SUCCESS
               : ok_at(fit_rows(r, group, r->gls.years.items[year], false, (ok_outcome *)results),
                       year_name(r, year).text);
}

/* A year with few sites takes the covariance that all years share. */
static ok_status fit_covariances(regression *r, ok_schedule *schedule)
{
    const ok_group all = r->study->job.group;
    const int64_t years = r->gls.years.count;
    r->plain = *r->study;
    r->plain.setting.mean = (ok_mean){.variable_count = 1};
    OK_TRY(ok_mean_add(&r->plain.setting.mean, "constant", -1));
    r->residuals = r->job->rows;
    r->residuals.covariate_count = 0;
    r->residuals.value = OK_NEW(&r->pool, double, r->gls.n);
    r->outcomes = OK_NEW(&r->pool, ok_outcome, years + 1);
    *schedule = ok_schedule_new(&r->pool, years, 0);
    OK_TRY(ok_pool_agree(&r->pool, all.comm));
    ok_gls_residuals(&r->gls, &r->slopes, r->residuals.value);
    ok_group_share(all, r->residuals.value, (size_t)r->gls.n * sizeof(double));
    int64_t pooled = 0, stalled = 0;
    for (int64_t year = 0; year < years; year++)
        pooled += is_pooled(r, year);
    if (pooled > 0)
        OK_TRY(fit_rows(r, all, (ok_span){0, r->gls.n, 0}, true, &r->outcomes[years]));
    int groups;
    OK_TRY(ok_study_groups(r->study, &r->study->model, (int)years, &groups));
    OK_TRY(ok_group_deal(all, groups,
                         (ok_tasks){(int)years, fit_year, r, NULL, "fitting each year", false},
                         OK_OUTCOME_SIZE, (double *)r->outcomes));
    for (int64_t year = 0; year < years; year++) {
        stalled += !is_pooled(r, year) && r->outcomes[year].converged == 0;
        memcpy(schedule->values[year], r->outcomes[is_pooled(r, year) ? years : year].values,
               sizeof *schedule->values);
    }
    if (stalled > 0)
        ok_warn("the covariance of %" PRId64 " years did not converge, and is that of their best "
                "points; raise functional.pool_below",
                stalled);
    ok_note("covariances: %" PRId64 " years have their own, and %" PRId64 " the pooled one",
            years - pooled, pooled);
    return OK_SUCCESS;
}

/* Of the coefficients from `first` on, in the data's units, times some weights that lie `stride`
 * apart. */
static void combine(const regression *r, int64_t first, int64_t count, const double *weights,
                    int64_t stride, double *found)
{
    const double *lengths = r->gls.lengths + 1;
    double mean = 0, variance = 0;
    for (int64_t j = first; j < first + count; j++) {
        const double weight = weights[(j - first) * stride] / lengths[j];
        mean += weight * r->slopes.slopes[j];
        for (int64_t k = first; weight != 0 && k < first + count; k++)
            variance += weight * r->slopes.covariance[k + j * r->gls.p] *
                        weights[(k - first) * stride] / lengths[k];
    }
    found[0] = mean * r->gls.lengths[0];
    found[1] = sqrt(variance * r->slopes.scale) * r->gls.lengths[0];
}

/* Rows of the day, the weight with its deviation and band, and a derivative with its deviation. */
static ok_status weights_at(const regression *r, int curve, ok_axis days, int derivative,
                            ok_pool *pool, double (**rows)[7])
{
    const ok_splines splines = r->job->splines;
    const int64_t first = r->terms + curve * splines.size, size = days.count * splines.size;
    double *basis = ok_pool_take(pool, 2 * size, sizeof *basis);
    *rows = ok_pool_take(pool, days.count, sizeof **rows);
    OK_TRY(ok_pool_check(pool));
    OK_TRY(ok_splines_at(splines, 0, days.count, days.values, basis));
    OK_TRY(ok_splines_at(splines, derivative, days.count, days.values, basis + size));
    for (int64_t t = 0; t < days.count; t++) {
        double *row = (*rows)[t];
        row[0] = days.values[t];
        combine(r, first, splines.size, basis + t, days.count, row + 1);
        combine(r, first, splines.size, basis + size + t, days.count, row + 5);
        row[3] = row[1] - OK_Z95 * row[2];
        row[4] = row[1] + OK_Z95 * row[2];
    }
    return OK_SUCCESS;
}

static ok_status add_curve(const regression *r, int curve, ok_growing *weights, ok_growing *turns)
{
    OK_SCOPED_POOL(pool);
    const ok_functional_job *f = r->job;
    double(*rows)[7], *coefficients = OK_NEW(&pool, double, f->splines.size + 1),
                      *days = ok_pool_take(&pool, f->splines.size, sizeof(double[2]));
    OK_TRY(weights_at(r, curve, (ok_axis){f->curves->length, (double *)f->curves->days, 0}, 1,
                      &pool, &rows));
    for (int64_t t = 0; t < f->curves->length; t++)
        ok_growing_add(weights, &f->names[curve], rows[t]);
    for (int k = 0; k < f->splines.size; k++)
        combine(r, r->terms + curve * f->splines.size + k, 1, &(double){1}, 1, coefficients + k);
    int count;
    OK_TRY(ok_splines_turns(f->splines, coefficients, days, &count));
    OK_TRY(weights_at(r, curve, (ok_axis){count, days, 0}, 2, &pool, &rows));
    for (int t = 0; t < count; t++)
        ok_growing_add(
            turns, (const char *const[]){f->names[curve], rows[t][5] < 0 ? "maximum" : "minimum"},
            rows[t]);
    return OK_SUCCESS;
}

static ok_status write_weights(regression *r, ok_folder *folder)
{
    ok_growing weights = ok_growing_new(&r->pool, 1,
                                        (const char *const[]){"curve", "day", "weight", "sd",
                                                              "lower", "upper", "derivative",
                                                              "derivative_sd", NULL}),
               turns = ok_growing_new(&r->pool, 2,
                                      (const char *const[]){"curve", "kind", "day", "weight", "sd",
                                                            "lower", "upper", NULL});
    for (int v = 0; v < r->job->count; v++)
        OK_TRY(ok_agree(r->study->job.group.comm, add_curve(r, v, &weights, &turns)));
    OK_TRY(ok_growing_write(&weights, 0, folder, "weights.csv"));
    return ok_growing_write(&turns, 0, folder, "turning_points.csv");
}

static ok_status write_years(regression *r, const ok_schedule *schedule, ok_folder *folder)
{
    const ok_model *model = &r->study->model;
    const char *names[OK_MAX_PARAMETERS + 6] = {"time", "covariance", "sites", "effect",
                                                "effect_sd"};
    for (int k = 0; k < model->count; k++)
        names[5 + k] = model->slots[k].name;
    ok_growing table = ok_growing_new(&r->pool, 2, names);
    for (int64_t year = 0; year < schedule->count; year++) {
        double row[OK_MAX_PARAMETERS + 3] = {(double)r->gls.years.items[year].count};
        ok_gls_effect(&r->gls, &r->slopes, year, row + 1, row + 2);
        row[2] = sqrt(row[2]);
        memcpy(row + 3, schedule->values[year], sizeof *schedule->values);
        ok_growing_add(&table,
                       (const char *const[]){ok_pool_print(&r->pool, "%s", year_name(r, year).text),
                                             is_pooled(r, year) ? "pooled" : "own"},
                       row);
    }
    return ok_growing_write(&table, 0, folder, "years.csv");
}

/* With the first `p` terms. `errors` has room for the variances after them. */
static ok_status cross_validate(regression *r, int64_t p, double *errors, double *sums,
                                json_t *section)
{
    ok_slopes slopes;
    ok_years_out years;
    double *variances = errors + r->gls.n;
    OK_TRY(ok_gls_solve(&r->pool, &r->gls, p, &slopes, &(int64_t){0}));
    slopes.scale = ok_model_free_count(&r->study->model) ? slopes.scale : 1;
    OK_TRY(ok_gls_leave_rows_out(&r->gls, &slopes, errors, variances));
    OK_TRY(ok_gls_leave_years_out(&r->gls, &slopes, &years));
    memset(sums, 0, OK_SUMS * sizeof *sums);
    for (int64_t i = 0; i < r->gls.n; i++)
        if (!isnan(errors[i]))
            ok_score_add(sums, errors[i], variances[i], r->job->rows.north[i]);
    json_object_set_new(section, p == r->gls.p ? "with_curves" : "without_curves",
                        json_pack("{so so}", "rows_out_rmse",
                                  ok_json_number(ok_score_value(sums, OK_RMSE)), "years_out_rmse",
                                  ok_json_number(years.rmse)));
    ok_note("%s the curves: rmse %.4g with each row left out%s", p == r->gls.p ? "with" : "without",
            ok_score_value(sums, OK_RMSE),
            isnan(years.rmse) ? "" : ok_phrase_of(", and %.4g with each year", years.rmse).text);
    return OK_SUCCESS;
}

static ok_status write_fitted(regression *r, ok_folder *folder, json_t *summary)
{
    const ok_study *study = r->study;
    const ok_observations *rows = &r->job->rows;
    json_t *section = json_object_get(summary, "functional");
    double sums[OK_SUMS], *errors = ok_pool_take(&r->pool, rows->count, sizeof(double[2]));
    OK_TRY(ok_pool_agree(&r->pool, study->job.group.comm));
    OK_TRY(ok_agree(study->job.group.comm, cross_validate(r, r->terms, errors, sums, section)));
    OK_TRY(ok_agree(study->job.group.comm, cross_validate(r, r->gls.p, errors, sums, section)));
    json_object_set_new(summary, "validate", ok_summary_scores(study, sums));
    ok_gls_residuals(&r->gls, &r->slopes, r->residuals.value);
    const bool sphere = study->dataset.sphere;
    ok_growing table = ok_growing_new(
        &r->pool, 2,
        (const char *const[]){"site", "time", sphere ? "lon" : "x", sphere ? "lat" : "y",
                              "observed", "fitted", "left_out", "left_out_sd", NULL});
    for (int64_t year = 0; year < r->gls.years.count; year++) {
        const ok_span span = r->gls.years.items[year];
        const char *name = ok_pool_print(&r->pool, "%s", year_name(r, year).text);
        double effect;
        ok_gls_effect(&r->gls, &r->slopes, year, &effect, &(double){0});
        for (int64_t i = span.first; i < span.first + span.count; i++) {
            const double y = r->job->responses[i];
            ok_growing_add(&table,
                           (const char *const[]){study->dataset.site_names[rows->site[i]], name},
                           (const double[]){rows->east[i], rows->north[i], y,
                                            y - r->residuals.value[i] + effect, y - errors[i],
                                            sqrt(errors[rows->count + i])});
        }
    }
    return ok_growing_write(&table, 0, folder, "fitted.csv");
}

/* Covariances that were fitted to the residuals flatter the slopes. Leaving out years shows the
 * noise that they add. It hides their pull towards the first slopes, which is a share of about 2 q
 * / n for q parameters. */
static ok_status weigh_honestly(regression *r)
{
    ok_years_out years;
    OK_TRY(solve(r));
    OK_TRY(ok_gls_leave_years_out(&r->gls, &r->slopes, &years));
    const bool given = ok_model_free_count(&r->study->model) == 0;
    r->slopes.scale = given ? 1 : r->slopes.scale;
    double fits = 0, pooled = 0;
    for (int64_t year = 0; year < r->gls.years.count; year++) {
        fits += !is_pooled(r, year);
        pooled = fmax(pooled, is_pooled(r, year));
    }
    const double pull =
        2 * ok_model_free_count(&r->study->model) * (fits + pooled) / (double)r->gls.n;
    r->inflation = given ? 1 : fmax(1, years.scale / r->slopes.scale) * pow(1 + pull, 2);
    for (int64_t i = 0; i < r->gls.p * r->gls.p; i++)
        r->slopes.covariance[i] *= r->inflation;
    return OK_SUCCESS;
}

static json_t *describe(const regression *r)
{
    json_t *coefficients = json_object();
    for (int j = 0; j < r->terms; j++) {
        double found[2];
        combine(r, j, 1, &(double){1}, 1, found);
        json_object_set_new(
            coefficients, term_name(r, j).text,
            json_pack("{so so}", "mean", ok_json_number(found[0]), "sd", ok_json_number(found[1])));
    }
    return json_pack("{sI sI si so so so}", "responses", (json_int_t)r->gls.n, "years",
                     (json_int_t)r->gls.years.count, "splines", r->job->splines.size, "scale",
                     ok_json_number(r->slopes.scale), "inflation", ok_json_number(r->inflation),
                     "coefficients", coefficients);
}

ok_status ok_functional_run(const ok_study *study, ok_folder *folder, json_t *summary)
{
    const ok_group all = study->job.group;
    __attribute__((cleanup(close_regression))) regression r;
    ok_schedule schedule;
    OK_TRY(ok_agree(all.comm, fit_plainly(study, &r)));
    OK_TRY(fit_covariances(&r, &schedule));
    const ok_points points = ok_points_new(&r.pool, r.gls.n);
    OK_TRY(ok_pool_agree(&r.pool, all.comm));
    ok_points_place(&points, &study->setting.geometry, &r.job->rows, 0);
    OK_TRY(ok_gls_weigh(&r.gls, all, &study->setting, &points, &study->model, &schedule));
    OK_TRY(ok_agree(all.comm, weigh_honestly(&r)));
    json_t *section = describe(&r);
    json_object_set_new(summary, "functional", section);
    OK_TRY(write_weights(&r, folder));
    OK_TRY(write_years(&r, &schedule, folder));
    OK_TRY(write_fitted(&r, folder, summary));
    return json_is_false(ok_job_get(&study->job, "functional.boxplots"))
               ? OK_SUCCESS
               : ok_functional_boxplots(study, folder, section);
}
