#include "support.h"

#include "base/algebra.h"
#include "io/csv.h"
#include "model/kernel.h"
#include "model/space_time.h"
#include "model/special.h"

#include <string.h>

static double covariance(const ok_model *model, double h)
{
    double value;
    ok_model_covariance(model, 1, &h, &value, NULL);
    return value;
}

static double cell(const ok_table *table, const char *name, int64_t row)
{
    ok_column *column = ok_table_find(table, name);
    assert_ok(ok_table_numbers(table, column));
    return column->numbers[row];
}

/* The file holds independently computed values, to 12 digits or more. */
TEST(families_give_the_reference_values)
{
    OK_SCOPED_POOL(pool);
    ok_table table;
    assert_ok(ok_csv_read(&pool, "tests/unit/covariances.csv", &table));
    assert_true(table.rows > 70);
    for (int64_t i = 0; i < table.rows; i++) {
        const double angle = cell(&table, "angle", i), wanted = cell(&table, "value", i);
        const ok_model model =
            make_model(table.columns[0].text[i], isnan(angle) ? OK_EUCLIDEAN : OK_GREAT_CIRCLE,
                       table.columns[1].text[i]);
        const double h =
            isnan(angle) ? hypot(cell(&table, "hx", i), cell(&table, "hy", i)) : angle * OK_RADIUS;
        const bool full = strlen(ok_table_find(&table, "value")->text[i]) > 17;
        const ok_lag lag = {h, cell(&table, "hx", i), cell(&table, "hy", i), cell(&table, "u", i),
                            0};
        assert_close(ok_model_is_timed(&model) ? ok_space_time_covariance(&model, model.values, lag)
                     : ok_model_is_intrinsic(&model) ? ok_model_sill(&model) - covariance(&model, h)
                                                     : covariance(&model, h),
                     wanted,
                     (full ? 1e-13 : 5e-12) * fabs(wanted) +
                         (ok_model_is_intrinsic(&model) ? 2e-15 : 0));
    }
}

TEST(matern_is_right_at_great_smoothness_and_finite_at_extreme_lags)
{
    static const double known[][2] = {{50, 0.994911222223}, {100, 0.997477965695}};
    for (int i = 0; i < OK_COUNT(known); i++) {
        ok_special m[3];
        ok_matern_function(known[i][0], 3, (const double[]){1, 1e-300, 1e5}, true, m);
        assert_close(m[0].value, known[i][1], 1e-12);
        assert_close(m[1].value, 1, 1e-13);
        assert_close(m[2].value, 0, 0);
    }
}

TEST(wendland_quadrature_matches_the_closed_form_up_to_its_limits)
{
    static const double shapes[][2] = {{0, 1.5}, {1, 2.5},   {2, 7.3},
                                       {0, 200}, {10, 11.5}, {10, 200}};
    static const double x[] = {1e-12, 1e-6, 1e-3, 0.02, 0.3, 0.9, 0.999999};
    for (int s = 0; s < OK_COUNT(shapes); s++) {
        ok_special closed[OK_COUNT(x)], summed[OK_COUNT(x)];
        ok_wendland_function(shapes[s][0], shapes[s][1], OK_COUNT(x), x, false, closed);
        ok_wendland_function(shapes[s][0], shapes[s][1], OK_COUNT(x), x, true, summed);
        for (int i = 0; i < OK_COUNT(x); i++)
            assert_close(summed[i].value, closed[i].value, 1e-13);
    }
}

/* Every third parameter lies on the bound that validity sets. */
static ok_model draw_valid_model(const ok_family *family, ok_distance distance, bool inside)
{
    ok_model model = make_model(family->name, distance, "");
    for (int k = 1; k < model.nugget; k++)
        model.slots[k].state = OK_FREE;
    for (int k = 1; k < model.nugget; k++) {
        const ok_bounds bounds = ok_model_bounds(&model, k);
        const ok_kind kind = model.slots[k].kind;
        if (kind == OK_SPEED) {
            model.values[k] = draw(-900, 900);
            continue;
        }
        if (isinf(bounds.lower)) {
            model.values[k] = bounds.upper - (inside || draw(0, 3) > 1 ? draw(0.1, 3) : 0);
            continue;
        }
        const bool range = kind == OK_RANGE;
        const double top = fmin(bounds.upper, range ? 30000 : bounds.lower + 4);
        model.values[k] = bounds.lower + (top - bounds.lower) * draw(0.03, 0.97);
        if (!inside && draw(0, 3) < 1)
            model.values[k] = bounds.reaches_lower && draw(0, 2) < 1 ? bounds.lower : top;
        assert_ok(ok_model_check(&model, k));
    }
    return model;
}

