#include "infer/field.h"

#include "base/journal.h"
#include "model/space_time.h"

#include <inttypes.h>
#include <string.h>

ok_status ok_field_check_count(int64_t n)
{
    return n > 1 ? OK_SUCCESS
                 : OK_REFUSE("there is %s to learn from; at least two are needed",
                             n ? "only one observation" : "no observation");
}

static ok_status check_values(const ok_observations *observations, int64_t coefficients)
{
    const int64_t n = observations->count;
    OK_TRY(ok_field_check_count(n));
    if (n <= coefficients)
        return OK_REFUSE("%" PRId64 " observations are too few for a mean with %" PRId64
                         " coefficients; drop terms or add data",
                         n, coefficients);
    for (int64_t i = 1; i < n; i++)
        if (observations->value[i] != observations->value[0])
            return OK_SUCCESS;
    return OK_REFUSE("all values are equal, so there is no variation to model; check data.value "
                     "and the selection");
}

static ok_status make_sheet(ok_field *field, int64_t s)
{
    const int64_t *members = field->layouts.members + field->layouts.starts[s];
    const int count = (int)(field->layouts.starts[s + 1] - field->layouts.starts[s]);
    const ok_span span = field->replicates.items[*members];
    const ok_setting *setting = &field->setting;
    ok_sheet *sheet = &field->sheets[s];
    sheet->first = span.first;
    for (int r = 0; r < count; r++) {
        field->sheet_of[members[r]] = s;
        field->place_of[members[r]] = r;
    }
    field->costs[s] = ok_engine_cost(&setting->engine, span.count, count);
    if (span.count < field->p)
        return OK_REFUSE("%" PRId64 " observations are too few for that time's own mean with %d "
                         "coefficients; drop terms, or "
                         "leave the time out with data.select",
                         span.count, field->p);
    OK_TRY(ok_design_make(&field->pool, &setting->mean, &setting->geometry, field->observations,
                          field->replicates.items, members, count, &sheet->design));
    const ok_schedule *schedule = &setting->schedule;
    for (int64_t t = 0; t < schedule->count; t++)
        if (fabs(schedule->times[t] - field->observations->time[span.first]) <= OK_SAME_TIME) {
            memcpy(sheet->values, schedule->values[t], sizeof sheet->values);
            return OK_SUCCESS;
        }
    return schedule->count ? OK_REFUSE("the model was fitted to each time, and not to this one; "
                                       "fit it again, or leave the time out")
                           : OK_SUCCESS;
}

static ok_status find_variances(ok_field *field, bool to_fit)
{
    const int count = field->now.model.joint.count;
    double rows[OK_MAX_VARIABLES] = {0}, squares[OK_MAX_VARIABLES] = {0};
    for (int64_t r = 0; r < field->replicates.count; r++) {
        const ok_span span = field->replicates.items[r];
        const double *residuals = ok_field_residuals(field, r);
        for (int64_t i = 0; i < span.count; i++) {
            const int v = (int)field->points.v[span.first + i];
            field->variances[v] += residuals[i] * residuals[i];
            squares[v] += pow(field->observations->value[span.first + i], 2);
            rows[v]++;
        }
    }
    for (int v = 0; v < count; v++) {
        if (to_fit && count > 1 && field->setting.mean.variable_count > 1 &&
            !(field->variances[v] > 1e-28 * squares[v]))
            return OK_REFUSE("'%s' has no observations, or all its values are equal to its mean; "
                             "drop that variable",
                             field->setting.mean.variables[v]);
        field->variances[v] /=
            fmax(1, rows[v] - (double)(field->p * field->replicates.count) / count);
    }
    return OK_SUCCESS;
}

