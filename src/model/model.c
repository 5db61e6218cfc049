#include "model/model.h"

#include "base/text.h"
#include "model/joint.h"
#include "model/varying.h"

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

static const ok_parameter site_nugget = OK_SITE_NUGGET_PARAMETER;
static const ok_parameter drift_weight = {
    .name = "drift_weight", .bounds = {.upper = 1, .reaches_lower = true}, .guess = 0.1};
static const ok_parameter drift_speed = OK_SPEED_PARAMETER("drift_speed", 0);

static const ok_parameter latitude_term = {.name = "a",
                                           .bounds = {.lower = -INFINITY, .upper = INFINITY}};

/* The place in the vector of a family's parameter k, and the other way round. */
static int place_of(const ok_structure *structure, int k)
{
    return structure->variance + (structure->family->is_series ? structure->size - k : 1 + k);
}

static int order_of(const ok_structure *structure, int place)
{
    return structure->family->is_series ? structure->variance + structure->size - place
                                        : place - structure->variance - 1;
}

static int add_slot(ok_model *model, const ok_parameter *definition, int structure)
{
    ok_slot *slot = &model->slots[model->count];
    *slot = (ok_slot){.definition = definition,
                      .kind = definition->kind,
                      .state = definition->preset ? OK_PRESET : OK_FREE,
                      .structure = structure};
    snprintf(slot->name, sizeof slot->name, structure > 0 ? "%s.%d" : "%s", definition->name,
             structure + 1);
    if (model->separable && structure == 1) {
        snprintf(slot->name, sizeof slot->name, "%s%s", definition == &site_nugget ? "" : "time_",
                 definition->name);
        slot->kind = slot->kind == OK_RANGE ? OK_DURATION : slot->kind;
    }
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

static ok_status check_form(const ok_model_form *form)
{
    const ok_distance distance = form->distance;
    const bool timed = form->in_time || form->families[0]->at,
               plane = OK_WITH(distance) & OK_WITH_PLANE;
    for (int s = 0; s < form->count; s++) {
        OK_TRY(check_distance(form->families[s], distance));
        if (!form->families[s]->at != !form->families[0]->at)
            return OK_REFUSE(
                "%s and %s cannot be added, as only one of them is a space-time family",
                form->families[0]->name, form->families[s]->name);
    }
    if (form->in_time && (form->count > 1 || form->families[0]->at || form->in_time->at ||
                          !(form->in_time->distances & OK_WITH(OK_EUCLIDEAN))))
        return OK_REFUSE(
            "a separable model takes one spatial family for `space` and one with a range for "
            "`time`, and no `plus`");
    for (int s = 0; s < form->count; s++)
        if (form->families[s]->is_variogram && (form->in_time || form->latitude_degree > 0))
            return OK_REFUSE("the %s family is a variogram with no variance, so it cannot be %s; "
                             "choose a covariance family",
                             form->families[s]->name,
                             form->in_time ? "separable" : "varied by latitude");
    if (form->latitude_degree > 0 && !ok_on_sphere(distance))
        return OK_REFUSE("variance_by_latitude needs longitudes and latitudes; remove it");
    if (form->anisotropic && timed)
        return OK_REFUSE("anisotropy cannot work with a space-time family; remove it");
    if (form->drifting && !timed)
        return OK_REFUSE("drift needs a space-time family; `orbkrig models` lists them");
    if ((form->anisotropic || form->drifting) && !plane)
        return OK_REFUSE("%s cannot work with %s distance; set model.distance to %s",
                         form->drifting ? "drift" : "anisotropy", ok_distance_names[distance],
                         ok_on_sphere(distance) ? "projected" : "euclidean");
    return OK_SUCCESS;
}

ok_status ok_model_make(ok_model *model, const ok_model_form *form)
{
    OK_TRY(check_form(form));
    *model = (ok_model){.distance = form->distance,
                        .structure_count = form->count,
                        .separable = form->in_time != NULL,
                        .drift = -1,
                        .time_step = 1,
                        .ratio = -1,
                        .angle = -1};
    for (int s = 0; s <= form->count; s++) {
        const ok_family *family = s < form->count ? form->families[s] : form->in_time;
        if (!family)
            break;
        const int size = !family->is_series ? ok_family_size(family)
                         : form->degrees[s] ? form->degrees[s]
                                            : 2;
        if (size > ok_family_size(family))
            return OK_REFUSE("the degree may be %d at most; lower it", ok_family_size(family));
        if (model->count + size + form->latitude_degree + 4 > OK_MAX_PARAMETERS)
            return OK_REFUSE("a model holds at most %d parameters; drop a structure",
                             OK_MAX_PARAMETERS);
        model->structures[s] = (ok_structure){
            family, add_slot(model, s < form->count ? &variance : &site_nugget, s), size};
        if (family->is_variogram && !family->is_scaled) {
            model->slots[model->count - 1].name[0] = '\0';
            model->slots[model->count - 1].state = OK_FIXED;
            model->values[model->count - 1] = 1;
        }
        for (int k = 0; k < size; k++)
            add_slot(model, &family->parameters[order_of(&model->structures[s], model->count)], s);
    }
    model->nugget = add_slot(model, &nugget, -1);
    if (form->anisotropic) {
        model->ratio = add_slot(model, &ratio, -1);
        model->angle = add_slot(model, &angle, -1);
    }
    if (form->drifting) {
        model->drift = add_slot(model, &drift_weight, -1);
        add_slot(model, &drift_speed, -1);
    }
    model->latitude = model->count;
    while (model->latitude_degree < form->latitude_degree)
        snprintf(model->slots[add_slot(model, &latitude_term, -1)].name, OK_NAME_SIZE, "a%d",
                 ++model->latitude_degree);
    model->joint =
        (ok_joint){.count = 1, .scalar_count = model->count, .nuggets = {(uint8_t)model->nugget}};
    return OK_SUCCESS;
}

bool ok_model_is_timed(const ok_model *model)
{
    return model->separable || model->varying || model->structures[0].family->at;
}

bool ok_model_is_intrinsic(const ok_model *model)
{
    bool intrinsic = false;
    for (int s = 0; s < model->structure_count; s++)
        intrinsic |= model->structures[s].family->is_variogram;
    return intrinsic;
}

bool ok_model_is_directional(const ok_model *model)
{
    bool directional = model->drift >= 0;
    for (int s = 0; s < model->structure_count; s++)
        directional |= model->structures[s].family->directional;
    return directional;
}

bool ok_model_is_valid(const ok_model *model)
{
    for (int k = 0; k < model->count; k++)
        if ((model->slots[k].state != OK_FREE || k >= model->joint.scalar_count) &&
            ok_model_check(model, k) != OK_SUCCESS)
            return false;
    return true;
}

/* Time is a line. */
static ok_distance distance_in(const ok_model *model, int structure)
{
    return model->separable && structure == 1 ? OK_EUCLIDEAN : model->distance;
}

ok_status ok_model_find(const ok_model *model, const char *name, int *k)
{
    const char *names[OK_MAX_PARAMETERS + 1] = {NULL};
    for (int i = 0, count = 0; i < model->count; i++) {
        if (model->slots[i].name[0])
            names[count++] = model->slots[i].name;
        if (name[0] && strcmp(name, model->slots[i].name) == 0) {
            *k = i;
            return OK_SUCCESS;
        }
    }
    *k = -1;
    return OK_REFUSE("the model has no parameter '%s'; %s", name, ok_suggest(name, names).text);
}

/* Whether parameter k is of a later variable's own spatial model. */
static bool is_of_part(const ok_model *model, int k)
{
    return model->slots[k].variable > 0 && ok_varying_is_spatial(model, k);
}

bool ok_model_moves(const ok_model *model, int k)
{
    const ok_slot *slot = &model->slots[k];
    if (slot->state != OK_PRESET)
        return slot->state == OK_FREE;
    if (slot->variable != slot->other)
        return ok_joint_preset_moves(model, k);
    if (is_of_part(model, k)) {
        const ok_model part = ok_varying_part(model, model->values, slot->variable);
        return ok_model_moves(&part, k % model->joint.scalar_count);
    }

    /* A preset that follows a free parameter is NaN when that one is. */
    const int first = model->structures[slot->structure].variance + 1;
    if (k < first)
        return false;
    double p[OK_MAX_FAMILY_PARAMETERS] = {0};
    for (int j = first; j <= k; j++) {
        const ok_slot *other = &model->slots[j];
        p[j - first] = other->state == OK_PRESET
                           ? other->definition->preset_value(p, model->distance)
                       : other->state == OK_FIXED ? model->values[j]
                                                  : NAN;
    }
    return isnan(p[k - first]);
}

ok_bounds ok_model_bounds(const ok_model *model, int k)
{
    const ok_slot *slot = &model->slots[k];
    ok_bounds bounds = slot->definition->bounds;
    if (slot->variable != slot->other)
        return ok_joint_bounds(model, k);
    if (is_of_part(model, k)) {
        const ok_model part = ok_varying_part(model, model->values, slot->variable);
        return ok_model_bounds(&part, k % model->joint.scalar_count);
    }

    bounds = ok_joint_own_bounds(model, k, bounds);
    if (slot->structure < 0 || slot->variable > 0 ||
        k == model->structures[slot->structure].variance)
        return bounds;
    const ok_structure *structure = &model->structures[slot->structure];
    const int first = structure->variance + 1;
    double p[OK_MAX_FAMILY_PARAMETERS] = {0};
    for (int j = first; j < first + structure->size; j++)
        p[order_of(structure, j)] =
            j < k || model->slots[j].state == OK_FIXED ? model->values[j] : NAN;
    if (structure->family->narrow)
        structure->family->narrow(p, distance_in(model, slot->structure), order_of(structure, k),
                                  &bounds);
    return bounds;
}

ok_status ok_model_check(const ok_model *model, int k)
{
    const ok_bounds bounds = ok_model_bounds(model, k), widest = model->slots[k].definition->bounds;
    const double value = model->values[k];
    if (model->drift >= 0 && k == model->drift + 1 && value == 0)
        return OK_REFUSE(
            "drift_speed is 0, and must be above it for a wind from the west, or else below");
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
            model->values[k] = slot->variable != slot->other
                                   ? ok_joint_preset(model, k)
                                   : slot->definition->preset_value(
                                         model->values + k - k % model->joint.scalar_count +
                                             model->structures[slot->structure].variance + 1,
                                         model->distance);
    }
}

