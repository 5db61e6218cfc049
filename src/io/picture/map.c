#include "io/picture/map.h"

#include "io/picture/frame.h"

enum { BINS = 1 << 14 };

typedef struct {
    const ok_map *map;
    ok_frame frame;
    ok_region region;
    bool world;
    ok_colours colours;
    int32_t columns[BINS], rows[BINS]; /* 1 + the grid's, in even bins over the region; or 0 */
} view;

/* Savric, Patterson and Jenny (2019): y is this polynomial of the parametric latitude. */
static double equal_earth(double theta, double *slope)
{
    const double a[] = {1.340264, -0.081106, 0.000893, 0.003796}, t2 = theta * theta,
                 t6 = t2 * t2 * t2;
    *slope = a[0] + 3 * a[1] * t2 + t6 * (7 * a[2] + 9 * a[3] * t2);
    return theta * (a[0] + a[1] * t2 + t6 * (a[2] + a[3] * t2));
}

static ok_spot project(double lon, double lat)
{
    const double m = sqrt(0.75), theta = asin(m * sin(lat * OK_DEGREE));
    double slope;
    const double y = equal_earth(theta, &slope);
    return (ok_spot){lon * OK_DEGREE * cos(theta) / (m * slope), y};
}

static ok_spot unproject(ok_spot p)
{
    const double m = sqrt(0.75);
    double theta = p.y / 1.3, slope;
    for (int step = 0; step < 4; step++)
        theta -= (equal_earth(theta, &slope) - p.y) / slope;
    return (ok_spot){m * p.x * slope / cos(theta) / OK_DEGREE, asin(sin(theta) / m) / OK_DEGREE};
}

static ok_spot world_spot(const view *v, double lon, double lat)
{
    const ok_spot p = project(lon, lat);
    return ok_frame_spot(&v->frame, p.x, p.y);
}

static ok_spot spot_of(const view *v, double east, double north)
{
    return v->world ? world_spot(v, ok_wrap(east), north)
                    : ok_frame_spot(&v->frame, v->map->coast ? ok_unwrap(&v->region, east) : east,
                                    north);
}

static void bin_axis(const ok_axis *axis, double from, double to, bool cyclic, int32_t *bins)
{
    for (int64_t i = 0; i < axis->count; i++) {
        const double a = (ok_axis_edge(axis, i) - from) / (to - from) * BINS,
                     b = (ok_axis_edge(axis, i + 1) - from) / (to - from) * BINS;
        for (int64_t bin = llround(fmax(fmin(a, b), -1e6)); bin < llround(fmin(fmax(a, b), 1e6));
             bin++)
            if (cyclic || (bin >= 0 && bin < BINS))
                bins[bin & (BINS - 1)] = (int32_t)i + 1;
    }
}

static uint32_t shade_cell(const void *context, ok_spot spot)
{
    const view *v = context;
    const ok_region *r = &v->region;
    const ok_spot flat = ok_frame_numbers(&v->frame, spot), at = v->world ? unproject(flat) : flat;
    const double x = (at.x - r->west) / (r->east - r->west),
                 y = (at.y - r->south) / (r->north - r->south);
    if (!(x >= 0 && x < 1 && y >= 0 && y < 1))
        return 0;
    const int64_t column = v->columns[(int)(x * BINS)], row = v->rows[(int)(y * BINS)];
    return column && row
               ? ok_colour_of(&v->colours,
                              v->map->cells[(row - 1) * v->map->grid->east.count + column - 1])
               : 0;
}

static ok_scale span_of(const ok_axis *axis)
{
    ok_scale span = ok_scale_named("");
    ok_scale_hold(&span, 2,
                  (const double[]){ok_axis_edge(axis, 0), ok_axis_edge(axis, axis->count)});
    ok_scale_pad(&span, 0);
    return span;
}

