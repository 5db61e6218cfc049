#include "io/picture/map.h"

#include "io/picture/frame.h"
#include "io/picture/projection.h"

enum { BINS = 1 << 14 };

typedef struct {
    const ok_map *map;
    ok_frame frame;
    ok_region region;
    bool world; /* it circles the globe, and so is projected */
    ok_projection projection;
    ok_colours colours;
    int32_t columns[BINS], rows[BINS]; /* 1 + the grid's, in even bins over the region; or 0 */
} view;

static ok_spot world_spot(const view *v, double lon, double lat)
{
    const ok_spot p = ok_project(v->projection, lon, lat);
    return ok_frame_spot(&v->frame, p.x, p.y);
}

static ok_spot spot_of(const view *v, double east, double north)
{
    if (v->world && (north < v->region.south || north > v->region.north))
        return (ok_spot){NAN, NAN};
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
    const ok_spot flat = ok_frame_numbers(&v->frame, spot),
                  at = v->world ? ok_unproject(v->projection, flat) : flat;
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
        const double longest = fmax(r->all_longitudes ? 0 : r->east - r->west, r->north - r->south),
                     pad = longest > 0 ? 0.06 * longest : 1;
        *r = (ok_region){r->west - pad,
                         r->east + pad,
                         r->south - pad,
                         r->north + pad,
                         r->all_longitudes || r->east - r->west > 300,
                         0};
    }
    v->world = m->coast && r->all_longitudes;
    v->projection = !v->world        ? OK_EQUAL_EARTH
                    : r->south > 15  ? OK_NORTH_POLAR
                    : r->north < -15 ? OK_SOUTH_POLAR
                                     : OK_EQUAL_EARTH;
    if (v->world)
        *r = (ok_region){-180,
                         180,
                         v->projection == OK_NORTH_POLAR ? r->south : -90,
                         v->projection == OK_SOUTH_POLAR ? r->north : 90,
                         true,
                         0};
    else if (m->coast)
        *r = (ok_region){r->west, r->east, fmax(r->south, -90), fmin(r->north, 90), false, 0};
    return OK_SUCCESS;
}

/* The latitude at which a projected map is widest. */
static double rim_of(const view *v)
{
    return v->projection == OK_NORTH_POLAR ? v->region.south : v->projection ? v->region.north : 0;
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
        f->x.from = -(f->x.to = ok_project(v->projection, v->projection ? 90 : 180, rim_of(v)).x);
        f->y.from = -(f->y.to = v->projection ? f->x.to : ok_project(OK_EQUAL_EARTH, 0, 90).y);
    }
    const double shape = (f->x.to - f->x.from) / (f->y.to - f->y.from) *
                         (m->coast && !v->world ? cos((r->south + r->north) / 2 * OK_DEGREE) : 1),
                 width = fmin(720, 520 * shape);
    ok_frame_open(f, m->title, fmax(width, 40), fmax(width / shape, 40), true);
}

static void draw_line(const view *v, bool edge, ok_spot from, ok_spot to)
{
    enum { STEPS = 120 };
    ok_spot spots[STEPS + 1];
    for (int i = 0; i <= STEPS; i++)
        spots[i] = world_spot(v, from.x + (to.x - from.x) * i / STEPS,
                              from.y + (to.y - from.y) * i / STEPS);
    ok_canvas.path(v->frame.sheet,
                   edge ? (ok_pen){OK_INK, 0.8, false} : (ok_pen){0x70808080, 0.5, false},
                   STEPS + 1, spots);
}

/* Outside a polar map's rim, in the direction from its middle. */
static void label_rim(const view *v, double lon, const char *text)
{
    const ok_spot at = world_spot(v, lon, rim_of(v)),
                  out = {sin(lon * OK_DEGREE), v->projection * cos(lon * OK_DEGREE)};
    ok_canvas.text(
        v->frame.sheet,
        (ok_lettering){0.92 * OK_TYPE_SIZE, 0.5 - 0.55 * out.x, 0.5 - 0.5 * out.y, false},
        (ok_spot){at.x + 4 * out.x, at.y + 4 * out.y}, text);
}

static void draw_graticule(const view *v)
{
    const ok_region *r = &v->region;
    const bool polar = v->projection;
    const ok_ticks lats = ok_scale_ticks(
                       &(ok_scale){.spacing = OK_LATITUDES, .from = r->south, .to = r->north},
                       polar ? 3 : 6),
                   lons = ok_scale_ticks(
                       &(ok_scale){.spacing = OK_LONGITUDES, .from = -170, .to = 180}, 6);
    for (int i = 0; i < lons.count; i++) {
        const ok_spot at = world_spot(v, lons.at[i], -90);
        draw_line(v, false, (ok_spot){lons.at[i], r->south}, (ok_spot){lons.at[i], r->north});
        if (polar)
            label_rim(v, lons.at[i], lons.labels[i]);
        else if (lons.at[i] < 180)
            ok_canvas.text(v->frame.sheet, (ok_lettering){0.92 * OK_TYPE_SIZE, 0.5, 0, false},
                           (ok_spot){at.x, at.y + 8}, lons.labels[i]);
    }
    for (int i = 0; i < lats.count; i++) {
        const ok_spot at = world_spot(v, polar ? -90 : -180, lats.at[i]);
        draw_line(v, false, (ok_spot){-180, lats.at[i]}, (ok_spot){180, lats.at[i]});
        if (fabs(lats.at[i]) < 90)
            ok_canvas.text(
                v->frame.sheet, (ok_lettering){0.92 * OK_TYPE_SIZE, polar ? 0.5 : 1, 0.5, false},
                (ok_spot){at.x - (polar ? 0 : 6 + fabs(lats.at[i]) / 9), at.y}, lats.labels[i]);
    }
    for (int side = -1; side <= 1; side += 2) {
        const double lat = polar ? rim_of(v) : 90 * side;
        draw_line(v, true, (ok_spot){-180, lat}, (ok_spot){180, lat});
        if (!polar)
            draw_line(v, true, (ok_spot){180 * side, -90}, (ok_spot){180 * side, 90});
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
    ok_canvas.path(v->frame.sheet, (ok_pen){0x90ffffff, v->world ? 1.1 : 2, false}, coast->count,
                   spots);
    ok_canvas.path(v->frame.sheet, (ok_pen){OK_INK, v->world ? 0.5 : 1.1, false}, coast->count,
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
