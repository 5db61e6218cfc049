/* Times the dense engine on a job's observations and fixed model, beside the bare library calls
 * that bound it. Prints one JSON object, which bench.py reads; with no job, the rate of dgemm
 * alone. */
#include "base/algebra.h"
#include "base/machine.h"
#include "base/timer.h"
#include "engine/dense/matrix.h"
#include "job/prediction.h"

#include <gsl/gsl_sf_bessel.h>
#include <gsl/gsl_statistics_double.h>

enum { ROUNDS = 3, PAIRS = 9, DGEMM_SIDE = 4000 };

typedef struct {
    double evaluation_ratio, first_evaluation, fill, pdpotrf, bessel_fill, dgemm_rate, kriging_rate;
} timings;

static double together(ok_group group)
{
    MPI_Barrier(group.comm);
    return ok_clock();
}

/* Every rank multiplies at once, for about as long as a round of kriging takes. */
static double dgemm_rate(ok_group group, double *space)
{
    const int64_t n = DGEMM_SIDE, size = n * n;
    for (int64_t i = 0; i < 3 * size; i++)
        space[i] = (double)(i % 7) - 3;
    const double start = together(group);
    ok_multiply("NN", n, n, n, 1, space, n, space + size, n, 0, space + 2 * size, n);
    return 2 * (double)(size * n) * group.size / (together(group) - start);
}

/* Kriges the job's grid, file included, in turns with dgemm. A target counts as n^2 flops. */
static ok_status time_kriging(const ok_study *study, ok_field *field, timings *t)
{
    OK_SCOPED_POOL(pool);
    const ok_group group = study->job.group;
    double *space = OK_NEW(&pool, double, (int64_t)3 * DGEMM_SIDE * DGEMM_SIDE);
    OK_TRY(ok_pool_agree(&pool, group.comm));
    const double n = (double)field->now.count;
    const double cells = (double)(study->targets.grid.east.count * study->targets.grid.north.count);
    for (int round = 0; round < ROUNDS; round++) {
        t->dgemm_rate = fmax(t->dgemm_rate, dgemm_rate(group, space));
        const double start = together(group);
        OK_TRY(ok_write_grid(study, field, ok_phrase_of("%s.nc", study->plan.output).text));
        t->kriging_rate = fmax(t->kriging_rate, n * n * cells / (together(group) - start));
    }
    return OK_SUCCESS;
}

/* On the engine's own matrix and layout, with the memory already in place. */
static double bare_pdpotrf(const ok_engine *engine, ok_matrix *matrix)
{
    const ok_group group = engine->group;
    const ok_model *model = ok_kernel_model(engine->kernel);
    for (ok_tile tile = {0}; ok_matrix_next(matrix, &tile);) {
        const ok_points rows = ok_points_part(&engine->points, tile.row, tile.height);
        const ok_points columns = ok_points_part(&engine->points, tile.column, tile.width);
        ok_kernel_tile(engine->kernel, OK_COVARIANCE, &rows, &columns, tile.entries,
                       matrix->stride);
        for (int64_t i = 0; tile.row == tile.column && i < tile.width; i++)
            tile.entries[i * (matrix->stride + 1)] += model->values[model->nugget];
    }
    const double start = together(group);
    return ok_matrix_factor(matrix) ? together(group) - start : NAN;
}

static double bessel_fill(ok_group group, ok_matrix *matrix, const ok_points *p,
                          const ok_model *model)
{
    const double variance = model->values[0], range = model->values[1], v = model->values[2];
    const double factor = variance * exp2(1 - v) / tgamma(v), start = together(group);
    for (ok_tile tile = {0}; ok_matrix_next(matrix, &tile);)
        for (int64_t j = tile.column; j < tile.column + tile.width; j++)
            for (int64_t i = j > tile.row ? j : tile.row; i < tile.row + tile.height; i++) {
                const double dx = p->x[i] - p->x[j], dy = p->y[i] - p->y[j], dz = p->z[i] - p->z[j];
                const double x = sqrt(dx * dx + dy * dy + dz * dz) / range;
                tile.entries[i - tile.row + (j - tile.column) * matrix->stride] =
                    x > 0 ? factor * pow(x, v) * gsl_sf_bessel_Knu(v, x) : variance;
            }
    return together(group) - start;
}