static ok_status find_region(view *v)
{
    OK_SCOPED_POOL(pool);
    const ok_map *m = v->map;
    ok_region *r = &v->region;
    if (m->grid) {
        const ok_scale x = span_of(&m->grid->east), y = span_of(&m->grid->north);
        *r = (ok_region){x.from, x.to, y.from, y.to, x.to - x.from > 300, 0};
    } else {
        double *east = ok_pool_copy(&pool, m->points.east, m->points.count, sizeof *east);
        OK_TRY(ok_pool_check(&pool));
        for (int64_t i = 0; m->coast && i < m->points.count; i++)
            east[i] = ok_wrap(east[i]);
        OK_TRY(ok_region_around(m->coast, m->points.count, east, m->points.north, r));
        const double longest = fmax(r->east - r->west, r->north - r->south),
                     pad = longest > 0 ? 0.06 * longest : 1;
        *r = (ok_region){r->west - pad,
                         r->east + pad,
                         r->south - pad,
                         r->north + pad,
                         r->all_longitudes || r->east - r->west > 300,
                         0};
    }
    v->world = m->coast && r->all_longitudes;
    if (m->coast)
        *r = v->world
                 ? (ok_region){-180, 180, -90, 90, true, 0}
                 : (ok_region){r->west, r->east, fmax(r->south, -90), fmin(r->north, 90), false, 0};
    return OK_SUCCESS;
}

/* A box of degrees has true shapes along its middle. */
static void open_view(view *v)
{
    const ok_map *m = v->map;
    const ok_region *r = &v->region;
    ok_frame *f = &v->frame;
    f->x =
        (ok_scale){.spacing = m->coast ? OK_LONGITUDES : OK_LINEAR, .from = r->west, .to = r->east};
    f->y = (ok_scale){
        .spacing = m->coast ? OK_LATITUDES : OK_LINEAR, .from = r->south, .to = r->north};
    if (v->world) {
        f->x.from = -(f->x.to = project(180, 0).x);
        f->y.from = -(f->y.to = project(0, 90).y);
    }
    const double shape = (f->x.to - f->x.from) / (f->y.to - f->y.from) *
                         (m->coast ? cos((r->south + r->north) / 2 * OK_DEGREE) : 1),
                 width = fmin(720, 520 * shape);
    ok_frame_open(f, m->title, fmax(width, 40), fmax(width / shape, 40), true);
}

static void draw_graticule(const view *v)
{
    enum { STEPS = 60 };
    const ok_pen faint = {0x50808080, 0.5, false}, edge = {OK_INK, 0.8, false};
    ok_spot spots[STEPS + 1];
    for (int lon = -180; lon <= 180; lon += 60) {
        for (int i = 0; i <= STEPS; i++)
            spots[i] = world_spot(v, lon, 180.0 * i / STEPS - 90);
        ok_canvas.path(v->frame.sheet, lon % 180 || !lon ? faint : edge, STEPS + 1, spots);
    }
    for (int lat = -90; lat <= 90; lat += 30)
        ok_canvas.path(v->frame.sheet, lat % 90 || !lat ? faint : edge, 2,
                       (const ok_spot[]){world_spot(v, -180, lat), world_spot(v, 180, lat)});
    const ok_ticks lats = ok_scale_ticks(
                       &(ok_scale){.spacing = OK_LATITUDES, .from = -60, .to = 60}, 4),
                   lons = ok_scale_ticks(
                       &(ok_scale){.spacing = OK_LONGITUDES, .from = -120, .to = 120}, 4);
    for (int i = 0; i < lats.count; i++) {
        const ok_spot at = world_spot(v, -180, lats.at[i]);
        ok_canvas.text(v->frame.sheet, (ok_lettering){0.92 * OK_TYPE_SIZE, 1, 0.5, false},
                       (ok_spot){at.x - 6 - fabs(lats.at[i]) / 9, at.y}, lats.labels[i]);
    }
    for (int i = 0; i < lons.count; i++) {
        const ok_spot at = world_spot(v, lons.at[i], -90);
        ok_canvas.text(v->frame.sheet, (ok_lettering){0.92 * OK_TYPE_SIZE, 0.5, 0, false},
                       (ok_spot){at.x, at.y + 8}, lons.labels[i]);
    }
}

