#include "infer/search.h"

#include "base/log.h"

static const double first_radius = 1, widest_radius = 3, least_radius = 1e-4;

/* A search that can find no better point has converged if no more than this is left to gain. */
static const double negligible_gain = 5e-3;

/* "variance 1.2, range 300, ..." for the parameters that a fit moves. */
static ok_phrase describe_estimates(const ok_model *model)
{
    ok_phrase list = {""};
    for (int k = 0; k < model->count; k++)
        if (ok_model_moves(model, k))
            ok_phrase_list(&list, "%s %.5g", model->slots[k].name, model->values[k]);
    return list;
}

static double longest(const double *step, int size)
{
    double length = 0;
    for (int c = 0; c < size; c++)
        length = fmax(length, fabs(step[c]));
    return length;
}

/* The average information is the likelihood's curvature only as far as the model is true. Near the
 * optimum, the change in the gradient over the last step mends it. */
static void learn_from_last_step(const ok_search *search, const ok_model *last_model,
                                 const ok_score *last_score, ok_quadratic *quadratic)
{
    ok_chart last;
    ok_quadratic before;
    ok_chart_make(&last, last_model, &search->scales, search->nugget_shift);
    ok_chart_quadratic(&last, last_score, &before);
    double step[OK_MAX_PARAMETERS] = {0}, fall[OK_MAX_PARAMETERS] = {0};
    for (int c = 0; c < last.size; c++) {
        step[c] = search->chart.at[c] - last.at[c];
        fall[c] = before.gradient[c] - quadratic->gradient[c];
    }
    if (longest(step, last.size) < first_radius / 2)
        ok_match_secant(quadratic, step, fall);
}

static ok_status survey(ok_search *search, ok_objective *objective, ok_quadratic *quadratic)
{
    const ok_model *model = &search->model, last_model = search->chart.origin;
    const ok_score last_score = search->score;
    bool wanted[OK_MAX_PARAMETERS] = {false};
    for (int k = search->scales.profiled; k < model->count; k++)
        wanted[k] = ok_model_moves(model, k);
    OK_TRY(objective->score(objective, wanted, &search->score));

    /* The likelihood is nearly linear in a nugget that is small beside the variance of a value
     * given all others. */
    const double noise =
        search->score.precision > 0 ? (double)objective->count / search->score.precision : 0;
    const double nugget = model->values[model->nugget];
    search->nugget_shift = 0.1 * fmax(noise - nugget, 1e-3 * noise);
    ok_chart_make(&search->chart, model, &search->scales, search->nugget_shift);
    ok_chart_quadratic(&search->chart, &search->score, quadratic);
    if (search->iterations++ > 0)
        learn_from_last_step(search, &last_model, &last_score, quadratic);
    return OK_SUCCESS;
}

/* Tries ever shorter steps until one gains, or until none is worth a factorisation. */
static ok_status climb(ok_search *search, ok_objective *objective, const ok_quadratic *quadratic,
                       double *radius, double *gained)
{
    const double loglik = objective->loglik;
    const ok_model model = objective->model;
    search->met_singular = false;
    for (*gained = 0; *radius > least_radius;) {
        double step[OK_MAX_PARAMETERS];
        const double expected = ok_best_step(quadratic, *radius, step);
        const ok_model trial = ok_chart_move(&search->chart, step);
        if (!ok_model_is_valid(&trial)) {
            *radius = longest(step, quadratic->size) / 2;
            continue;
        }
        OK_TRY(objective->evaluate(objective, &trial, search->scales.profiled));
        search->met_singular |= !objective->sound;
        const double gain = objective->loglik - loglik, length = longest(step, quadratic->size);
        if (!(gain > 0.25 * expected))
            *radius = length / (gain > 0 ? 2 : 4);
        else if (gain > 0.7 * expected)
            *radius = fmin(fmax(*radius, 2 * length), widest_radius);
        /* A loss within rounding is taken, so that rounding does not decide where a fit ends. */
        const bool lost_in_rounding =
            expected < search->tolerance && gain > -1e-3 * search->tolerance;
        if (gain > 0 || lost_in_rounding) {
            search->model = trial;
            *gained = fmax(gain, 1e-300);
            return OK_SUCCESS;
        }
        if (expected < search->tolerance)
            break;
    }
    objective->model = model;
    objective->loglik = loglik;
    objective->sound = false;
    return OK_SUCCESS;
}

ok_status ok_search_run(ok_search *search, ok_objective *objective)
{
    search->model = objective->tried;
    search->iterations = 0;
    search->converged = false;
    double radius = first_radius, gained = 1;
    while (!search->converged && gained > 0 && search->iterations < search->max_iterations) {
        ok_quadratic quadratic;
        double step[OK_MAX_PARAMETERS];
        OK_TRY(survey(search, objective, &quadratic));
        const double left = ok_best_step(&quadratic, first_radius, step);
        const double tolerance = fmax(search->tolerance, fmin(10 * objective->rounding, 0.1));
        if (search->verbose)
            ok_note("  %2d  loglik %.4f, %.2g to gain; %s", search->iterations, objective->loglik,
                    left, describe_estimates(&objective->model).text);
        /* The last step needs no gradient, and its factor is the one that prediction uses. */
        OK_TRY(climb(search, objective, &quadratic, &radius, &gained));
        search->converged = gained > 0 ? fmax(left, gained / 2) < tolerance
                                       : left < fmax(tolerance, negligible_gain);
    }
    return OK_SUCCESS;
}
