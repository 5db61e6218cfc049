#include "io/picture/coast.h"

#include <jansson.h>
#include <math.h>

/* TopoJSON from world-atlas 2.0.2, as it was published. */
__asm__(".pushsection .rodata\n"
        "ok_land: .incbin \"src/io/picture/land-50m.json\"\n"
        ".byte 0\n"
        ".popsection");
extern const char ok_land[] __attribute__((visibility("hidden")));

static double item(const json_t *list, size_t index)
{
    return json_number_value(json_array_get(list, index));
}

/* An arc is a list of steps on a lattice. Land is cut open along the date line and the south pole,
 * and those edges are no coast. */
static void add_arc(const json_t *arc, const json_t *transform, ok_coast *coast)
{
    const json_t *scale = json_object_get(transform, "scale"),
                 *origin = json_object_get(transform, "translate");
    double lon = item(origin, 0), lat = item(origin, 1);
    for (size_t i = 0; i <= json_array_size(arc); i++) {
        lon += item(scale, 0) * item(json_array_get(arc, i), 0);
        lat += item(scale, 1) * item(json_array_get(arc, i), 1);
        const bool gap = i == json_array_size(arc) || fabs(lon) > 179.999 || lat < -89;
        coast->lon[coast->count] = gap ? NAN : lon;
        coast->lat[coast->count++] = gap ? NAN : lat;
    }
}

ok_status ok_coast_load(ok_pool *pool, ok_coast *coast)
{
    json_t *land = json_loads(ok_land, 0, NULL);
    const json_t *arcs = json_object_get(land, "arcs");
    int64_t count = 0;
    for (size_t a = 0; a < json_array_size(arcs); a++)
        count += (int64_t)json_array_size(json_array_get(arcs, a)) + 1;
    *coast = (ok_coast){0, OK_NEW(pool, double, count), OK_NEW(pool, double, count)};
    for (size_t a = 0; coast->lon && coast->lat && a < json_array_size(arcs); a++)
        add_arc(json_array_get(arcs, a), json_object_get(land, "transform"), coast);
    json_decref(land);
    return count ? ok_pool_check(pool) : OK_FAIL("out of memory for the coastlines; free some");
}