/* Medians over rounds that take turns, so that a change in the machine's speed hits both sides. */
static ok_status take_turns(const ok_study *study, ok_matrix *matrix, timings *t)
{
    const ok_group group = study->job.group;
    OK_SCOPED_FIELD(field);
    const double opened = together(group);
    OK_TRY(ok_field_open(&field, group, &study->setting, &study->split.train, &study->model));
    double ratios[PAIRS], fills[PAIRS], bare[PAIRS];
    for (int round = -1; round < PAIRS; round++) {
        ok_timer_reset();
        const double start = together(group);
        OK_TRY(ok_field_evaluate(&field, &study->model, false));
        const double seconds = together(group) - start;
        if (!field.now.sound)
            return ok_field_not_positive(&study->model);
        double fill = ok_timer_total(OK_ASSEMBLE);
        MPI_Allreduce(MPI_IN_PLACE, &fill, 1, MPI_DOUBLE, MPI_MAX, group.comm);
        if (round < 0) {
            t->first_evaluation = start + seconds - opened;
            continue;
        }
        fills[round] = fill;
        bare[round] = bare_pdpotrf(&field.sheets->engine, matrix);
        ratios[round] = seconds / bare[round];
    }
    t->evaluation_ratio = gsl_stats_median(ratios, 1, PAIRS);
    t->fill = gsl_stats_median(fills, 1, PAIRS);
    t->pdpotrf = gsl_stats_median(bare, 1, PAIRS);
    t->bessel_fill = bessel_fill(group, matrix, &field.sheets->engine.points, &study->model);
    return time_kriging(study, &field, t);
}

static ok_status measure(const ok_job *job, ok_study *study)
{
    OK_TRY(ok_study_open(study, job));
    const ok_group group = job->group;
    const int64_t n = study->split.train.count;
    timings t = {0};
    ok_matrix matrix;
    ok_status status =
        ok_matrix_open(&matrix, ok_layout_choose(&study->setting.engine, n, group.size), group);
    if (status == OK_SUCCESS)
        status = take_turns(study, &matrix, &t);
    ok_matrix_close(&matrix);
    OK_TRY(status);
    if (group.rank == 0)
        printf("{\"n\": %d, \"evaluation_ratio\": %g, \"first_evaluation\": %g, \"fill\": %g, "
               "\"pdpotrf\": %g, \"bessel_fill\": %g, \"dgemm_rate\": %g, \"kriging_rate\": %g}\n",
               (int)n, t.evaluation_ratio, t.first_evaluation, t.fill, t.pdpotrf, t.bessel_fill,
               t.dgemm_rate, t.kriging_rate);
    return OK_SUCCESS;
}

static ok_status print_rate(ok_group group)
{
    OK_SCOPED_POOL(pool);
    double *space = OK_NEW(&pool, double, (int64_t)3 * DGEMM_SIDE * DGEMM_SIDE), rates[ROUNDS];
    OK_TRY(ok_pool_agree(&pool, group.comm));
    for (int round = 0; round < ROUNDS; round++)
        rates[round] = dgemm_rate(group, space);
    if (group.rank == 0)
        printf("%g\n", gsl_stats_median(rates, 1, ROUNDS));
    return OK_SUCCESS;
}

int main(int count, char **words)
{
    MPI_Init(&count, &words);
    ok_choose_threads(ok_group_of(MPI_COMM_WORLD));
    ok_job *job;
    ok_study study = {0};
    ok_status status = ok_job_open(MPI_COMM_WORLD, count > 1 ? words[1] : NULL, &job);
    if (status == OK_SUCCESS)
        status = count > 1 ? measure(job, &study) : print_rate(job->group);
    if (status != OK_SUCCESS)
        fprintf(stderr, "%s\n", ok_message());
    ok_study_close(&study);
    ok_job_free(job);
    MPI_Finalize();
    return (int)status;
}
