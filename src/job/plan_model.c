/* The `model` key as a model. */
#include "job/plan.h"
#include "job/varying.h"
#include "model/joint.h"

#include <string.h>

static ok_phrase structure_path(const ok_job *job, int structure, const char *key)
{
    return ok_job_get(job, "model.structures")
               ? ok_phrase_of("model.structures.%d.%s", structure, key)
           : structure ? ok_phrase_of("model.plus.%d.%s", structure - 1, key)
                       : ok_phrase_of("model.%s", key);
}

static ok_status plan_distance(ok_job *job, bool sphere, ok_model_form *form)
{
    ok_distance *distance = &form->distance;
    bool directional = form->drifting, intrinsic = false;
    for (int s = 0; s < form->count && form->families[s]; s++) {
        directional |= form->families[s]->directional;
        intrinsic |= form->families[s]->is_variogram;
    }
    ok_job_default(job, "model.distance",
                   json_string(!sphere       ? "euclidean"
                               : directional ? "projected"
                               : intrinsic   ? "great-circle"
                                             : "chordal"));
    const char *name = ok_job_text(job, "model.distance", "");
    *distance = ok_name_index(name, ok_distance_names);
    if (ok_on_sphere(*distance) == sphere)
        return OK_SUCCESS;
    return ok_job_at(
        job, "model.distance",
        OK_REFUSE("%s distance cannot work with data in %s; use %s", name,
                  sphere ? "longitude and latitude" : "x and y",
                  sphere ? "chordal, great-circle or projected" : "euclidean or manhattan"));
}

/* Takes the values under `fixed` or `start`, and notes in `paths` where each was written. */
static ok_status take_values(const ok_job *job, const char *map, int structure, ok_state state,
                             ok_model *model, ok_phrase *paths)
{

    const char *name;
    json_t *value;
    json_object_foreach(ok_job_get(job, map), name, value)
    {
        if (json_is_null(value) ||
            (strcmp(name, "degree") == 0 && model->structures[structure].family->is_series))
            continue;
        const ok_phrase path = ok_phrase_of("%s.%s", map, name);
        int k;
        if (structure == 0 ||
            ok_model_find(model, ok_phrase_of("%s.%d", name, structure + 1).text, &k) != OK_SUCCESS)
            OK_TRY(ok_job_at(job, path.text, ok_model_find(model, name, &k)));
        if (structure > 0 && model->slots[k].structure != structure)
            return ok_job_at(
                job, path.text,
                OK_REFUSE("this structure has no '%s'; give it under `model` itself", name));
        model->slots[k].state = state;
        model->values[k] = json_number_value(value);
        paths[k] = path;
    }
    return OK_SUCCESS;
}

static ok_status fix_all(const ok_job *job, ok_model *model)
{
    ok_phrase lacking = {""};
    for (int k = 0; k < model->count; k++) {
        if (model->slots[k].state != OK_FREE)
            continue;
        if (isnan(model->values[k]))
            ok_phrase_list(&lacking, "%s", model->slots[k].name);
        model->slots[k].state = OK_FIXED;
    }
    if (!lacking.text[0])
        return OK_SUCCESS;
    return ok_job_at(
        job, ok_job_has_data(job) ? "fit.method" : "model",
        OK_REFUSE("with no fit, every parameter needs a value; add under model.fixed: %s",
                  lacking.text));
}

/* Later parameters go first, so that a bound between two is told in terms of the later one. */
static ok_status check_values(const ok_job *job, const ok_model *model, const ok_phrase *paths)
{
    for (int k = model->count - 1; k >= 0; k--)
        if (!isnan(model->values[k]))
            OK_TRY(ok_job_at(job, paths[k].text[0] ? paths[k].text : "model",
                             ok_model_check(model, k)));
    return OK_SUCCESS;
}

static ok_status family_at(const ok_job *job, const char *path, const char *fallback,
                           const ok_family **family)
{
    return ok_job_at(job, path, ok_family_named(ok_job_text(job, path, fallback), family));
}

/* As given, or else that of the highest coefficient that is named; 0 if there is neither. */
static ok_status plan_degree(const ok_job *job, int structure, ok_model_form *form)
{
    const ok_phrase path = structure_path(
        job, structure,
        ok_job_get(job, structure_path(job, structure, "degree").text) ? "degree" : "fixed.degree");
    double degree = ok_job_number(job, path.text, 0);
    if (ok_job_get(job, path.text) && (!form->families[structure]->is_series || degree < 1 ||
                                       degree > 1e3 || degree != floor(degree)))
        return ok_job_at(job, path.text,
                         OK_REFUSE("only the polynomial and cosine-series families have a degree, "
                                   "which is a whole number from 1 on; mend or remove it"));
    for (int k = 100; degree == 0 && k > 2; k--)
        if (ok_job_get(job,
                       structure_path(job, structure, ok_phrase_of("fixed.b%d", k).text).text) ||
            ok_job_get(job, structure_path(job, structure, ok_phrase_of("start.b%d", k).text).text))
            degree = k;
    form->degrees[structure] = (int)degree;
    return OK_SUCCESS;
}

