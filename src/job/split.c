#include "job/split.h"

#include "job/regression.h"

#include <inttypes.h>

ok_status ok_draw_sample(ok_stream stream, int64_t wanted, int64_t count, bool *flags)
{
    OK_SCOPED_POOL(pool);
    if (wanted == 0)
        return OK_SUCCESS;
    int64_t *rows = OK_NEW(&pool, int64_t, count), left = 0;
    OK_TRY(ok_pool_check(&pool));
    for (int64_t i = 0; i < count; i++)
        if (flags[i])
            rows[left++] = i;
    if (wanted > left)
        return OK_REFUSE("a sample of %" PRId64 " cannot be drawn from the %" PRId64
                         " observations that are left; lower it, or remove it",
                         wanted, left);
    ok_shuffle(stream, rows, left);
    for (int64_t i = wanted; i < left; i++)
        flags[rows[i]] = false;
    return OK_SUCCESS;
}

static ok_phrase name_rows(const ok_observations *train, int64_t a, int64_t b)
{
    const ok_phrase rows = train->line[b] ? ok_phrase_of("lines %" PRId64 " and %" PRId64,
                                                         train->line[a], train->line[b])
                                          : ok_phrase_of("two observations");
    return ok_phrase_of("%s are at the same place, (%.10g, %.10g)", rows.text, train->east[b],
                        train->north[b]);
}

static ok_status check_replicates(const ok_dataset *dataset, const ok_model *model, ok_split *split)
{
    OK_SCOPED_POOL(pool);
    const ok_observations *train = &split->train;
    const uint8_t *nuggets = model->joint.nuggets;
    bool all_given = true;
    for (int v = 0; v < model->joint.count; v++)
        all_given &= model->slots[nuggets[v]].state != OK_FREE && model->values[nuggets[v]] > 0;
    if (all_given)
        return OK_SUCCESS;
    int64_t *first = OK_NEW(&pool, int64_t, train->count), copies = 0, example = 0;
    OK_TRY(ok_pool_check(&pool));
    OK_TRY(ok_match_places(dataset->sphere, train->count, train->east, train->north, train->time,
                           first));
    OK_TRY(ok_match_variables(train->count, train->variable, first));
    for (int64_t i = 0; i < train->count; i++) {
        const int k = nuggets[(int)train->variable[i]];
        const bool estimated = model->slots[k].state == OK_FREE;
        if (!estimated && model->values[k] > 0)
            continue;
        if (first[i] != i && !estimated)
            return OK_REFUSE(
                "%s: %s, and the nugget is fixed at 0; replicates need a nugget, so free it or "
                "remove one of them",
                dataset->path, name_rows(train, first[i], i).text);
        if (first[i] != i && train->value[i] == train->value[first[i]] && copies++ == 0)
            example = i;
    }
    if (copies > 0)
        split->copies =
            ok_phrase_of("%s: %s, with the same value (copied rows: %" PRId64 ")", dataset->path,
                         name_rows(train, first[example], example).text, copies);
    return OK_SUCCESS;
}

static ok_status estimate_removal(ok_pool *pool, const ok_plan *plan, const ok_dataset *dataset,
                                  const bool *trained, ok_removal *removal)
{
    OK_SCOPED_POOL(scratch);
    if (!ok_dataset_has_times(dataset) && (plan->harmonics >= 0 || plan->site_means))
        return OK_REFUSE("remove.seasonal and site_means need several times; name their column "
                         "with data.time, or remove the key");
    bool *used = OK_NEW(&scratch, bool, dataset->all.count);
    OK_TRY(ok_pool_check(&scratch));
    for (int64_t i = 0; i < dataset->all.count; i++)
        used[i] = plan->remove_over_all ? !isnan(dataset->all.value[i]) : trained[i];
    const ok_observations from = ok_observations_where(&scratch, &dataset->all, used);
    OK_TRY(ok_pool_check(&scratch));
    return ok_removal_estimate(pool, &from, plan->site_means, removal);
}

