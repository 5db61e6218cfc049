#include "model/pairs.h"

#include "model/joint.h"

#include <string.h>

enum { V = OK_MAX_VARIABLES, CHUNK = 128 };

typedef struct {
    ok_kernel *kernel;
    double chain[OK_MAX_PARAMETERS]
                [OK_MAX_PARAMETERS]; /* by the joint parameter, and then by the pair's */
} pair;

struct ok_pair_kernels {
    ok_joint joint;
    pair *of[V][V];
};

ok_pair_kernels *ok_pair_kernels_new(ok_pool *pool, const ok_model *model, ok_path path)
{
    ok_pair_kernels *pairs = OK_NEW(pool, ok_pair_kernels, 1);
    for (int i = 0; pairs && i < model->joint.count; i++)
        for (int j = 0; j <= i; j++) {
            const ok_model own = ok_joint_pair(model, i, j);
            pair *p = pairs->of[i][j] = pairs->of[j][i] = OK_NEW(pool, pair, 1);
            if (!p || !(p->kernel = ok_kernel_new(pool, &own, path)))
                return NULL;
        }
    return pairs;
}

void ok_pair_kernels_set(ok_pair_kernels *pairs, const ok_model *model)
{
    pairs->joint = model->joint;
    for (int i = 0; i < model->joint.count; i++)
        for (int j = 0; j <= i; j++) {
            pair *p = pairs->of[i][j];
            ok_model own = ok_joint_pair(model, i, j);
            memset(p->chain, 0, sizeof p->chain);
            for (int m = 0; m < own.count; m++)
                own.slots[m].state = OK_FIXED;
            for (int k = 0; k < model->count; k++) {
                if (ok_model_moves(model, k))
                    ok_joint_chain(model, i, j, k, p->chain[k]);
                for (int m = 0; m < own.count; m++)
                    own.slots[m].state = p->chain[k][m] != 0 ? OK_FREE : own.slots[m].state;
            }
            ok_kernel_set(p->kernel, &own);
        }
}

/* For rows of one variable, and one column. */
static void fill_pair(const ok_pair_kernels *pairs, const pair *p, int what, const ok_points *rows,
                      const ok_points *column, double *entries)
{
    if (what == OK_COVARIANCE) {
        ok_kernel_tile(p->kernel, what, rows, column, entries, 0);
        return;
    }
    double slopes[CHUNK];
    memset(entries, 0, (size_t)rows->count * sizeof *entries);
    for (int m = 0; m < pairs->joint.scalar_count; m++) {
        const double weight = p->chain[what][m];
        if (weight == 0)
            continue;
        ok_kernel_tile(p->kernel, m, rows, column, slopes, 0);
#pragma omp simd
        for (int64_t i = 0; i < rows->count; i++)
            entries[i] += weight * slopes[i];
    }
}

/* The same where the rows or the column may be a blend. */
static void fill_blended(const ok_pair_kernels *pairs, int what, const ok_points *rows,
                         const ok_points *column, double *entries)
{
    const ok_blend a = ok_joint_blend(&pairs->joint, (int)*rows->v),
                   b = ok_joint_blend(&pairs->joint, (int)*column->v);
    if (a.count * b.count == 1) {
        fill_pair(pairs, pairs->of[*a.variables][*b.variables], what, rows, column, entries);
        return;
    }
    double part[CHUNK];
    memset(entries, 0, (size_t)rows->count * sizeof *entries);
    for (int i = 0; i < a.count; i++)
        for (int j = 0; j < b.count; j++) {
            const double weight = a.weights[i] * b.weights[j];
            fill_pair(pairs, pairs->of[a.variables[i]][b.variables[j]], what, rows, column, part);
#pragma omp simd
            for (int64_t r = 0; r < rows->count; r++)
                entries[r] += weight * part[r];
        }
}

/* The rows of one variable among a chunk are gathered, so that the vector loops serve them. */
static void fill_variable(const ok_pair_kernels *pairs, int variable, int what,
                          const ok_points *chunk, const ok_points *columns, double *tile,
                          int64_t stride)
{
    double coordinates[OK_COORDINATES * CHUNK], entries[CHUNK];
    ok_points rows = ok_points_in(coordinates, CHUNK);
    int places[CHUNK];
    rows.count = 0;
    for (int i = 0; i < chunk->count; i++)
        if (chunk->v[i] == variable) {
            ok_points_copy(&rows, rows.count, chunk, i);
            places[rows.count++] = i;
        }
    for (int64_t j = 0; rows.count > 0 && j < columns->count; j++) {
        const ok_points column = ok_points_part(columns, j, 1);

        const bool whole = rows.count == chunk->count;
        if (whole) {
            fill_blended(pairs, what, &rows, &column, tile + j * stride);
            continue;
        }
        fill_blended(pairs, what, &rows, &column, entries);
        for (int64_t i = 0; i < rows.count; i++)
            tile[j * stride + places[i]] = entries[i];
    }
}

void ok_pair_kernels_tile(ok_pair_kernels *pairs, int what, const ok_points *rows,
                          const ok_points *columns, double *tile, int64_t stride)
{
    for (int64_t first = 0; first < rows->count; first += CHUNK) {
        const ok_points chunk =
            ok_points_part(rows, first, rows->count - first < CHUNK ? rows->count - first : CHUNK);
        uint64_t present = 0;
        for (int64_t i = 0; i < chunk.count; i++)
            present |= (uint64_t)1 << (int)chunk.v[i];
        for (int variable = 0; present >> variable; variable++)
            if (present >> variable & 1)
                fill_variable(pairs, variable, what, &chunk, columns, tile + first, stride);
    }
}
