#include "infer/fit.h"

#include "base/algebra.h"
#include "base/journal.h"
#include "base/log.h"
#include "base/timer.h"
#include "infer/start.h"

#include <stdlib.h>

enum { MAX = OK_MAX_PARAMETERS, MOST_FOR_SCAN = 3000 };

/* A search takes one more step after it meets its tolerance, and ends far inside it. Small
 * problems have flat likelihoods and cheap iterations, so they get a finer one. */
static double tolerance_for(int64_t n)
{
    return fmin(fmax(2e-2 * pow((double)n / 5000, 3), 1e-7), 2e-2);
}

static bool raise_nuggets(ok_model *model)
{
    bool raised = false;
    for (int v = 0; v < model->joint.count; v++) {
        const int k = model->joint.nuggets[v];
        const double sill = ok_model_sill_of(model, v);
        if (model->slots[k].state == OK_FREE && model->values[k] < sill) {
            model->values[k] = fmax(1e3 * model->values[k], 1e-9 * sill);
            raised = true;
        }
    }
    return raised;
}

/* The pilot's blocks may be positive definite where the whole matrix is not. A larger nugget is
 * then only another start. */
static ok_status evaluate_start(ok_field *field, ok_model *start, bool profiled)
{
    OK_TRY(ok_field_evaluate(field, start, profiled));
    while (!field->now.sound && raise_nuggets(start))
        OK_TRY(ok_field_evaluate(field, start, profiled));
    return field->now.sound ? OK_SUCCESS : ok_field_not_positive(start);
}

static bool rests_on_limit(const ok_chart *chart, int c)
{
    return chart->lower[c] > -1e-3 || chart->upper[c] < 1e-3;
}

/* The inverse information, carried from the chart to the parameters. Those on a limit are held. */
static bool find_standard_errors(const ok_search *search, const ok_chart *end,
                                 const ok_field *field, double *errors)
{
    int loose[MAX + 1], count = 0;
    for (int c = 0; c < end->size + search->scales.profiled; c++)
        if (c == end->size || !rests_on_limit(end, c))
            loose[count++] = c;
    double root[(MAX + 1) * (MAX + 1)];
    for (int a = 0; a < count; a++)
        for (int b = 0; b < count; b++)
            root[a + b * count] =
                ok_chart_information(&search->chart, &search->score, loose[a], loose[b]);
    if (!ok_cholesky(count, root))
        return false;
    /* A coordinate that is unsure by a factor of e^1000 is not known at all. */
    for (int a = 0; a < count; a++)
        if (root[a + a * count] < 1e-3)
            return false;

    const ok_model *model = &field->now.model;
    for (int k = 0; k < model->count; k++) {
        const ok_kind kind = model->slots[k].kind;
        const bool scaled = kind == OK_VARIANCE || kind == OK_NUGGET;
        double slopes[MAX + 1];
        for (int a = 0; a < count; a++)
            slopes[a] = loose[a] == end->size ? scaled * search->model.values[k]
                                              : end->jacobian[loose[a]][k];
        ok_divide_right(1, count, root, count, slopes, 1);
        const double error = sqrt(ok_dot(count, slopes, slopes));
        if (ok_model_moves(model, k) && error > 0)
            errors[k] = error * (scaled ? model->values[0] / search->model.values[0] : 1);
    }
    for (int c = 0; c < end->size; c++)
        if (rests_on_limit(end, c))
            errors[end->parameters[c]] = NAN;
    return true;
}

static void warn_of_limits(const ok_chart *end, const ok_model *model)
{
    for (int c = 0; c < end->size; c++) {
        const int k = end->parameters[c];
        if (rests_on_limit(end, c))
            ok_warn(
                "the estimate of %s, %g, is on its %s bound, so it has no standard error; fix it "
                "there%s",
                model->slots[k].name, model->values[k],
                end->upper[c] < 1e-3 || (model->slots[k].kind == OK_COEFFICIENT &&
                                         isinf(ok_model_bounds(model, k).lower))
                    ? "upper"
                    : "lower",
                ok_model_is_nugget(model, k) && model->values[k] > 0
                    ? " if the data are exact: it is the least that keeps so smooth a model's "
                      "matrix sound"
                : ok_model_is_nugget(model, k) ? " if the data have no measurement error"
                : model->taper.shape > 0
                    ? ", or at its estimate from an untapered sample, as a taper hides it"
                    : ", or try another family or mean");
    }
    const double total = ok_model_sill(model) + model->values[model->nugget];
    for (int s = 0; s < model->structure_count; s++) {
        const int k = model->structures[s].variance;
        if (model->slots[k].state == OK_FREE && model->values[k] < 1e-5 * total &&
            model->values[k] < 1e-3 * model->values[model->nugget])
            ok_warn("the estimate of %s is all but on its bound of 0: the data show no such "
                    "structure, and its other parameters mean little",
                    model->slots[k].name);
    }
}

