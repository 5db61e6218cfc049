#include "job/tapering.h"

#include "base/log.h"
#include "infer/taper_cost.h"
#include "job/saved.h"
#include "space/index.h"
#include "space/order.h"

/* The cost is a mean over at most this many targets. */
enum { MOST_TARGETS = 1000 };

/* Finds the range if `neighbours` is given, and looks at what it holds. */
static ok_status settle_range(const ok_study *study, double neighbours, double *range)
{
    OK_SCOPED_POOL(pool);
    const ok_distance distance = study->model.distance;
    if (neighbours >= (double)study->points.count)
        return OK_REFUSE(
            "%g neighbours are not fewer than the %g observations; lower that, or remove "
            "the taper",
            neighbours, (double)study->points.count);
    ok_index index;
    OK_TRY(ok_index_build(&pool, &study->points, false, &index));
    const double replicates = ok_index_mean_count(&index, 0);
    if (neighbours > 0 && neighbours <= replicates)
        return OK_REFUSE(
            "a place has %.3g observations of its own, so %g neighbours would reach no other; "
            "raise that",
            replicates, neighbours);
    if (neighbours > 0)
        *range = ok_distance_of_chord(distance, ok_index_radius_for(&index, neighbours));
    else if (!ok_index_has_neighbours(&index, ok_chord_of(distance, *range)))
        ok_warn(
            "the taper's range of %g hardly reaches from any observation to another place, so the "
            "model has no spatial correlation; ranges are in km on the sphere",
            *range);
    return OK_SUCCESS;
}

static ok_status plan_alpha(const ok_job *job, int variables, ok_taper *taper)
{
    const json_t *alpha = ok_job_get(job, "model.taper.alpha");
    if (!alpha)
        return OK_SUCCESS;
    if (variables < 2 || (json_is_array(alpha) ? (int)json_array_size(alpha) : 1) != variables - 1)
        return OK_REFUSE("`alpha` has one number for each variable after the first, and there are "
                         "%d; mend or remove it",
                         variables - 1);
    for (int v = 1; v < variables; v++) {
        taper->alpha[v] =
            json_number_value(json_is_array(alpha) ? json_array_get(alpha, (size_t)v - 1) : alpha);
        if (!(taper->alpha[v] > 0 && taper->alpha[v] <= 1))
            return OK_REFUSE("alpha is %g, and must be above 0 and at most 1", taper->alpha[v]);
    }
    return OK_SUCCESS;
}

static ok_status plan_taper(ok_study *study)
{
    ok_job *job = &study->job;
    ok_taper *taper = &study->model.taper;
    ok_job_default(job, "model.taper.family", json_string("wendland1"));
    taper->smoothness = ok_name_index(ok_job_text(job, "model.taper.family", ""), ok_taper_names);
    taper->shape = ok_job_number(job, "model.taper.shape", ok_taper_least_shape(taper->smoothness));
    taper->range = ok_job_number(job, "model.taper.range", 0);
    const double neighbours = ok_job_number(job, "model.taper.neighbours", 0);
    if ((taper->range > 0) == (neighbours > 0))
        return OK_REFUSE("a taper needs its `range` or a number of `neighbours`, and not both");
    OK_TRY(plan_alpha(job, study->model.joint.count, taper));
    OK_TRY(settle_range(study, neighbours, &taper->range));
    return ok_taper_check(taper, study->model.distance);
}

ok_status ok_tapering_plan(ok_study *study)
{
    if (!ok_job_get(&study->job, "model.taper"))
        return OK_SUCCESS;
    return ok_job_at(&study->job, "model.taper", plan_taper(study));
}

static bool wants_cost(const ok_study *study)
{
    return json_is_true(ok_job_get(&study->job, "model.taper.cost"));
}

static ok_engine_options untapered_engine(const ok_study *study)
{
    ok_engine_options options = study->setting.engine;
    options.kind = &ok_dense_engine;
    return options;
}

