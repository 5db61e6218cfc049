#include "model/transform.h"

#include <math.h>
#include <stddef.h>

const char *const ok_transform_names[] = {"none", "sqrt", "log", "logit", NULL};

double ok_transform_apply(ok_transform transform, double value)
{
    return transform == OK_SQRT    ? sqrt(value)
           : transform == OK_LOG   ? log(value)
           : transform == OK_LOGIT ? log(value / (1 - value))
                                   : value;
}

/* By the trapezoid rule, whose error falls exponentially as the step shrinks against the distance
 * to the logistic function's poles. */
static void undo_logit(double *mean, double *deviation)
{
    const double middle = 1 / (1 + exp(-*mean)), step = 0.6 / fmin(fmax(*deviation, 1), 100);
    const int reach = *deviation > 0 ? (int)(9 / step) : 0;
    double first = 0, second = 0;
    for (int i = -reach; i <= reach; i++) {
        const double z = i * step, weight = step * exp(-z * z / 2) / sqrt(2 * M_PI),
                     off = 1 / (1 + exp(-*mean - z * *deviation)) - middle;
        first += weight * off;
        second += weight * off * off;
    }
    *mean = middle + first;
    *deviation = sqrt(second - first * first);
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
    } else if (transform == OK_LOGIT)
        undo_logit(mean, deviation);
}