static void for_random_models(bool inside, void (*check)(const ok_model *))
{
    for (const ok_family *const *family = ok_families; *family; family++)
        for (int distance = 0; ok_distance_names[distance]; distance++)
            for (int i = 0; i < 8 && (*family)->distances & OK_WITH(distance); i++) {
                const ok_model model = draw_valid_model(*family, distance, inside);
                check(&model);
            }
}

/* It factors after a shift of 1e-10 exactly if no eigenvalue is below -1e-10. */
static bool has_no_negative_eigenvalue(const ok_model *model)
{
    OK_SCOPED_POOL(pool);
    const int64_t n = 70;
    const ok_observations places = draw_places(&pool, model->distance, n);
    for (int64_t i = 12; ok_model_is_timed(model) && i < n; i++) { /* sites that are seen again */
        places.east[i] = places.east[i % 12];
        places.north[i] = places.north[i % 12];
    }
    const ok_points points = points_of(&pool, &places, model->distance);
    double *matrix = OK_NEW(&pool, double, n *n);
    ok_kernel_tile(ok_kernel_new(&pool, model, OK_PLAIN), OK_COVARIANCE, &points, &points, matrix,
                   n);
    for (int64_t i = 0; i < n; i++)
        matrix[i * (n + 1)] += 1e-10;
    return ok_cholesky(n, matrix);
}

static void check_positive(const ok_model *model)
{
    if (!has_no_negative_eigenvalue(model))
        fail_msg("%s with %s distance", model->structures[0].family->name,
                 ok_distance_names[model->distance]);
}

TEST(valid_parameters_give_no_negative_eigenvalue)
{
    for_random_models(false, check_positive);
}

TEST(a_smooth_matern_does_give_one_with_great_circle_distance)
{
    const ok_model model = make_model("matern", OK_GREAT_CIRCLE, "range=9000 smoothness=2.5");
    assert_int_equal(ok_model_check(&model, 2), OK_BAD_INPUT);
    assert_false(has_no_negative_eigenvalue(&model));
}

/* Against differences of the fourth order. */
static void check_timed_slopes(const ok_model *model)
{
    OK_SCOPED_POOL(pool);
    ok_lag_cache *cache = ok_lag_cache_new(&pool, model);
    ok_lag_cache_set(cache, model);
    for (int i = 0; i < 6; i++) {
        const double hx = i % 3 ? draw(-3000, 3000) : 0, hy = hx * draw(-2, 2);
        const ok_lag lag = {hypot(hx, hy), hx, hy, i < 2 ? 0 : round(draw(-3, 3)), 0};
        for (int k = 0; k < model->nugget; k++) {
            const double size = fmax(fabs(model->values[k]), 0.05), step = 1e-4 * size;
            double wanted = 0;
            for (int j = -2; j <= 2; j++) {
                ok_model moved = *model;
                moved.values[k] += j * step;
                wanted += (j % 2 ? 8.0 * j : -j / 2.0) / (12 * step) * ok_model_at_lag(&moved, lag);
            }
            assert_close(ok_lag_cache_get(cache, k, lag), wanted, 1e-7 / size);
        }
    }
}

