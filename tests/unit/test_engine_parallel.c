/* Runs at 1, 2 and 3 ranks. The reference is LAPACK on the whole matrix. */
#include "support.h"

#include "base/algebra.h"

#include "infer/field.h"

#include <string.h>

enum { N = 330, VECTORS = 9, TARGETS = 11 };

typedef struct {
    ok_model model;
    ok_path path;
    ok_points points;
    double log_det, *matrix, *inverse, *slope, *vectors;
} reference;

static double *whole(ok_pool *pool, const reference *r, int what, const ok_points *rows)
{
    double *matrix = OK_NEW(pool, double, rows->count * r->points.count);
    ok_kernel_tile(ok_kernel_new(pool, &r->model, OK_PLAIN), what, rows, &r->points, matrix,
                   rows->count);
    return matrix;
}

static ok_model matern(ok_taper taper, const char *more)
{
    ok_model model =
        make_model("matern", OK_CHORDAL,
                   ok_phrase_of("variance=2 range=2000 smoothness=1.2 nugget=0.1%s", more).text);
    model.taper = taper;
    return model;
}

static reference make_reference(ok_pool *pool, ok_model model, ok_observations places)
{
    reference r = {
        .model = model, .path = ok_best_path(), .points = points_of(pool, &places, OK_CHORDAL)};
    const int64_t n = places.count;
    r.slope = whole(pool, &r, 1, &r.points);
    r.inverse = whole(pool, &r, OK_COVARIANCE, &r.points);
    for (int64_t i = 0; i < n; i++)
        r.inverse[i * (n + 1)] += 0.1;
    r.matrix = ok_pool_copy(pool, r.inverse, n * n, sizeof(double));
    assert_true(ok_cholesky(n, r.inverse));
    for (int64_t i = 0; i < n; i++)
        r.log_det += 2 * log(r.inverse[i * (n + 1)]);
    ok_cholesky_invert(n, r.inverse);
    r.vectors = OK_NEW(pool, double, n *VECTORS);
    for (int i = 0; i < n * VECTORS; i++)
        r.vectors[i] = draw(-1, 1);
    return r;
}

static void check_product(const double *got, const double *matrix, int64_t rows, const reference *r)
{
    const int64_t n = r->points.count;
    const double *vectors = r->vectors;
    double wanted[N * VECTORS];
    ok_multiply("NN", rows, VECTORS, n, 1, matrix, rows, vectors, n, 0, wanted, rows);
    for (int i = 0; i < rows * VECTORS; i++)
        assert_close(got[i], wanted[i], 1e-10);
}

/* Ranks have different numbers of targets, and the second has none. */
static void check_kriging(ok_pool *pool, ok_engine *engine, const reference *r)
{
    const int64_t n = r->points.count;
    const int count = engine->group.rank == 1 ? 0 : TARGETS - engine->group.rank % TARGETS;
    const ok_observations places = draw_places(pool, OK_CHORDAL, TARGETS);
    places.north[5] = places.north[4]; /* a half turn apart, as on a grid */
    places.east[5] = places.east[4] + 180;
    ok_points targets = points_of(pool, &places, OK_CHORDAL);
    ok_points_copy(&targets, 6, &r->points, n / 2);
    if (engine->kind->foresee)
        assert_ok(engine->kind->foresee(engine, &targets));
    targets.count = count;
    double products[TARGETS * VECTORS], explained[TARGETS], solved[TARGETS * N], plain[N * VECTORS];
    ok_multiply("NN", n, VECTORS, n, 1, r->matrix, n, r->vectors, n, 0, plain, n);
    assert_ok(engine->kind->krige(engine, &targets, (ok_columns){VECTORS, plain, r->vectors},
                                  products, explained));
    const double *cross = whole(pool, r, OK_COVARIANCE, &targets);
    check_product(products, cross, count, r);
    ok_multiply("NN", count, n, n, 1, cross, count, r->inverse, n, 0, solved, count);
    for (int i = 0; i < count; i++) {
        double wanted = 0;
        for (int j = 0; j < n; j++)
            wanted += solved[i + j * count] * cross[i + j * count];
        assert_close(explained[i], wanted, 1e-10);
    }
}

