#include "engine/rings/lattice.h"

#include <string.h>

enum { MOST_LINES = 1 << 13, LEAST_AROUND = 3 };

/* Longitudes that were stored in single precision are this far off. */
static const double most_slack = 4e-5 * OK_DEGREE;

static int64_t first_from(const double *sorted, int64_t count, double value)
{
    int64_t low = 0;
    while (count > 0) {
        const int64_t half = count / 2;
        const bool below = sorted[low + half] < value;
        low += below ? half + 1 : 0;
        count = below ? count - half - 1 : half;
    }
    return low;
}

/* Keeps distinct values in order; false if they are too many. */
static bool insert(double *sorted, int64_t *count, double value, double within)
{
    const int64_t at = first_from(sorted, *count, value - within);
    if (at < *count && sorted[at] <= value + within)
        return true;
    if (*count == MOST_LINES)
        return false;
    memmove(sorted + at + 1, sorted + at, (size_t)((*count)++ - at) * sizeof *sorted);
    sorted[at] = value;
    return true;
}

int64_t ok_lattice_ring(const ok_lattice *lattice, double z)
{
    const int64_t at = first_from(lattice->z, lattice->rings, z);
    return at < lattice->rings && lattice->z[at] == z ? at : -1;
}

static bool is_pole(const ok_points *points, int64_t i)
{
    return points->x[i] == 0 && points->y[i] == 0;
}

static int64_t place_at(const ok_lattice *lattice, double angle, double *offset)
{
    const double step = 2 * M_PI / (double)lattice->around,
                 steps = rint((angle - lattice->start) / step);
    *offset = angle - lattice->start - steps * step;
    return ((int64_t)steps + 2 * lattice->around) % lattice->around;
}

int64_t ok_lattice_place(const ok_lattice *lattice, const ok_points *points, int64_t i,
                         double *offset)
{
    return place_at(
        lattice, is_pole(points, i) ? lattice->start : atan2(points->y[i], points->x[i]), offset);
}

/* The step is the mean of the shortest gaps, as a single one may be rounded. */
static int64_t count_around(const double *meridians, int64_t count)
{
    double least = 2 * M_PI, sum = 0, gaps = 0;
    for (int64_t i = 1; i < count; i++)
        least = fmin(least, meridians[i] - meridians[i - 1]);
    for (int64_t i = 1; i < count; i++)
        if (meridians[i] - meridians[i - 1] < 1.5 * least) {
            sum += meridians[i] - meridians[i - 1];
            gaps++;
        }
    return gaps > 0 ? llround(2 * M_PI * gaps / sum) : 0;
}

static bool find_cells(const ok_points *points, double *angles, double *meridians,
                       ok_lattice *lattice)
{
    int64_t count = 0;
    for (int64_t i = 0; i < points->count; i++)
        if ((i == 0 || points->z[i] != points->z[i - 1]) &&
            !insert(lattice->z, &lattice->rings, points->z[i], 0))
            return false;
    for (int64_t i = 0; i < points->count; i++) {
        angles[i] = atan2(points->y[i], points->x[i]);
        if (!is_pole(points, i) && !insert(meridians, &count, angles[i], 2 * most_slack))
            return false;
    }
    lattice->rings *= lattice->variables;
    for (int64_t ring = lattice->rings - 1; ring >= 0; ring--)
        lattice->z[ring] = lattice->z[ring / lattice->variables];
    lattice->start = meridians[0];
    lattice->around = count_around(meridians, count);
    if (lattice->around < LEAST_AROUND || lattice->around > MOST_LINES)
        return false;
    for (int64_t i = 0, ring = 0; i < points->count; i++) {
        double offset;
        if (i == 0 || points->z[i] != points->z[i - 1]) {
            ring = ok_lattice_ring(lattice, points->z[i]);
            for (int64_t v = 0; v < lattice->variables; v++)
                lattice->radius[ring + v] = hypot(points->x[i], points->y[i]);
        }
        lattice->cells[i] =
            (ring + (int64_t)points->v[i]) * lattice->around +
            place_at(lattice, is_pole(points, i) ? lattice->start : angles[i], &offset);
        lattice->slack = fabs(offset) > lattice->slack ? fabs(offset) : lattice->slack;
    }
    return lattice->slack <= most_slack;
}

static ok_status list_holes(ok_pool *pool, int64_t n, ok_lattice *lattice)
{
    OK_SCOPED_POOL(scratch);
    bool *taken = OK_NEW(&scratch, bool, lattice->rings * lattice->around);
    OK_TRY(ok_pool_check(&scratch));
    for (int64_t i = 0; i < n; i++) {
        if (taken[lattice->cells[i]])
            return OK_REFUSE("two observations are at one place");
        taken[lattice->cells[i]] = true;
    }
    lattice->holes = OK_NEW(pool, int64_t, lattice->hole_count);
    lattice->first_hole = OK_NEW(pool, int64_t, lattice->rings + 1);
    OK_TRY(ok_pool_check(pool));
    for (int64_t ring = 0, count = 0; ring < lattice->rings; ring++) {
        for (int64_t cell = ring * lattice->around;
             lattice->radius[ring] > 0 && cell < (ring + 1) * lattice->around; cell++)
            if (!taken[cell])
                lattice->holes[count++] = cell;
        if (lattice->radius[ring] == 0 && !taken[ring * lattice->around])
            return OK_REFUSE("a pole has some of the variables and not all");
        lattice->first_hole[ring + 1] = count;
    }
    return OK_SUCCESS;
}

ok_status ok_lattice_find(ok_pool *pool, const ok_points *points, ok_lattice *lattice)
{
    OK_SCOPED_POOL(scratch);
    const int64_t n = points->count;
    int64_t variables = 1;
    for (int64_t i = 0; i < n; i++)
        variables = points->v[i] < (double)variables ? variables : (int64_t)points->v[i] + 1;
    *lattice = (ok_lattice){.variables = variables,
                            .radius = OK_NEW(pool, double, MOST_LINES *variables),
                            .z = OK_NEW(pool, double, MOST_LINES *variables),
                            .cells = OK_NEW(pool, int64_t, n),
                            .mirrored = true};
    double *angles = OK_NEW(&scratch, double, n), *meridians = OK_NEW(&scratch, double, MOST_LINES);
    OK_TRY(ok_pool_check(pool));
    OK_TRY(ok_pool_check(&scratch));
    if (!find_cells(points, angles, meridians, lattice))
        return OK_REFUSE("the places are not on up to %d latitude circles with as many equally "
                         "spaced longitudes",
                         MOST_LINES);
    lattice->hole_count = -n;
    for (int64_t ring = 0; ring < lattice->rings; ring++) {
        const int64_t other = ok_lattice_mirror(lattice, ring);
        lattice->hole_count += lattice->radius[ring] > 0 ? lattice->around : 1;
        lattice->mirrored &= hypot(lattice->z[ring] + lattice->z[other],
                                   lattice->radius[ring] - lattice->radius[other]) < 1e-10;
    }
    if (lattice->hole_count > 4 * n)
        return OK_REFUSE("the places fill only a small part of their latitude circles");
    return list_holes(pool, n, lattice);
}
