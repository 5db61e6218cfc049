#include "base/log.h"
#include "cli/command.h"
#include "job/support.h"
#include "model/space_time.h"
#include "model/spectrum.h"

#include <stdlib.h>
#include <string.h>

static void list_families(void)
{
    for (const ok_family *const *family = ok_families; *family; family++) {
        ok_phrase names = {""};
        for (const ok_parameter *p = (*family)->parameters; p->name; p++)
            ok_phrase_list(&names, p->preset ? "%s=%s" : "%s", p->name, p->preset);
        ok_note("%-25s %s", (*family)->name,
                (*family)->is_series ? "b1, b2, ..., degree=2" : names.text);
    }
    ok_note("\nEach also has a nugget, and all but the variograms a variance.\n"
            " `orbkrig models FAMILY` describes one.\n"
            "`separable space=FAMILY time=FAMILY` multiplies one in space by another in time.\n"
            "Several variables take multi-matern, multi-exponential, coregional, multi-polynomial\n"
            "or multi-sphere-exponential; see docs/variables.md.");
}

static void describe(const ok_model *model)
{
    static const char *const units[] = {[OK_SHAPE] = "",
                                        [OK_RANGE] = "; km, or the unit of x and y",
                                        [OK_VARIANCE] = "; in the square of the values' unit",
                                        [OK_NUGGET] = "; the variance of measurement error",
                                        [OK_RATIO] = "",
                                        [OK_ANGLE] = "",
                                        [OK_COEFFICIENT] = "",
                                        [OK_DURATION] = "; days",
                                        [OK_SPEED] = "; km a day, or the unit of x and y"};
    const ok_family *family = model->structures[0].family;
    if (model->separable)
        ok_note("separable: this family in space, times %s in time",
                model->structures[1].family->name);
    ok_note("%s\n  %s: %s", family->name, family->is_variogram ? "variogram" : "correlation",
            family->formula);
    if (family->is_variogram)
        ok_note("  where t is the angle in radians");
    if (family->parameters[0].kind == OK_RANGE)
        ok_note("  where x = distance / range%s",
                family->at ? ", y = time lag / time_range; docs/models.md has S, M, W and c" : "");
    ok_note("  valid: %s\nparameters", family->validity);
    for (int k = 0; k < model->count; k++) {
        const ok_parameter *p = model->slots[k].definition;
        if (model->slots[k].name[0])
            ok_note("  %-12s %s %g%s%s%s%s", model->slots[k].name,
                    p->bounds.reaches_lower ? "at least" : "above", p->bounds.lower,
                    isinf(p->bounds.upper) ? ""
                                           : ok_phrase_of(", at most %g", p->bounds.upper).text,
                    p->preset ? "; default " : "", p->preset ? p->preset : "",
                    units[model->slots[k].kind]);
    }
}

static ok_status assign(ok_model *model, const char *assignment)
{
    const size_t length = strcspn(assignment, "=");
    double value;
    int k;
    if (!assignment[length] || !ok_parse_number(assignment + length + 1, &value))
        return OK_REFUSE("'%s' is no parameter with a value; write it as in range=500", assignment);
    OK_TRY(ok_model_find(model, ok_phrase_of("%.*s", (int)length, assignment).text, &k));
    model->slots[k].state = OK_FIXED;
    model->values[k] = value;
    return OK_SUCCESS;
}

static ok_status check_values(ok_model *model, bool complete)
{
    ok_model_complete(model);
    for (int k = model->count - 1; k >= 0; k--)
        if (!isnan(model->values[k]))
            OK_TRY(ok_model_check(model, k));
    for (int k = 0; complete && k < model->count; k++)
        if (isnan(model->values[k]))
            return OK_REFUSE("%s needs a value; add %s=...", model->slots[k].name,
                             model->slots[k].name);
    return OK_SUCCESS;
}

static ok_status evaluate(const ok_model *model, const char *lag)
{
    const ok_phrase space = ok_phrase_of("%.*s", (int)strcspn(lag, ","), lag);
    double h, u = 0, value;
    if (!ok_parse_number(space.text, &h) || h < 0 ||
        (strchr(lag, ',') && !ok_parse_number(strchr(lag, ',') + 1, &u)))
        return OK_REFUSE("--at is '%s'; give a distance of 0 or more, as in --at 250", lag);
    if (u != 0 && !ok_model_is_timed(model))
        return OK_REFUSE("--at is '%s', and this family has no time lag; give the distance alone",
                         lag);
    const double farthest = (model->distance == OK_CHORDAL ? 2 : M_PI) * OK_RADIUS;
    if (!(model->structures[0].family->distances & OK_WITH(OK_EUCLIDEAN)) &&
        h > farthest * (1 + 1e-12))
        return OK_REFUSE("--at is '%s', which is past the antipode at %.6g km", lag, farthest);
    if (ok_model_is_timed(model))
        value = ok_space_time_covariance(model, model->values, (ok_lag){.h = h, .hx = h, .u = u});
    else
        ok_model_covariance(model, 1, &h, &value, NULL);
    ok_note("%s %.17g", lag, ok_model_is_intrinsic(model) ? ok_model_sill(model) - value : value);
    return OK_SUCCESS;
}

/* What follows the start of a word, such as "space=", or NULL. */
static const char *factor_in(const ok_argument *item, const char *side)
{
    return !item->name && strncmp(item->value, side, strlen(side)) == 0 ? item->value + strlen(side)
                                                                        : NULL;
}

