#include "job/layers.h"

#include "base/log.h"

/* Kriging fills the last two layers, with the variance in place of the deviation. */
void ok_layers_make(const ok_study *study, ok_pool *pool, int64_t size, ok_layers *set)
{
    const ok_labels *labels = &study->dataset.labels;
    const ok_transform transform = study->plan.data.transform;
    const char *what = labels->long_name ? labels->long_name : labels->name;
    const int count = transform == OK_IDENTITY ? 2 : 4;
    ok_column *layers = set->all;
    for (int i = 0; i < count; i++) {
        const bool deviation = i % 2, transformed = i >= 2;
        layers[i] = (ok_column){
            .name = ok_pool_print(pool, "%.200s%s%s", labels->name,
                                  transformed ? "_transformed" : "", deviation ? "_sd" : ""),
            .long_name = ok_pool_print(
                pool, "kriging %s of %s%s%s", deviation ? "standard deviation" : "mean",
                transformed ? ok_transform_names[transform] : "", transformed ? " " : "", what),
            .units = transformed ? NULL : labels->units,
            .numbers = OK_NEW(pool, double, size),
        };
    }
    const bool means_only = study->setting.engine.kind->means_only;
    set->means = layers[count - 2].numbers;
    set->variances = layers[count - 1].numbers;
    set->written = means_only ? &layers[count - 2] : layers;
    set->count = means_only ? 1 : count;
}

ok_status ok_layers_finish(const ok_study *study, const ok_layers *set,
                           const ok_observations *places, int64_t *elsewhere)
{
    OK_TRY(
        ok_removal_add(&study->split.removal, 1, places, 0, places->count, set->means, elsewhere));
    double *means = set->all[0].numbers, *deviations = set->all[1].numbers;
    for (int64_t i = 0; i < places->count; i++) {
        means[i] = set->means[i];
        deviations[i] = set->variances[i] = sqrt(set->variances[i]);
        ok_transform_undo(study->plan.data.transform, &means[i], &deviations[i]);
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
