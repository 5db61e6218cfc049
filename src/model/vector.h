/* The kernel's two inner loops, for each instruction set. Private to the kernel. */
#ifndef OK_MODEL_VECTOR_H
#define OK_MODEL_VECTOR_H

#include "model/kernel.h"

#include <string.h>

/* A pair of points has a key s that grows with their distance and needs no root or arc:
 *     SQUARED  h^2          ARC    tan^2(t/2) = |p - q|^2 / |p + q|^2, for the angle t
 *     BLOCKS   h^2, with h = |dx| + |dy|      STRETCHED  h^2, after a rotation and a stretch
 * Each is multiplied by `scale`. */
typedef struct {
    enum { OK_SQUARED, OK_ARC, OK_BLOCKS, OK_STRETCHED } kind;
    double scale;
    double along[2], across[2]; /* the stretched axes */
} ok_metric;

/* The exponent and the first four mantissa bits of s pick a piece: 16 to an octave, from 2^-80 to
 * 2^48. That suits the cusp at zero. A piece is a polynomial of degree 7 on [-1, 1), and fills one
 * cache line. Keys outside the table fall on its first and last piece. */
enum { OK_PIECE_SHIFT = 48, OK_FIRST_PIECE = (1023 - 80) * 16, OK_PIECES = 128 * 16, OK_TERMS = 8 };

typedef struct {
    /* Keys from one point to each of `rows`. */
    void (*keys)(const ok_metric *metric, const ok_points *rows, const double *point, double *keys);
    /* Keys among some points, in panels. */
    void (*panel_keys)(const ok_metric *metric, const ok_points *points, double *keys);
    /* Evaluates the table. Returns true if a value is NaN, which marks a piece that is not there.
     */
    bool (*look_up)(const double *table, int count, const double *keys, double *values);
} ok_vector_loops;

const ok_vector_loops *ok_vector_loops_for(ok_path path);

static inline int ok_piece_of(double key)
{
    uint64_t bits;
    memcpy(&bits, &key, sizeof bits);
    const int piece = (int)(bits >> OK_PIECE_SHIFT) - OK_FIRST_PIECE;
    return piece < 0 ? 0 : piece < OK_PIECES ? piece : OK_PIECES - 1;
}

/* The least key of a piece. */
static inline double ok_piece_start(int piece)
{
    const uint64_t bits = (uint64_t)(piece + OK_FIRST_PIECE) << OK_PIECE_SHIFT;
    double key;
    memcpy(&key, &bits, sizeof key);
    return key;
}

static inline double ok_polynomial(const double *c, double t)
{
    const double t2 = t * t;
    return c[0] + (c[1] * t +
                   t2 * ((c[2] + c[3] * t) + t2 * ((c[4] + c[5] * t) + t2 * (c[6] + c[7] * t))));
}

#endif