static ok_status name_families(const ok_arguments *arguments, ok_model_form *form)
{
    const char *space = "matern", *time = "exponential";
    if (strcmp(arguments->items->value, "separable") != 0)
        return ok_family_named(arguments->items->value, &form->families[0]);
    for (const ok_argument *item = arguments->items; item < arguments->items + arguments->count;
         item++) {
        space = factor_in(item, "space=") ? factor_in(item, "space=") : space;
        time = factor_in(item, "time=") ? factor_in(item, "time=") : time;
    }
    OK_TRY(ok_family_named(space, &form->families[0]));
    return ok_family_named(time, &form->in_time);
}

static ok_status make_model(const ok_arguments *arguments, ok_model *model)
{
    ok_model_form form = {.count = 1};
    OK_TRY(name_families(arguments, &form));
    const char *given = ok_arguments_option(arguments, "--distance");
    int distance =
        form.families[0]->distances & OK_WITH(OK_EUCLIDEAN) ? OK_EUCLIDEAN : OK_GREAT_CIRCLE;
    if (given && (distance = ok_name_index(given, ok_distance_names)) < 0)
        return OK_REFUSE("unknown distance '%s'; %s", given,
                         ok_suggest(given, ok_distance_names).text);
    form.distance = distance;
    for (const ok_argument *item = arguments->items; item < arguments->items + arguments->count;
         item++) {
        const long named = factor_in(item, "b") ? strtol(factor_in(item, "b"), NULL, 10) : 0;
        const long asked = factor_in(item, "degree=") ? strtol(factor_in(item, "degree="), NULL, 10)
                           : named > 2                ? named
                                                      : 0;
        form.degrees[0] = asked > form.degrees[0] && asked < 1000 ? (int)asked : form.degrees[0];
    }
    OK_TRY(ok_model_make(model, &form));
    model->values[0] = 1;
    model->values[model->nugget] = 0;
    return OK_SUCCESS;
}

/* For a spatial model with all its values, even where they break an upper bound. */
static void judge_on_sphere(ok_model model, bool asked)
{
    enum { DEGREE = 1000 };
    ok_model_complete(&model);
    for (int k = 0; k < model.count; k++) {
        const ok_bounds bounds = model.slots[k].definition->bounds;
        if (isnan(model.values[k]) ||
            (model.slots[k].kind != OK_COEFFICIENT &&
             (model.values[k] < bounds.lower ||
              (model.values[k] == bounds.lower && !bounds.reaches_lower) ||
              model.values[k] > 2 * bounds.upper)))
            return;
    }
    if (ok_model_is_timed(&model) || (asked && ok_is_flat(model.distance)))
        return;
    model.distance = ok_is_flat(model.distance) ? OK_GREAT_CIRCLE : model.distance;
    double b[DEGREE + 1];
    ok_legendre_coefficients(&model, DEGREE, b);
    const int first = ok_first_negative_coefficient(&model, DEGREE, b);
    if (first < 0)
        ok_note("valid on the sphere with %s distance, as far as the Legendre coefficients up to "
                "degree %d show",
                ok_distance_names[model.distance], DEGREE);
    else
        ok_note("not valid on the sphere with %s distance: the Legendre coefficient of degree %d "
                "is %.6g",
                ok_distance_names[model.distance], first, b[first]);
}

static ok_status models(const ok_arguments *arguments)
{
    const ok_argument *item = arguments->items, *end = item + arguments->count;
    if (item == end) {
        list_families();
        return OK_SUCCESS;
    }
    if (ok_arguments_option(arguments, "--engines"))
        return ok_support_show(arguments->group.comm);
    if (item->name)
        return OK_REFUSE("name a family first; `orbkrig models` lists them");
    ok_model model;
    OK_TRY(make_model(arguments, &model));
    while (++item < end)
        if (!item->name && !(model.structures[0].family->is_series && factor_in(item, "degree=")) &&
            !(model.separable && (factor_in(item, "space=") || factor_in(item, "time="))))
            OK_TRY(assign(&model, item->value));
    const bool evaluating = ok_arguments_option(arguments, "--at") != NULL;
    if (!evaluating)
        judge_on_sphere(model, ok_arguments_option(arguments, "--distance") != NULL);
    OK_TRY(check_values(&model, evaluating));
    if (!evaluating)
        describe(&model);
    for (item = arguments->items; item < end; item++)
        if (item->name && strcmp(item->name, "--at") == 0)
            OK_TRY(evaluate(&model, item->value));
    return OK_SUCCESS;
}

const ok_command ok_models_command = {
    .name = "models",
    .usage = "[FAMILY [PARAMETER=VALUE]... [--at H[,U]]... [--distance D]] [--engines]",
    .purpose = "list the covariance families, describe one, or evaluate it",
    .help =
        "  --at H            print H and the covariance at that distance, without the nugget.\n"
        "                    The variance is 1 unless it is given. A variogram gives its own "
        "value.\n"
        "  --at H,U          the same at H to the east and U days later\n"
        "  --distance D      check the parameters for this distance. The default is euclidean,\n"
        "                    or great-circle, in km, for a family of the sphere.\n"
        "  --engines         tabulate the tasks that each engine serves, for every model\n"
        "\n"
        "With all its parameters and no --at, a spatial family is judged on the sphere by its\n"
        "Legendre coefficients: with great-circle distance, unless --distance is chordal.\n"
        "\n"
        "Example: orbkrig models matern range=500 smoothness=1.5 --at 250\n",
    .options = {"--at", "--distance"},
    .switch_name = "--engines",
    .run = models,
};
