/* Counter-based random streams: a draw depends on its seed, stream and index alone, so every rank
 * count gives the same draws. */
#ifndef OK_BASE_RANDOM_H
#define OK_BASE_RANDOM_H

#include "base/status.h"

/* A normal's central 95% lies within this many deviations. */
#define OK_Z95 1.959963984540054

typedef enum {
    OK_DRAW_TRAIN,
    OK_DRAW_TEST,
    OK_DRAW_FOLDS,
    OK_DRAW_SELECTION,
    OK_DRAW_FIELD,
    OK_DRAW_NOISE,
    OK_DRAW_OBSERVED_NOISE,
    OK_DRAW_SERIES,
    OK_DRAW_CUBATURE
} ok_purpose;

typedef struct {
    uint64_t seed;
    ok_purpose purpose;
    uint64_t replicate;
} ok_stream;

/* Uniform on (0, 1). */
double ok_uniform(ok_stream stream, uint64_t index);

double ok_normal(ok_stream stream, uint64_t index);

void ok_shuffle(ok_stream stream, int64_t *items, int64_t count);

#endif
