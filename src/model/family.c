#include "model/family.h"

#include "base/text.h"

extern const ok_family ok_matern, ok_exponential, ok_gaussian, ok_powered_exponential, ok_cauchy,
    ok_spherical, ok_wendland, ok_hole_effect, ok_sine_power, ok_power, ok_rational,
    ok_polynomial_variogram, ok_cosine_series, ok_gneiting, ok_gneiting_matern,
    ok_gneiting_wendland_space, ok_gneiting_wendland_time, ok_ma1, ok_arma, ok_frozen,
    ok_asymmetric_matern, ok_asymmetric_matern_cauchy;

const ok_family *const ok_families[] = {&ok_matern,
                                        &ok_exponential,
                                        &ok_gaussian,
                                        &ok_powered_exponential,
                                        &ok_cauchy,
                                        &ok_spherical,
                                        &ok_wendland,
                                        &ok_hole_effect,
                                        &ok_sine_power,
                                        &ok_power,
                                        &ok_rational,
                                        &ok_polynomial_variogram,
                                        &ok_cosine_series,
                                        &ok_gneiting,
                                        &ok_gneiting_matern,
                                        &ok_gneiting_wendland_space,
                                        &ok_gneiting_wendland_time,
                                        &ok_ma1,
                                        &ok_arma,
                                        &ok_frozen,
                                        &ok_asymmetric_matern,
                                        &ok_asymmetric_matern_cauchy,
                                        NULL};

ok_status ok_family_named(const char *name, const ok_family **family)
{
    const char *names[OK_COUNT(ok_families)] = {NULL};
    for (int i = 0; ok_families[i]; i++)
        names[i] = ok_families[i]->name;
    const int index = ok_name_index(name, names);
    if (index < 0)
        return OK_REFUSE("unknown family '%s'; %s", name, ok_suggest(name, names).text);
    *family = ok_families[index];
    return OK_SUCCESS;
}

int ok_family_size(const ok_family *family)
{
    int size = 0;
    while (family->parameters[size].name)
        size++;
    return size;
}

double ok_preset_zero(const double *p, ok_distance distance)
{
    (void)p, (void)distance;
    return 0;
}

double ok_preset_one(const double *p, ok_distance distance)
{
    (void)p, (void)distance;
    return 1;
}

double ok_support_is_range(const double *p)
{
    return p[0];
}

double ok_smoothness_half(const double *p)
{
    (void)p;
    return 0.5;
}

double ok_smoothness_of_power(const double *p)
{
    return p[1] >= 2 ? INFINITY : p[1] / 2;
}

void ok_cap_unless_straight(ok_distance distance, double cap, ok_bounds *bounds)
{
    if (OK_WITH(distance) & OK_WITH_STRAIGHT)
        return;
    bounds->upper = cap;
    bounds->reason = distance == OK_GREAT_CIRCLE
                         ? "with great-circle distance; `distance: chordal` allows more"
                         : "with manhattan distance; `distance: euclidean` allows more";
}

void ok_cap_at_antipode(ok_distance distance, ok_bounds *bounds)
{
    if (distance != OK_GREAT_CIRCLE)
        return;
    bounds->upper = M_PI * OK_RADIUS;
    bounds->reason = "(half the globe) with great-circle distance; `distance: chordal` allows more";
}
