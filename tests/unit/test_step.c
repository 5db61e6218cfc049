#include "support.h"

#include "base/algebra.h"
#include "infer/step.h"

/* The sum of `rank` outer products, so singular if that is less than the size. */
static ok_quadratic draw_quadratic(int size, int rank)
{
    ok_quadratic model = {.size = size};
    for (int r = 0; r < rank; r++) {
        double v[OK_MAX_PARAMETERS];
        for (int i = 0; i < size; i++)
            v[i] = draw(-3, 3);
        for (int i = 0; i < size * size; i++)
            model.curvature[i / size][i % size] += v[i / size] * v[i % size];
    }
    for (int i = 0; i < size; i++) {
        model.gradient[i] = draw(-10, 10);
        model.lower[i] = fmin(0, draw(-2, 0.5));
        model.upper[i] = fmax(0, draw(-0.5, 2));
    }
    return model;
}

/* For a concave model these conditions prove the optimum. */
TEST(the_best_step_meets_the_karush_kuhn_tucker_conditions)
{
    for (int trial = 0; trial < 300; trial++) {
        const ok_quadratic model = draw_quadratic(1 + trial % 6, trial % 8);
        double step[OK_MAX_PARAMETERS];
        assert_true(ok_best_step(&model, 1, step) >= 0);
        for (int i = 0; i < model.size; i++) {
            const double slope = model.gradient[i] - ok_dot(model.size, model.curvature[i], step);
            const double lower = fmax(model.lower[i], -1), upper = fmin(model.upper[i], 1);
            assert_true(step[i] >= lower && step[i] <= upper);
            assert_true(slope < 1e-6 || step[i] == upper);
            assert_true(slope > -1e-6 || step[i] == lower);
        }
    }
}

TEST(a_secant_update_reproduces_the_change_in_the_gradient)
{
    ok_quadratic model = {.size = 2, .curvature = {{4, 1}, {1, 3}}};
    const double step[] = {0.2, -0.1}, fall[] = {1, -0.3};
    ok_match_secant(&model, step, fall);
    for (int i = 0; i < 2; i++)
        assert_close(ok_dot(2, model.curvature[i], step), fall[i], 1e-14);
}

int main(void)
{
    const struct CMUnitTest steps[] = {
        cmocka_unit_test(the_best_step_meets_the_karush_kuhn_tucker_conditions),
        cmocka_unit_test(a_secant_update_reproduces_the_change_in_the_gradient),
    };
    return cmocka_run_group_tests(steps, NULL, NULL);
}
