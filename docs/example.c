/* Fits a Matern model to arrays and kriges two points, on a communicator of the program's own.
 *     cc example.c $(pkg-config --cflags --libs orbkrig) -lm && mpirun -n 4 ./a.out */
#include <math.h>
#include <orbkrig.h>

enum { N = 400, TARGETS = 2 };

static double truth(double lon, double lat)
{
    return sin(lon / 9) * cos(lat / 7);
}

static ok_status krige(ok_job *job, int speaks)
{
    double lon[N], lat[N], value[N];
    for (int i = 0; i < N; i++) {
        lon[i] = fmod(i * 24.721, 40);
        lat[i] = 30 + i * 30.0 / N;
        value[i] = truth(lon[i], lat[i]) + 0.1 * sin((double)i * i);
    }
    const double at_lon[TARGETS] = {10, 25}, at_lat[TARGETS] = {45, 52};
    if (ok_job_give(job, OK_DATA, "lon", N, lon) || ok_job_give(job, OK_DATA, "lat", N, lat) ||
        ok_job_give(job, OK_DATA, "value", N, value) ||
        ok_job_give(job, OK_TARGETS, "lon", TARGETS, at_lon) ||
        ok_job_give(job, OK_TARGETS, "lat", TARGETS, at_lat) ||
        ok_job_set(job, "model.fixed.smoothness=2.5") || ok_job_run(job))
        return OK_FAILED;
    if (speaks)
        printf("range %.0f km\n", ok_job_result(job, "fit.parameters.range"));
    const double *mean = ok_job_prediction(job, "value"), *sd = ok_job_prediction(job, "value_sd");
    for (int i = 0; speaks && i < TARGETS; i++)
        printf("kriged %.3f +- %.3f, true %.3f\n", mean[i], sd[i], truth(at_lon[i], at_lat[i]));
    return OK_SUCCESS;
}

int main(int count, char **words)
{
    MPI_Init(&count, &words);
    int rank, status = 0;
    MPI_Comm even;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_split(MPI_COMM_WORLD, rank % 2, rank, &even);
    if (rank % 2 == 0) {
        ok_job *job;
        status = ok_job_open(even, NULL, &job) || krige(job, rank == 0);
        if (status && rank == 0)
            fprintf(stderr, "%s\n", ok_message());
        ok_job_free(job);
    }
    MPI_Comm_free(&even);
    MPI_Finalize();
    return status;
}
