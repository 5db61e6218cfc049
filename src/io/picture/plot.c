#include "io/picture/plot.h"

#include "base/pool.h"
#include "io/picture/frame.h"

static const double width = 540, height = 330;

void ok_plot_add(ok_plot *plot, ok_trace trace)
{
    if (plot->count < OK_MOST_TRACES)
        plot->traces[plot->count++] = trace;
}

/* Okabe and Ito's colours, which the colour-blind can tell apart. */
static ok_pen pen_of(const ok_trace *t)
{
    static const uint32_t colours[] = {0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9};
    const uint32_t colour = t->colour < 0 ? 0x555555 : colours[t->colour % OK_COUNT(colours)],
                   opacity = t->mark == OK_BAND                                             ? 0x40
                             : t->mark == OK_BARS || (t->mark == OK_DOTS && t->count > 300) ? 0x80
                                                                                            : 0xff;
    const bool filled = t->mark == OK_DOTS || t->mark == OK_BAND || t->mark == OK_BARS;
    return (ok_pen){opacity << 24 | colour,
                    filled               ? 0
                    : t->mark == OK_LINE ? 1.8
                                         : 1.2,
                    t->mark == OK_DASHES};
}

static void draw_each(const ok_frame *f, const ok_trace *t)
{
    for (int64_t i = 0; i < t->count; i++) {
        const ok_spot low = ok_frame_spot(f, t->x[i], t->y[i]);
        if (t->mark == OK_DOTS) {
            ok_canvas.dot(f->sheet, pen_of(t), low, t->count > 300 ? 1.6 : 3);
            continue;
        }
        const double top = ok_frame_spot(f, t->x[i], t->upper[i]).y,
                     half = t->mark == OK_BARS && t->count > 1
                                ? 0.46 * (ok_frame_spot(f, t->x[1], 0).x -
                                          ok_frame_spot(f, t->x[0], 0).x)
                                : 0;
        ok_canvas.path(f->sheet, pen_of(t), t->mark == OK_BARS ? 4 : 2,
                       (const ok_spot[]){{low.x - half, low.y},
                                         {low.x - half, top},
                                         {low.x + half, top},
                                         {low.x + half, low.y}});
    }
}

/* `spots` has room for twice the trace. */
static void draw_trace(const ok_frame *f, const ok_trace *t, ok_spot *spots)
{
    if (t->mark == OK_DOTS || t->mark == OK_BARS || t->mark == OK_WHISKERS) {
        draw_each(f, t);
        return;
    }
    int64_t count = 0;
    for (int64_t i = 0; i < t->count; i++)
        if (t->mark != OK_BAND || !isnan(t->y[i] + t->upper[i]))
            spots[count++] = ok_frame_spot(f, t->x[i], t->y[i]);
    for (int64_t i = t->count - 1; t->mark == OK_BAND && i >= 0; i--)
        if (!isnan(t->y[i] + t->upper[i]))
            spots[count++] = ok_frame_spot(f, t->x[i], t->upper[i]);
    ok_canvas.path(f->sheet, pen_of(t), count, spots);
}

static void draw_legend(const ok_frame *f, const ok_plot *plot)
{
    ok_frame key = {
        f->sheet, {f->area.left + width + 8, f->area.top, 20, 10}, {.to = 1}, {.to = 1}};
    for (const ok_trace *t = plot->traces; t < plot->traces + plot->count; t++) {
        if (!t->label)
            continue;
        const bool single = t->mark == OK_DOTS || t->mark == OK_WHISKERS;
        const double low = t->upper ? 0 : 0.5, size = 0.85 * OK_TYPE_SIZE;
        draw_trace(&key,
                   &(ok_trace){t->mark, NULL, t->colour, single ? 1 : 2,
                               single || t->mark == OK_BARS ? (const double[]){0.4, 0.7}
                                                            : (const double[]){0, 1},
                               (const double[]){low, low}, (const double[]){1, 1}},
                   (ok_spot[4]){{0}});
        ok_canvas.text(
            f->sheet,
            (ok_lettering){size * fmin(1, 90 / ok_canvas.text_width(f->sheet, size, t->label)), 0,
                           0.5, false},
            (ok_spot){key.area.left + 24, key.area.top + 5}, t->label);
        key.area.top += 19;
    }
}

