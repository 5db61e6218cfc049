#include "space/geometry.h"

#include <stdlib.h>

const char *const ok_distance_names[] = {"chordal",   "great-circle", "euclidean",
                                         "manhattan", "projected",    NULL};

/* Places with no wider gap in longitude than this circle the globe. */
static const double widest_global_gap = 60;

bool ok_on_sphere(ok_distance distance)
{
    return distance != OK_EUCLIDEAN && distance != OK_MANHATTAN;
}

bool ok_is_flat(ok_distance distance)
{
    return distance != OK_CHORDAL && distance != OK_GREAT_CIRCLE;
}

double ok_chord_of(ok_distance distance, double h)
{
    if (distance != OK_GREAT_CIRCLE || isnan(h))
        return h;
    return 2 * OK_RADIUS * sin(fmin(h / OK_RADIUS, M_PI) / 2);
}

double ok_distance_of_chord(ok_distance distance, double chord)
{
    return distance == OK_GREAT_CIRCLE ? 2 * OK_RADIUS * asin(fmin(chord / (2 * OK_RADIUS), 1))
                                       : chord;
}

double ok_wrap(double lon)
{
    const double wrapped = remainder(lon, 360);
    return wrapped == 180 ? -180 : wrapped + 0.0;
}

double ok_unwrap(const ok_region *region, double lon)
{
    const double middle = region->all_longitudes ? 0 : (region->west + region->east) / 2;
    return lon - 360 * floor((lon - middle + 180) / 360);
}

typedef struct {
    double east, north, time;
    int64_t index;
} place;

static int by_place(const void *first, const void *second)
{
    const place *a = first, *b = second;
    if (a->east != b->east)
        return a->east < b->east ? -1 : 1;
    if (a->north != b->north)
        return a->north < b->north ? -1 : 1;
    if (a->time != b->time)
        return a->time < b->time ? -1 : 1;
    return (a->index > b->index) - (a->index < b->index);
}

/* Longitudes are rounded to 0.1 mm, so that 350.1 and -9.9 are one place. A pole has none. */
static place *sorted_places(ok_pool *pool, bool sphere, int64_t count, const double *east,
                            const double *north, const double *time)
{
    place *places = OK_NEW(pool, place, count);
    if (!places)
        return NULL;
    for (int64_t i = 0; i < count; i++) {
        places[i] = (place){east[i], north[i], time ? time[i] : 0, i};
        if (sphere)
            places[i].east = fabs(north[i]) == 90 ? INFINITY : ok_wrap(round(east[i] * 1e9) / 1e9);
    }
    qsort(places, (size_t)count, sizeof *places, by_place);
    return places;
}

static bool repeats_previous(const place *places, int64_t i)
{
    return i > 0 && places[i].east == places[i - 1].east &&
           places[i].north == places[i - 1].north && places[i].time == places[i - 1].time;
}

ok_status ok_match_places(bool sphere, int64_t count, const double *east, const double *north,
                          const double *time, int64_t *first)
{
    OK_SCOPED_POOL(pool);
    const place *places = sorted_places(&pool, sphere, count, east, north, time);
    OK_TRY(ok_pool_check(&pool));
    for (int64_t i = 0; i < count; i++)
        first[places[i].index] =
            repeats_previous(places, i) ? first[places[i - 1].index] : places[i].index;
    return OK_SUCCESS;
}

ok_status ok_match_variables(int64_t count, const double *variable, int64_t *first)
{
    OK_SCOPED_POOL(pool);
    int64_t *next = OK_NEW(&pool, int64_t, count); /* the first of another variable there, or 0 */
    OK_TRY(ok_pool_check(&pool));
    for (int64_t i = 0; i < count; i++)
        while (variable[first[i]] != variable[i]) {
            next[first[i]] = next[first[i]] ? next[first[i]] : i;
            first[i] = next[first[i]];
        }
    return OK_SUCCESS;
}

