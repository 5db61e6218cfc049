/* Points and weights that integrate a density which is roughly the standard normal. */
#ifndef OK_INFER_DYNAMIC_CUBATURE_H
#define OK_INFER_DYNAMIC_CUBATURE_H

#include "base/pool.h"
#include "base/random.h"

typedef enum { OK_SOBOL, OK_CCD, OK_AT_MODE } ok_cubature_kind;

extern const char *const ok_cubature_names[];

/* The integral of f is about the sum of f(point) exp(log_weight). */
typedef struct {
    int count;
    double *points, *log_weights;
} ok_cubature;

/* Only Sobol's takes a count, which it makes even, and a stream. Any even number of its first
 * points is a rule too. */
ok_status ok_cubature_make(ok_pool *pool, ok_cubature_kind kind, int dimensions, int count,
                           ok_stream stream, ok_cubature *rule);

#endif