ok_status ok_plot_draw(const ok_plot *plot, const char *path)
{
    OK_SCOPED_POOL(pool);
    ok_frame f = {.x = plot->x, .y = plot->y};
    int64_t longest = 0;
    bool legend = false;
    for (const ok_trace *t = plot->traces; t < plot->traces + plot->count; t++) {
        ok_scale_hold(&f.x, t->count, t->x);
        ok_scale_hold(&f.y, t->count, t->y);
        ok_scale_hold(&f.y, t->count, t->upper);
        longest = t->count > longest ? t->count : longest;
        legend |= t->label != NULL;
    }
    const ok_spot least = {f.x.from, f.y.from};
    ok_scale_pad(&f.x, 0.03);
    ok_scale_pad(&f.y, 0.05);
    f.x.from = plot->x.from == 0 && least.x == 0 ? 0 : f.x.from;
    f.y.from = plot->y.from == 0 && least.y == 0 ? 0 : f.y.from;
    ok_spot *spots = OK_NEW(&pool, ok_spot, 2 * longest);
    OK_TRY(ok_pool_check(&pool));
    ok_frame_open(&f, plot->title, width, height, legend);
    for (int i = 0; i < plot->count; i++)
        draw_trace(&f, &plot->traces[i], spots);
    ok_frame_axes(&f);
    draw_legend(&f, plot);
    return ok_canvas.close(f.sheet, path);
}

typedef struct {
    ok_frame frame;
    const ok_plot *plot;
    const double *levels;
    ok_colours colours;
} surface;

/* NaN beyond its ends. */
static double along(const ok_trace *t, double x)
{
    int64_t i = 0;
    while (i < t->count && t->x[i] < x)
        i++;
    return i == 0 || i == t->count ? NAN
                                   : t->y[i - 1] + (t->y[i] - t->y[i - 1]) * (x - t->x[i - 1]) /
                                                       (t->x[i] - t->x[i - 1]);
}

static double value_at(const surface *s, ok_spot spot)
{
    const ok_spot at = ok_frame_numbers(&s->frame, spot);
    int i = 0;
    while (i + 2 < s->plot->count && s->levels[i + 1] < at.y)
        i++;
    const double late = (at.y - s->levels[i]) / (s->levels[i + 1] - s->levels[i]);
    return (1 - late) * along(&s->plot->traces[i], at.x) +
           late * along(&s->plot->traces[i + 1], at.x);
}

/* A contour is where the band changes. */
static uint32_t shade_surface(const void *context, ok_spot spot)
{
    const surface *s = context;
    const uint32_t own = ok_colour_of(&s->colours, value_at(s, spot)),
                   right = ok_colour_of(&s->colours, value_at(s, (ok_spot){spot.x + 0.7, spot.y})),
                   below = ok_colour_of(&s->colours, value_at(s, (ok_spot){spot.x, spot.y + 0.7}));
    return own && right && below && (own != right || own != below) ? 0xffffffff : own;
}

ok_status ok_plot_draw_contours(const ok_plot *plot, const double *levels, ok_colours colours,
                                const char *path)
{
    surface s = {{.x = plot->x, .y = plot->y}, plot, levels, colours};
    for (int i = 0; i < plot->count; i++)
        ok_scale_hold(&s.frame.x, plot->traces[i].count, plot->traces[i].x);
    ok_scale_hold(&s.frame.y, plot->count, levels);
    ok_scale_pad(&s.frame.x, 0);
    ok_scale_pad(&s.frame.y, 0);
    ok_frame_open(&s.frame, plot->title, width, height, true);
    if (plot->count > 1)
        ok_canvas.shade(s.frame.sheet, s.frame.area, shade_surface, &s);
    ok_frame_axes(&s.frame);
    ok_frame_colour_bar(&s.frame, &colours);
    return ok_canvas.close(s.frame.sheet, path);
}
