#include "job/layers.h"

#include "base/log.h"
#include "job/variables.h"
#include "model/joint.h"

enum { MEAN, DEVIATION, TRANSFORMED, FORMS = 4 };

static bool is_written(const ok_study *study, int form)
{
    const int kriged = study->plan.data.transform == OK_IDENTITY ? MEAN : TRANSFORMED;
    return study->setting.engine.kind->means_only ? form == kriged : form <= kriged + DEVIATION;
}

static ok_column covariance_layer(const ok_study *study, ok_pool *pool, int64_t size, int kind)
{
    const ok_blend blend = ok_joint_blend(&study->model.joint, kind);
    const ok_label *a = &study->dataset.labels.values[blend.variables[0]],
                   *b = &study->dataset.labels.values[blend.variables[1]];
    const bool plain = study->plan.data.transform == OK_IDENTITY;
    return (ok_column){
        .name = ok_pool_print(pool, "%s_%s%s_cov", a->name, b->name, plain ? "" : "_transformed"),
        .long_name =
            ok_pool_print(pool, "covariance of the kriging errors of %s and %s", a->name, b->name),
        .units = plain && a->units && b->units
                     ? ok_pool_print(pool, "(%s) (%s)", a->units, b->units)
                     : NULL,
        .numbers = OK_NEW(pool, double, size)};
}

void ok_layers_make(const ok_study *study, ok_pool *pool, int64_t size, ok_layers *set)
{
    const int variables = study->plan.data.variable_count, kinds = ok_study_kinds(study);
    *set = (ok_layers){.means = ok_pool_take(pool, size * kinds, sizeof(double)),
                       .variances = ok_pool_take(pool, size * kinds, sizeof(double))};
    for (int i = 0; i < FORMS * variables; i++) {
        const ok_label *label = &study->dataset.labels.values[i / FORMS];
        const bool deviation = i & DEVIATION, transformed = i & TRANSFORMED;
        if (is_written(study, i % FORMS))
            set->written[set->count++] = (ok_column){
                .name = ok_pool_print(pool, "%.200s%s%s", label->name,
                                      transformed ? "_transformed" : "", deviation ? "_sd" : ""),
                .long_name = ok_pool_print(
                    pool, "%s %s of %s%s%s", study->plan.regression ? "posterior" : "kriging",
                    deviation ? "standard deviation" : "mean",
                    transformed ? ok_transform_names[study->plan.data.transform] : "",
                    transformed ? " " : "", label->long_name ? label->long_name : label->name),
                .units = transformed ? NULL : label->units,
                .numbers = OK_NEW(pool, double, size),
            };
    }
    for (int kind = variables; kind < kinds; kind++)
        set->written[set->count++] = covariance_layer(study, pool, size, kind);
}

/* A blend's variance is that of its parts, and twice their covariance. */
static double covariance_of(ok_blend blend, double whole, const double *variances)
{
    const double first = variances[blend.variables[0]], second = variances[blend.variables[1]],
                 most = sqrt(first) * sqrt(second), *w = blend.weights;
    const double covariance =
        (whole - w[0] * w[0] * first - w[1] * w[1] * second) / (2 * w[0] * w[1]);
    return fabs(covariance) > most ? copysign(most, covariance) : covariance;
}

ok_status ok_layers_finish(const ok_study *study, const ok_layers *set,
                           const ok_observations *places, int64_t *elsewhere)
{
    OK_SCOPED_POOL(pool);
    const int kinds = ok_study_kinds(study), variables = study->plan.data.variable_count;
    const ok_observations each = ok_variables_at(&pool, places, kinds);
    OK_TRY(ok_pool_check(&pool));
    OK_TRY(ok_removal_add(&study->split.removal, 1, &each, 0, each.count, set->means, elsewhere));
    for (int64_t i = 0; i < places->count; i++) {
        const double *means = set->means + i * kinds, *variances = set->variances + i * kinds;
        const ok_column *layer = set->written;
        for (int v = 0; v < variables; v++) {
            const double deviation = sqrt(variances[v]);
            double results[FORMS] = {means[v], deviation, means[v], deviation};
            ok_transform_undo(study->plan.data.transform, &results[MEAN], &results[DEVIATION]);
            for (int form = 0; form < FORMS; form++)
                if (is_written(study, form))
                    (layer++)->numbers[i] = results[form];
        }
        for (int kind = variables; kind < kinds; kind++)
            (layer++)->numbers[i] = covariance_of(ok_joint_blend(&study->model.joint, kind),
                                                  variances[kind], variances);
    }
    return OK_SUCCESS;
}

ok_column ok_time_column(const ok_study *study, double *times)
{
    const ok_timeline *timeline = &study->dataset.timeline;
    return (ok_column){.name = "time",
                       .numbers = times,
                       .is_time = timeline->dated,
                       .calendar = timeline->calendar};
}

void ok_warn_if_not_at_sites(ok_group group, int64_t elsewhere)
{
    double count = (double)elsewhere;
    ok_group_sum(group, &count, 1);
    if (count > 0)
        ok_warn("site means are known at the sites alone, so predictions elsewhere lack them; use "
                "`mean` in "
                "place of remove.site_means for a map");
}
