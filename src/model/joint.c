#include "model/joint.h"

#include "base/text.h"

#include <string.h>

enum { V = OK_MAX_VARIABLES };

static double itself(double smoothness)
{
    return smoothness;
}

static double matern_weight(double smoothness, ok_distance distance)
{
    return lgamma(smoothness) - lgamma(smoothness + ok_dimensions(distance) / 2);
}

static double inverse_square(double range)
{
    return 1 / (range * range);
}

static double inverse_root(double image)
{
    return 1 / sqrt(image);
}

static double exponential_weight(double range, ok_distance distance)
{
    return (distance == OK_MANHATTAN ? 2 : 1) * log(range);
}

extern const ok_family ok_matern, ok_exponential, ok_power_term, ok_line_term, ok_arch_term,
    ok_exponential_term;

static const ok_joint_family matern = {"multi-matern", {&ok_matern}, "smoothness", OK_WITH_STRAIGHT,
                                       itself,         itself,       matern_weight};
static const ok_joint_family exponential = {"multi-exponential",
                                            {&ok_exponential},
                                            "range",
                                            OK_WITH_STRAIGHT | OK_WITH(OK_MANHATTAN),
                                            inverse_square,
                                            inverse_root,
                                            exponential_weight};
static const ok_joint_family coregional = {.name = "coregional", .distances = OK_WITH_ANY};
static const ok_joint_family polynomial = {.name = "multi-polynomial",
                                           .bases = {&ok_power_term, &ok_line_term, &ok_arch_term},
                                           .distances = OK_WITH_ANY};
static const ok_joint_family sphere_exponential = {.name = "multi-sphere-exponential",
                                                   .bases = {&ok_exponential_term},
                                                   .own = "rate",
                                                   .distances = OK_WITH_ANY};

const ok_joint_family *const ok_joint_families[] = {&matern,     &exponential,        &coregional,
                                                    &polynomial, &sphere_exponential, NULL};

static const ok_parameter correlation = {.name = "correlation", .bounds = {-1, 1, true}};

const ok_joint_family *ok_joint_family_named(const char *name)
{
    const ok_joint_family *const *family = ok_joint_families;
    while (*family && strcmp((*family)->name, name) != 0)
        family++;
    return *family;
}

static void rename_slot(ok_model *model, int k, const char *const *names)
{
    ok_slot *slot = &model->slots[k];
    const bool pair = slot->variable != slot->other;
    snprintf(slot->name, sizeof slot->name, "%s.%s%s%s%.3s", slot->definition->name,
             names[slot->other], pair ? "." : "", pair ? names[slot->variable] : "",
             slot->structure > 0 ? ok_phrase_of(".%d", slot->structure + 1).text : "");
}

/* A slot like another, for variables i and j <= i. */
static int add_slot(ok_model *model, ok_slot like, int i, int j, const char *const *names)
{
    like.variable = (uint8_t)i;
    like.other = (uint8_t)j;
    model->slots[model->count] = like;
    model->values[model->count] = NAN;
    rename_slot(model, model->count, names);
    return model->count++;
}

/* The first variable keeps the slot that the model of one variable has. */
static void give_each(ok_model *model, int first, const char *const *names, uint8_t *places)
{
    rename_slot(model, first, names);
    for (int i = 0; i < model->joint.count; i++)
        places[i] = (uint8_t)(i ? add_slot(model, model->slots[first], i, i, names) : first);
}

/* Returns the place of the first; the pairs go row by row. */
static uint8_t give_pairs(ok_model *model, ok_slot like, const char *const *names)
{
    const int first = model->count;
    for (int i = 1; i < model->joint.count; i++)
        for (int j = 0; j < i; j++)
            add_slot(model, like, i, j, names);
    return (uint8_t)first;
}

static int pair_place(int first, int i, int j)
{
    return i > j ? first + i * (i - 1) / 2 + j : pair_place(first, j, i);
}

static ok_status check_room(int size, int count, const char *const *names)
{
    if (size > OK_MAX_PARAMETERS)
        return OK_REFUSE("%d variables give this model %d parameters, and it holds %d; drop a "
                         "variable or a structure",
                         count, size, OK_MAX_PARAMETERS);
    for (int i = 0; i < count; i++)
        if (strlen(names[i]) > OK_VARIABLE_NAME_SIZE - 1)
            return OK_REFUSE("the name '%s' is over %d letters long; shorten it in the data",
                             names[i], OK_VARIABLE_NAME_SIZE - 1);
    return OK_SUCCESS;
}