/* The rows that are used beside the training rows must have a site mean too. */
static ok_status check_sites(const ok_plan *plan, const ok_split *split)
{
    OK_SCOPED_POOL(pool);
    const ok_observations used = plan->forecasting || plan->saved_removal
                                     ? split->all
                                     : ok_observations_where(&pool, &split->all, split->tested);
    double *unused = OK_NEW(&pool, double, used.count);
    int64_t elsewhere = 0;
    OK_TRY(ok_pool_check(&pool));
    OK_TRY(ok_removal_add(&split->removal, 1, &used, 0, used.count, unused, &elsewhere));
    if (elsewhere == 0 ||
        !(plan->forecasting || plan->saved_removal || plan->validate == OK_HOLDOUT))
        return OK_SUCCESS;
    return OK_REFUSE("%" PRId64 " rows are at sites with no %s, so remove.site_means has no mean "
                     "for them; leave those sites out with data.select, or %s",
                     elsewhere, plan->saved_removal ? "rows in the saved model" : "training rows",
                     plan->saved_removal ? "give the job its own `remove`"
                                         : "set remove.over to all");
}

static ok_status take_residuals(ok_pool *pool, const ok_plan *plan, const ok_dataset *dataset,
                                const bool *trained, ok_split *split)
{
    split->all = dataset->all;
    split->removal = plan->saved_removal ? *plan->saved_removal
                                         : (ok_removal){.harmonics = plan->harmonics,
                                                        .variables = plan->data.variable_count,
                                                        .geometry = dataset->geometry,
                                                        .trend = plan->trend,
                                                        .calendar = dataset->timeline.calendar};
    if (split->removal.harmonics < 0 && !plan->site_means && split->removal.sites.count == 0 &&
        split->removal.trend.count == 0)
        return OK_SUCCESS;
    if (!plan->data.path) /* a saved model's own values are residuals already */
        return OK_SUCCESS;
    if (!plan->saved_removal)
        OK_TRY(estimate_removal(pool, plan, dataset, trained, &split->removal));
    OK_TRY(check_sites(plan, split));
    split->all.value = ok_pool_copy(pool, dataset->all.value, dataset->all.count, sizeof(double));
    OK_TRY(ok_pool_check(pool));
    return ok_removal_add(&split->removal, -1, &split->all, 0, split->all.count, split->all.value,
                          NULL);
}

typedef struct {
    const char *name;
    const ok_rules *rules;
    ok_purpose purpose;
    bool *flags;
} side;

ok_status ok_split_draw(ok_pool *pool, const ok_plan *plan, const ok_dataset *dataset,
                        const ok_model *model, int repeat, ok_split *split)
{
    const int64_t n = dataset->all.count;
    const side train = {"train", &plan->train, OK_DRAW_TRAIN,
                        ok_pool_copy(pool, dataset->may_train, n, sizeof(bool))};
    const side test = {"test", &plan->test, OK_DRAW_TEST,
                       ok_pool_copy(pool, dataset->may_test, n, sizeof(bool))};
    OK_TRY(ok_pool_check(pool));

    /* The side that says more of its rows takes them first, and no row is on both sides. */
    const bool test_first =
        plan->test.given && (!plan->train.given || (plan->test.count && !plan->train.count));
    const side sides[] = {test_first ? test : train, test_first ? train : test};
    for (int s = 0; s < 2; s++) {
        for (int64_t i = 0; s == 1 && i < n; i++)
            sides[1].flags[i] = sides[1].flags[i] && !sides[0].flags[i];
        const ok_stream stream = {plan->seed, sides[s].purpose, (uint64_t)repeat};
        OK_TRY(ok_at(ok_draw_sample(stream, sides[s].rules->sample, n, sides[s].flags),
                     sides[s].name));
    }
    split->trained = train.flags;
    split->tested = test.flags;
    OK_TRY(take_residuals(pool, plan, dataset, train.flags, split));
    split->train = ok_observations_where(pool, &split->all, train.flags);
    split->test = ok_observations_where(pool, &split->all, test.flags);
    OK_TRY(ok_pool_check(pool));

    if (split->train.count == 0 || (plan->validate == OK_HOLDOUT && split->test.count == 0))
        return OK_REFUSE(
            "no observations are left for `%s`, as `%s` takes all that it could; change "
            "their rules",
            sides[1].name, sides[0].name);
    if (plan->folds > split->train.count)
        return OK_REFUSE("%d folds need as many observations, and there are %" PRId64
                         "; lower validate.folds",
                         plan->folds, split->train.count);
    split->copies = (ok_phrase){""};
    const bool of_covariances =
        plan->regression ? plan->regression->of_covariances : plan->modelled;
    return of_covariances && !plan->data.places_only ? check_replicates(dataset, model, split)
                                                     : OK_SUCCESS;
}
