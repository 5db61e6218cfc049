#include "job/places.h"

#include "space/sites.h"

#include <stdlib.h>
#include <string.h>

static int rising(const void *first, const void *second)
{
    const double a = *(const double *)first, b = *(const double *)second;
    return (a > b) - (a < b);
}

/* The least gap between two times, to the millisecond if they are dates. */
static ok_status find_step(ok_dataset *dataset)
{
    OK_SCOPED_POOL(pool);
    const int64_t n = dataset->all.count;
    double *times = ok_pool_copy(&pool, dataset->all.time, n, sizeof *times), step = INFINITY;
    OK_TRY(ok_pool_check(&pool));
    qsort(times, (size_t)n, sizeof *times, rising);
    for (int64_t i = 1; i < n; i++)
        if (times[i] - times[i - 1] > 1e-7)
            step = fmin(step, times[i] - times[i - 1]);
    dataset->timeline.step = isinf(step)               ? 1
                             : dataset->timeline.dated ? round(step * 864e5) / 864e5
                                                       : step;
    return OK_SUCCESS;
}

ok_status ok_places_survey(ok_pool *pool, const char *const *ids, ok_dataset *dataset)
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
    return find_step(dataset);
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

ok_status ok_places_check_steps(const ok_dataset *dataset, const ok_model *model,
                                const double *times, int64_t count)
{
    for (int s = 0; s < model->structure_count; s++)
        for (int64_t i = 0; model->structures[s].family->counts_steps && i < count; i++)
            if (fabs(remainder((times[i] - dataset->all.time[0]) / model->time_step, 1)) > 1e-4)
                return OK_REFUSE(
                    "the %s family needs regular times, and %s is no whole number of steps of %g "
                    "days from the first; use regular times, or a Gneiting family",
                    model->structures[s].family->name,
                    dataset->timeline.dated
                        ? ok_format_date(times[i], dataset->timeline.calendar).text
                        : ok_phrase_of("%g", times[i]).text,
                    model->time_step);
    return OK_SUCCESS;
}