static ok_status check_extension(const ok_model *model, const ok_joint_family *family, int count,
                                 const char *const *names)
{
    if (!(family->distances & OK_WITH(model->distance)))
        return OK_REFUSE("the %s family is not valid with %s distance; use %s", family->name,
                         ok_distance_names[model->distance],
                         ok_on_sphere(model->distance) ? "chordal" : "euclidean");
    if ((ok_model_is_intrinsic(model) && !family->bases[0]) || model->drift >= 0)
        return OK_REFUSE("several variables cannot share %s",
                         model->drift >= 0
                             ? "a drift; remove it"
                             : "such a variogram; choose covariance families, or multi-polynomial");
    const int each = count * (count + 1) / 2 - 1;
    return check_room(model->count + count - 1 + each * model->structure_count +
                          (family->image ? each
                           : family->own ? count - 1
                                         : 0),
                      count, names);
}

ok_status ok_joint_extend(ok_model *model, const ok_joint_family *family, int count,
                          const char *const *names)
{
    OK_TRY(check_extension(model, family, count, names));
    ok_joint *joint = &model->joint;
    joint->family = family;
    joint->count = count;
    give_each(model, model->nugget, names, joint->nuggets);
    for (int s = 0; s < model->structure_count; s++) {
        give_each(model, model->structures[s].variance, names, joint->variances[s]);
        joint->correlations[s] =
            give_pairs(model, (ok_slot){.definition = &correlation, .structure = s}, names);
    }
    if (!family->own)
        return OK_SUCCESS;
    int own;
    OK_TRY(ok_model_find(model, family->own, &own));
    give_each(model, own, names, joint->own);
    if (!family->image)
        return OK_SUCCESS;

    ok_slot cross = model->slots[own];
    cross.state = OK_PRESET;
    joint->crosses = give_pairs(model, cross, names);
    return OK_SUCCESS;
}

ok_status ok_joint_repeat(ok_model *model, int count, const char *const *names)
{
    ok_joint *joint = &model->joint;
    const int size = model->count;
    OK_TRY(check_room(count * size + ok_blend_count(count), count, names));
    joint->count = count;
    for (int k = 0; k < size; k++)
        rename_slot(model, k, names);
    for (int v = 0; v < count; v++) {
        for (int k = 0; v > 0 && k < size; k++)
            add_slot(model, model->slots[k], v, v, names);
        joint->nuggets[v] = (uint8_t)(v * size + model->nugget);
        for (int s = 0; s < model->structure_count; s++)
            joint->variances[s][v] = (uint8_t)(v * size + model->structures[s].variance);
    }
    joint->correlations[0] = give_pairs(model, (ok_slot){.definition = &correlation}, names);
    return OK_SUCCESS;
}

double ok_joint_correlation(const ok_model *model, int i, int j)
{
    return i == j ? 1 : model->values[pair_place(model->joint.correlations[0], i, j)];
}

/* The values of the last row's entry j that keep a matrix positive semi-definite, given the rows
 * above it, the entries before it and its diagonal. */
static void find_interval(double a[V][V], int last, int j, double *interval)
{
    for (int i = 0; i <= last; i++)
        for (int c = 0; c < (i < last ? i : j); c++) {
            for (int before = 0; before < c; before++)
                a[i][c] -= a[i][before] * a[c][before];
            a[i][c] = a[c][c] > 1e-14 * a[i][i] ? a[i][c] / sqrt(a[c][c]) : 0;
            a[i][i] -= a[i][c] * a[i][c];
        }
    double centre = 0;
    for (int c = 0; c < j; c++)
        centre += a[last][c] * a[j][c];
    const double half = sqrt(fmax(a[last][last], 0) * fmax(a[j][j], 0));
    interval[0] = centre - half;
    interval[1] = centre + half;
}

static double mean_image(const ok_model *model, int i, int j)
{
    const ok_joint *joint = &model->joint;
    return (joint->family->image(model->values[joint->own[i]]) +
            joint->family->image(model->values[joint->own[j]])) /
           2;
}

