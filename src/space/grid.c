#include "space/grid.h"

static const double most_cells = 1e10, most_on_a_side = 1e7;

/* A thousandth of a step absorbs the rounding of decimal steps. */
static const double slack = 1e-3;

/* 1, 2 or 5 times a power of ten, for 150 to 400 cells on the longer side. */
static double round_step(double span)
{
    if (!(span > 0))
        return 1;
    const double wanted = span / 160, power = pow(10, floor(log10(wanted)));
    return power * (wanted >= 5 * power ? 5 : wanted >= 2 * power ? 2 : 1);
}

/* The multiples of the step just outside [from, to]. */
static void cover(double from, double to, double step, double *ends)
{
    ends[0] = step * floor(from / step + slack);
    ends[1] = step * ceil(to / step - slack);
}

static void default_ends(const ok_geometry *geometry, ok_grid_request *request)
{
    const ok_region *region = &geometry->region;
    const double step = request->step;
    if (isnan(request->east[0])) {
        cover(region->west, region->east, step, request->east);
        if (region->all_longitudes) {
            request->east[0] = 0;
            request->east[1] = 360;
        }
    }
    if (!isnan(request->north[0]))
        return;
    const bool globe = region->all_longitudes && region->south < -30 && region->north > 30;
    cover(globe ? -90 : region->south, globe ? 90 : region->north, step, request->north);
    if (ok_on_sphere(geometry->distance)) {
        const double last = step * floor(90 / step + slack);
        request->north[0] = fmin(fmax(request->north[0], -last), last);
        request->north[1] = fmax(fmin(request->north[1], last), -last);
    }
}

static ok_axis make_axis(ok_pool *pool, double first, double step, double count, double limit)
{
    const ok_axis axis = {(int64_t)count, OK_NEW(pool, double, (int64_t)count), step};
    /* Rounding makes three steps of 0.1 the 0.3 that a reader will ask for. */
    const double digits = pow(10, 6 - floor(log10(step)));
    for (int64_t i = 0; axis.values && i < axis.count; i++) {
        const double value = first + (double)i * step, rounded = round(value * digits) / digits;
        const bool decimal = fabs(rounded - value) < 1e-10 * step;
        axis.values[i] = fmax(-limit, fmin(limit, decimal ? rounded + 0.0 : value));
    }
    return axis;
}

ok_status ok_grid_check_size(double columns, double rows)
{
    if (!(columns * rows <= most_cells) || fmax(columns, rows) > most_on_a_side)
        return OK_REFUSE(
            "a grid of %.6g x %.6g cells is past the limit of %g, or %g on a side; use "
            "a larger step or a smaller box",
            columns, rows, most_cells, most_on_a_side);
    return OK_SUCCESS;
}

ok_status ok_grid_make(ok_pool *pool, const ok_geometry *geometry, ok_grid_request request,
                       ok_grid *grid)
{
    const ok_region *region = &geometry->region;
    const bool sphere = ok_on_sphere(geometry->distance);
    double *east = request.east, *north = request.north;
    if (sphere && east[1] < east[0])
        east[1] += 360 * ceil((east[0] - east[1]) / 360);
    if (east[1] < east[0] || north[1] < north[0])
        return OK_REFUSE("the grid's ends are in falling order; give the lower one first");
    if (sphere && (north[0] < -90 || north[1] > 90))
        return OK_REFUSE("the grid's latitudes pass a pole; keep them within -90 and 90");
    if (isnan(request.step)) {
        const double span =
            fmax(isnan(east[0]) ? region->east - region->west : east[1] - east[0],
                 isnan(north[0]) ? region->north - region->south : north[1] - north[0]);
        request.step = fmin(round_step(span), sphere ? 1 : INFINITY);
    }
    default_ends(geometry, &request);

    const double rows = floor((north[1] - north[0]) / request.step + slack) + 1;
    double columns = floor((east[1] - east[0]) / request.step + slack) + 1;
    if (sphere) /* no meridian twice */
        columns = fmin(columns, fmax(1, ceil(360 / request.step - slack)));
    OK_TRY(ok_grid_check_size(columns, rows));
    grid->east = make_axis(pool, east[0], request.step, columns, INFINITY);
    grid->north = make_axis(pool, north[0], request.step, rows, sphere ? 90 : INFINITY);
    return ok_pool_check(pool);
}

double ok_axis_edge(const ok_axis *axis, int64_t i)
{
    const double *v = axis->values;
    const int64_t n = axis->count;
    if (n == 1)
        return v[0] + ((double)i - 0.5) * axis->step;
    if (i == 0)
        return v[0] - (v[1] - v[0]) / 2;
    if (i == n)
        return v[n - 1] + (v[n - 1] - v[n - 2]) / 2;
    return (v[i - 1] + v[i]) / 2;
}

void ok_grid_cell(const ok_grid *grid, int64_t cell, const ok_observations *places, int64_t row)
{
    const int64_t line = cell / grid->east.count;
    places->east[row] = grid->east.values[cell % grid->east.count];
    places->north[row] = grid->north.values[line % grid->north.count];
    places->time[row] = grid->time.count ? grid->time.values[line / grid->north.count] : 0;
}
