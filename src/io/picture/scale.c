#include "io/picture/scale.h"

#include "space/geometry.h"

#include <stdlib.h>

void ok_scale_hold(ok_scale *scale, int64_t count, const double *numbers)
{
    for (int64_t i = 0; numbers && i < count; i++)
        if (fabs(numbers[i]) < 1e300) {
            scale->from = fmin(scale->from, numbers[i]);
            scale->to = fmax(scale->to, numbers[i]);
        }
}

void ok_scale_pad(ok_scale *s, double share)
{
    if (s->from > s->to)
        s->from = s->to = 1;
    const double size = fmax(fabs(s->from), fabs(s->to)),
                 pad = s->to - s->from > 1e-12 * size + 1e-300    ? share * (s->to - s->from)
                       : s->spacing == OK_LINEAR && size > 1e-300 ? 0.05 * size
                                                                  : 1;
    s->from = s->spacing == OK_DOUBLING ? s->from / 1.15 : s->from - pad;
    s->to = s->spacing == OK_DOUBLING ? s->to * 1.15 : s->to + pad;
}

double ok_scale_share(const ok_scale *s, double number)
{
    return s->spacing == OK_DOUBLING ? log(number / s->from) / log(s->to / s->from)
                                     : (number - s->from) / (s->to - s->from);
}

static void add_tick(const ok_scale *s, ok_ticks *ticks, double at, ok_phrase label)
{
    if (ticks->count == OK_MOST_TICKS || fabs(ok_scale_share(s, at) - 0.5) > 0.5 + 1e-9)
        return;
    const bool negative = label.text[0] == '-';
    snprintf(ticks->labels[ticks->count], sizeof *ticks->labels, "%s%.24s", negative ? "−" : "",
             label.text + negative);
    ticks->at[ticks->count++] = at;
}

static double round_step(double least)
{
    const double unit = pow(10, floor(log10(least))), digit = least / unit;
    return unit * (digit <= 1.2 ? 1 : digit <= 2.5 ? 2 : digit <= 6 ? 5 : 10);
}

static ok_phrase label_at(const ok_scale *s, double at, double step)
{
    const double size = fmax(fabs(s->from), fabs(s->to)),
                 angle = s->spacing == OK_LONGITUDES ? ok_wrap(at) : at;
    const char *sides = s->spacing == OK_LONGITUDES ? "EW" : "NS";
    const int decimals = (int)fmax(0, -floor(log10(step) + 1e-9));
    if (s->spacing == OK_DATES)
        return ok_phrase_of("%.16s", ok_format_date(at, s->calendar).text);
    if (s->spacing == OK_LONGITUDES || s->spacing == OK_LATITUDES)
        return ok_phrase_of("%.*f°%.*s", decimals, fabs(angle), fmod(angle, 180) != 0,
                            sides + (angle < 0));
    return size < 1e8 && decimals <= 5 ? ok_phrase_of("%.*f", decimals, at)
                                       : ok_phrase_of("%.*g", 2 + (int)log10(size / step), at);
}

static void add_months(const ok_scale *s, double least, ok_ticks *ticks)
{
    const int64_t step = least > 6   ? 12 * (int64_t)fmax(1, round_step(least / 12))
                         : least > 3 ? 6
                                     : (int64_t)ceil(least),
                  first = 12 * strtol(ok_format_date(s->from, s->calendar).text, NULL, 10) / step;
    for (int64_t month = first * step; month < (first + 12 + OK_MOST_TICKS) * step; month += step) {
        const ok_phrase date = ok_phrase_of("%04d-%02d", (int)(month / 12), (int)(month % 12) + 1);
        double period[2];
        if (ok_parse_date(date.text, s->calendar, period))
            add_tick(s, ticks, period[0], ok_phrase_of("%.*s", step < 12 ? 7 : 4, date.text));
    }
}

ok_ticks ok_scale_ticks(const ok_scale *s, double wanted)
{
    ok_ticks ticks = {0};
    const double least = (s->to - s->from) / wanted;
    const bool degrees = s->spacing == OK_LONGITUDES || s->spacing == OK_LATITUDES;
    if (s->spacing == OK_DOUBLING) {
        for (int power = 0; power < 40; power += 1 + (int)(log2(s->to / s->from) / 12))
            add_tick(s, &ticks, exp2(power), ok_phrase_of("%.0f", exp2(power)));
    } else if (s->spacing == OK_DATES && least > 20 && least < 1e6) {
        add_months(s, least / 30, &ticks);
    } else if (least > 0) {
        const double step = degrees && least > 25     ? 30 * ceil(least / 36)
                            : s->spacing == OK_COUNTS ? fmax(1, round_step(least))
                                                      : round_step(least);
        for (int i = 0; i < OK_MOST_TICKS; i++) {
            const double at = (floor(s->from / step) + i) * step + 0.0;
            add_tick(s, &ticks, at, label_at(s, at, step));
        }
    }
    return ticks;
}

/* Even samples of the two maps by Smith and van der Walt (CC0), the second without its black. */
static const uint32_t samples[][9] = {
    {0x440154, 0x472d7b, 0x3b528b, 0x2c728e, 0x21918c, 0x28ae80, 0x5ec962, 0xaddc30, 0xfde725},
    {0xfcfdbf, 0xfec287, 0xfb8761, 0xe55064, 0xb5367a, 0x812581, 0x4f127b, 0x1c1044}};

uint32_t ok_colour_of(const ok_colours *c, double number)
{
    if (isnan(number))
        return 0;
    double share = fmin(fmax(ok_scale_share(&c->scale, number), 0), 1 - 1e-9);
    share = c->bands ? (floor(share * c->bands) + 0.5) / c->bands : share;
    const double place = share * (c->palette == OK_MAGMA ? 7 : 8), late = place - floor(place);
    const uint32_t *pair = samples[c->palette] + (int)place;
    uint32_t colour = 0xff000000;
    for (int shift = 0; shift < 24; shift += 8)
        colour |= (uint32_t)lround((1 - late) * (pair[0] >> shift & 255) +
                                   late * (pair[1] >> shift & 255))
                  << shift;
    return colour;
}
