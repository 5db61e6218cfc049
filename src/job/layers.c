#include "job/layers.h"

#include "base/log.h"

enum { MEAN, DEVIATION, TRANSFORMED, KINDS = 4 };

static bool is_written(const ok_study *study, int kind)
{
    const int kriged = study->plan.data.transform == OK_IDENTITY ? MEAN : TRANSFORMED;
    return study->setting.engine.kind->means_only ? kind == kriged : kind <= kriged + DEVIATION;
}

void ok_layers_make(const ok_study *study, ok_pool *pool, int64_t size, ok_layers *set)
{
    const int variables = study->plan.data.variable_count;
    *set = (ok_layers){.means = ok_pool_take(pool, size * variables, sizeof(double)),
                       .variances = ok_pool_take(pool, size * variables, sizeof(double))};
    for (int i = 0; i < KINDS * variables; i++) {
        const ok_label *label = &study->dataset.labels.values[i / KINDS];
        const bool deviation = i & DEVIATION, transformed = i & TRANSFORMED;
        if (is_written(study, i % KINDS))
            set->written[set->count++] = (ok_column){
                .name = ok_pool_print(pool, "%.200s%s%s", label->name,
                                      transformed ? "_transformed" : "", deviation ? "_sd" : ""),
                .long_name = ok_pool_print(
                    pool, "kriging %s of %s%s%s", deviation ? "standard deviation" : "mean",
                    transformed ? ok_transform_names[study->plan.data.transform] : "",
                    transformed ? " " : "", label->long_name ? label->long_name : label->name),
                .units = transformed ? NULL : label->units,
                .numbers = OK_NEW(pool, double, size),
            };
    }
}

ok_status ok_layers_finish(const ok_study *study, const ok_layers *set,
                           const ok_observations *places, int64_t *elsewhere)
{
    OK_TRY(
        ok_removal_add(&study->split.removal, 1, places, 0, places->count, set->means, elsewhere));
    for (int64_t i = 0, at = 0; i < places->count; i++)
        for (const ok_column *layer = set->written; layer < set->written + set->count; at++) {
            const double deviation = sqrt(set->variances[at]);
            double results[KINDS] = {set->means[at], deviation, set->means[at], deviation};
            ok_transform_undo(study->plan.data.transform, &results[MEAN], &results[DEVIATION]);
            for (int kind = 0; kind < KINDS; kind++)
                if (is_written(study, kind))
                    (layer++)->numbers[i] = results[kind];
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