/* How far a pair's image lies above the mean of its variables'. These must be squared distances. */
static double excess_of(const ok_model *model, int i, int j)
{
    if (i == j || model->slots[pair_place(model->joint.crosses, i, j)].state == OK_PRESET)
        return 0;
    return model->joint.family->image(model->values[pair_place(model->joint.crosses, i, j)]) -
           mean_image(model, i, j);
}

static ok_bounds cross_bounds(const ok_model *model, int i, int j, ok_bounds bounds)
{
    const ok_joint_family *family = model->joint.family;
    double gram[V][V] = {{0}}, products[2], excess[] = {0, INFINITY};
    for (int r = 1; j > 0 && r <= i; r++)
        for (int c = 1; c <= r; c++)
            gram[r - 1][c - 1] =
                (excess_of(model, r, 0) + excess_of(model, c, 0) - excess_of(model, r, c)) / 2;
    if (j > 0)
        find_interval(gram, i - 1, j - 1, products);
    for (int end = 0; j > 0 && end < 2; end++)
        excess[end] = excess_of(model, i, 0) + excess_of(model, j, 0) - 2 * products[1 - end];
    const double ends[] = {family->origin(mean_image(model, i, j) + excess[0]),
                           family->origin(mean_image(model, i, j) + excess[1])};
    if (isnan(ends[0]) || isnan(ends[1]))
        return bounds;
    const double lower = fmin(ends[0], ends[1]);
    return (ok_bounds){lower, fmin(fmax(ends[0], ends[1]), bounds.upper), lower > 0,
                       "with those of the other variables and pairs"};
}

/* A free correlation must suit each later fixed one with which it forms a known triangle. */
static void heed_fixed_correlations(const ok_model *model, int k, double *interval)
{
    const ok_slot *slot = &model->slots[k];
    const int first = model->joint.correlations[slot->structure];
    for (int v = 0; slot->state == OK_FREE && v < model->joint.count; v++) {
        if (v == slot->variable || v == slot->other)
            continue;
        const int a = pair_place(first, v, slot->variable), b = pair_place(first, v, slot->other);
        if ((a > k && model->slots[a].state != OK_FIXED) ||
            (b > k && model->slots[b].state != OK_FIXED))
            continue;
        const double x = model->values[a], y = model->values[b],
                     half = sqrt((1 - x * x) * (1 - y * y));
        interval[0] = fmax(interval[0], x * y - half);
        interval[1] = fmin(interval[1], x * y + half);
    }
}

ok_bounds ok_joint_bounds(const ok_model *model, int k)
{
    const ok_slot *slot = &model->slots[k];
    const int i = slot->variable, j = slot->other;
    if (slot->definition != &correlation)
        return cross_bounds(model, i, j, slot->definition->bounds);
    double matrix[V][V] = {{0}}, interval[2];
    for (int r = 0; r <= i; r++)
        for (int c = 0; c <= r; c++)
            matrix[r][c] =
                c == r
                    ? 1
                    : model->values[pair_place(model->joint.correlations[slot->structure], r, c)];
    find_interval(matrix, i, j, interval);
    if (isnan(interval[0]) || j == 0) {
        interval[0] = -1;
        interval[1] = 1;
    }
    heed_fixed_correlations(model, k, interval);
    return (ok_bounds){interval[0], interval[1], true,
                       "with the other correlations, whose matrix must be positive semi-definite"};
}

ok_bounds ok_joint_own_bounds(const ok_model *model, int k, ok_bounds bounds)
{
    const ok_joint *joint = &model->joint;
    const int i = model->slots[k].variable;
    if (!joint->family || !joint->family->image || joint->own[i] != k ||
        model->slots[k].state != OK_FREE)
        return bounds;
    for (int j = 0; j < joint->count; j++) {
        const int cross = j == i ? 0 : pair_place(joint->crosses, i, j), other = joint->own[j];
        if (j == i || model->slots[cross].state != OK_FIXED)
            continue;
        const double most = 2 * joint->family->image(model->values[cross]),
                     taken = other < k || model->slots[other].state == OK_FIXED
                                 ? joint->family->image(model->values[other])
                                 : 0.02 * most,
                     end = joint->family->origin(most - taken);
        if (joint->family->image == itself)
            bounds.upper = fmin(bounds.upper, end);
        else
            bounds.lower = fmax(bounds.lower, end);
        bounds.reason = "with the fixed one of its pair";
    }
    return bounds;
}

