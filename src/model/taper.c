#include "model/taper.h"

#include "model/special.h"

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