/* A light edge keeps the line clear on dark colours. */
static void draw_coast(const view *v, ok_spot *spots)
{
    const ok_coast *coast = v->map->coast;
    const ok_area *a = &v->frame.area;
    for (int64_t i = 0; i < coast->count; i++) {
        spots[i] = spot_of(v, coast->lon[i], coast->lat[i]);
        if ((i > 0 && fabs(spots[i].x - spots[i - 1].x) > a->width) ||
            fabs(spots[i].y - a->top) > 10 * a->height)
            spots[i].x = NAN;
    }
    ok_canvas.path(v->frame.sheet,
                   (ok_pen){v->world ? 0x80ffffff : 0xb0ffffff, v->world ? 1.1 : 2.2, false},
                   coast->count, spots);
    ok_canvas.path(v->frame.sheet, (ok_pen){OK_INK, v->world ? 0.45 : 0.8, false}, coast->count,
                   spots);
}

static void draw_dots(const view *v, const ok_observations *dots, bool coloured)
{
    const ok_area *a = &v->frame.area;
    const double apart = sqrt(a->width * a->height / (double)dots->count),
                 radius = coloured ? fmin(fmax((dots->count > 5000 ? 0.8 : 0.4) * apart, 0.7), 7)
                                   : fmin(fmax(0.08 * apart, 0.35), 2.5);
    for (int64_t i = 0; i < dots->count; i++) {
        const ok_spot at = spot_of(v, dots->east[i], dots->north[i]);
        if (coloured && isnan(dots->value[i]))
            continue;
        if (dots->count <= 1000)
            ok_canvas.dot(v->frame.sheet, (ok_pen){coloured ? OK_INK : 0xffffffff, 0, false}, at,
                          radius + 0.6);
        ok_canvas.dot(
            v->frame.sheet,
            (ok_pen){coloured ? ok_colour_of(&v->colours, dots->value[i]) : OK_INK, 0, false}, at,
            radius);
    }
}

ok_status ok_map_draw(const ok_map *map, const char *path)
{
    OK_SCOPED_POOL(pool);
    view *v = OK_NEW(&pool, view, 1);
    ok_spot *spots = OK_NEW(&pool, ok_spot, map->coast ? map->coast->count : 0);
    OK_TRY(ok_pool_check(&pool));
    v->map = map;
    v->colours = map->colours;
    OK_TRY(find_region(v));
    const ok_grid *grid = map->grid;
    ok_scale_hold(&v->colours.scale,
                  grid ? grid->east.count * grid->north.count : map->points.count,
                  grid ? map->cells : map->points.value);
    ok_scale_pad(&v->colours.scale, 0);
    open_view(v);
    if (grid) {
        bin_axis(&grid->east, v->region.west, v->region.east, v->world, v->columns);
        bin_axis(&grid->north, v->region.south, v->region.north, false, v->rows);
        ok_canvas.shade(v->frame.sheet, v->frame.area, shade_cell, v);
    }
    ok_canvas.clip(v->frame.sheet, &v->frame.area);
    draw_dots(v, &map->points, true);
    if (map->coast)
        draw_coast(v, spots);
    draw_dots(v, &map->sites, false);
    ok_canvas.clip(v->frame.sheet, NULL);
    const ok_phrase units = map->units ? ok_phrase_of(" (%s)", map->units) : (ok_phrase){""},
                    x = ok_phrase_of("x%s", units.text), y = ok_phrase_of("y%s", units.text);
    v->frame.x.label = map->coast ? "" : x.text;
    v->frame.y.label = map->coast ? "" : y.text;
    if (v->world)
        draw_graticule(v);
    else
        ok_frame_axes(&v->frame);
    ok_frame_colour_bar(&v->frame, &v->colours);
    return ok_canvas.close(v->frame.sheet, path);
}
