#include "io/picture/canvas.h"

const ok_canvas_kind ok_canvas = {0};
