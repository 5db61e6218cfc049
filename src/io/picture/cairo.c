#include "io/picture/canvas.h"
#include "io/yaml.h"

#include <cairo.h>
#include <math.h>

static void take_pen(cairo_t *c, ok_pen pen)
{
    cairo_set_source_rgba(c, (pen.colour >> 16 & 255) / 255.0, (pen.colour >> 8 & 255) / 255.0,
                          (pen.colour & 255) / 255.0, (pen.colour >> 24) / 255.0);
    cairo_set_line_width(c, pen.width);
    cairo_set_dash(c, (const double[]){5, 4}, pen.dashed ? 2 : 0, 0);
}

/* Cairo gives an object in an error state, and never NULL. */
static void *open_sheet(double width, double height)
{
    cairo_surface_t *surface = cairo_image_surface_create(
        CAIRO_FORMAT_RGB24, OK_PIXELS_A_POINT * (int)width, OK_PIXELS_A_POINT * (int)height);
    cairo_t *c = cairo_create(surface);
    cairo_surface_destroy(surface);
    cairo_scale(c, OK_PIXELS_A_POINT, OK_PIXELS_A_POINT);
    cairo_set_source_rgb(c, 1, 1, 1);
    cairo_paint(c);
    cairo_set_line_join(c, CAIRO_LINE_JOIN_ROUND);
    cairo_select_font_face(c, "sans-serif", CAIRO_FONT_SLANT_NORMAL, CAIRO_FONT_WEIGHT_NORMAL);
    cairo_font_options_t *options = cairo_font_options_create();
    cairo_font_options_set_antialias(options, CAIRO_ANTIALIAS_GRAY);
    cairo_set_font_options(c, options);
    cairo_font_options_destroy(options);
    return c;
}

/* Cairo's coordinates have 24 bits before the point. */
static bool is_drawable(ok_spot spot)
{
    return fabs(spot.x) < 1e6 && fabs(spot.y) < 1e6;
}

static void finish(cairo_t *c, ok_pen pen)
{
    take_pen(c, pen);
    (pen.width > 0 ? cairo_stroke : cairo_fill)(c);
}

static void draw_path(void *c, ok_pen pen, int64_t count, const ok_spot *spots)
{
    for (int64_t i = 0; i < count; i++)
        if (is_drawable(spots[i]))
            cairo_line_to(c, spots[i].x, spots[i].y);
        else
            cairo_new_sub_path(c);
    finish(c, pen);
}

static void draw_dot(void *c, ok_pen pen, ok_spot spot, double radius)
{
    if (is_drawable(spot))
        cairo_arc(c, spot.x, spot.y, radius, 0, 2 * M_PI);
    finish(c, pen);
}

/* Cairo takes nothing but whole UTF-8. */
static double text_width(void *c, double size, const char *text)
{
    json_t *valid = ok_json_text(text);
    cairo_text_extents_t extents;
    cairo_set_font_size(c, size);
    cairo_text_extents(c, json_string_value(valid), &extents);
    json_decref(valid);
    return extents.x_advance;
}

static void draw_text(void *c, ok_lettering lettering, ok_spot spot, const char *text)
{
    json_t *valid = ok_json_text(text);
    const double width = text_width(c, lettering.size, text), capitals = 0.73 * lettering.size;
    cairo_save(c);
    cairo_translate(c, spot.x, spot.y);
    cairo_rotate(c, lettering.upright ? -M_PI / 2 : 0);
    cairo_move_to(c, -lettering.across * width, (1 - lettering.down) * capitals);
    cairo_set_source_rgb(c, 0.1, 0.1, 0.1);
    cairo_show_text(c, json_string_value(valid));
    cairo_restore(c);
    cairo_new_path(c);
    json_decref(valid);
}

static void shade(void *c, ok_area area, ok_shader *shader, const void *context)
{
    cairo_surface_t *surface = cairo_get_target(c);
    cairo_surface_flush(surface);
    unsigned char *pixels = cairo_image_surface_get_data(surface);
    const double k = OK_PIXELS_A_POINT,
                 right = fmin(k * (area.left + area.width), cairo_image_surface_get_width(surface)),
                 bottom =
                     fmin(k * (area.top + area.height), cairo_image_surface_get_height(surface));
    for (int64_t y = lround(fmax(k * area.top, 0)); pixels && y < lround(bottom); y++) {
        uint32_t *row = (void *)(pixels + y * cairo_image_surface_get_stride(surface));
        for (int x = (int)lround(fmax(k * area.left, 0)); x < lround(right); x++) {
            const uint32_t colour =
                shader(context, (ok_spot){(x + 0.5) / k, ((double)y + 0.5) / k});
            row[x] = colour ? colour : row[x];
        }
    }
    cairo_surface_mark_dirty(surface);
}

static void clip(void *c, const ok_area *area)
{
    cairo_reset_clip(c);
    if (!area)
        return;
    cairo_rectangle(c, area->left, area->top, area->width, area->height);
    cairo_clip(c);
}

static ok_status close_sheet(void *c, const char *path)
{
    const cairo_status_t status =
        cairo_status(c) ? cairo_status(c) : cairo_surface_write_to_png(cairo_get_target(c), path);
    cairo_destroy(c);
    return status ? OK_FAIL("cannot draw %s: %s; make room on its disk", path,
                            cairo_status_to_string(status))
                  : OK_SUCCESS;
}

const ok_canvas_kind ok_canvas = {open_sheet, draw_path, draw_dot, draw_text,
                                  text_width, shade,     clip,     close_sheet};
