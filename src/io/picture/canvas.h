/* A sheet to draw on, in points from its top left corner. The build takes it from cairo.c, or from
 * blank.c where there is no Cairo. Drawing keeps its first failure for `close`. */
#ifndef OK_IO_PICTURE_CANVAS_H
#define OK_IO_PICTURE_CANVAS_H

#include "base/status.h"

enum { OK_PIXELS_A_POINT = 2 };

typedef struct {
    double x, y;
} ok_spot;

typedef struct {
    double left, top, width, height;
} ok_area;

/* A width of 0 fills a shape. */
typedef struct {
    uint32_t colour; /* 0xAARRGGBB */
    double width;
    bool dashed;
} ok_pen;

typedef struct {
    double size;
    double across, down; /* the shares of its width and height that lie before its spot */
    bool upright;        /* it reads upwards */
} ok_lettering;

/* The colour at a spot, or 0 for none. */
typedef uint32_t ok_shader(const void *context, ok_spot spot);

typedef struct {
    void *(*open)(double width, double height);

    /* A spot that is not finite lifts the pen. */
    void (*path)(void *sheet, ok_pen pen, int64_t count, const ok_spot *spots);
    void (*dot)(void *sheet, ok_pen pen, ok_spot spot, double radius);
    void (*text)(void *sheet, ok_lettering lettering, ok_spot spot, const char *text);
    double (*text_width)(void *sheet, double size, const char *text);
    void (*shade)(void *sheet, ok_area box, ok_shader *shader, const void *context);

    /* NULL frees the whole sheet again. */
    void (*clip)(void *sheet, const ok_area *box);

    /* Writes a PNG file, and frees the sheet. */
    ok_status (*close)(void *sheet, const char *path);
} ok_canvas_kind;

/* Its members are NULL in a build that cannot draw. */
extern const ok_canvas_kind ok_canvas;

#endif