static ok_status plan_joint(ok_job *job, const ok_plan *plan, const ok_joint_family **joint)
{
    const bool varying = ok_job_get(job, "model.varying"),
               several = plan->data.variable_count > 1 && !varying,
               listed = ok_job_get(job, "model.structures");
    ok_job_default(job, "model.family",
                   json_string(listed    ? "coregional"
                               : several ? "multi-matern"
                                         : "matern"));
    const char *name = ok_job_text(job, "model.family", "");
    *joint = ok_joint_family_named(name);
    if (varying && *joint)
        return ok_job_at(job, "model.family",
                         OK_REFUSE("with model.varying, each variable has a spatial family of its "
                                   "own; name one such as matern"));
    ok_phrase known = {""};
    for (const ok_joint_family *const *family = ok_joint_families; *family; family++)
        ok_phrase_list(&known, "%s", (*family)->name);
    if (several != (*joint != NULL))
        return ok_job_at(
            job, "model.family",
            several ? OK_REFUSE("several variables need one of these families, and not '%s': %s",
                                name, known.text)
                    : OK_REFUSE("the %s family needs several variables; list them under data.value",
                                name));
    if (listed != (*joint && !(*joint)->bases[0]) ||
        (listed && json_array_size(ok_job_get(job, "model.structures")) == 0))
        return ok_job_at(job, "model",
                         OK_REFUSE("the coregional family, and no other, takes `structures`, as in "
                                   "[{family: matern}]; mend one or the other"));
    if (several && json_array_size(ok_job_get(job, "model.plus")) > 0)
        return ok_job_at(
            job, "model.plus",
            OK_REFUSE(
                "several variables take their sums as the `structures` of the coregional family"));
    return OK_SUCCESS;
}

static ok_status plan_form(ok_job *job, const ok_joint_family *joint, ok_model_form *form)
{
    *form =
        (ok_model_form){.count = (int)(joint && !joint->bases[0]
                                           ? json_array_size(ok_job_get(job, "model.structures"))
                                           : 1 + json_array_size(ok_job_get(job, "model.plus"))),
                        .anisotropic = json_is_true(ok_job_get(job, "model.anisotropy")),
                        .latitude_degree = (int)ok_job_number(job, "model.variance_by_latitude", 0),
                        .drifting = json_is_true(ok_job_get(job, "model.drift"))};
    if (form->count > OK_MAX_STRUCTURES)
        return ok_job_at(
            job, "model.plus",
            OK_REFUSE("a model holds at most %d structures; drop some", OK_MAX_STRUCTURES));
    const bool separable = strcmp(ok_job_text(job, "model.family", ""), "separable") == 0;
    if (!separable && (ok_job_get(job, "model.space") || ok_job_get(job, "model.time")))
        return ok_job_at(
            job, "model",
            OK_REFUSE(
                "`space` and `time` belong to `family: separable`; set that, or remove them"));
    if (separable) {
        OK_TRY(family_at(job, "model.space", "matern", &form->families[0]));
        OK_TRY(family_at(job, "model.time", "exponential", &form->in_time));
    }
    for (int s = 0; joint && s < OK_COUNT(joint->bases) && joint->bases[s]; s++) {
        form->families[s] = joint->bases[s];
        form->count = s + 1;
    }
    for (int s = separable; s < form->count && !form->families[s]; s++) {
        OK_TRY(family_at(job, structure_path(job, s, "family").text, "", &form->families[s]));
        OK_TRY(plan_degree(job, s, form));
    }
    return OK_SUCCESS;
}

static ok_status suit_plan(ok_job *job, ok_plan *plan, const ok_model *model)
{
    if (model->latitude_degree > 0 && (plan->fit == OK_WLS || plan->start_from_wls))
        return ok_job_at(
            job, "model.variance_by_latitude",
            OK_REFUSE(
                "a variogram pools all latitudes, so wls cannot serve this; fit by ml or reml"));
    if (!ok_model_is_intrinsic(model) || !plan->modelled)
        return OK_SUCCESS;
    if (ok_job_get(job, "model.taper"))
        return ok_job_at(job, "model.taper",
                         OK_REFUSE("a variogram has no covariance to taper; remove the key, or "
                                   "choose a covariance family"));
    if (!ok_mean_has_constant(&plan->mean))
        return ok_job_at(job, "mean",
                         OK_REFUSE("a variogram tells of differences alone, so the mean needs the "
                                   "term `constant`; add it"));
    if (plan->fit != OK_ML)
        return OK_SUCCESS;
    plan->fit = OK_REML;
    return ok_job_put(job, "fit.method", json_string("reml"));
}

ok_status ok_plan_model(ok_job *job, ok_plan *plan, bool sphere, ok_model *model)
{
    ok_model_form form;
    const ok_joint_family *joint;
    OK_TRY(plan_joint(job, plan, &joint));
    OK_TRY(plan_form(job, joint, &form));
    OK_TRY(plan_distance(job, sphere, &form));
    OK_TRY(ok_job_at(job, "model", ok_model_make(model, &form)));
    if (joint)
        OK_TRY(ok_job_at(
            job, "model",
            ok_joint_extend(model, joint, plan->data.variable_count, plan->data.variables)));
    if (ok_job_get(job, "model.varying"))
        OK_TRY(
            ok_job_at(job, "model.varying",
                      ok_varying_extend(model, plan->data.variable_count, plan->data.variables)));
    OK_TRY(suit_plan(job, plan, model));

    /* `fixed` goes last, and so wins over `start`. */
    ok_phrase paths[OK_MAX_PARAMETERS] = {{""}};
    for (int fixed = 0; fixed < 2; fixed++) {
        const char *key = fixed ? "fixed" : "start";
        const ok_state state = fixed ? OK_FIXED : OK_FREE;
        OK_TRY(take_values(job, ok_phrase_of("model.%s", key).text, 0, state, model, paths));
        for (int s = 0; s < form.count; s++)
            OK_TRY(take_values(job, structure_path(job, s, key).text, s, state, model, paths));
    }
    OK_TRY(ok_varying_plan(job, plan, model));
    if (plan->modelled && (plan->fit == OK_NO_FIT || plan->data.places_only))
        OK_TRY(fix_all(job, model));
    ok_model_complete(model);
    return check_values(job, model, paths);
}