static void check_slopes(const ok_model *model)
{
    if (ok_model_is_timed(model)) {
        check_timed_slopes(model);
        return;
    }
    const double lags[] = {0, draw(0, 1), draw(0, 300), draw(0, 3000), draw(0, 12000)};
    for (int k = 0; k < model->count; k++) {
        double values[OK_COUNT(lags)], slope[OK_COUNT(lags)], *slopes[OK_MAX_PARAMETERS] = {NULL};
        slopes[k] = slope;
        ok_model_covariance(model, OK_COUNT(lags), lags, values, slopes);
        const double size = fmax(fabs(model->values[k]), 0.01), step = 1e-6 * size;
        ok_model ahead = *model, behind = *model;
        ahead.values[k] += step;
        behind.values[k] -= step;
        for (int i = 0; i < OK_COUNT(lags); i++)
            assert_close(slope[i],
                         (covariance(&ahead, lags[i]) - covariance(&behind, lags[i])) / (2 * step),
                         1e-7 / size);
    }
}

TEST(derivatives_match_differences)
{
    for_random_models(true, check_slopes);
}

/* Wu's expectation as it stands: a trapezoid rule over log V and log G. */
static double expectation(const ok_model *model, bool cauchy, ok_lag lag)
{
    const double *p = model->values + 1, first = p[1], second = cauchy ? 1 / p[3] : p[3],
                 step = 0.04;
    const double along = p[4] * lag.hx + p[5] * lag.hy;
    double sum = 0;
    for (int i = (int)(-32 / first / step); i * step < 5; i++) {
        const double v = exp(i * step), a = 1 / (p[0] * sqrt(2 * v));
        for (int j = (int)(-32 / second / step); a * lag.h < 70 && j * step < 5; j++) {
            const double g = exp(j * step),
                         b = cauchy ? sqrt(2 * g) / p[2] : 1 / (p[2] * sqrt(2 * g));
            sum += exp(step * (i * first + j * second) - v - g -
                       (pow(a * lag.h, 2) + 2 * a * b * lag.u * along + pow(b * lag.u, 2)) / 2);
        }
    }
    return sum * step * step / tgamma(first) / tgamma(second);
}

TEST(the_asymmetric_families_match_their_expectation_up_to_a_skew_of_99_per_cent)
{
    for (int i = 0; i < 160; i++) {
        const bool cauchy = i % 2;
        ok_model model = make_model(cauchy ? "asymmetric-matern-cauchy" : "asymmetric-matern",
                                    OK_EUCLIDEAN, "range=1 time_range=1");
        const double skew = i % 4 < 2 ? 0.99 : draw(0, 0.99), bearing = draw(0, 2 * M_PI);
        const double h = exp(draw(-5, 3.5)), turn = bearing + (i % 8 < 6 ? 0 : draw(0, M_PI));
        model.values[2] = exp(draw(-1.5, 3));
        model.values[4] = cauchy ? exp(draw(-3, 1.5)) : exp(draw(-1.5, 3));
        model.values[5] = skew * cos(bearing);
        model.values[6] = skew * sin(bearing);
        const ok_lag lag = {h, h * cos(turn), h * sin(turn), (i % 5 ? -1 : 1) * exp(draw(-4, 3.5)),
                            0};
        assert_close(ok_model_at_lag(&model, lag), expectation(&model, cauchy, lag), 1e-11);
    }
}

TEST(a_preset_moves_only_with_a_free_parameter)
{
    ok_model model = make_model("wendland", OK_CHORDAL, "range=100");
    assert_close(model.values[3], 3, 0);
    assert_false(ok_model_moves(&model, 3));
    model = make_model("wendland", OK_CHORDAL, "range=100 smoothness=0.4");
    assert_close(model.values[3], 2.4, 0);
    assert_true(ok_model_moves(&model, 3));
}

int main(void)
{
    const struct CMUnitTest families[] = {
        cmocka_unit_test(families_give_the_reference_values),
        cmocka_unit_test(matern_is_right_at_great_smoothness_and_finite_at_extreme_lags),
        cmocka_unit_test(wendland_quadrature_matches_the_closed_form_up_to_its_limits),
        cmocka_unit_test(valid_parameters_give_no_negative_eigenvalue),
        cmocka_unit_test(a_smooth_matern_does_give_one_with_great_circle_distance),
        cmocka_unit_test(derivatives_match_differences),
        cmocka_unit_test(
            the_asymmetric_families_match_their_expectation_up_to_a_skew_of_99_per_cent),
        cmocka_unit_test(a_preset_moves_only_with_a_free_parameter),
    };
    return cmocka_run_group_tests(families, NULL, NULL);
}