int ok_model_free_count(const ok_model *model)
{
    int count = 0;
    for (int k = 0; k < model->count; k++)
        count += model->slots[k].state == OK_FREE;
    return count;
}

static void take_parameters(const ok_model *model, const ok_structure *structure, double *p)
{
    for (int k = 0; k < OK_MAX_FAMILY_PARAMETERS; k++)
        p[k] = k < structure->size ? model->values[place_of(structure, k)] : 0;
}

double ok_model_sill_part(const ok_model *model, int structure)
{
    const ok_structure *s = &model->structures[structure];
    double own = 1, p[OK_MAX_FAMILY_PARAMETERS];
    if (s->family->is_variogram) {
        double *const none[OK_MAX_FAMILY_PARAMETERS] = {NULL};
        const double zero = 0;
        take_parameters(model, s, p);
        s->family->correlation(p, &(ok_lags){1, model->distance, &zero}, &own, none);
    }
    return own * model->values[s->variance];
}

double ok_model_sill(const ok_model *model)
{
    double sill = 0;
    for (int s = 0; s < model->structure_count; s++)
        sill += ok_model_sill_part(model, s);
    return sill;
}

double ok_model_sill_of(const ok_model *model, int variable)
{
    if (variable == 0 || model->joint.count == 1)
        return ok_model_sill(model);
    if (variable >= model->joint.count)
        return model->joint.blend_sills[variable - model->joint.count];
    if (ok_model_is_intrinsic(model)) {
        const ok_model own = ok_joint_pair(model, variable, variable);
        return ok_model_sill(&own);
    }
    double sill = 0;
    for (int s = 0; s < model->structure_count; s++)
        sill += model->values[model->joint.variances[s][variable]];
    return sill;
}

