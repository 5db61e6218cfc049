#include "model/taper.h"

#include <gsl/gsl_integration.h>

enum { NODES = 64 };

const char *const ok_taper_names[] = {"askey", "wendland1", "wendland2", NULL};

double ok_taper_least_shape(int smoothness)
{
    return 2 + smoothness;
}

ok_status ok_taper_check(const ok_taper *taper, ok_distance distance)
{
    const double least = ok_taper_least_shape(taper->smoothness);
    if (distance == OK_MANHATTAN)
        return OK_REFUSE("a taper is not valid with manhattan distance; use euclidean");
    if (taper->shape < least || taper->shape > OK_WENDLAND_MAX_SHAPE)
        return OK_REFUSE("the shape of the %s taper is %g, and must be from %g to %d",
                         ok_taper_names[taper->smoothness], taper->shape, least,
                         OK_WENDLAND_MAX_SHAPE);
    if (distance == OK_GREAT_CIRCLE && taper->range > M_PI * OK_RADIUS)
        return OK_REFUSE("the taper's range is %g, and must be at most %g (half the globe) with "
                         "great-circle distance",
                         taper->range, M_PI * OK_RADIUS);
    return OK_SUCCESS;
}

double ok_taper_serves(const ok_taper *taper)
{
    return taper->smoothness + 0.5;
}

/* Gauss's rule on each side of the cap is exact for a whole shape of up to 100. */
static ok_special mixture(const ok_taper *taper, double x)
{
    gsl_integration_glfixed_table *rule = gsl_integration_glfixed_table_alloc(NODES);
    const double ends[] = {x, fmax(x, taper->rising ? taper->cap : 0), 1};
    ok_special sum = {0};
    for (int side = 0; side < 2 && x < 1; side++)
        for (size_t node = 0; node < NODES && ends[side] < ends[side + 1]; node++) {
            double s, weight;
            ok_special w = {0};
            gsl_integration_glfixed_point(ends[side], ends[side + 1], node, &s, &weight, rule);
            ok_wendland_function(taper->smoothness, taper->shape, 1, &(double){x / s}, false, &w);
            weight *= taper->scale * pow(s, taper->shape + 2 * taper->smoothness) *
                      (side ? taper->cap : s);
            sum.value += weight * w.value;
            sum.stretch += weight * w.stretch;
        }
    gsl_integration_glfixed_table_free(rule);
    return sum;
}

static double weight_at_zero(const ok_taper *taper, int i)
{
    const double power = taper->shape + 2 * taper->smoothness;
    return i ? taper->alpha[i] / (power + 1) : 1 / (power + 2);
}

ok_taper ok_taper_of_pair(const ok_taper *taper, int i, int j)
{
    ok_taper pair = *taper;
    if (taper->alpha[1] > 0) {
        pair.rising = i == 0 || j == 0;
        pair.cap = fmin(i ? taper->alpha[i] : 1, j ? taper->alpha[j] : 1);
        pair.scale = 1 / sqrt(weight_at_zero(taper, i) * weight_at_zero(taper, j));
    }
    return pair;
}

void ok_taper_values(const ok_taper *taper, int count, const double *h, ok_special *out)
{
    double x[16] = {0};
    for (int i = 0; i < count; i++)
        x[i] = h[i] / taper->range;
    if (taper->cap == 0)
        ok_wendland_function(taper->smoothness, taper->shape, count, x, false, out);
    for (int i = 0; taper->cap > 0 && i < count; i++)
        out[i] = mixture(taper, x[i]);
}
