/* Empirical variograms and correlations of a saved model's observations, and the model's own. */
#include "job/report/report.h"

#include "infer/explore/cross.h"
#include "infer/explore/wls.h"
#include "io/growing.h"
#include "model/space_time.h"

enum { DISTANCES = 100, DIRECTIONS = 12 };

typedef struct {
    ok_growing empirical, fitted;
    ok_binning binning;
    double farthest; /* of the cells */
    const char *name;
} tables;

static void add_empirical(tables *t, const ok_pairs *pairs)
{
    for (int lag = 0; lag <= t->binning.lags; lag++)
        for (int bin = 0; bin <= t->binning.bins; bin++) {
            const ok_cell c = ok_pairs_cell(pairs, lag, bin, -1);
            t->farthest = fmax(t->farthest, c.h / c.pairs);
            if (c.pairs > 0)
                ok_growing_add(&t->empirical, &t->name,
                               (const double[]){lag, lag * t->binning.time_step, c.h / c.pairs,
                                                ok_cell_matheron(&c), ok_cell_correlation(&c)});
        }
}

/* Averaged over the directions, and with the mean square of any factor by latitude. The first
 * distance is just above 0, where nuggets have set in. */
static void add_fitted(tables *t, const ok_model *whole, int variable, const ok_points *points)
{
    const ok_model model = whole->varying ? ok_varying_part(whole, whole->values, variable)
                           : whole->joint.count > 1 ? ok_joint_pair(whole, variable, variable)
                                                    : *whole;
    const double sill = ok_joint_sill_of_pair(&model), nugget = ok_model_nugget_of(whole, variable);
    double factor = 0;
    for (int64_t i = 0; i < points->count; i++)
        factor += pow(ok_model_deviation(&model, points, i, NULL), 2) / (double)points->count;
    for (int lag = 0; lag <= (whole->varying ? 0 : t->binning.lags); lag++)
        for (int i = 0; i <= DISTANCES; i++) {
            const double h = t->farthest * fmax(i, 1e-4) / DISTANCES,
                         u = lag * t->binning.time_step;
            double covariance = 0;
            for (int d = 0; d < DIRECTIONS; d++) {
                const double angle = 2 * M_PI * (d + 0.5) / DIRECTIONS;
                covariance +=
                    factor / DIRECTIONS *
                    ok_model_at_lag(&model, (ok_lag){h, h * sin(angle), h * cos(angle), u, 0});
            }
            const double total = factor * sill + nugget;
            ok_growing_add(&t->fitted, &t->name,
                           (const double[]){lag, u, h, total - covariance, covariance / total});
        }
}

ok_status ok_report_measure(ok_report *r)
{
    static const char *const names[] = {"variable", "lag",         "days", "distance",
                                        "matheron", "correlation", NULL};
    OK_SCOPED_POOL(pool);
    OK_SCOPED_FIELD(field);
    const ok_study *study = &r->study;
    const ok_group group = r->folder.group;
    const ok_model *model = &study->model;
    ok_residuals all, own;
    OK_TRY(ok_agree(group.comm,
                    ok_field_arrange(&field, &study->setting, &study->split.train, model)));
    OK_TRY(ok_agree(group.comm, ok_field_as_residuals(&field, &pool, &all)));
    tables t = {ok_growing_new(&r->pool, 1, names), ok_growing_new(&r->pool, 1, names),
                ok_binning_for(&all, study->plan.binning, model->time_step), 0, NULL};
    if (!ok_model_is_timed(model)) {
        t.binning.lags = 0;
        t.binning.time_step = 2 * OK_SAME_TIME;
    }
    for (int v = 0; v < model->joint.count; v++) {
        ok_pairs pairs;
        t.name = study->dataset.labels.values[v].name;
        OK_TRY(ok_agree(group.comm,
                        ok_residuals_apart(&pool, &all, ok_joint_blend(&model->joint, v), &own)));
        OK_TRY(ok_sum_pairs(&pool, group, &own, t.binning, &pairs));
        add_empirical(&t, &pairs);
        add_fitted(&t, model, v, &own.points);
    }
    r->dependence = (ok_dependence){ok_growing_table(&t.empirical), ok_growing_table(&t.fitted)};
    return ok_pool_agree(&r->pool, group.comm);
}