/* Legendre's polynomials of the sine of the latitude, by their recursion. */
double ok_model_deviation(const ok_model *model, const ok_points *points, int64_t i, double *terms)
{
    if (model->latitude_degree == 0)
        return 1;
    const double x =
        model->distance == OK_PROJECTED ? sin(points->y[i] / OK_RADIUS) : points->z[i] / OK_RADIUS;
    double sum = 0, before = 1, now = x;
    for (int n = 1; n <= model->latitude_degree; n++) {
        sum += model->values[model->latitude + n - 1] * now;
        if (terms)
            terms[n - 1] = now;
        const double next = ((2 * n + 1) * x * now - n * before) / (n + 1);
        before = now;
        now = next;
    }
    return exp(sum);
}

double ok_model_variance_at(const ok_model *model, const ok_points *points, int64_t i)
{
    const double deviation = ok_model_deviation(model, points, i, NULL);
    return ok_model_sill_of(model, (int)points->v[i]) * deviation * deviation;
}

void ok_model_rescale(ok_model *model, double factor)
{
    for (int s = 0; s < model->structure_count; s++)
        model->values[model->structures[s].variance] *= factor;
    model->values[model->nugget] *= factor;
}

static double support_of(const ok_model *model, int s, bool in_time)
{
    const ok_structure *structure = &model->structures[model->separable ? in_time : s];
    const ok_family *family = structure->family;
    const double *p = model->values + structure->variance + 1;
    if (in_time && !model->separable)
        return family->time_support ? family->time_support(p, model->time_step) : INFINITY;
    return family->support ? family->support(p) : INFINITY;
}

