#include "job/places.h"

#include "space/sites.h"

#include <stdlib.h>
#include <string.h>

/* Calendar months differ from their mean by up to this share of it. */
static const double month_slack = 0.11;

static int by_time_and_site(const void *first, const void *second, void *observations)
{
    const ok_observations *o = observations;
    const int64_t i = *(const int64_t *)first, j = *(const int64_t *)second;
    if (o->time[i] != o->time[j])
        return o->time[i] < o->time[j] ? -1 : 1;
    return o->site[i] != o->site[j] ? (o->site[i] > o->site[j]) - (o->site[i] < o->site[j])
                                    : (i > j) - (i < j);
}

static ok_status sort_rows(ok_pool *pool, ok_dataset *dataset, int64_t *order)
{
    OK_SCOPED_POOL(scratch);
    const int64_t n = dataset->all.count;
    for (int64_t i = 0; i < n; i++)
        order[i] = i;
    qsort_r(order, (size_t)n, sizeof *order, by_time_and_site, &dataset->all);
    dataset->all = ok_observations_pick(pool, &dataset->all, order, n);
    bool *const sides[] = {dataset->may_train, dataset->may_test};
    for (int s = 0; s < 2 && sides[s]; s++) {
        const bool *before = ok_pool_copy(&scratch, sides[s], n, sizeof(bool));
        for (int64_t i = 0; before && i < n; i++)
            sides[s][i] = before[order[i]];
    }
    OK_TRY(ok_pool_check(&scratch));
    return ok_pool_check(pool);
}

/* The least gap between two times: whole months if it can be, or else to the millisecond for dates.
 */
static void find_step(ok_dataset *dataset)
{
    ok_timeline *timeline = &dataset->timeline;
    const double *times = dataset->all.time, month = ok_month_days(timeline->calendar);
    double step = INFINITY;
    bool monthly = timeline->dated, even = true;
    for (int64_t i = 1; i < dataset->all.count; i++)
        if (times[i] - times[i - 1] > OK_SAME_TIME)
            step = fmin(step, times[i] - times[i - 1]);
    for (int64_t i = 1; i < dataset->all.count; i++) {
        monthly = monthly && fabs(remainder((times[i] - times[0]) / month, 1)) < month_slack;
        even = even && fabs(remainder(times[i] - times[0], step)) < 1e-6;
    }
    const bool by_month =
        monthly && isfinite(step) && step > 27 &&
        (!even || ok_time_after(&(ok_timeline){.calendar = timeline->calendar,
                                               .months = (int)lround(step / month)},
                                times[0], 1) == times[0] + step);
    timeline->months = by_month ? (int)lround(step / month) : 0;
    timeline->step = isinf(step)       ? 1
                     : by_month        ? timeline->months * month
                     : timeline->dated ? round(step * 864e5) / 864e5
                                       : step;
    timeline->month_ends = by_month;
    for (int64_t i = 0; timeline->month_ends && i < dataset->all.count; i++)
        timeline->month_ends =
            (i > 0 && times[i] == times[i - 1]) || ok_is_month_end(times[i], timeline->calendar);
    const double typical =
        ok_typical_step(times, dataset->all.site, dataset->all.count, timeline->step);
    timeline->irregular_step = typical == timeline->step ? 0 : typical;
}

ok_status ok_places_survey(ok_pool *pool, const char *const *ids, ok_dataset *dataset,
                           int64_t *order)
{
    OK_SCOPED_POOL(scratch);
    const ok_observations *all = &dataset->all;
    int64_t *first = OK_NEW(&scratch, int64_t, all->count);
    OK_TRY(ok_pool_check(&scratch));
    OK_TRY(ids ? ok_match_texts(ids, all->count, first)
               : ok_match_places(dataset->sphere, all->count, all->east, all->north, NULL, first));
    for (int64_t i = 0; i < all->count; i++)
        all->site[i] = first[i] == i ? dataset->site_count++ : all->site[first[i]];
    dataset->site_names = OK_NEW(pool, const char *, dataset->site_count);
    for (int64_t i = 0; dataset->site_names && i < all->count; i++)
        if (first[i] == i)
            dataset->site_names[all->site[i]] =
                ids ? ok_pool_print(pool, "%s", ids[i])
                    : ok_pool_print(pool, "%.12g %.12g", all->east[i], all->north[i]);
    OK_TRY(ok_pool_check(pool));
    OK_TRY(sort_rows(pool, dataset, order ? order : first));
    find_step(dataset);
    return OK_SUCCESS;
}

/* The names travel as one block, each with its closing zero. */
ok_status ok_places_share(ok_group group, ok_pool *pool, ok_dataset *dataset)
{
    int64_t sizes[] = {dataset->site_count, 0};
    for (int64_t s = 0; group.rank == 0 && s < sizes[0]; s++)
        sizes[1] += (int64_t)strlen(dataset->site_names[s]) + 1;
    ok_group_share(group, sizes, sizeof sizes);
    char *block = OK_NEW(pool, char, sizes[1]), *end = block;
    const char **names = OK_NEW(pool, const char *, sizes[0]);
    OK_TRY(ok_pool_agree(pool, group.comm));
    for (int64_t s = 0; group.rank == 0 && s < sizes[0]; s++)
        end = stpcpy(end, dataset->site_names[s]) + 1;
    ok_group_share(group, block, (size_t)sizes[1]);
    for (int64_t s = 0; s < sizes[0]; s++, block += strlen(block) + 1)
        names[s] = block;
    dataset->site_count = sizes[0];
    dataset->site_names = names;
    return OK_SUCCESS;
}

ok_status ok_places_check_regular(const ok_dataset *dataset, double step, const char *who,
                                  const double *times, int64_t count)
{
    const double slack = dataset->timeline.months ? month_slack / dataset->timeline.months : 1e-4;
    for (int64_t i = 0; i < count; i++)
        if (fabs(remainder((times[i] - dataset->all.time[0]) / step, 1)) > slack)
            return OK_REFUSE("%s needs regular times, and %s is no whole number of steps of %g "
                             "days from the first; use regular times, or a Gneiting family",
                             who, ok_format_time(&dataset->timeline, times[i]).text, step);
    return OK_SUCCESS;
}

ok_status ok_places_check_steps(const ok_dataset *dataset, const ok_model *model,
                                const double *times, int64_t count)
{
    for (const ok_structure *s = model->structures; s < model->structures + model->structure_count;
         s++)
        if (s->family->counts_steps)
            OK_TRY(ok_places_check_regular(dataset, model->time_step,
                                           ok_phrase_of("the %s family", s->family->name).text,
                                           times, count));
    return OK_SUCCESS;
}
