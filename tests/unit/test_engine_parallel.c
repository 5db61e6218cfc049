/* Runs at 1, 2 and 3 ranks. The reference is LAPACK on the whole matrix. */
#include "support.h"

#include "base/algebra.h"

#include "infer/field.h"

#include <string.h>

enum { N = 330, VECTORS = 9, TARGETS = 11 };

static const ok_engine_kind *dense(void)
{
    const ok_engine_kind *kind;
    assert_ok(ok_engine_choose("dense", &(ok_model){.drift = -1}, &kind));
    return kind;
}

typedef struct {
    ok_model model;
    ok_points points;
    double log_det, *inverse, *slope, *vectors;
} reference;

static double *whole(ok_pool *pool, const reference *r, int what, const ok_points *rows)
{
    double *matrix = OK_NEW(pool, double, rows->count *N);
    ok_kernel_tile(ok_kernel_new(pool, &r->model, OK_PLAIN), what, rows, &r->points, matrix,
                   rows->count);
    return matrix;
}

static reference make_reference(ok_pool *pool, ok_taper taper)
{
    reference r = {.model = make_model("matern", OK_CHORDAL,
                                       "variance=2 range=2000 smoothness=1.2 nugget=0.1")};
    r.model.taper = taper;
    const ok_observations places = draw_places(pool, OK_CHORDAL, N);
    r.points = points_of(pool, &places, OK_CHORDAL);
    r.slope = whole(pool, &r, 1, &r.points);
    r.inverse = whole(pool, &r, OK_COVARIANCE, &r.points);
    for (int64_t i = 0; i < N; i++)
        r.inverse[i * (N + 1)] += 0.1;
    assert_true(ok_cholesky(N, r.inverse));
    for (int64_t i = 0; i < N; i++)
        r.log_det += 2 * log(r.inverse[i * (N + 1)]);
    ok_cholesky_invert(N, r.inverse);
    r.vectors = OK_NEW(pool, double, (int64_t)N *VECTORS);
    for (int i = 0; i < N * VECTORS; i++)
        r.vectors[i] = draw(-1, 1);
    return r;
}

static void check_product(const double *got, const double *matrix, int rows, const double *vectors)
{
    double wanted[N * VECTORS];
    ok_multiply("NN", rows, VECTORS, N, 1, matrix, rows, vectors, N, 0, wanted, rows);
    for (int i = 0; i < rows * VECTORS; i++)
        assert_close(got[i], wanted[i], 1e-10);
}

/* Ranks have different numbers of targets, and the second has none. */
static void check_kriging(ok_pool *pool, ok_engine *engine, const reference *r)
{
    const int count = engine->group.rank == 1 ? 0 : TARGETS - engine->group.rank % TARGETS;
    const ok_observations places = draw_places(pool, OK_CHORDAL, TARGETS);
    ok_points targets = points_of(pool, &places, OK_CHORDAL);
    targets.count = count;
    double products[TARGETS * VECTORS], explained[TARGETS], solved[TARGETS * N];
    assert_ok(engine->kind->krige(engine, &targets, (ok_columns){VECTORS, NULL, r->vectors},
                                  products, explained));
    const double *cross = whole(pool, r, OK_COVARIANCE, &targets);
    check_product(products, cross, count, r->vectors);
    ok_multiply("NN", count, N, N, 1, cross, count, r->inverse, N, 0, solved, count);
    for (int i = 0; i < count; i++) {
        double wanted = 0;
        for (int j = 0; j < N; j++)
            wanted += solved[i + j * count] * cross[i + j * count];
        assert_close(explained[i], wanted, 1e-10);
    }
}

