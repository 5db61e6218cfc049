#include "support.h"

#include "space/calendar.h"
#include "space/grid.h"
#include "space/index.h"

#include <time.h>

static void check_decoding(const char *units, ok_calendar calendar, double value, const char *date)
{
    assert_ok(ok_decode_times(units, calendar, &value, 1));
    assert_string_equal(ok_format_date(value, calendar).text, date);
}

TEST(times_are_decoded_in_their_calendar)
{
    check_decoding("months since 1958-1-1 00:00:00", OK_STANDARD, 1, "1958-02-01");
    check_decoding("months since 1958-1-1 00:00:00", OK_STANDARD, 229, "1977-02-01");
    check_decoding("days since 2000-01-01", OK_STANDARD, 59, "2000-02-29");
    check_decoding("days since 2000-01-01", OK_NO_LEAP, 59, "2000-03-01");
    check_decoding("days since 2001-01-01", OK_ALL_LEAP, 59, "2001-02-29");
    check_decoding("days since 2000-01-01", OK_360_DAY, 59.5, "2000-02-30T12:00:00");
    check_decoding("days since 1582-10-04", OK_STANDARD, 1, "1582-10-15");
    check_decoding("days since 1900-02-28", OK_JULIAN, 1, "1900-02-29");
    check_decoding("minutes since 1990-01-01T06:00:00+06:00", OK_STANDARD, 90,
                   "1990-01-01T01:30:00");
    /* The NCEP reanalysis starts here, counted from a Julian date. */
    check_decoding("hours since 1-1-1 00:00:0.0", OK_STANDARD, 17067072, "1948-01-01");
}

TEST(gregorian_dates_are_those_of_the_c_library)
{
    for (int day = -100000; day < 100000; day += 37) {
        char text[32];
        double period[2];
        const time_t seconds = (time_t)day * 86400;
        strftime(text, sizeof text, "%Y-%m-%d", gmtime(&seconds));
        assert_string_equal(ok_format_date(day, OK_PROLEPTIC).text, text);
        assert_true(ok_parse_date(text, OK_PROLEPTIC, period));
        assert_close(period[0], day, 0);
    }
}

TEST(impossible_dates_are_not_read)
{
    static const char *const texts[] = {"1970-02-30", "1970-13-01", "1970-01-01T25:00",
                                        "1970",       "x",          ""};
    double period[2];
    for (int i = 0; i < OK_COUNT(texts); i++)
        assert_false(ok_parse_date(texts[i], OK_STANDARD, period));
}

static ok_grid default_grid(ok_pool *pool, const ok_observations *places, double step)
{
    const ok_geometry geometry = geometry_around(places, OK_CHORDAL);
    ok_grid grid;
    assert_ok(
        ok_grid_make(pool, &geometry, (ok_grid_request){step, {NAN, NAN}, {NAN, NAN}}, &grid));
    return grid;
}

TEST(a_region_across_the_date_line_gets_a_grid_of_its_own_size)
{
    OK_SCOPED_POOL(pool);
    const ok_observations places = {.count = 4,
                                    .east = (double[]){170.3, -175.2, 179, 20},
                                    .north = (double[]){70, 80, 85, 90}};
    const ok_grid grid = default_grid(&pool, &places, 0.1);
    assert_int_equal(grid.east.count, 146);
    assert_close(grid.east.values[0], 170.3, 0);
    assert_close(grid.east.values[145], 184.8, 0);
    assert_close(grid.north.values[grid.north.count - 1], 90, 0);
}

TEST(global_data_get_the_globe_with_no_meridian_twice)
{
    OK_SCOPED_POOL(pool);
    const ok_observations places = draw_places(&pool, OK_CHORDAL, 200);
    const ok_grid grid = default_grid(&pool, &places, NAN);
    assert_int_equal(grid.east.count, 360);
    assert_int_equal(grid.north.count, 181);
    assert_close(grid.north.values[0], -90, 0);
}

TEST(a_place_is_the_same_at_any_turn_of_its_longitude)
{
    const double east[] = {ok_wrap(-9.9), ok_wrap(350.1), ok_wrap(710.1), 5, 77, ok_wrap(180),
                           -180};
    const double north[] = {10, 10, 10, -90, -90, 0, 0};
    int64_t first[OK_COUNT(east)];
    assert_ok(ok_match_places(true, OK_COUNT(east), east, north, NULL, first));
    assert_memory_equal(first, ((const int64_t[]){0, 0, 0, 3, 3, 5, 5}), sizeof first);
}

TEST(the_index_finds_the_neighbours_that_all_pairs_do)
{
    OK_SCOPED_POOL(pool);
    enum { N = 900 };
    const ok_observations places = draw_places(&pool, OK_CHORDAL, N);
    for (int i = 100; i < 300; i++) { /* at a pole, and on both sides of the date line */
        places.east[i] = i < 200 ? draw(-180, 180) : ok_wrap(draw(179, 181));
        places.north[i] = i < 160 ? 90 : i < 200 ? draw(88, 90) : draw(-1, 1);
    }
    const ok_points given = points_of(&pool, &places, OK_CHORDAL);
    ok_index index;
    assert_ok(ok_index_build(&pool, &given, false, &index));
    for (int i = 0; i < N; i++) {
        int32_t found[N];
        const double radius = pow(10, draw(0, 4.2));
        const int64_t count = ok_index_near(&index, &given, i, radius, i / 2, found);
        int64_t seen = 0;
        for (int position = i / 2; position < N; position++) {
            const int64_t j = index.original[position];
            if (hypot(hypot(given.x[i] - given.x[j], given.y[i] - given.y[j]),
                      given.z[i] - given.z[j]) <= radius)
                assert_true(seen < count && found[seen++] == position);
        }
        assert_int_equal(count, seen);
    }
}

int main(void)
{
    const struct CMUnitTest space[] = {
        cmocka_unit_test(times_are_decoded_in_their_calendar),
        cmocka_unit_test(gregorian_dates_are_those_of_the_c_library),
        cmocka_unit_test(impossible_dates_are_not_read),
        cmocka_unit_test(a_region_across_the_date_line_gets_a_grid_of_its_own_size),
        cmocka_unit_test(global_data_get_the_globe_with_no_meridian_twice),
        cmocka_unit_test(the_index_finds_the_neighbours_that_all_pairs_do),
        cmocka_unit_test(a_place_is_the_same_at_any_turn_of_its_longitude),
    };
    return cmocka_run_group_tests(space, NULL, NULL);
}