static double widest_support(const ok_model *model, bool in_time)
{
    double support = model->drift >= 0 ? INFINITY : 0;
    for (int s = 0; s < model->structure_count && !isinf(support); s++) {
        const double own = support_of(model, s, in_time);
        support = isnan(support) && !isinf(own) ? support : own <= support ? support : own;
    }
    return support;
}

double ok_model_support(const ok_model *model)
{
    const double support = widest_support(model, false);
    return model->taper.shape > 0 ? fmin(support, model->taper.range) : support;
}

double ok_model_time_support(const ok_model *model)
{
    return widest_support(model, true);
}

bool ok_model_is_compact(const ok_model *model)
{
    return !isinf(ok_model_support(model)) || !isinf(ok_model_time_support(model));
}

bool ok_model_is_narrower(const ok_model *model)
{
    bool narrower = !isinf(ok_model_support(model)) && !isinf(ok_model_time_support(model));
    for (int s = 0; s < model->structure_count; s++)
        narrower |= model->structures[s].family->support_share != NULL;
    return narrower;
}

double ok_model_support_share(const ok_model *model, const ok_lag *lag)
{
    double least = model->drift >= 0 ? 0 : INFINITY;
    for (int s = 0; s < model->structure_count; s++) {
        const ok_structure *structure = &model->structures[s];
        least = fmin(least, structure->family->support_share
                                ? structure->family->support_share(
                                      model->values + structure->variance + 1, lag)
                                : fmax(lag->h / support_of(model, s, false),
                                       fabs(lag->u) / support_of(model, s, true)));
    }
    return model->taper.shape > 0 ? fmax(least, lag->h / model->taper.range) : least;
}

double ok_model_smoothness(const ok_model *model)
{
    double least = model->structures[0].family->at ? NAN : INFINITY;
    for (int s = 0; s < model->structure_count; s++) {
        const ok_structure *structure = &model->structures[s];
        const double *p = model->values + structure->variance + 1;
        const double own =
            structure->family->smoothness ? structure->family->smoothness(p) : INFINITY;
        least = isnan(least) || least < own ? least : own;
    }
    for (int v = 1; model->joint.family && v < model->joint.count; v++) {
        const ok_model own = ok_joint_pair(model, v, v);
        least = fmax(least, ok_model_smoothness(&own));
    }
    return least;
}

static void add_structure(const ok_model *model, const ok_structure *structure, const ok_lags *lags,
                          double *values, double *const *slopes, double *stretch)
{
    const ok_family *family = structure->family;
    const int size = structure->size;
    const double sill = model->values[structure->variance];
    double p[OK_MAX_FAMILY_PARAMETERS];
    take_parameters(model, structure, p);
    double correlations[OK_MAX_LAGS], own[OK_MAX_FAMILY_PARAMETERS][OK_MAX_LAGS];
    double *wanted[OK_MAX_FAMILY_PARAMETERS] = {NULL};
    for (int k = 0; slopes && k < size; k++)
        if (slopes[place_of(structure, k)] || family->parameters[k].kind == OK_RANGE)
            wanted[k] = own[k];
    family->correlation(p, lags, correlations, wanted);

    for (int i = 0; i < lags->count; i++) {
        values[i] += sill * correlations[i];
        if (!slopes)
            continue;
        ok_put_slope(slopes, structure->variance, i, correlations[i]);
        for (int k = 0; k < size; k++) {
            if (wanted[k])
                ok_put_slope(slopes, place_of(structure, k), i, sill * wanted[k][i]);
            /* Distance enters as h / range, so h dC/dh = -range dC/drange. */
            if (wanted[k] && family->parameters[k].kind == OK_RANGE)
                stretch[i] -= p[k] * sill * wanted[k][i];
        }
    }
}

static void apply_taper(const ok_model *model, const ok_lags *lags, double *values,
                        double *const *slopes, double *stretch)
{

    ok_special w[OK_MAX_LAGS];
    ok_taper_values(&model->taper, lags->count, lags->h, w);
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
