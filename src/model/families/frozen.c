/* Taylor's frozen field: a Matern field that the wind carries along unchanged. */
#include "model/family.h"
#include "model/special.h"

enum { RANGE, SMOOTHNESS, VELOCITY_X, VELOCITY_Y };

static double at(const double *p, const ok_lag *lag)
{
    const double left = hypot(lag->hx - p[VELOCITY_X] * lag->u, lag->hy - p[VELOCITY_Y] * lag->u);
    return ok_matern_value(p[SMOOTHNESS], left / p[RANGE]);
}

const ok_family ok_frozen = {
    .name = "frozen",
    .formula = "M(length of ((hx, hy) - (velocity_x, velocity_y) u) / range; smoothness)",
    .validity = "a plane",
    .parameters = {OK_RANGE_PARAMETER, OK_SMOOTHNESS_PARAMETER("smoothness"),
                   OK_SPEED_PARAMETER("velocity_x", 0), OK_SPEED_PARAMETER("velocity_y", 90)},
    .distances = OK_WITH_PLANE,
    .directional = true,
    .at = at,
};
