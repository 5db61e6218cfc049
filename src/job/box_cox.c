#include "job/box_cox.h"

#include "base/algebra.h"

#include <gsl/gsl_statistics_double.h>

enum { POWERS = 17 };

static const double least_power = -2, power_step = 0.25;

/* `logs` are those of the values over their geometric mean, which takes the Jacobian out of the
 * likelihood. The errors count as independent. */
static ok_status profile(const ok_study *study, const ok_design *design, ok_observations rows,
                         const double *logs, double count, double power, double *loglik)
{
    OK_SCOPED_POOL(pool);
    const int64_t n = rows.count;
    double *y = rows.value = OK_NEW(&pool, double, n), *weights = OK_NEW(&pool, double, design->p);
    OK_TRY(ok_pool_check(&pool));
    for (int64_t i = 0; i < n; i++)
        y[i] = power == 0 ? logs[i] : expm1(power * logs[i]) / power;
    ok_removal removal = study->split.removal;
    if (ok_job_get(&study->job, "remove")) {
        OK_TRY(ok_removal_estimate(&pool, &rows, study->plan.site_means, &removal));
        OK_TRY(ok_removal_add(&removal, -1, &rows, 0, n, y, NULL));
    }
    ok_multiply("TN", design->p, 1, n, 1, design->columns + n, n, y, n, 0, weights, design->p);
    ok_multiply("NN", n, 1, design->p, -1, design->columns + n, n, weights, design->p, 1, y, n);
    *loglik = -count / 2 * log(ok_dot(n, y, y) / count);
    return OK_SUCCESS;
}

/* A parabola through the best power and its neighbours gives the estimate and its error. */
static json_t *choose(const double *logliks)
{
    const int best = (int)gsl_stats_max_index(logliks, 1, POWERS),
              zero = (int)(-least_power / power_step);
    const double *l = logliks + (best < 1            ? 1
                                 : best > POWERS - 2 ? POWERS - 2
                                                     : best),
                 bend = 2 * l[0] - l[-1] - l[1];
    const bool inside = l == logliks + best && bend > 0;
    const double offered[] = {
        [OK_IDENTITY] = logliks[zero + 4], [OK_SQRT] = logliks[zero + 2], [OK_LOG] = logliks[zero]};
    return json_pack(
        "{so so ss}", "power",
        ok_json_number(least_power +
                       power_step * (best + (inside ? (l[1] - l[-1]) / (2 * bend) : 0))),
        "standard_error", ok_json_number(inside ? power_step / sqrt(bend) : NAN), "transform",
        ok_transform_names[gsl_stats_max_index(offered, 1, OK_COUNT(offered))]);
}

ok_status ok_box_cox(const ok_study *study, const ok_design *design, int variable,
                     ok_growing *table, json_t *section)
{
    OK_SCOPED_POOL(pool);
    const ok_group group = study->job.group;
    const ok_observations rows =
        ok_observations_where(&pool, &study->dataset.all, study->split.trained);
    OK_TRY(ok_pool_agree(&pool, group.comm));
    double *logs = rows.value, mean = 0, count = 0, logliks[POWERS] = {0};
    for (int64_t i = 0; i < rows.count; i++) {
        if (rows.variable[i] != variable)
            continue;
        ok_transform_undo(study->plan.data.transform, &logs[i], &(double){0});
        mean += ((logs[i] = log(logs[i])) - mean) / ++count;
    }
    if (!isfinite(mean) || count < 3 || !study->plan.data.path ||
        !ok_mean_has_constant(&study->plan.mean))
        return OK_SUCCESS;
    for (int64_t i = 0; i < rows.count; i++)
        logs[i] = rows.variable[i] == variable ? logs[i] - mean : 0;
    ok_status status = OK_SUCCESS;
    for (int k = group.rank; k < POWERS && status == OK_SUCCESS; k += group.size)
        status =
            profile(study, design, rows, logs, count, least_power + k * power_step, &logliks[k]);
    OK_TRY(ok_agree(group.comm, status));
    ok_group_sum(group, logliks, POWERS);
    for (int k = 0; k < POWERS; k++)
        ok_growing_add(table, &study->dataset.labels.values[variable].name,
                       (const double[]){least_power + k * power_step,
                                        logliks[k] - count * (mean + (1 + log(2 * M_PI)) / 2)});
    json_object_set_new(section, "box_cox", choose(logliks));
    return OK_SUCCESS;
}