static void warn_unless_converged(const ok_search *search)
{
    if (!search->converged)
        ok_warn("the fit did not converge, and the results are those of its best point; %s",
                search->iterations == search->max_iterations
                    ? "raise fit.max_iterations, fix a parameter or give starts"
                : search->met_singular
                    ? "the matrix is all but singular there, so fix a larger nugget"
                    : "no step from there gains, so fix a parameter or give other starts");
}

static ok_fit blank_fit(void)
{
    ok_fit fit = {.converged = true, .aic = NAN, .bic = NAN};
    for (int k = 0; k < MAX; k++)
        fit.standard_errors[k] = NAN;
    return fit;
}

ok_fit ok_fit_without_errors(const ok_search *search, const ok_model *model, ok_fit_options options)
{
    ok_fit fit = blank_fit();
    fit.iterations = search->iterations;
    fit.converged = search->converged;
    if (options.verbose) {
        ok_chart end;
        ok_chart_make(&end, model, &search->scales, search->nugget_shift);
        warn_of_limits(&end, model);
        warn_unless_converged(search);
    }
    return fit;
}

/* The model at another range, with the variance that keeps its roughness at short lags. */
static ok_model along_ridge(const ok_model *model, double factor, bool profiled)
{
    ok_model moved = *model;
    const double smoothness = ok_model_smoothness(model);
    const double variance = isfinite(smoothness) ? pow(factor, 2 * smoothness) : 1;
    moved.values[1] *= factor;
    if (profiled)
        moved.values[model->nugget] /= variance;
    else if (model->slots[0].state == OK_FREE)
        moved.values[0] *= variance;
    return moved;
}

/* The ripples in the likelihood of some families lie at ranges that the pilot's blocks cannot see.
 * Where factorisations are cheap, the exact likelihood is scanned for a higher one. */
static ok_status look_for_higher_optimum(ok_search *search, ok_field *field)
{
    const bool profiled = search->scales.profiled;
    const double found = field->now.loglik;
    double highest = found - 1, limits[2];
    ok_search_limits(&search->model, &search->scales, 1, limits);
    ok_model best = search->model;
    for (int step = -4; step <= 9; step++) {
        const ok_model trial = along_ridge(&search->model, pow(1.15, step), profiled);
        if (abs(step) < 2 || trial.values[1] > fmin(limits[1], 2 * search->scales.extent))
            continue;
        OK_TRY(ok_field_evaluate(field, &trial, profiled));
        if (field->now.loglik > highest) {
            highest = field->now.loglik;
            best = trial;
        }
    }
    if (highest > found - 1) {
        ok_search other = *search;
        OK_TRY(ok_field_evaluate(field, &best, profiled));
        OK_TRY(ok_search_run(&other, &field->now));
        search->iterations = other.iterations += search->iterations;
        if (other.converged && field->now.loglik > found + 1e-3) {
            *search = other;
            return OK_SUCCESS;
        }
    }
    return ok_field_evaluate(field, &search->model, profiled);
}

/* The pilot may leave a user's own start for a lesser optimum of the whole likelihood. */
static ok_status evaluate_better_start(ok_field *field, ok_model given, ok_model *start,
                                       bool profiled)
{
    ok_model_complete(&given);
    bool whole = true;
    for (int k = 0; k < given.count; k++)
        whole &= !isnan(given.values[k]);
    if (whole)
        OK_TRY(ok_field_evaluate(field, &given, profiled));
    const double loglik = whole ? field->now.loglik : -INFINITY;
    OK_TRY(evaluate_start(field, start, profiled));
    return loglik > field->now.loglik + 10 ? ok_field_evaluate(field, &given, profiled)
                                           : OK_SUCCESS;
}