/* The longitudes' box is what the widest gap between them leaves. */
static void span_longitudes(const place *places, int64_t count, ok_region *region)
{
    while (count > 0 && isinf(places[count - 1].east))
        count--;
    double widest = 0;
    if (count > 0) {
        region->west = places[0].east;
        region->east = places[count - 1].east;
        widest = 360 - (region->east - region->west);
    }
    for (int64_t i = 1; i < count; i++)
        if (places[i].east - places[i - 1].east > widest) {
            widest = places[i].east - places[i - 1].east;
            region->west = places[i].east;
            region->east = places[i - 1].east + 360;
        }
    region->all_longitudes = widest <= widest_global_gap;
    if (region->all_longitudes) {
        region->west = -180;
        region->east = 180;
    }
}

ok_status ok_region_around(bool sphere, int64_t count, const double *east, const double *north,
                           ok_region *region)
{
    OK_SCOPED_POOL(pool);
    const place *places = sorted_places(&pool, sphere, count, east, north, NULL);
    OK_TRY(ok_pool_check(&pool));
    *region = (ok_region){places[0].east, places[count - 1].east, INFINITY, -INFINITY, false, 0};
    double distinct = 0;
    for (int64_t i = 0; i < count; i++) {
        if (repeats_previous(places, i))
            continue;
        region->south = fmin(region->south, places[i].north);
        region->north = fmax(region->north, places[i].north);
        region->mean_north += places[i].north;
        distinct++;
    }
    region->mean_north /= distinct;
    if (sphere)
        span_longitudes(places, count, region);
    return OK_SUCCESS;
}

ok_points ok_points_new(ok_pool *pool, int64_t count)
{
    return (ok_points){count,
                       OK_NEW(pool, double, count),
                       OK_NEW(pool, double, count),
                       OK_NEW(pool, double, count),
                       OK_NEW(pool, double, count),
                       OK_NEW(pool, double, count)};
}

ok_points ok_points_part(const ok_points *points, int64_t first, int64_t count)
{
    return (ok_points){count,
                       points->x + first,
                       points->y + first,
                       points->z + first,
                       points->t + first,
                       points->v + first};
}

void ok_points_place(const ok_points *points, const ok_geometry *geometry,
                     const ok_observations *places, int64_t first)
{
    const double *east = places->east + first, *north = places->north + first;
    const double km = OK_RADIUS * OK_DEGREE;
    const double km_east = km * cos(geometry->region.mean_north * OK_DEGREE);
    for (int64_t i = 0; i < points->count; i++) {
        points->t[i] = places->time[first + i];
        points->v[i] = places->variable[first + i];
        if (ok_is_flat(geometry->distance)) {
            const bool projected = geometry->distance == OK_PROJECTED;
            points->x[i] = projected ? km_east * ok_unwrap(&geometry->region, east[i]) : east[i];
            points->y[i] = projected ? km * north[i] : north[i];
            points->z[i] = 0;
            continue;
        }
        /* A pole is one point exactly, whatever its longitude. */
        const double ring = fabs(north[i]) == 90 ? 0 : OK_RADIUS * cos(north[i] * OK_DEGREE);
        const double lon = ok_wrap(east[i]) * OK_DEGREE;
        points->x[i] = ring * cos(lon);
        points->y[i] = ring * sin(lon);
        points->z[i] = OK_RADIUS * sin(north[i] * OK_DEGREE);
    }
}

static double width(const double *values, int64_t count)
{
    double least = INFINITY, most = -INFINITY;
    for (int64_t i = 0; i < count; i++) {
        least = fmin(least, values[i]);
        most = fmax(most, values[i]);
    }
    return most - least;
}

double ok_points_extent(const ok_points *points)
{
    return hypot(hypot(width(points->x, points->count), width(points->y, points->count)),
                 width(points->z, points->count));
}

double ok_points_duration(const ok_points *points)
{
    return width(points->t, points->count);
}