/* The sparse engine's traces are differences, good to a millionth. */
static void check_slopes(ok_engine *engine, const reference *r)
{
    const int64_t n = r->points.count;
    double got[N * VECTORS];
    assert_ok(engine->kind->slope_times(engine, 1, VECTORS, r->vectors, got));
    check_product(got, r->slope, n, r);
    double trace, wanted = ok_dot(n * n, r->inverse, r->slope);
    const double precision = engine->kind->needs_support ? 1e-6 : 1e-11;
    assert_ok(engine->kind->trace(engine, 1, (ok_trace_scales){r->model.values[1], 0}, &trace));
    assert_close(trace, wanted, precision * fabs(wanted));
    wanted = 0;
    for (int64_t i = 0; i < n; i++)
        wanted += r->inverse[i * (n + 1)];
    assert_ok(engine->kind->trace(engine, r->model.nugget, (ok_trace_scales){0.1, 1e-9}, &trace));
    assert_close(trace, wanted, precision * wanted);
}

static void check_root(ok_pool *pool, ok_engine *engine, const reference *r)
{
    const int64_t n = r->points.count;
    double *root = ok_pool_take(pool, n * n, sizeof *root),
           *square = ok_pool_take(pool, n * n, sizeof *root);
    for (int64_t i = 0; i < n; i++)
        root[i * (n + 1)] = 1;
    assert_ok(engine->kind->correlate(engine, (int)n, root));
    ok_multiply("NT", n, n, n, 1, root, n, root, n, 0, square, n);
    for (int64_t i = 0; i < n * n; i++)
        assert_close(square[i], r->matrix[i], 1e-11);
}

static void check_engine(ok_pool *pool, const reference *r, ok_engine_options options)
{
    ok_engine engine = ok_engine_of(&options, ok_group_of(MPI_COMM_WORLD), &r->points,
                                    ok_kernel_new(pool, &r->model, r->path));
    assert_ok(ok_engine_open(&engine));
    const int64_t n = r->points.count;
    double log_det, got[N * VECTORS];
    memcpy(got, r->vectors, (size_t)n * VECTORS * sizeof *got);
    assert_ok(engine.kind->evaluate(&engine, VECTORS, got, &log_det));
    assert_close(log_det, r->log_det, 1e-9);
    check_product(got, r->inverse, n, r);
    if (engine.has_root)
        check_root(pool, &engine, r);
    if (engine.kind->nonzero_share)
        assert_close(engine.kind->nonzero_share(&engine) * (double)(n * n),
                     (double)ok_kernel_count_inside(engine.kernel, &r->points, &r->points), 1e-6);
    if (engine.kind->krige)
        check_kriging(pool, &engine, r);
    if (engine.kind->inverse_diagonal) {
        assert_ok(engine.kind->inverse_diagonal(&engine, got));
        for (int64_t i = 0; i < n; i++)
            assert_close(got[i], r->inverse[i * (n + 1)], 1e-10);
    }
    if (engine.kind->trace)
        check_slopes(&engine, r);
    ok_engine_close(&engine);
}