static ok_status make_sheets(ok_field *field, bool to_fit)
{
    double squares = 0, share = 0;
    for (int64_t s = 0; s < field->layouts.count; s++) {
        const ok_status status = make_sheet(field, s);
        if (status != OK_SUCCESS && field->replicates.count > 1)
            return ok_at(
                status, ok_phrase_of("at %s", ok_format_time(
                                                  &field->setting.timeline,
                                                  field->observations->time[field->sheets[s].first])
                                                  .text)
                            .text);
        OK_TRY(status);
        squares += field->sheets[s].design.squares;
        share = fmax(share, field->sheets[s].design.share);
    }
    const double variance =
        squares / (double)(field->now.count - field->p * field->replicates.count);
    if (!isfinite(variance) || (variance < 1e-250 && share > 0))
        return OK_REFUSE("the values are too large or too small to square; use data.scale");
    if (to_fit && !(share > 1e-14))
        return OK_REFUSE("the mean's terms explain the values exactly, so there is no covariance "
                         "to fit; drop a term");
    return find_variances(field, to_fit);
}

static ok_status evaluate(ok_objective *objective, const ok_model *model, bool profiled)
{
    return ok_field_evaluate((ok_field *)objective, model, profiled);
}

static ok_status score(ok_objective *objective, const bool *wanted, ok_score *result)
{
    return ok_field_score((ok_field *)objective, wanted, result);
}

ok_status ok_field_arrange(ok_field *field, const ok_setting *setting,
                           const ok_observations *observations, const ok_model *model)
{
    const int64_t n = observations->count;
    *field = (ok_field){.now = {evaluate, score, n, *model, *model},
                        .setting = *setting,
                        .pace_given = setting->engine.pace > 0,
                        .observations = observations,
                        .p = ok_mean_width(&setting->mean, &setting->geometry)};
    ok_pool *pool = &field->pool;
    field->points = ok_points_new(pool, n);
    field->replicates =
        ok_model_is_timed(model)
            ? (ok_spans){1, ok_pool_copy(pool, &(ok_span){0, n, 0}, 1, sizeof(ok_span))}
            : ok_spans_by_time(pool, observations->time, n);
    const int64_t count = field->replicates.count;
    field->sheet_of = OK_NEW(pool, int64_t, count);
    field->place_of = OK_NEW(pool, int64_t, count);
    OK_TRY(ok_pool_check(pool));
    OK_TRY(ok_at(check_values(observations, field->p * count),
                 count > 1 ? ok_phrase_of("with a mean for each of %" PRId64 " times", count).text
                           : NULL));
    ok_points_place(&field->points, &setting->geometry, observations, 0);
    const ok_rows rows = {&field->points, observations->covariates, observations->covariate_count};
    OK_TRY(ok_find_layouts(pool, setting->schedule.count ? NULL : &rows, &field->replicates,
                           &field->layouts));
    field->sheets = OK_NEW(pool, ok_sheet, field->layouts.count);
    field->costs = OK_NEW(pool, double, field->layouts.count);
    OK_TRY(ok_pool_check(pool));
    OK_TRY(make_sheets(field, ok_model_free_count(model) > 0));
    if (setting->schedule.count > 0 && count == 1)
        memcpy(field->now.model.values, field->sheets->values, sizeof field->sheets->values);
    return OK_SUCCESS;
}

static ok_points points_of(const ok_field *field, const ok_sheet *sheet)
{
    return ok_points_part(&field->points, sheet->first, sheet->design.n);
}

ok_workload ok_field_workload(const ok_field *field)
{
    ok_workload work = {.count = field->layouts.count, .costs = field->costs};
    for (int64_t s = 0; s < work.count; s++)
        if (field->sheets[s].design.n > work.largest.count)
            work.largest = points_of(field, &field->sheets[s]);
    return work;
}

