#include "io/picture/frame.h"

static const double left_margin = 90, top_margin = 42, bottom_margin = 54, tick = 5;

static void line(void *sheet, ok_spot from, ok_spot to)
{
    ok_canvas.path(sheet, (ok_pen){OK_INK, 0.8, false}, 2, (const ok_spot[]){from, to});
}

static void outline(void *sheet, ok_area a)
{
    const double right = a.left + a.width, bottom = a.top + a.height;
    ok_canvas.path(
        sheet, (ok_pen){OK_INK, 0.8, false}, 5,
        (const ok_spot[]){
            {a.left, a.top}, {right, a.top}, {right, bottom}, {a.left, bottom}, {a.left, a.top}});
}

/* Centred, and smaller where it would not fit. */
static void caption(void *sheet, ok_lettering lettering, ok_spot spot, double room,
                    const char *text)
{
    lettering.across = 0.5;
    lettering.size *= fmin(1, room / ok_canvas.text_width(sheet, lettering.size, text));
    ok_canvas.text(sheet, lettering, spot, text);
}

void ok_frame_open(ok_frame *f, const char *title, double width, double height, bool aside)
{
    const double whole = left_margin + fmax(width, 300) + (aside ? 125 : 40),
                 room = fmax(height, 240);
    f->area = (ok_area){left_margin + round((fmax(width, 300) - width) / 2),
                        top_margin + round((room - height) / 2), round(width), round(height)};
    f->sheet = ok_canvas.open(whole, top_margin + room + bottom_margin);
    caption(f->sheet, (ok_lettering){.size = 1.15 * OK_TYPE_SIZE},
            (ok_spot){f->area.left + width / 2, 14}, fmax(width, 300) + 70, title);
}

ok_spot ok_frame_spot(const ok_frame *f, double x, double y)
{
    return (ok_spot){f->area.left + f->area.width * ok_scale_share(&f->x, x),
                     f->area.top + f->area.height * (1 - ok_scale_share(&f->y, y))};
}

ok_spot ok_frame_numbers(const ok_frame *f, ok_spot spot)
{
    return (ok_spot){f->x.from + (f->x.to - f->x.from) * (spot.x - f->area.left) / f->area.width,
                     f->y.to - (f->y.to - f->y.from) * (spot.y - f->area.top) / f->area.height};
}

/* On the left of an area if `side` is -1, and on its right if that is 1. */
static void upright_axis(void *sheet, ok_area a, const ok_scale *scale, double side)
{
    const ok_ticks ticks = ok_scale_ticks(scale, fmax(a.height / 60, 2));
    const double x = side < 0 ? a.left : a.left + a.width;
    double widest = 0;
    for (int i = 0; i < ticks.count; i++)
        widest = fmax(widest, ok_canvas.text_width(sheet, 0.92 * OK_TYPE_SIZE, ticks.labels[i]));
    for (int i = 0; i < ticks.count; i++) {
        const double y = a.top + a.height * (1 - ok_scale_share(scale, ticks.at[i]));
        line(sheet, (ok_spot){x, y}, (ok_spot){x + side * tick, y});
        ok_canvas.text(
            sheet, (ok_lettering){0.92 * OK_TYPE_SIZE * fmin(1, 60 / widest), side < 0, 0.5, false},
            (ok_spot){x + side * (tick + 3), y}, ticks.labels[i]);
    }
    caption(sheet, (ok_lettering){OK_TYPE_SIZE, .down = 0.5, .upright = true},
            (ok_spot){x + side * (fmin(widest, 62) + 21), a.top + a.height / 2},
            fmax(a.height, 240) + 40, scale->label);
}

void ok_frame_axes(const ok_frame *f)
{
    const ok_area a = f->area;
    const double bottom = a.top + a.height;
    const ok_ticks ticks =
        ok_scale_ticks(&f->x, fmax(a.width / (f->x.spacing == OK_DATES ? 150 : 90), 2));
    double taken = -INFINITY;
    for (int i = 0; i < ticks.count; i++) {
        const double x = a.left + a.width * ok_scale_share(&f->x, ticks.at[i]);
        line(f->sheet, (ok_spot){x, bottom}, (ok_spot){x, bottom + tick});
        const double half =
            ok_canvas.text_width(f->sheet, 0.92 * OK_TYPE_SIZE, ticks.labels[i]) / 2;
        if (x - half < taken + 8)
            continue;
        taken = x + half;
        ok_canvas.text(f->sheet, (ok_lettering){0.92 * OK_TYPE_SIZE, 0.5, 0, false},
                       (ok_spot){x, bottom + tick + 5}, ticks.labels[i]);
    }
    caption(f->sheet, (ok_lettering){.size = OK_TYPE_SIZE},
            (ok_spot){a.left + a.width / 2, bottom + 31}, fmax(a.width, 300), f->x.label);
    upright_axis(f->sheet, a, &f->y, -1);
    outline(f->sheet, a);
}

typedef struct {
    ok_frame frame;
    const ok_colours *colours;
} bar;

static uint32_t shade_bar(const void *context, ok_spot spot)
{
    const bar *b = context;
    return ok_colour_of(b->colours, ok_frame_numbers(&b->frame, spot).y);
}

void ok_frame_colour_bar(const ok_frame *f, const ok_colours *colours)
{
    const double height = fmax(f->area.height, 240);
    const bar b = {{.area = {f->area.left + f->area.width + 18,
                             f->area.top + (f->area.height - height) / 2, 14, height},
                    .y = colours->scale},
                   colours};
    ok_canvas.shade(f->sheet, b.frame.area, shade_bar, &b);
    outline(f->sheet, b.frame.area);
    upright_axis(f->sheet, b.frame.area, &colours->scale, 1);
}
