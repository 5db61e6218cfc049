#include "infer/step.h"

#include "base/algebra.h"

#include <string.h>

enum { MAX = OK_MAX_PARAMETERS };

static double slope_at(const ok_quadratic *model, const double *step, int i)
{
    return model->gradient[i] - ok_dot(model->size, model->curvature[i], step);
}

/* Newton's direction in the coordinates that are not held. The ridge lets a flat direction run to
 * the edge of the box. */
static void newton(const ok_quadratic *model, const int *held, const double *step,
                   double *direction)
{
    int loose[MAX], count = 0;
    for (int i = 0; i < model->size; i++)
        if (!held[i])
            loose[count++] = i;
    double matrix[MAX * MAX], solution[MAX];
    memset(direction, 0, (size_t)model->size * sizeof *direction);
    for (int attempt = 0; attempt < 8; attempt++) {
        for (int a = 0; a < count; a++) {
            solution[a] = slope_at(model, step, loose[a]);
            for (int b = 0; b < count; b++)
                matrix[a + b * count] = model->curvature[loose[a]][loose[b]];
            matrix[a + a * count] += 1e-11 * pow(100, attempt) * (1 + fabs(matrix[a + a * count]));
        }
        if (!ok_cholesky(count, matrix))
            continue;
        ok_cholesky_solve(count, matrix, 1, solution, count);
        for (int a = 0; a < count; a++)
            direction[loose[a]] = solution[a];
        return;
    }
}

/* Moves along the direction as far as the box allows. Returns the coordinate that stops it, or -1.
 */
static int advance(const ok_quadratic *model, double radius, const double *direction, double *step)
{
    double length = 1, edge = 0;
    int stop = -1;
    for (int i = 0; i < model->size; i++) {
        const double wall =
            direction[i] > 0 ? fmin(model->upper[i], radius) : fmax(model->lower[i], -radius);
        if (direction[i] != 0 && (wall - step[i]) / direction[i] < length) {
            length = (wall - step[i]) / direction[i];
            edge = wall;
            stop = i;
        }
    }
    for (int i = 0; i < model->size; i++)
        step[i] = i == stop ? edge : step[i] + length * direction[i];
    return stop;
}

/* An active-set method: held[i] is the side of the box that coordinate i rests on, or 0. */
double ok_best_step(const ok_quadratic *model, double radius, double *step)
{
    int held[MAX] = {0};
    double direction[MAX];
    memset(step, 0, (size_t)model->size * sizeof *step);
    for (int round = 0; round < 10 * model->size; round++) {
        newton(model, held, step, direction);
        const int stop = advance(model, radius, direction, step);
        if (stop >= 0) {
            held[stop] = direction[stop] > 0 ? 1 : -1;
            continue;
        }
        int release = -1;
        double strongest = 0;
        for (int i = 0; i < model->size; i++) {
            const double inward = -held[i] * slope_at(model, step, i);
            if (inward > strongest) {
                strongest = inward;
                release = i;
            }
        }
        if (release < 0)
            break;
        held[release] = 0;
    }
    double gain = 0;
    for (int i = 0; i < model->size; i++)
        gain += step[i] * (model->gradient[i] + slope_at(model, step, i)) / 2;
    return gain;
}

void ok_match_secant(ok_quadratic *model, const double *step, const double *fall)
{
    double expected[MAX];
    for (int i = 0; i < model->size; i++)
        expected[i] = ok_dot(model->size, model->curvature[i], step);
    const double assumed = ok_dot(model->size, step, expected);
    const double seen = ok_dot(model->size, step, fall);
    if (!(assumed > 0 && seen > 0.05 * assumed && seen < 20 * assumed))
        return;
    for (int i = 0; i < model->size; i++)
        for (int j = 0; j < model->size; j++)
            model->curvature[i][j] +=
                fall[i] * fall[j] / seen - expected[i] * expected[j] / assumed;
}