double ok_joint_preset(const ok_model *model, int k)
{
    return model->joint.family->origin(
        mean_image(model, model->slots[k].variable, model->slots[k].other));
}

bool ok_joint_preset_moves(const ok_model *model, int k)
{
    const uint8_t *own = model->joint.own;
    return model->slots[own[model->slots[k].variable]].state == OK_FREE ||
           model->slots[own[model->slots[k].other]].state == OK_FREE;
}

static void pair_values(const ok_model *model, const double *given, int i, int j, double *values)
{
    const ok_joint *joint = &model->joint;
    const ok_joint_family *family = joint->family;
    memcpy(values, given, (size_t)joint->scalar_count * sizeof *values);
    values[model->nugget] = 0;
    if (family->own && !family->image) {
        values[joint->own[0]] = i == j ? given[joint->own[i]]
                                       : given[pair_place(joint->correlations[0], i, j)] *
                                             sqrt(given[joint->own[i]] * given[joint->own[j]]);
        values[0] = sqrt(given[joint->variances[0][i]]) * sqrt(given[joint->variances[0][j]]);
        return;
    }
    double weight = 1;
    if (family->own) {
        const double own = values[joint->own[0]] =
            given[i == j ? joint->own[i] : pair_place(joint->crosses, i, j)];
        weight = exp(family->log_weight(own, model->distance) -
                     (family->log_weight(given[joint->own[i]], model->distance) +
                      family->log_weight(given[joint->own[j]], model->distance)) /
                         2);
    }
    for (int s = 0; s < model->structure_count; s++) {
        const double first = given[joint->variances[s][i]], second = given[joint->variances[s][j]];
        values[joint->variances[s][0]] =
            i == j ? first
                   : weight * given[pair_place(joint->correlations[s], i, j)] * sqrt(first) *
                         sqrt(second);
    }
}

ok_model ok_joint_pair(const ok_model *model, int i, int j)
{
    ok_model pair = *model;
    pair.count = model->joint.scalar_count;
    pair.joint.count = 1;
    pair.joint.family = NULL;
    pair_values(model, model->values, i, j, pair.values);
    pair.taper = ok_taper_of_pair(&model->taper, i, j);
    return pair;
}

double ok_joint_sill_of_pair(const ok_model *pair)
{
    ok_special taper = {.value = 1};
    if (pair->taper.shape > 0)
        ok_taper_values(&pair->taper, 1, &(double){0}, &taper);
    return ok_model_sill(pair) * taper.value;
}

/* Differences of the fourth order, which are good to 1e-11 for functions as plain as these. */
void ok_joint_chain(const ok_model *model, int i, int j, int k, double *slopes)
{
    const double step =
        1e-3 * (model->slots[k].definition->bounds.lower < 0 || model->values[k] == 0
                    ? 1
                    : model->values[k]);
    double given[OK_MAX_PARAMETERS], values[4][OK_MAX_PARAMETERS];
    memcpy(given, model->values, sizeof given);
    for (int at = 0; at < 4; at++) {
        given[k] = model->values[k] + (at < 2 ? at - 2 : at - 1) * step;
        pair_values(model, given, i, j, values[at]);
    }
    for (int m = 0; m < model->joint.scalar_count; m++)
        slopes[m] =
            (8 * (values[2][m] - values[1][m]) - (values[3][m] - values[0][m])) / (12 * step);
}

ok_blend ok_joint_blend(const ok_joint *joint, int variable)
{
    if (variable < joint->count)
        return (ok_blend){1, {variable}, {1}};
    int i = 1, j = variable - joint->count;
    while (j >= i)
        j -= i++;
    return (ok_blend){2, {j, i}, {1 / joint->units[j], 1 / joint->units[i]}};
}

void ok_joint_find_blend_sills(ok_model *model)
{
    ok_joint *joint = &model->joint;
    for (int b = 0; joint->units[0] > 0 && b < ok_blend_count(joint->count); b++) {
        const ok_blend blend = ok_joint_blend(joint, joint->count + b);
        const ok_model pair = ok_joint_pair(model, blend.variables[0], blend.variables[1]);
        joint->blend_sills[b] =
            2 * blend.weights[0] * blend.weights[1] * ok_joint_sill_of_pair(&pair);
        for (int part = 0; part < 2; part++)
            joint->blend_sills[b] +=
                pow(blend.weights[part], 2) * ok_model_sill_of(model, blend.variables[part]);
    }
}
