#include "support.h"

#include "model/kernel.h"

/* More rows than one chunk, and no multiple of a vector's length. */
enum { ROWS = 301, COLUMNS = 23, ENTRIES = ROWS * COLUMNS };

static const struct {
    const char *families;
    ok_distance distance;
    const char *values;
    ok_taper taper;
} models[] = {
    {"matern", OK_CHORDAL, "variance=7 range=1500 smoothness=1.7", {0}},
    {"matern", OK_CHORDAL, "range=30 smoothness=0.05", {0}},
    {"matern", OK_PROJECTED, "range=90 smoothness=48.3", {0}},
    {"matern", OK_GREAT_CIRCLE, "range=4000 smoothness=0.3", {0}},
    {"exponential", OK_MANHATTAN, "variance=1e-20 range=700", {0}},
    {"gaussian", OK_EUCLIDEAN, "variance=1e20 range=400", {0}},
    {"powered-exponential", OK_CHORDAL, "range=2000 shape=1.9", {0}},
    {"cauchy", OK_GREAT_CIRCLE, "range=100 shape=0.8 decay=0.3", {0}},
    {"spherical", OK_GREAT_CIRCLE, "range=19990", {0}},
    {"wendland", OK_CHORDAL, "range=5000 smoothness=0.6 shape=2.7", {0}},
    {"hole-effect", OK_EUCLIDEAN, "range=40", {0}},
    {"sine-power", OK_CHORDAL, "weight=0.6 shape=0.7", {0}},
    {"sine-power", OK_GREAT_CIRCLE, "weight=0.6 shape=1.7", {0}},
    {"spherical+spherical+exponential",
     OK_EUCLIDEAN,
     "range=900 variance.2=2 range.2=2100 variance.3=0.5 range.3=50 ratio=0.4 angle=35",
     {0}},
    {"matern",
     OK_PROJECTED,
     "range=900 smoothness=1.2 ratio=0.5 angle=100",
     {.smoothness = 1, .shape = 3, .range = 2000}},
    {"cauchy",
     OK_GREAT_CIRCLE,
     "range=900 shape=0.9 decay=1",
     {.smoothness = 0, .shape = 7.5, .range = 9000}},
};

static ok_model listed_model(int m)
{
    ok_model model = make_model(models[m].families, models[m].distance, models[m].values);
    model.taper = models[m].taper;
    return model;
}

static double *tile_of(ok_pool *pool, const ok_model *model, ok_path path, int what,
                       const ok_points *rows)
{
    /* The kernel has held another model first, as it has in a fit. */
    ok_model other = *model;
    other.values[1] *= 0.9;
    ok_kernel *kernel = ok_kernel_new(pool, &other, path);
    double *tile = OK_NEW(pool, double, ENTRIES);
    assert_ok(ok_pool_check(pool));
    const ok_points columns = ok_points_part(rows, 0, COLUMNS);
    if (path != OK_PLAIN)
        ok_kernel_tile(kernel, what, rows, &columns, tile, ROWS);
    ok_kernel_set(kernel, model);
    ok_kernel_tile(kernel, what, rows, &columns, tile, ROWS);
    return tile;
}

/* Some points lie ever closer to one, down to where the table ends. */
static ok_points draw_points(ok_pool *pool, ok_distance distance)
{
    const ok_observations places = draw_places(pool, distance, ROWS);
    for (int i = 0; i < 16; i++) {
        places.east[30 + i] = places.east[5] + pow(10, -i);
        places.north[30 + i] = places.north[5];
    }
    return points_of(pool, &places, distance);
}

TEST(every_path_matches_the_plain_one_to_1e_13_of_the_sill)
{
    print_message("paths up to %s\n", ok_path_names[ok_best_path()]);
    for (int m = 0; m < OK_COUNT(models); m++) {
        OK_SCOPED_POOL(pool);
        const ok_model model = listed_model(m);
        const ok_points rows = draw_points(&pool, model.distance);
        const double *plain = tile_of(&pool, &model, OK_PLAIN, OK_COVARIANCE, &rows);
        for (ok_path path = OK_PORTABLE; path <= ok_best_path(); path++) {
            const double *tile = tile_of(&pool, &model, path, OK_COVARIANCE, &rows);
            for (int i = 0; i < ENTRIES; i++)
                assert_close(tile[i], plain[i], 1e-13 * ok_model_sill(&model));
        }
    }
}