static void check_engine(ok_pool *pool, const reference *r, ok_engine_options options)
{
    ok_engine engine = ok_engine_of(&options, ok_group_of(MPI_COMM_WORLD), &r->points,
                                    ok_kernel_new(pool, &r->model, ok_best_path()));
    assert_ok(ok_engine_open(&engine));
    double log_det, got[N * VECTORS];
    assert_ok(engine.kind->factor(&engine, &log_det));
    assert_close(log_det, r->log_det, 1e-9);
    memcpy(got, r->vectors, sizeof got);
    assert_ok(engine.kind->solve(&engine, VECTORS, got));
    check_product(got, r->inverse, N, r->vectors);
    engine.kind->slope_times(&engine, 1, VECTORS, r->vectors, got);
    check_product(got, r->slope, N, r->vectors);
    if (engine.kind->krige)
        check_kriging(pool, &engine, r);
    if (engine.kind->inverse_diagonal) {
        assert_ok(engine.kind->inverse_diagonal(&engine, got));
        for (int64_t i = 0; i < N; i++)
            assert_close(got[i], r->inverse[i * (N + 1)], 1e-10);
    }
    /* The sparse engine's traces are differences, good to a millionth. */
    double trace, wanted = ok_dot((int64_t)N * N, r->inverse, r->slope);
    const double precision = engine.kind->needs_support ? 1e-6 : 1e-11;
    assert_ok(engine.kind->trace(&engine, 1, (ok_trace_scales){r->model.values[1], 0}, &trace));
    assert_close(trace, wanted, precision * fabs(wanted));
    wanted = 0;
    for (int64_t i = 0; i < N; i++)
        wanted += r->inverse[i * (N + 1)];
    assert_ok(engine.kind->trace(&engine, r->model.nugget, (ok_trace_scales){0.1, 1e-9}, &trace));
    assert_close(trace, wanted, precision * wanted);
    ok_engine_close(&engine);
}

/* On a tall grid, few targets are spread over it, and many are streamed. */
TEST(every_operation_matches_lapack_in_every_layout)
{
    OK_SCOPED_POOL(pool);
    const reference r = make_reference(&pool, (ok_taper){0});
    const int ranks = ok_group_of(MPI_COMM_WORLD).size, blocks[] = {0, 4, 37, 300, 1000};
    for (int rows = 1; rows <= ranks; rows++)
        for (int b = 0; ranks % rows == 0 && b < OK_COUNT(blocks); b++)
            check_engine(&pool, &r,
                         (ok_engine_options){.kind = dense(),
                                             .grid_rows = rows,
                                             .grid_columns = ranks / rows,
                                             .block = blocks[b],
                                             .targets = b % 2 ? 1e6 : TARGETS});
    check_engine(&pool, &r, (ok_engine_options){.kind = &ok_blocks_engine, .parts = 1});
}

TEST(the_sparse_engine_matches_lapack_from_a_diagonal_matrix_to_a_full_one)
{
    static const double ranges[] = {1, 900, 4000, 20000};
    for (int i = 0; i < OK_COUNT(ranges); i++) {
        OK_SCOPED_POOL(pool);
        const reference r = make_reference(&pool, (ok_taper){1, 3, ranges[i]});
        ok_engine_options options = {0};
        assert_ok(ok_engine_choose("auto", &r.model, &options.kind));
        assert_string_equal(options.kind->name, "sparse");
        check_engine(&pool, &r, options);
    }
}

static double loglik_at(ok_field *field, ok_model model, int k, double step, bool profiled)
{
    model.values[k] += step;
    assert_ok(ok_field_evaluate(field, &model, profiled));
    return field->now.loglik;
}

static void check_gradient(const ok_setting *setting, const ok_observations *places, ok_model model,
                           bool profiled)
{
    OK_SCOPED_FIELD(field);
    assert_ok(ok_field_open(&field, ok_group_of(MPI_COMM_WORLD), setting, places, &model));
    bool wanted[OK_MAX_PARAMETERS];
    memset(wanted, true, sizeof wanted);
    ok_score score;
    loglik_at(&field, model, 0, 0, profiled);
    assert_ok(ok_field_score(&field, wanted, &score));
    for (int k = 0; k < model.count; k++) {
        const double step = 1e-5 * model.values[k];
        const double rise = loglik_at(&field, model, k, step, profiled) -
                            loglik_at(&field, model, k, -step, profiled);
        assert_close(score.gradient[k], rise / (2 * step), 1e-5 / model.values[k]);
    }
}

/* Full tables of 15 sites, but for the last few rows of `count`. */
static ok_observations draw_table(ok_pool *pool, int64_t count)
{
    const ok_observations places = draw_places(pool, OK_EUCLIDEAN, count);
    for (int64_t i = 0; i < count; i++) {
        places.east[i] = places.east[i % 15];
        places.north[i] = places.north[i % 15];
        places.time[i] = floor((double)i / 15);
    }
    return places;
}

