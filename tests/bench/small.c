/* Prints the seconds of a bare dpotrf of order 31, while all ranks do the same. */
#include "base/algebra.h"
#include "base/machine.h"
#include "base/timer.h"

#include <math.h>
#include <string.h>

enum { N = 31, ROUNDS = 200000 };

int main(int count, char **words)
{
    MPI_Init(&count, &words);
    const ok_group all = ok_group_of(MPI_COMM_WORLD);
    ok_choose_threads(all);
    double matrix[N * N], copy[N * N];
    for (int j = 0; j < N; j++)
        for (int i = 0; i < N; i++)
            matrix[i + j * N] = exp(-fabs((double)(i - j)) / 9);
    bool positive = true;
    const double start = ok_clock();
    for (int round = 0; round < ROUNDS; round++)
        positive &= ok_cholesky(N, memcpy(copy, matrix, sizeof copy));
    if (all.rank == 0)
        printf("%g\n", (ok_clock() - start) / ROUNDS);
    MPI_Finalize();
    return !positive;
}
