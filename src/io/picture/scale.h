/* From numbers to places along an axis, and to colours. */
#ifndef OK_IO_PICTURE_SCALE_H
#define OK_IO_PICTURE_SCALE_H

#include "space/calendar.h"

#include <math.h>

typedef enum {
    OK_LINEAR,
    OK_COUNTS,
    OK_DOUBLING,
    OK_DATES,
    OK_LONGITUDES,
    OK_LATITUDES
} ok_spacing;

typedef struct {
    const char *label;
    ok_spacing spacing;
    ok_calendar calendar;
    double from, to;
} ok_scale;

/* One that holds no number yet. */
static inline ok_scale ok_scale_named(const char *label)
{
    return (ok_scale){.label = label, .from = INFINITY, .to = -INFINITY};
}

/* Widens it to hold the finite ones of some numbers, which may be NULL. */
void ok_scale_hold(ok_scale *scale, int64_t count, const double *numbers);

/* Adds a share of its length at each end, and gives a length to one that has none. */
void ok_scale_pad(ok_scale *scale, double share);

/* From 0 at its start to 1 at its end. */
double ok_scale_share(const ok_scale *scale, double number);

enum { OK_MOST_TICKS = 24 };

typedef struct {
    int count;
    double at[OK_MOST_TICKS];
    char labels[OK_MOST_TICKS][32];
} ok_ticks;

/* Round numbers, about as many as `wanted`. */
ok_ticks ok_scale_ticks(const ok_scale *scale, double wanted);

/* Both are perceptually uniform. The second runs from light to dark. */
typedef enum { OK_VIRIDIS, OK_MAGMA } ok_palette;

typedef struct {
    ok_scale scale;
    ok_palette palette;
    int bands; /* of equal colour, as between contours; or 0 */
} ok_colours;

/* As 0xAARRGGBB; 0 for NaN. */
uint32_t ok_colour_of(const ok_colours *colours, double number);

#endif