static void check_gradients(const ok_observations *places, const ok_model *model,
                            ok_engine_options engine)
{
    ok_setting setting = {.geometry = geometry_around(places, OK_EUCLIDEAN), .engine = engine};
    assert_ok(ok_mean_add(&setting.mean, "linear", -1));
    for (int variant = 0; variant < 4; variant++) {
        setting.restricted = variant & 1;
        check_gradient(&setting, places, *model, variant & 2);
    }
}

TEST(the_gradient_matches_differences_of_the_likelihood)
{
    OK_SCOPED_POOL(pool);
    const ok_observations places = draw_places(&pool, OK_EUCLIDEAN, 150),
                          table = draw_table(&pool, 70);
    memset(places.time, 0, 150 * sizeof *places.time);
    const ok_model model = make_model(
        "matern+spherical", OK_EUCLIDEAN,
        "range=300 smoothness=0.8 variance.2=0.4 range.2=1500 nugget=0.2 ratio=0.6 angle=20");
    check_gradients(&places, &model, (ok_engine_options){.kind = dense()});
    check_gradients(&places, &model, (ok_engine_options){.kind = &ok_blocks_engine, .parts = 4});
    check_gradients(&table, &model, (ok_engine_options){.kind = dense()});
}

TEST(so_does_that_of_a_kronecker_product_and_of_time_blocks)
{
    OK_SCOPED_POOL(pool);
    const ok_model model = make_model("matern*cauchy", OK_EUCLIDEAN,
                                      "range=900 smoothness=0.8 site_nugget=0.1 time_range=2 "
                                      "time_shape=1.3 time_decay=0.7 nugget=0.2");
    const ok_engine_options whole = {.kind = dense()},
                            blocks = {.kind = dense(), .time_block = 2, .condition_on = 3};
    for (int64_t times = 6; times <= 18; times += 12) { /* fewer than sites, and more */
        const ok_observations full = draw_table(&pool, 15 * times),
                              ragged = draw_table(&pool, 15 * times - 4);
        const ok_points points = points_of(&pool, &full, OK_EUCLIDEAN);
        assert_string_equal(ok_engine_form(&whole, &points, &model)->name, "kronecker");
        check_gradients(&full, &model, whole);
        check_gradients(&ragged, &model, blocks);
    }
}

TEST(tasks_are_dealt_so_that_groups_finish_together)
{
    const ok_group all = ok_group_of(MPI_COMM_WORLD);
    const double costs[] = {1, 1, 2, 6, 1, 3, 4};
    for (int groups = 1; groups <= all.size; groups++) {
        ok_deal deal;
        assert_ok(ok_deal_open(&deal, all, groups, OK_COUNT(costs), costs));
        double load = 0;
        for (int task = 0; task < OK_COUNT(costs); task++)
            load += ok_deal_owns(&deal, task) ? costs[task] : 0;
        assert_close(load / deal.own.size, 18.0 / all.size, all.size > 3 ? 6 : 0);
        ok_deal_close(&deal);
    }
}

TEST(sizes_past_32_bits_are_counted_right_or_refused_with_the_ranks_that_would_do)
{
    const ok_engine_options options = {.kind = dense()};
    ok_engine_size size;
    assert_int_equal(options.kind->size(&options, &(ok_points){.count = 46341}, NULL, 1, &size),
                     OK_BAD_INPUT);
    assert_non_null(strstr(ok_message(), "at least 2 ranks"));
    assert_ok(options.kind->size(&options, &(ok_points){.count = 46341}, NULL, 2, &size));
    assert_close(size.bytes, 4.0 * 46341 * 46341 / 2, 0.15 * size.bytes);
    assert_ok(options.kind->size(&options, &(ok_points){.count = 1000000}, NULL, 1024, &size));
    assert_true(size.bytes > 4e12 / 1024);
}

int main(void)
{
    start_ranks();
    const struct CMUnitTest engines[] = {
        cmocka_unit_test(every_operation_matches_lapack_in_every_layout),
        cmocka_unit_test(the_sparse_engine_matches_lapack_from_a_diagonal_matrix_to_a_full_one),
        cmocka_unit_test(the_gradient_matches_differences_of_the_likelihood),
        cmocka_unit_test(so_does_that_of_a_kronecker_product_and_of_time_blocks),
        cmocka_unit_test(tasks_are_dealt_so_that_groups_finish_together),
        cmocka_unit_test(
            sizes_past_32_bits_are_counted_right_or_refused_with_the_ranks_that_would_do),
    };
    return end_ranks(cmocka_run_group_tests(engines, NULL, NULL));
}
