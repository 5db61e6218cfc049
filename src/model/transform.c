#include "model/transform.h"

#include <math.h>
#include <stddef.h>

const char *const ok_transform_names[] = {"none", "sqrt", "log", NULL};

double ok_transform_apply(ok_transform transform, double value)
{
    return transform == OK_SQRT ? sqrt(value) : transform == OK_LOG ? log(value) : value;
}

void ok_transform_undo(ok_transform transform, double *mean, double *deviation)
{
    const double m = *mean, v = *deviation * *deviation;
    if (transform == OK_SQRT) {
        *mean = m * m + v;
        *deviation = sqrt(4 * m * m * v + 2 * v * v);
    } else if (transform == OK_LOG) {
        *mean = exp(m + v / 2);
        *deviation = *mean * sqrt(expm1(v));
    }
}
