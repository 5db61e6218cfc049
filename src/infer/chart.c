#include "infer/chart.h"

#include "base/algebra.h"

/* Ranges beyond these shares of the data's extent all give much the same model. */
static const double shortest_range = 1e-7, longest_range = 100;

/* A support at most doubles in a step, as a sparse factor's cost grows with its cube. */
static const double widest_growth = M_LN2;

/* A free nugget may reach 0 while the field is rough enough to keep the matrix sound. Else it stops
 * at this share of the sill, well before rounding decides what is positive definite. */
static const double least_nugget = 1e-11, rough_enough = 1e-7;

static double nugget_floor(const ok_model *model, int k, double shift)
{
    const double sill = ok_model_sill_of(model, model->slots[k].variable);
    return shift > rough_enough * sill ? 0 : least_nugget * sill;
}

ok_scales ok_scales_of(const ok_field *field, bool profiled)
{
    const ok_points *points = &field->points;
    const double step = ok_typical_step(points->t, field->observations->site, points->count,
                                        field->now.model.time_step);
    return (ok_scales){ok_points_extent(points), field->variances, step,
                       fmax(ok_points_duration(points), step), profiled};
}

bool ok_can_profile(const ok_model *model)
{
    for (int s = 0; s < model->structure_count; s++)
        if (model->slots[model->structures[s].variance].state != OK_FREE)
            return false;
    return model->joint.count == 1 &&
           (model->slots[model->nugget].state == OK_FREE || model->values[model->nugget] == 0);
}

void ok_search_limits(const ok_model *model, const ok_scales *scales, int k, double *limits)
{
    const ok_parameter *definition = model->slots[k].definition;
    const ok_bounds bounds = ok_model_bounds(model, k);
    const double variance =
        scales->profiled ? model->values[0] : scales->variances[model->slots[k].variable];
    const double by_kind[][2] = {
        [OK_SHAPE] = {bounds.lower + (bounds.reaches_lower ? 0 : 0.01),
                      definition->search_limit > 0 ? definition->search_limit : INFINITY},
        [OK_RANGE] = {fmax(shortest_range * scales->extent, (1 + 1e-6) * bounds.lower),
                      longest_range * scales->extent},
        [OK_VARIANCE] = {1e-12 * variance, 1e12 * variance},
        [OK_NUGGET] = {0, 1e12 * variance},
        [OK_RATIO] = {1e-3, 1},
        [OK_ANGLE] = {-INFINITY, INFINITY},
        [OK_DURATION] = {1e-3 * fmin(scales->step, model->time_step), 1e4 * scales->duration},
        [OK_SPEED] = {-INFINITY, INFINITY},
        [OK_COEFFICIENT] = {bounds.lower, INFINITY},
    };
    limits[0] = by_kind[model->slots[k].kind][0];
    limits[1] = fmax(limits[0], fmin(by_kind[model->slots[k].kind][1], bounds.upper));
}

/* A parameter of either sign is its own coordinate, in this unit. It is 0 for the others. */
static double linear_unit(const ok_chart *chart, int k)
{
    const ok_slot *slot = &chart->origin.slots[k];
    if (slot->kind == OK_SPEED)
        return 0.25 * chart->scales.extent / chart->scales.step;
    return slot->kind == OK_ANGLE                                         ? 1 / OK_DEGREE
           : slot->kind == OK_SHAPE && slot->definition->bounds.lower < 0 ? 0.3
                                                                          : 0;
}

/* How far the bound on which such a parameter rests has moved with the earlier ones. */
static double bound_shift(const ok_chart *chart, int k, ok_bounds now)
{
    const ok_bounds before = ok_model_bounds(&chart->origin, k);
    const double value = chart->origin.values[k];
    return value <= before.lower + 1e-9   ? now.lower - before.lower
           : value >= before.upper - 1e-9 ? now.upper - before.upper
                                          : 0;
}

static double reach_of(const ok_model *model, int k)
{
    if (model->slots[k].kind != OK_RANGE)
        return 1;
    const ok_structure *structure = &model->structures[model->slots[k].structure];
    const ok_family *family = structure->family;
    return family->reach ? family->reach(model->values + structure->variance + 1) : 1;
}

static double bend_of(const ok_model *model, int k)
{
    const ok_parameter *shape = model->slots[k].definition;
    return shape->knee > 0 ? 1 / shape->knee : shape->ceiling > 0 ? -1 / shape->ceiling : 0;
}

/* The bound from which a coordinate measures, and the direction away from it. */
static double anchor_of(ok_bounds bounds, double *side)
{
    *side = isinf(bounds.lower) ? -1 : 1;
    return *side < 0 ? bounds.upper : bounds.lower;
}

static double coordinate(const ok_chart *chart, int k, double shift, double value)
{
    const ok_model *model = &chart->origin;
    if (linear_unit(chart, k) > 0)
        return value / linear_unit(chart, k);
    double side;
    const double anchor = anchor_of(ok_model_bounds(model, k), &side),
                 offset = fmax(side * (value - anchor), 0) + shift;
    return -log(1 / offset + bend_of(model, k));
}