/* On a tall grid, few targets are spread over it, and many are streamed. */
TEST(every_operation_matches_lapack_in_every_layout)
{
    OK_SCOPED_POOL(pool);
    const reference r =
        make_reference(&pool, matern((ok_taper){0}, ""), draw_places(&pool, OK_CHORDAL, N));
    const int ranks = ok_group_of(MPI_COMM_WORLD).size, blocks[] = {0, 4, 37, 300, 1000};
    for (int rows = 1; rows <= ranks; rows++)
        for (int b = 0; ranks % rows == 0 && b < OK_COUNT(blocks); b++)
            check_engine(&pool, &r,
                         (ok_engine_options){.kind = &ok_dense_engine,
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
        const reference r = make_reference(
            &pool, matern((ok_taper){.smoothness = 1, .shape = 3, .range = ranges[i]}, ""),
            draw_places(&pool, OK_CHORDAL, N));
        ok_engine_options options = {0};
        assert_ok(ok_engine_choose("auto", (ok_demand){&r.model, 1, &r.points}, &options,
                                   &(ok_phrase){""}));
        assert_string_equal(options.kind->name, "sparse");
        check_engine(&pool, &r, options);
    }
}

/* Every `gap`-th cell is a hole, and the points go in no order. */
static ok_observations draw_lattice(ok_pool *pool, const double *latitudes, int around, int gap)
{
    ok_observations places = ok_observations_new(pool, N, 0);
    places.count = 0;
    for (int cell = 1; !isnan(*latitudes); latitudes++)
        for (int i = 0; i < (fabs(*latitudes) == 90 ? 1 : around); i++)
            if (cell++ % gap) {
                const int64_t last = places.count++, other = (int64_t)draw(0, (double)places.count);
                places.east[last] = places.east[other];
                places.north[last] = places.north[other];
                places.east[other] = 7 + 360.0 * i / around;
                places.north[other] = *latitudes;
            }
    return places;
}

TEST(the_rings_engine_matches_lapack_on_every_kind_of_lattice)
{
    static const double latitudes[][8] = {{-90, -50, -20, 0, 20, 50, 90, NAN},
                                          {-70, -15, 15, 70, NAN},
                                          {-90, -33, 33, 90, NAN},
                                          {-60, 0, 60, NAN},
                                          {-90, -40, 10, 55, 90, NAN},
                                          {90, 61, 12, NAN},
                                          {0, NAN},
                                          {35, NAN}};
    static const int arounds[] = {3, 4, 11, 18};
    for (int i = 0; i < OK_COUNT(latitudes) * OK_COUNT(arounds) * 6; i++) {
        OK_SCOPED_POOL(pool);
        const ok_model model = matern(
            i % 3 == 1 ? (ok_taper){.smoothness = 1, .shape = 3, .range = 5000} : (ok_taper){0},
            i % 3 == 2 ? " a1=0.3 a2=-0.2" : "");
        const reference r = make_reference(
            &pool, model,
            draw_lattice(&pool, latitudes[i / 24], arounds[i / 6 % 4], i % 2 ? 5 : N));
        check_engine(&pool, &r, (ok_engine_options){.kind = &ok_rings_engine});
    }
}

TEST(so_does_the_vecchia_engine_with_all_points_as_neighbours)
{
    for (int i = 0; i < 4 * ((int)ok_best_path() + 1); i++) {
        OK_SCOPED_POOL(pool);
        reference r = make_reference(&pool, matern((ok_taper){0}, i % 2 ? " a1=0.3 a2=-0.2" : ""),
                                     draw_places(&pool, OK_CHORDAL, i % 4 ? 53 + i : 5));
        r.path = i / 4;
        check_engine(&pool, &r, (ok_engine_options){.kind = &ok_vecchia_engine, .neighbours = N});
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
    check_gradients(&places, &model, (ok_engine_options){.kind = &ok_dense_engine});
    check_gradients(&places, &model, (ok_engine_options){.kind = &ok_blocks_engine, .parts = 4});
    check_gradients(&table, &model, (ok_engine_options){.kind = &ok_dense_engine});
    check_gradients(&places, &model,
                    (ok_engine_options){.kind = &ok_vecchia_engine, .neighbours = 7});
    check_gradients(&table, &model,
                    (ok_engine_options){.kind = &ok_vecchia_engine, .neighbours = 3});
}

TEST(so_does_that_of_a_kronecker_product_and_of_time_blocks)
{
    OK_SCOPED_POOL(pool);
    const ok_model model = make_model("matern*cauchy", OK_EUCLIDEAN,
                                      "range=900 smoothness=0.8 site_nugget=0.1 time_range=2 "
                                      "time_shape=1.3 time_decay=0.7 nugget=0.2");
    const ok_engine_options whole = {.kind = &ok_dense_engine},
                            blocks = {.kind = &ok_dense_engine, .time_block = 2, .condition_on = 3};
    for (int64_t times = 6; times <= 18; times += 12) { /* fewer than sites, and more */
        const ok_observations full = draw_table(&pool, 15 * times),
                              ragged = draw_table(&pool, 15 * times - 4);
        const ok_points points = points_of(&pool, &full, OK_EUCLIDEAN);
        assert_string_equal(ok_engine_form(&whole, &points, &model)->name, "kronecker");
        check_gradients(&full, &model, whole);
        check_gradients(&ragged, &model, blocks);
        check_gradients(&ragged, &model,
                        (ok_engine_options){.kind = &ok_vecchia_engine, .neighbours = 6});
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
    const ok_engine_options options = {.kind = &ok_dense_engine};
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
        cmocka_unit_test(the_rings_engine_matches_lapack_on_every_kind_of_lattice),
        cmocka_unit_test(so_does_the_vecchia_engine_with_all_points_as_neighbours),
        cmocka_unit_test(the_gradient_matches_differences_of_the_likelihood),
        cmocka_unit_test(so_does_that_of_a_kronecker_product_and_of_time_blocks),
        cmocka_unit_test(tasks_are_dealt_so_that_groups_finish_together),
        cmocka_unit_test(
            sizes_past_32_bits_are_counted_right_or_refused_with_the_ranks_that_would_do),
    };
    return end_ranks(cmocka_run_group_tests(engines, NULL, NULL));
}
