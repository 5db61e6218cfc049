#include "model/model.h"

#include "base/text.h"
#include "model/special.h"

#include <string.h>

static const ok_parameter variance = {
    .name = "variance", .kind = OK_VARIANCE, .bounds = {.upper = INFINITY}};
static const ok_parameter nugget = {
    .name = "nugget", .kind = OK_NUGGET, .bounds = {.upper = INFINITY, .reaches_lower = true}};
static const ok_parameter ratio = {
    .name = "ratio",
    .kind = OK_RATIO,
    .bounds = {.upper = 1, .reason = "(it is the short range over the long one)"}};
static const ok_parameter angle = {
    .name = "angle", .kind = OK_ANGLE, .bounds = {.lower = -INFINITY, .upper = INFINITY}};

static int add_slot(ok_model *model, const ok_parameter *definition, int structure)
{
    ok_slot *slot = &model->slots[model->count];
    *slot = (ok_slot){.definition = definition,
                      .state = definition->preset ? OK_PRESET : OK_FREE,
                      .structure = structure};
    snprintf(slot->name, sizeof slot->name, structure > 0 ? "%s.%d" : "%s", definition->name,
             structure + 1);
    model->values[model->count] = NAN;
    return model->count++;
}

static ok_status check_distance(const ok_family *family, ok_distance distance)
{
    if (family->distances & OK_WITH(distance))
        return OK_SUCCESS;
    ok_phrase valid = {""};
    for (int d = 0; ok_distance_names[d]; d++)
        if (family->distances & OK_WITH(d) && ok_on_sphere(d) == ok_on_sphere(distance))
            ok_phrase_list(&valid, "%s", ok_distance_names[d]);
    return OK_REFUSE("the %s family is not valid with %s distance; %s%s", family->name,
                     ok_distance_names[distance],
                     valid.text[0] ? "choose another family, or set model.distance to one of: "
                                   : "it needs longitudes and latitudes",
                     valid.text);
}

ok_status ok_model_make(ok_model *model, ok_distance distance, const ok_family *const *families,
                        int family_count, bool anisotropic)
{
    *model = (ok_model){.distance = distance, .ratio = -1, .angle = -1};
    if (anisotropic && distance != OK_EUCLIDEAN && distance != OK_PROJECTED)
        return OK_REFUSE("anisotropy cannot work with %s distance; set model.distance to %s",
                         ok_distance_names[distance],
                         ok_on_sphere(distance) ? "projected" : "euclidean");
    for (int s = 0; s < family_count; s++) {
        OK_TRY(check_distance(families[s], distance));
        const int size = ok_family_size(families[s]);
        if (s == OK_MAX_STRUCTURES || model->count + size + 4 > OK_MAX_PARAMETERS)
            return OK_REFUSE("a model holds at most %d structures and %d parameters; drop some",
                             OK_MAX_STRUCTURES, OK_MAX_PARAMETERS);
        model->structures[s] = (ok_structure){families[s], add_slot(model, &variance, s)};
        for (int k = 0; k < size; k++)
            add_slot(model, &families[s]->parameters[k], s);
    }
    model->structure_count = family_count;
    model->nugget = add_slot(model, &nugget, -1);
    if (anisotropic) {
        model->ratio = add_slot(model, &ratio, -1);
        model->angle = add_slot(model, &angle, -1);
    }
    return OK_SUCCESS;
}

ok_status ok_model_find(const ok_model *model, const char *name, int *k)
{
    const char *names[OK_MAX_PARAMETERS + 1] = {NULL};
    for (int i = 0; i < model->count; i++)
        names[i] = model->slots[i].name;
    *k = ok_name_index(name, names);
    if (*k < 0)
        return OK_REFUSE("the model has no parameter '%s'; %s", name, ok_suggest(name, names).text);
    return OK_SUCCESS;
}

bool ok_model_moves(const ok_model *model, int k)
{
    const ok_slot *slot = &model->slots[k];
    if (slot->state != OK_PRESET)
        return slot->state == OK_FREE;
    /* A preset that follows a free parameter is NaN when that one is. */
    const int first = model->structures[slot->structure].variance + 1;
    double p[OK_MAX_FAMILY_PARAMETERS] = {0};
    for (int j = first; j <= k; j++) {
        const ok_slot *other = &model->slots[j];
        p[j - first] = other->state == OK_PRESET  ? other->definition->preset_value(p)
                       : other->state == OK_FIXED ? model->values[j]
                                                  : NAN;
    }
    return isnan(p[k - first]);
}

ok_bounds ok_model_bounds(const ok_model *model, int k)
{
    const ok_slot *slot = &model->slots[k];
    ok_bounds bounds = slot->definition->bounds;
    if (slot->structure < 0 || slot->definition->kind == OK_VARIANCE)
        return bounds;
    const ok_structure *structure = &model->structures[slot->structure];
    const int first = structure->variance + 1;
    double p[OK_MAX_FAMILY_PARAMETERS];
    for (int j = first; j < first + ok_family_size(structure->family); j++)
        p[j - first] = j < k || model->slots[j].state == OK_FIXED ? model->values[j] : NAN;
    if (structure->family->narrow)
        structure->family->narrow(p, model->distance, k - first, &bounds);
    return bounds;
}