ok_status ok_field_open(ok_field *field, ok_group group, const ok_setting *setting,
                        const ok_observations *observations, const ok_model *model)
{
    OK_TRY(ok_agree(group.comm, ok_field_arrange(field, setting, observations, model)));
    const ok_workload work = ok_field_workload(field);
    int groups = 1;
    field->hold = true;
    if (work.count > 1)
        OK_TRY(ok_engine_groups(&setting->engine, model, group, &work, &groups, &field->hold));
    field->hold = field->hold && (setting->schedule.count == 0 ||
                                  work.count <= groups); /* no search comes back to those */
    OK_TRY(ok_deal_open(&field->deal, group, groups, work.count, work.costs));
    field->kernel =
        setting->kernel ? setting->kernel : ok_kernel_new(&field->pool, model, ok_best_path());
    for (int64_t s = 0; field->kernel && s < work.count; s++) {
        ok_sheet *sheet = &field->sheets[s];
        const ok_points points = points_of(field, sheet);
        sheet->engine = ok_engine_of(&setting->engine, field->deal.own, &points, field->kernel);
        if (ok_deal_owns(&field->deal, s))
            ok_sheet_allocate(sheet, &field->pool);
    }
    return ok_pool_agree(&field->pool, group.comm);
}

bool ok_field_settle(ok_field *field, const ok_model *model)
{
    if (field->setting.engine.kind != &ok_vecchia_engine || field->pace_given)
        return false;
    const double pace = ok_model_pace(model, &field->points);
    if (pace == field->setting.engine.pace)
        return false;
    ok_field_rest(field);
    field->setting.engine.pace = pace;
    for (int64_t s = 0; s < field->layouts.count; s++)
        field->sheets[s].engine.options.pace = pace;
    return true;
}

void ok_field_rest(ok_field *field)
{
    for (int64_t s = 0; field->sheets && s < field->layouts.count; s++)
        ok_sheet_rest(&field->sheets[s]);
}

void ok_field_close(ok_field *field)
{
    ok_field_rest(field);
    field->sheets = NULL;
    ok_deal_close(&field->deal);
    ok_pool_free(&field->pool);
}

void ok_field_release(const ok_field *field, ok_sheet *sheet)
{
    if (!field->hold)
        ok_sheet_rest(sheet);
}

/* A step of a fit as the journal keeps it: the parameters, and then the results. */
typedef struct {
    double values[OK_MAX_PARAMETERS];
    double results[OK_SCORE_SIZE];
} step;

typedef ok_status step_work(ok_field *field, const void *context, double *results);

/* A resumed search tries the parameters that it tried before, unless the machine rounds otherwise.
 */
static ok_status take_step(ok_field *field, const char *kind, step_work *work, const void *context,
                           int count, double *results, bool *recalled)
{
    const ok_group all = field->deal.all;
    const ok_model *tried = &field->now.tried;
    const ok_phrase name = ok_phrase_of("%s %d", kind, field->steps);
    step s;
    *recalled = false;
    if (field->steps > 0)
        OK_TRY(
            ok_journal_recall(all, name.text, OK_MAX_PARAMETERS + count, (double *)&s, recalled));
    for (int k = 0; *recalled && k < tried->count; k++)
        *recalled = fabs(s.values[k] - tried->values[k]) <= 1e-12 * fabs(tried->values[k]);
    if (!*recalled) {
        OK_TRY(work(field, context, s.results));
        ok_group_share(all, s.results,
                       (size_t)count * sizeof(double)); /* all ranks must take the same turns */
        memcpy(s.values, tried->values, sizeof s.values);
        OK_TRY(field->steps > 0
                   ? ok_journal_note(all, name.text, OK_MAX_PARAMETERS + count, (double *)&s)
                   : ok_journal_poll(all));
    }
    field->steps += field->steps > 0;
    memcpy(results, s.results, (size_t)count * sizeof *results);
    return OK_SUCCESS;
}

enum { LOG_DET, QUADRATIC, ROUNDING, TOTALS };

static ok_status factor_own(ok_field *field, double *totals)
{
    for (int64_t s = 0; s < field->layouts.count && !isnan(totals[LOG_DET]); s++) {
        ok_sheet *sheet = &field->sheets[s];
        if (!ok_deal_owns(&field->deal, s))
            continue;
        OK_TRY(ok_sheet_factor(sheet));
        totals[LOG_DET] += sheet->design.replicates *
                           (sheet->log_det + (field->setting.restricted ? sheet->log_det_mean : 0));
        totals[QUADRATIC] += sheet->quadratic;
        totals[ROUNDING] += sheet->rounding;
        ok_field_release(field, sheet);
    }
    return OK_SUCCESS;
}