TEST(derivative_tiles_match_differences_of_plain_tiles)
{
    for (int m = 0; m < OK_COUNT(models); m++) {
        OK_SCOPED_POOL(pool);
        const ok_model model = listed_model(m);
        const ok_points rows = draw_points(&pool, model.distance);
        for (int k = 0; k < model.count; k++) {
            if (k == model.nugget)
                continue;
            const double step = 1e-6 * model.values[k];
            ok_model moved = model;
            moved.values[k] = model.values[k] + step;
            const double *ahead = tile_of(&pool, &moved, OK_PLAIN, OK_COVARIANCE, &rows);
            moved.values[k] = model.values[k] - step;
            const double *behind = tile_of(&pool, &moved, OK_PLAIN, OK_COVARIANCE, &rows);
            const double *slopes = tile_of(&pool, &model, ok_best_path(), k, &rows);
            for (int i = 0; i < ENTRIES; i++)
                assert_close(slopes[i], (ahead[i] - behind[i]) / (2 * step),
                             1e-7 * ok_model_sill(&model) / model.values[k]);
        }
    }
}

static double distance_between(ok_distance distance, const char *anisotropy, const double *east,
                               const double *north)
{
    OK_SCOPED_POOL(pool);
    ok_model model = make_model("exponential", distance, anisotropy);
    model.values[1] = 1000;
    const ok_observations places = {.count = 2,
                                    .east = (double *)east,
                                    .north = (double *)north,
                                    .time = (double[]){0, 0},
                                    .variable = (double[]){0, 0}};
    const ok_points points = points_of(&pool, &places, distance);
    double tile[4];
    ok_kernel_tile(ok_kernel_new(&pool, &model, ok_best_path()), OK_COVARIANCE, &points, &points,
                   tile, 2);
    return -1000 * log(tile[1]);
}

TEST(distances_are_those_of_geometry)
{
    const double km = OK_RADIUS * OK_DEGREE, zeros[] = {0, 0}, quarter[] = {170, -100};
    assert_close(distance_between(OK_GREAT_CIRCLE, "", quarter, zeros), 90 * km, 1e-6);
    assert_close(distance_between(OK_CHORDAL, "", quarter, zeros), M_SQRT2 * OK_RADIUS, 1e-6);
    assert_close(distance_between(OK_CHORDAL, "", quarter, (const double[]){90, 90}), 0, 0);
    assert_close(distance_between(OK_GREAT_CIRCLE, "", zeros, (const double[]){0, 1e-7}), 1e-7 * km,
                 1e-11);
    assert_close(distance_between(OK_PROJECTED, "", quarter, (const double[]){60, 60}), 45 * km,
                 1e-6);
    assert_close(distance_between(OK_MANHATTAN, "", (const double[]){0, 3}, (const double[]){4, 0}),
                 7, 1e-9);
}

TEST(the_long_axis_points_clockwise_from_north)
{
    const double up[] = {0, 100}, down[] = {0, -100}, diagonal = 100 * M_SQRT2;
    assert_close(distance_between(OK_EUCLIDEAN, "ratio=0.25 angle=45", up, up), diagonal, 1e-9);
    assert_close(distance_between(OK_EUCLIDEAN, "ratio=0.25 angle=45", up, down), 4 * diagonal,
                 1e-9);
}

int main(void)
{
    const struct CMUnitTest kernel[] = {
        cmocka_unit_test(every_path_matches_the_plain_one_to_1e_13_of_the_sill),
        cmocka_unit_test(derivative_tiles_match_differences_of_plain_tiles),
        cmocka_unit_test(distances_are_those_of_geometry),
        cmocka_unit_test(the_long_axis_points_clockwise_from_north),
    };
    return cmocka_run_group_tests(kernel, NULL, NULL);
}
