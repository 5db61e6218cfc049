#include "support.h"

#include "base/machine.h"
#include "base/random.h"
#include "base/text.h"

#include <stdlib.h>
#include <string.h>

void check_ok(ok_status status, const char *file, int line)
{
    if (status == OK_SUCCESS)
        return;
    print_error("%s\n", ok_message());
    _fail(file, line);
}

void check_close(double got, double wanted, double within, const char *file, int line)
{
    if (fabs(got - wanted) <= within)
        return;
    print_error("%.17g is not within %g of %.17g\n", got, within, wanted);
    _fail(file, line);
}

void start_ranks(void)
{
    MPI_Init(NULL, NULL);
    ok_choose_threads(ok_group_of(MPI_COMM_WORLD));
    if (ok_group_of(MPI_COMM_WORLD).rank == 0)
        return;
    setenv("CMOCKA_TEST_ABORT", "1", 1);
    setenv("CMOCKA_MESSAGE_OUTPUT", "subunit", 1);
    if (!freopen("/dev/null", "w", stdout))
        MPI_Abort(MPI_COMM_WORLD, 1);
}

int end_ranks(int failed)
{
    if (failed)
        MPI_Abort(MPI_COMM_WORLD, 1);
    MPI_Finalize();
    return 0;
}

double draw(double from, double to)
{
    static uint64_t index;
    return from + (to - from) * ok_uniform((ok_stream){.seed = 2024}, index++);
}

ok_model make_model(const char *families, ok_distance distance, const char *values)
{
    ok_phrase names = ok_phrase_of("%s", families), pairs = ok_phrase_of("%s", values);
    ok_model_form form = {.distance = distance,
                          .anisotropic = strstr(values, "ratio") != NULL,
                          .drifting = strstr(values, "drift") != NULL};
    for (const char *name = strtok(names.text, "+*"); name; name = strtok(NULL, "+*"))
        assert_ok(ok_family_named(name, form.count && strchr(families, '*')
                                            ? &form.in_time
                                            : &form.families[form.count++]));
    form.degrees[0] = strstr(values, "b3") ? 3 : 0;
    form.latitude_degree = strstr(values, "a2=") ? 2 : 0;
    ok_model model;
    assert_ok(ok_model_make(&model, &form));
    model.values[0] = 1;
    model.values[model.nugget] = 0;
    for (const char *name = strtok(pairs.text, "="); name; name = strtok(NULL, "=")) {
        int k;
        assert_ok(ok_model_find(&model, name, &k));
        assert_true(ok_parse_number(strtok(NULL, " "), &model.values[k]));
        model.slots[k].state = OK_FREE;
    }
    ok_model_complete(&model);
    return model;
}

ok_observations draw_places(ok_pool *pool, ok_distance distance, int64_t count)
{
    const ok_observations places = ok_observations_new(pool, count, 0);
    assert_ok(ok_pool_check(pool));
    const bool globe = !ok_is_flat(distance);
    for (int64_t i = 0; i < count; i++) {
        const double side = distance == OK_PROJECTED ? 40 : 5000;
        places.east[i] = globe ? draw(-180, 180) : draw(0, side);
        places.north[i] = globe ? asin(draw(-1, 1)) / OK_DEGREE : draw(0, side);
        places.time[i] = floor(draw(0, 6));
        places.value[i] = sin(places.north[i] / 20) + draw(-1, 1);
    }
    if (globe && count >= 4) {
        places.north[0] = 90;
        places.north[1] = -90;
        places.east[3] = ok_wrap(places.east[2] + 180);
        places.north[3] = -places.north[2];
    }
    return places;
}

ok_geometry geometry_around(const ok_observations *places, ok_distance distance)
{
    ok_geometry geometry = {.distance = distance};
    assert_ok(ok_region_around(ok_on_sphere(distance), places->count, places->east, places->north,
                               &geometry.region));
    return geometry;
}

ok_points points_of(ok_pool *pool, const ok_observations *places, ok_distance distance)
{
    const ok_geometry geometry = geometry_around(places, distance);
    const ok_points points = ok_points_new(pool, places->count);
    assert_ok(ok_pool_check(pool));
    ok_points_place(&points, &geometry, places, 0);
    return points;
}