ok_status ok_model_check(const ok_model *model, int k)
{
    const ok_bounds bounds = ok_model_bounds(model, k), widest = model->slots[k].definition->bounds;
    const double value = model->values[k];
    /* A bound that is a sum of decimals may be off by rounding. */
    const double slack = bounds.reason ? 1e-14 * fabs(value) : 0;
    const bool high = value > bounds.upper + slack;
    if (!high && !(bounds.reaches_lower ? value < bounds.lower - slack : value <= bounds.lower))
        return OK_SUCCESS;
    const bool narrowed =
        high ? bounds.upper < widest.upper || widest.reason : bounds.lower > widest.lower;
    return OK_REFUSE("%s is %g, and must be %s %g%s%s", model->slots[k].name, value,
                     high                   ? "at most"
                     : bounds.reaches_lower ? "at least"
                                            : "above",
                     high ? bounds.upper : bounds.lower, narrowed ? " " : "",
                     narrowed ? bounds.reason : "");
}

void ok_model_complete(ok_model *model)
{
    for (int k = 0; k < model->count; k++) {
        const ok_slot *slot = &model->slots[k];
        if (slot->state == OK_PRESET)
            model->values[k] = slot->definition->preset_value(
                model->values + model->structures[slot->structure].variance + 1);
    }
}

int ok_model_free_count(const ok_model *model)
{
    int count = 0;
    for (int k = 0; k < model->count; k++)
        count += model->slots[k].state == OK_FREE;
    return count;
}

double ok_model_sill(const ok_model *model)
{
    double sill = 0;
    for (int s = 0; s < model->structure_count; s++)
        sill += model->values[model->structures[s].variance];
    return sill;
}

void ok_model_rescale(ok_model *model, double factor)
{
    for (int s = 0; s < model->structure_count; s++)
        model->values[model->structures[s].variance] *= factor;
    model->values[model->nugget] *= factor;
}

double ok_model_support(const ok_model *model)
{
    double support = 0;
    for (int s = 0; s < model->structure_count && !isinf(support); s++) {
        const ok_family *family = model->structures[s].family;
        const double own = family->support
                               ? family->support(model->values + model->structures[s].variance + 1)
                               : INFINITY;
        support = isnan(support) && !isinf(own) ? NAN : own <= support ? support : own;
    }
    return model->taper.shape > 0 ? fmin(support, model->taper.range) : support;
}

double ok_model_smoothness(const ok_model *model)
{
    double least = INFINITY;
    for (int s = 0; s < model->structure_count; s++) {
        const ok_structure *structure = &model->structures[s];
        const double *p = model->values + structure->variance + 1;
        const double own =
            structure->family->smoothness ? structure->family->smoothness(p) : INFINITY;
        least = isnan(least) || least < own ? least : own;
    }
    return least;
}

static void add_structure(const ok_model *model, const ok_structure *structure, const ok_lags *lags,
                          double *values, double *const *slopes, double *stretch)
{
    const ok_family *family = structure->family;
    const int first = structure->variance + 1, size = ok_family_size(family);
    const double *p = model->values + first, sill = p[-1];
    double correlations[OK_MAX_LAGS], own[OK_MAX_FAMILY_PARAMETERS][OK_MAX_LAGS];
    double *wanted[OK_MAX_FAMILY_PARAMETERS] = {NULL};
    for (int k = 0; slopes && k < size; k++)
        if (slopes[first + k] || family->parameters[k].kind == OK_RANGE)
            wanted[k] = own[k];
    family->correlation(p, lags, correlations, wanted);

    for (int i = 0; i < lags->count; i++) {
        values[i] += sill * correlations[i];
        if (!slopes)
            continue;
        ok_put_slope(slopes, structure->variance, i, correlations[i]);
        for (int k = 0; k < size; k++) {
            if (wanted[k])
                ok_put_slope(slopes, first + k, i, sill * wanted[k][i]);
            /* Distance enters as h / range, so h dC/dh = -range dC/drange. */
            if (wanted[k] && family->parameters[k].kind == OK_RANGE)
                stretch[i] -= p[k] * sill * wanted[k][i];
        }
    }
}

static void apply_taper(const ok_model *model, const ok_lags *lags, double *values,
                        double *const *slopes, double *stretch)
{
    double x[OK_MAX_LAGS] = {0};
    ok_special w[OK_MAX_LAGS];
    for (int i = 0; i < lags->count; i++)
        x[i] = lags->h[i] / model->taper.range;
    ok_wendland_function(model->taper.smoothness, model->taper.shape, lags->count, x, false, w);
    for (int i = 0; i < lags->count; i++) {
        stretch[i] = stretch[i] * w[i].value - values[i] * w[i].stretch;
        values[i] *= w[i].value;
        for (int k = 0; slopes && k < model->nugget; k++)
            if (slopes[k])
                slopes[k][i] *= w[i].value;
    }
}

void ok_model_covariance(const ok_model *model, int count, const double *h, double *values,
                         double *const *slopes)
{
    const ok_lags lags = {count, model->distance, h};
    double stretch[OK_MAX_LAGS] = {0};
    memset(values, 0, (size_t)count * sizeof *values);
    for (int s = 0; s < model->structure_count; s++)
        add_structure(model, &model->structures[s], &lags, values, slopes, stretch);
    if (model->taper.shape > 0)
        apply_taper(model, &lags, values, slopes, stretch);
    for (int i = 0; slopes && i < count; i++) {
        ok_put_slope(slopes, model->nugget, i, 0);
        if (model->ratio >= 0) {
            ok_put_slope(slopes, model->ratio, i, stretch[i]);
            ok_put_slope(slopes, model->angle, i, stretch[i]);
        }
    }
}
