#include "io/picture/projection.h"

#include "space/geometry.h"

/* Savric, Patterson and Jenny (2019): y is this polynomial of the parametric latitude. */
static double equal_earth(double theta, double *slope)
{
    const double a[] = {1.340264, -0.081106, 0.000893, 0.003796}, t2 = theta * theta,
                 t6 = t2 * t2 * t2;
    *slope = a[0] + 3 * a[1] * t2 + t6 * (7 * a[2] + 9 * a[3] * t2);
    return theta * (a[0] + a[1] * t2 + t6 * (a[2] + a[3] * t2));
}

ok_spot ok_project(ok_projection pole, double lon, double lat)
{
    if (pole) {
        const double radius = 2 * sin((90 - pole * lat) / 2 * OK_DEGREE);
        const double x = radius * sin(lon * OK_DEGREE), y = -radius * pole * cos(lon * OK_DEGREE);
        return (ok_spot){x, y};
    }
    const double m = sqrt(0.75), theta = asin(m * sin(lat * OK_DEGREE));
    double slope;
    const double y = equal_earth(theta, &slope);
    return (ok_spot){lon * OK_DEGREE * cos(theta) / (m * slope), y};
}

ok_spot ok_unproject(ok_projection pole, ok_spot p)
{
    if (pole)
        return (ok_spot){atan2(p.x, -pole * p.y) / OK_DEGREE,
                         pole * (90 - 2 * asin(hypot(p.x, p.y) / 2) / OK_DEGREE)};
    const double m = sqrt(0.75);
    double theta = p.y / 1.3, slope;
    for (int step = 0; step < 4; step++)
        theta -= (equal_earth(theta, &slope) - p.y) / slope;
    return (ok_spot){m * p.x * slope / cos(theta) / OK_DEGREE, asin(sin(theta) / m) / OK_DEGREE};
}