static ok_status factor_all(ok_field *field, const void *unused, double *totals)
{
    (void)unused;
    memset(totals, 0, TOTALS * sizeof *totals);
    return ok_deal_sum(&field->deal, factor_own(field, totals), totals, TOTALS);
}

ok_status ok_field_evaluate(ok_field *field, const ok_model *model, bool profiled)
{
    ok_objective *now = &field->now;
    now->model = now->tried = *model;
    now->loglik = -INFINITY;
    now->sound = false;
    for (ok_sheet *sheet = field->sheets; sheet < field->sheets + field->layouts.count; sheet++) {
        sheet->factored = false;
        if (field->setting.schedule.count == 0)
            memcpy(sheet->values, now->tried.values, sizeof sheet->values);
    }
    double totals[TOTALS];
    OK_TRY(take_step(field, "likelihood", factor_all, NULL, TOTALS, totals, &field->recalled));
    const double m =
        (double)(now->count - (field->setting.restricted ? field->p * field->replicates.count : 0));
    const double scale = profiled ? totals[QUADRATIC] / m : 1;
    const double loglik =
        -0.5 * (m * log(2 * M_PI * scale) + totals[LOG_DET] + totals[QUADRATIC] / scale);
    if (!isfinite(loglik))
        return OK_SUCCESS;
    field->scale = scale;
    now->loglik = loglik;
    ok_group_share(field->deal.all, &now->loglik, sizeof now->loglik);
    now->rounding = totals[ROUNDING] / scale;
    now->sound = true;
    ok_model_rescale(&now->model, scale);
    return OK_SUCCESS;
}

ok_status ok_field_not_positive(const ok_model *model)
{
    if (model->varying)
        return OK_FAIL("the spatial matrix of some time is not positive definite in double "
                       "precision; fix a larger nugget, or let fewer parameters vary");
    if (model->joint.count > 1)
        return OK_FAIL("the covariance matrix is not positive definite in double precision: a "
                       "variable is too smooth for its nugget, or two are correlated too closely; "
                       "fix larger nuggets, or a smaller correlation");
    if (ok_model_is_intrinsic(model))
        return OK_FAIL("the kriging system is singular: with a nugget of %g, the %s variogram ties "
                       "some values to others exactly, as a series does at antipodes or at more "
                       "points than it has terms; fix a larger nugget",
                       model->values[model->nugget], model->structures[0].family->name);
    return OK_FAIL(
        "the covariance matrix is not positive definite in double precision: the %s model "
        "is too smooth for points this close with a nugget of %g; %s, or choose a rougher "
        "family or a shorter range",
        model->structures[0].family->name, model->values[model->nugget],
        model->slots[model->nugget].state == OK_FIXED
            ? "fix a larger nugget or leave it to be estimated"
            : "fix a larger nugget");
}

ok_status ok_field_factor(ok_field *field)
{
    const ok_model model = field->now.model;
    if (!field->now.sound)
        OK_TRY(ok_field_evaluate(field, &model, false));
    return field->now.sound ? OK_SUCCESS : ok_field_not_positive(&model);
}

ok_status ok_field_ready(ok_field *field, ok_sheet *sheet)
{
    OK_TRY(ok_sheet_factor(sheet));
    return sheet->factored ? OK_SUCCESS : ok_field_not_positive(ok_kernel_model(field->kernel));
}

ok_status ok_field_pass(ok_field *field, ok_sheet_work *work, const void *context, double *sums,
                        int64_t count)
{
    OK_TRY(ok_field_factor(field));
    memset(sums, 0, (size_t)count * sizeof *sums);
    ok_status status = OK_SUCCESS;
    for (int64_t s = 0; s < field->layouts.count && status == OK_SUCCESS; s++) {
        if (!ok_deal_owns(&field->deal, s))
            continue;
        status = ok_field_ready(field, &field->sheets[s]);
        if (status == OK_SUCCESS && work)
            status = work(field, &field->sheets[s], context, sums);
        ok_field_release(field, &field->sheets[s]);
    }
    return ok_deal_sum(&field->deal, status, sums, count);
}

