/* The public header alone, at 1, 2 and 3 ranks. */
#include "support.h"

#include <unistd.h>

static ok_job *two_points(MPI_Comm comm)
{
    static const double x[] = {0, 2, 5}, y[] = {0, 0, 5}, value[] = {1, 3, NAN}, at[] = {1, 0};
    const bool first = ok_group_of(comm).rank == 0;
    ok_job *job;
    assert_ok(ok_job_open(comm, NULL, &job));
    assert_ok(ok_job_give(job, OK_DATA, "x", first ? 3 : 0, first ? x : NULL));
    assert_ok(ok_job_give(job, OK_DATA, "y", 3, y));
    assert_ok(ok_job_give(job, OK_DATA, "value", 3, value));
    assert_ok(ok_job_give(job, OK_TARGETS, "x", 2, at));
    assert_ok(ok_job_give(job, OK_TARGETS, "y", 2, y));
    assert_ok(
        ok_job_set(job, "model={family: exponential, fixed: {variance: 1, range: 1, nugget: 0}}"));
    return job;
}

TEST(arrays_are_kriged_with_no_file_and_every_rank_gets_the_results)
{
    ok_job *job = two_points(MPI_COMM_WORLD);
    assert_null(ok_job_prediction(job, "value"));
    for (int run = 0; run < 2; run++) {
        assert_ok(ok_job_run(job));
        assert_close(ok_job_prediction(job, "value")[0], 2, 1e-13);
        assert_close(pow(ok_job_prediction(job, "value_sd")[0], 2), 0.8319087593, 1e-10);
        assert_close(ok_job_prediction(job, "value")[1], 1, 1e-13);
    }
    assert_close(ok_job_result(job, "data.missing"), 1, 0);
    assert_close(ok_job_result(job, "fit.coefficients.constant"), 2, 1e-13);
    assert_true(isnan(ok_job_result(job, "fit.nothing")));
    assert_int_not_equal(access("out/the given data", F_OK), 0);
    ok_job_free(job);
}

TEST(the_sparse_engine_serves_one_rank_first_and_then_all)
{
    double loglik[2] = {0};
    for (int all = 0; all < 2; all++) {
        if (!all && ok_group_of(MPI_COMM_WORLD).rank > 0)
            continue;
        ok_job *job = two_points(all ? MPI_COMM_WORLD : MPI_COMM_SELF);
        assert_ok(
            ok_job_set(job, "model.plus=[{family: spherical, fixed: {variance: 1, range: 3}}]"));
        assert_ok(ok_job_set(job, "model.taper.range=4"));
        assert_ok(ok_job_run(job));
        assert_close(ok_job_result(job, "fit.parameters.range.2"), 3, 0);
        loglik[all] = ok_job_result(job, "fit.loglik");
        ok_job_free(job);
    }
    ok_group_share(ok_group_of(MPI_COMM_WORLD), loglik, sizeof *loglik);
    assert_close(loglik[1], loglik[0], 1e-12);
}

TEST(a_bad_column_or_a_grid_with_no_output_is_refused_and_one_rank_can_stop_a_run)
{
    ok_job *job = two_points(MPI_COMM_WORLD);
    static const double two[] = {1, INFINITY};
    assert_int_equal(ok_job_give(job, OK_DATA, "height", 2, two), OK_BAD_INPUT);
    assert_int_equal(ok_job_give(job, OK_TARGETS, "height", 2, two), OK_BAD_INPUT);
    if (ok_group_of(MPI_COMM_WORLD).rank == ok_group_of(MPI_COMM_WORLD).size - 1)
        ok_request_stop();
    assert_int_equal(ok_job_run(job), OK_STOPPED);
    assert_ok(ok_job_resume(job));
    assert_ok(ok_job_set(job, "predict.grid.step=1"));
    assert_int_equal(ok_job_run(job), OK_BAD_INPUT);
    assert_null(ok_job_prediction(job, "value"));
    ok_job_free(job);
}

int main(void)
{
    start_ranks();
    const struct CMUnitTest library[] = {
        cmocka_unit_test(arrays_are_kriged_with_no_file_and_every_rank_gets_the_results),
        cmocka_unit_test(the_sparse_engine_serves_one_rank_first_and_then_all),
        cmocka_unit_test(
            a_bad_column_or_a_grid_with_no_output_is_refused_and_one_rank_can_stop_a_run),
    };
    return end_ranks(cmocka_run_group_tests(library, NULL, NULL));
}
