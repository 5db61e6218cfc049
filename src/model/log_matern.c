#include "model/log_matern.h"

#include "model/model.h"
#include "model/special.h"

#include <string.h>

enum { TERMS = 10, PER_UNIT = 4, LEAST_T = -32, PIECES = 44 * PER_UNIT };
enum { VALUE, BY_T, BY_ORDER, SERIES };

struct ok_log_matern_table {
    double order;
    unsigned char built[PIECES]; /* how many of the series */
    double chebyshev[PIECES][SERIES][TERMS];
};

ok_log_matern_table *ok_log_matern_table_for(double order)
{
    static ok_log_matern_table tables[OK_MAX_STRUCTURES];
    static int oldest;
    for (int i = 0; i < OK_MAX_STRUCTURES; i++)
        if (tables[i].order == order)
            return &tables[i];
    ok_log_matern_table *table = &tables[oldest];
    oldest = (oldest + 1) % OK_MAX_STRUCTURES;
    table->order = order;
    memset(table->built, 0, sizeof table->built);
    return table;
}

static double directly(double order, int series, double t)
{
    const double step = 1e-5, x = exp(t);
    if (series == BY_T)
        return (ok_log_matern(order, exp(t + step)) - ok_log_matern(order, exp(t - step))) /
               (2 * step);
    if (series == BY_ORDER)
        return (ok_log_matern(order * (1 + step), x) - ok_log_matern(order * (1 - step), x)) /
               (2 * step * order);
    return ok_log_matern(order, x);
}

static void build(ok_log_matern_table *table, int piece, int series)
{
    double *c = table->chebyshev[piece][series];
    memset(c, 0, TERMS * sizeof *c);
    if (series == BY_T) { /* the derivative of the values' series */
        const double *of = table->chebyshev[piece][VALUE];
        for (int j = TERMS - 2; j >= 0; j--)
            c[j] = (j + 2 < TERMS ? c[j + 2] : 0) + 4 * PER_UNIT * (j + 1) * of[j + 1];
    }
    for (int i = 0; series != BY_T && i < TERMS; i++) {
        const double angle = M_PI * (i + 0.5) / TERMS, node = cos(angle);
        const double value =
            2.0 / TERMS *
            directly(table->order, series, LEAST_T + (piece + (1 + node) / 2) / PER_UNIT);
        double before = node, now = 1;
        for (int j = 0; j < TERMS; j++) {
            c[j] += value * now;
            const double next = 2 * node * now - before;
            before = now;
            now = next;
        }
    }
}

static double clenshaw(const double *c, double x)
{
    double next = 0, after = 0;
    for (int j = TERMS - 1; j > 0; j--) {
        const double now = (c[j] - after) + 2 * x * next;
        after = next;
        next = now;
    }
    return c[0] / 2 - after + x * next;
}

double ok_log_matern_at(ok_log_matern_table *table, double t, double *slopes)
{
    const double place = (t - LEAST_T) * PER_UNIT;
    const bool inside = place >= 0 && place < PIECES;
    const int piece = inside ? (int)place : 0, wanted = slopes ? SERIES : 1;
    while (inside && table->built[piece] < wanted)
        build(table, piece, table->built[piece]++);
    const double x = 2 * PER_UNIT * (t - (LEAST_T + (double)piece / PER_UNIT)) - 1;
    for (int series = BY_T; series < wanted; series++)
        slopes[series - BY_T] = inside ? clenshaw(table->chebyshev[piece][series], x)
                                       : directly(table->order, series, t);
    return inside ? clenshaw(table->chebyshev[piece][VALUE], x) : directly(table->order, VALUE, t);
}