/* Parameters are set in order, as a bound may follow an earlier one. Ranges follow their shapes. */
static ok_model place(const ok_chart *chart, const double *step, bool within_bounds)
{
    ok_model model = chart->origin;
    for (int c = 0; c < chart->size; c++) {
        const int k = chart->parameters[c];
        const double z = chart->at[c] + step[c];
        const ok_bounds bounds = ok_model_bounds(&model, k);
        double side;
        const double unit = linear_unit(chart, k), anchor = anchor_of(bounds, &side);
        model.values[k] =
            unit > 0 ? z * unit + bound_shift(chart, k, bounds)
                     : anchor + side * (1 / (exp(-z) - bend_of(&model, k)) - chart->shifts[c]);
        if (within_bounds && step[c] <= chart->lower[c] && bounds.reaches_lower)
            model.values[k] = anchor;
        if (within_bounds)
            model.values[k] = fmin(fmax(model.values[k], bounds.lower), bounds.upper);
        if (within_bounds && ok_model_is_nugget(&model, k))
            model.values[k] = fmax(model.values[k], nugget_floor(&model, k, chart->shifts[c]));
        ok_model_complete(&model);
    }
    for (int c = 0; c < chart->size; c++)
        model.values[chart->parameters[c]] /= reach_of(&model, chart->parameters[c]);
    return model;
}

ok_model ok_chart_move(const ok_chart *chart, const double *step)
{
    return place(chart, step, true);
}

/* Differences serve bounds and presets that follow other parameters alike. */
static void differentiate(ok_chart *chart, int c)
{
    const double h = 1e-5;
    double step[OK_MAX_PARAMETERS] = {0};
    step[c] = h;
    const ok_model ahead = place(chart, step, false);
    step[c] = -h;
    const ok_model behind = place(chart, step, false);
    for (int k = 0; k < ahead.count; k++)
        chart->jacobian[c][k] = (ahead.values[k] - behind.values[k]) / (2 * h);
}

void ok_chart_make(ok_chart *chart, const ok_model *origin, const ok_scales *scales,
                   double nugget_shift)
{
    *chart = (ok_chart){.origin = *origin, .scales = *scales};
    for (int k = scales->profiled; k < origin->count; k++) {
        if (origin->slots[k].state != OK_FREE)
            continue;
        const int c = chart->size++;
        const double shift =
            ok_model_is_nugget(origin, k)
                ? (origin->joint.count > 1 ? 1e-3 * scales->variances[origin->slots[k].variable]
                                           : nugget_shift)
            : origin->slots[k].kind == OK_COEFFICIENT  ? 1e-2 * ok_model_sill(origin)
            : ok_model_bounds(origin, k).reaches_lower ? 0.5
                                                       : 0;
        double limits[2];
        ok_search_limits(origin, scales, k, limits);
        if (ok_model_is_nugget(origin, k))
            limits[0] = nugget_floor(origin, k, shift);
        chart->parameters[c] = k;
        chart->shifts[c] = shift;
        chart->at[c] = coordinate(chart, k, shift, origin->values[k] * reach_of(origin, k));
        const double ends[] = {coordinate(chart, k, shift, limits[0]),
                               coordinate(chart, k, shift, limits[1])};
        chart->lower[c] = fmin(0, fmin(ends[0], ends[1]) - chart->at[c]);
        chart->upper[c] = fmax(0, fmax(ends[0], ends[1]) - chart->at[c]);
        if (origin->slots[k].kind == OK_RANGE
                ? isfinite(ok_model_support(origin)) && origin->taper.shape == 0
                : origin->slots[k].kind == OK_DURATION && isfinite(ok_model_time_support(origin)))
            chart->upper[c] = fmin(chart->upper[c], widest_growth);
    }
    for (int c = 0; c < chart->size; c++)
        differentiate(chart, c);
}

double ok_chart_information(const ok_chart *chart, const ok_score *score, int a, int b)
{
    const int count = chart->origin.count;
    if (a == chart->size && b == chart->size)
        return score->information[count][count];
    if (a == chart->size || b == chart->size)
        return ok_dot(count, score->information[count], chart->jacobian[a < b ? a : b]);
    double sum = 0;
    for (int k = 0; k < count; k++)
        sum += chart->jacobian[a][k] * ok_dot(count, score->information[k], chart->jacobian[b]);
    return sum;
}

void ok_chart_quadratic(const ok_chart *chart, const ok_score *score, ok_quadratic *quadratic)
{
    const int scale = chart->size;
    quadratic->size = chart->size;
    for (int a = 0; a < chart->size; a++) {
        quadratic->gradient[a] = ok_dot(chart->origin.count, score->gradient, chart->jacobian[a]);
        quadratic->lower[a] = chart->lower[a];
        quadratic->upper[a] = chart->upper[a];
        for (int b = 0; b < chart->size; b++) {
            quadratic->curvature[a][b] = ok_chart_information(chart, score, a, b);
            if (chart->scales.profiled)
                quadratic->curvature[a][b] -= ok_chart_information(chart, score, a, scale) *
                                              ok_chart_information(chart, score, b, scale) /
                                              ok_chart_information(chart, score, scale, scale);
        }
    }
}