static ok_status score_sheet(ok_field *field, ok_sheet *sheet, const void *wanted, double *sums)
{
    const int replicates = sheet->design.replicates, scale_place = field->now.model.count;
    ok_score_request request = {.replicates = replicates,
                                .terms = field->p,
                                .plain = sheet->plain,
                                .solved = sheet->weights,
                                .restricted = field->setting.restricted,
                                .scale = field->scale,
                                .rounding = sheet->rounding / field->scale / replicates};
    for (int k = 0; k < scale_place; k++)
        if (((const bool *)wanted)[k])
            request.list[request.count++] = k;
    ok_score *sum = (ok_score *)sums;
    sum->information[scale_place][scale_place] += sheet->quadratic / (2 * field->scale);
    sheet->factored = false;
    return sheet->engine.kind->score(&sheet->engine, &request, sum);
}

static ok_status score_all(ok_field *field, const void *wanted, double *sums)
{
    return ok_field_pass(field, score_sheet, wanted, sums, OK_SCORE_SIZE);
}

ok_status ok_field_score(ok_field *field, const bool *wanted, ok_score *result)
{
    bool recalled;
    return take_step(field, "score", score_all, wanted, OK_SCORE_SIZE, (double *)result, &recalled);
}

ok_status ok_field_locate(const ok_field *field, double time, int64_t *replicate)
{
    *replicate = ok_model_is_timed(&field->now.model)
                     ? 0
                     : ok_spans_find(&field->replicates, field->observations->time, time);
    if (*replicate >= 0)
        return OK_SUCCESS;
    return OK_REFUSE("there is no training observation at %s, and under a spatial family one time "
                     "tells nothing of another; "
                     "choose a space-time family, or keep to the training times",
                     ok_format_time(&field->setting.timeline, time).text);
}

const double *ok_field_residuals(const ok_field *field, int64_t replicate)
{
    const ok_design *design = &field->sheets[field->sheet_of[replicate]].design;
    return design->columns + field->place_of[replicate] * design->n;
}

ok_status ok_field_coefficients(ok_field *field, double *coefficients)
{
    const int64_t p = field->p;
    if (field->recalled)
        OK_TRY(ok_field_pass(field, NULL, NULL, coefficients, 0));
    field->recalled = false;
    memset(coefficients, 0, (size_t)(field->replicates.count * p) * sizeof *coefficients);
    for (int64_t r = 0; r < field->replicates.count; r++) {
        const ok_sheet *sheet = &field->sheets[field->sheet_of[r]];
        if (!ok_deal_owns(&field->deal, field->sheet_of[r]))
            continue;
        memcpy(coefficients + r * p, sheet->trend + field->place_of[r] * p,
               (size_t)p * sizeof *coefficients);
        ok_design_unscale(&sheet->design, coefficients + r * p);
    }
    return ok_deal_sum(&field->deal, OK_SUCCESS, coefficients, field->replicates.count * p);
}

static ok_status count_inside(ok_field *field, ok_sheet *sheet, const void *unused, double *sums)
{
    (void)field, (void)unused;
    const double entries =
        sheet->design.replicates * (double)sheet->design.n * (double)sheet->design.n;
    sums[0] += entries * sheet->engine.kind->nonzero_share(&sheet->engine);
    sums[1] += entries;
    return OK_SUCCESS;
}

ok_status ok_field_tally(ok_field *field, ok_tally *tally)
{
    double counts[2] = {0}, entries[] = {1, 1};
    for (int64_t s = 0; s < field->layouts.count; s++) {
        counts[0] += field->sheets[s].engine.factorizations;
        counts[1] += field->sheets[s].engine.analyses;
    }
    OK_TRY(ok_deal_sum(&field->deal, OK_SUCCESS, counts, 2));
    if (ok_model_is_compact(&field->now.model))
        OK_TRY(ok_field_pass(field, count_inside, NULL, entries, 2));
    *tally = (ok_tally){counts[0], counts[1], entries[0] / entries[1]};
    return OK_SUCCESS;
}