static ok_status check_cost(const ok_study *study)
{
    if (!study->targets.has_points && !study->targets.has_grid && !study->split.test.count)
        return OK_REFUSE("the cost is a mean over targets; add `predict` or `test`");
    if (study->times != 1 || study->plan.engine.time_block)
        return OK_REFUSE(
            "the cost is that of one matrix; select one time, or remove fit.time_block");
    if (study->setting.engine.kind->means_only || !study->setting.engine.kind->exact)
        return OK_REFUSE("the cost needs an exact factor, and this run has none; remove the key");
    const ok_engine_options options = untapered_engine(study);
    return ok_engine_check_memory(&options, &study->points, &study->model, study->job.group.size,
                                  study->job.group);
}

ok_status ok_tapering_check(const ok_study *study)
{
    return wants_cost(study) ? ok_job_at(&study->job, "model.taper.cost", check_cost(study))
                             : OK_SUCCESS;
}

/* The points, else the grid, else the test rows. */
static ok_observations sample_targets(const ok_study *study, ok_pool *pool)
{
    const ok_targets *targets = &study->targets;
    const ok_observations *points = targets->has_points ? &targets->points
                                    : targets->has_grid ? NULL
                                                        : &study->split.test;
    const int64_t columns = targets->grid.east.count;
    const int64_t total = points ? points->count : columns * targets->grid.north.count;
    const int64_t count = total < MOST_TARGETS ? total : MOST_TARGETS;
    int64_t rows[MOST_TARGETS];
    for (int64_t i = 0; i < count; i++)
        rows[i] = ok_even_pick(total, count, i);
    if (points)
        return ok_observations_pick(pool, points, rows, count);
    const ok_observations cells = ok_observations_new(pool, count, 0);
    for (int64_t i = 0; ok_pool_check(pool) == OK_SUCCESS && i < count; i++) {
        ok_grid_cell(&targets->grid, rows[i], &cells, i);
        cells.time[i] = targets->grid.time.count ? cells.time[i] : study->split.train.time[0];
    }
    return cells;
}

/* With several variables, it is the first one's. */
static ok_status add_cost(const ok_study *study, ok_field *field, json_t *section)
{
    OK_SCOPED_POOL(pool);
    const ok_observations targets = sample_targets(study, &pool);
    OK_TRY(ok_pool_agree(&pool, study->job.group.comm));
    for (int64_t i = 0; i < targets.count; i++)
        targets.variable[i] = 0;
    const ok_engine_options options = untapered_engine(study);
    ok_taper_cost cost;
    OK_TRY(ok_find_taper_cost(field, &options, &targets, &cost));
    ok_note("taper: mean squared prediction error of %s %.4g, against %.4g without it; its own "
            "variances "
            "claim %.4g",
            study->dataset.labels.values->name, cost.tapered, cost.optimal, cost.claimed);
    json_object_update_new(section, json_pack("{sI so so so}", "targets", (json_int_t)targets.count,
                                              "mspe", ok_json_number(cost.tapered), "optimal_mspe",
                                              ok_json_number(cost.optimal), "claimed_mspe",
                                              ok_json_number(cost.claimed)));
    return OK_SUCCESS;
}

void ok_tapering_warn(const ok_model *model)
{
    const ok_taper *taper = &model->taper;
    const double smoothness = ok_model_smoothness(model);
    if (taper->shape > 0 && smoothness > ok_taper_serves(taper))
        ok_warn("the %s taper is rougher than the model: it serves a smoothness up to %g, and the "
                "model's is %.3g, so predictions lose accuracy; %s",
                ok_taper_names[taper->smoothness], ok_taper_serves(taper), smoothness,
                ok_taper_names[taper->smoothness + 1]
                    ? "choose a smoother taper"
                    : "choose a rougher model, or the wendland family");
}

ok_status ok_tapering_report(const ok_study *study, ok_field *field, json_t *summary)
{
    const ok_taper *taper = &field->now.model.taper;
    if (taper->shape == 0)
        return OK_SUCCESS;
    ok_tapering_warn(&field->now.model);
    json_t *section = ok_taper_keys(taper);
    json_object_set_new(summary, "taper", section);
    return wants_cost(study) ? add_cost(study, field, section) : OK_SUCCESS;
}