/* Neighbours in space and time follow the model, so they are found again for the fitted one. */
static ok_status settle_again(ok_search *search, ok_field *field)
{
    const int iterations = search->iterations;
    if (!ok_field_settle(field, &search->model))
        return OK_SUCCESS;
    OK_TRY(ok_field_evaluate(field, &search->model, search->scales.profiled));
    OK_TRY(field->now.sound ? ok_search_run(search, &field->now)
                            : ok_field_not_positive(&search->model));
    search->iterations += iterations;
    return OK_SUCCESS;
}

static ok_status climb_from_start(ok_search *search, ok_field *field, bool hinted)
{
    const double clock = ok_timer_cover(OK_PILOT);
    const ok_model given = field->now.model;
    ok_model start = given;
    const bool rippled = start.structure_count == 1 && start.joint.count == 1 &&
                         start.structures[0].family->many_optima && isnan(start.values[1]) &&
                         field->now.count <= MOST_FOR_SCAN;
    bool found;
    OK_TRY(ok_journal_recall(field->deal.all, "start", MAX, start.values, &found));
    if (!found) {
        OK_TRY(ok_find_start(field, &search->scales, hinted, &start));
        OK_TRY(ok_journal_note(field->deal.all, "start", MAX, start.values));
    }
    ok_timer_add(OK_PILOT, clock);
    if (!ok_model_is_valid(&start))
        return OK_REFUSE("found no valid start, as %s; give model.start", ok_message());
    ok_field_settle(field, &start);
    OK_TRY(hinted ? evaluate_start(field, &start, search->scales.profiled)
                  : evaluate_better_start(field, given, &start, search->scales.profiled));
    OK_TRY(ok_search_run(search, &field->now));
    OK_TRY(settle_again(search, field));
    if (!search->converged && search->met_singular && start.slots[start.nugget].state == OK_FIXED)
        return ok_field_not_positive(&field->now.model);
    if (rippled && search->converged)
        OK_TRY(look_for_higher_optimum(search, field));
    /* The very matrix that the search accepted, not a multiple of it that rounds otherwise. */
    return field->now.sound ? OK_SUCCESS
                            : ok_field_evaluate(field, &search->model, search->scales.profiled);
}

static ok_status estimate(ok_field *field, ok_fit_options options, ok_fit *fit)
{
    const ok_model start = field->now.model;
    ok_search search = {.scales = ok_scales_of(field, ok_can_profile(&start)),
                        .tolerance = tolerance_for(field->now.count),
                        .max_iterations = options.max_iterations,
                        .verbose = options.verbose};
    if (!(search.scales.extent > 0))
        return OK_REFUSE("all observations are at one place, so no covariance can be fitted; check "
                         "the coordinate columns");
    OK_TRY(climb_from_start(&search, field, options.hinted));
    fit->iterations = search.iterations;
    fit->converged = search.converged;

    ok_chart end;
    ok_chart_make(&end, &search.model, &search.scales, search.nugget_shift);
    const bool informed = find_standard_errors(&search, &end, field, fit->standard_errors);
    if (start.angle >= 0 && start.slots[start.angle].state == OK_FREE)
        field->now.model.values[start.angle] -=
            180 * floor(field->now.model.values[start.angle] / 180);
    if (!options.verbose)
        return OK_SUCCESS;
    warn_of_limits(&end, &field->now.model);
    if (!informed)
        ok_warn("the data cannot tell some parameters apart, so there are no standard errors; fix "
                "one of them");
    warn_unless_converged(&search);
    return OK_SUCCESS;
}

ok_status ok_fit_field(ok_field *field, ok_fit_options options, ok_fit *fit)
{
    *fit = blank_fit();
    const int estimated = ok_model_free_count(&field->now.model);
    field->steps = 1;
    if (estimated > 0)
        OK_TRY(estimate(field, options, fit));
    OK_TRY(ok_field_factor(field));
    field->steps = 0;
    if (options.verbose && field->now.rounding > 0.01)
        ok_warn(
            "the covariance matrix is all but singular: rounding may move the log-likelihood by "
            "%.1g, and predictions too; a larger nugget cures that",
            field->now.rounding);

    /* REML is a likelihood of n - p contrasts. */
    const double p = (double)(field->p * field->replicates.count), size = estimated + p;
    fit->aic = -2 * field->now.loglik + 2 * size;
    fit->bic = -2 * field->now.loglik +
               size * log((double)field->now.count - (field->setting.restricted ? p : 0));
    return OK_SUCCESS;
}
