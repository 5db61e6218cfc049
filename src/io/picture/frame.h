/* What plots and maps share: a title, two axes and a colour bar around an area of the sheet. */
#ifndef OK_IO_PICTURE_FRAME_H
#define OK_IO_PICTURE_FRAME_H

#include "io/picture/canvas.h"
#include "io/picture/scale.h"

#define OK_INK 0xff1a1a1aU
#define OK_TYPE_SIZE 13.0

typedef struct {
    void *sheet;
    ok_area area;
    ok_scale x, y;
} ok_frame;

/* Opens a sheet with room around an area of this size, and for a colour bar or a legend if there is
 * an `aside`. The caller closes the sheet. */
void ok_frame_open(ok_frame *frame, const char *title, double width, double height, bool aside);

ok_spot ok_frame_spot(const ok_frame *frame, double x, double y);

/* Its inverse, for even scales. */
ok_spot ok_frame_numbers(const ok_frame *frame, ok_spot spot);

void ok_frame_axes(const ok_frame *frame);
void ok_frame_colour_bar(const ok_frame *frame, const ok_colours *colours);

#endif
