/* Builds the blocks. Ranks transform the pairs of rings of one column each, and pass the results to
 * the owners of the wavenumbers. */
#include "engine/rings/rings.h"

#include <stdlib.h>
#include <string.h>

ok_points ok_rings_circle(const ok_rings *r, int64_t ring, int64_t count)
{
    const double radius = r->lattice.radius[ring], z = r->lattice.z[ring],
                 variable = (double)(ring % r->lattice.variables);
#pragma omp simd
    for (int64_t i = 0; i < count; i++) {
        r->circle.x[i] = radius * r->cosines[i];
        r->circle.y[i] = radius * r->sines[i];
        r->circle.z[i] = z;
        r->circle.v[i] = variable;
    }
    return ok_points_part(&r->circle, 0, count);
}

static void add_hole_pairs(const ok_rings *r, int64_t a, int64_t b, double weight, double *half)
{
    const ok_lattice *l = &r->lattice;
    for (int64_t j = l->first_hole[b]; j < l->first_hole[b + 1]; j++)
        for (int64_t i = l->first_hole[a]; i < l->first_hole[a + 1]; i++) {
            const int64_t apart = llabs(l->holes[i] - l->holes[j] - (a - b) * l->around),
                          lag = 2 * apart > l->around ? l->around - apart : apart;
            half[lag] +=
                weight / ok_basis_copies(&r->basis, lag) * r->hole_root[i + j * l->hole_count];
        }
}

/* The entries between ring b's first cell and half of ring a. */
static void fill_half(ok_engine *engine, int what, int64_t a, int64_t b, double *half)
{
    const ok_rings *r = engine->state;
    const ok_basis *basis = &r->basis;
    if (what == OK_RINGS_HOLES) {
        const double weight = 1 / (double)(basis->parities * r->lattice.around);
        memset(half, 0, (size_t)basis->waves * sizeof *half);
        add_hole_pairs(r, a, b, weight, half);
        if (basis->parities == 2)
            add_hole_pairs(r, ok_basis_mirror(basis, a), ok_basis_mirror(basis, b), weight, half);
        return;
    }
    double zero = 0, variable = (double)(b % r->lattice.variables);
    const ok_points rows = ok_rings_circle(r, a, basis->waves),
                    first = {1, r->lattice.radius + b, &zero, r->lattice.z + b, &zero, &variable};
    if (what != OK_RINGS_INSIDE)
        ok_kernel_tile(engine->kernel, what, &rows, &first, half, rows.count);
    for (int64_t i = 0; what == OK_RINGS_INSIDE && i < rows.count; i++) {
        const ok_points one = ok_points_part(&rows, i, 1);
        half[i] = (double)ok_kernel_count_inside(engine->kernel, &one, &first);
    }
}

typedef struct {
    int64_t first, count;
} run;

static run rows_of(const ok_basis *basis, int64_t column, bool lower)
{
    return column >= basis->slots ? (run){0, 0}
           : lower                ? (run){column, basis->slots - column}
                                  : (run){0, column + 1};
}

/* Gives each wavenumber's even part of the column, and then its odd part. */
static void transform_column(ok_engine *engine, int what, int64_t column, run rows, double *halves,
                             double *entries)
{
    const ok_basis *b = &((const ok_rings *)engine->state)->basis;
    const int64_t around = b->lattice->around, waves = b->waves;
    const double *mirrored = halves + waves;
    for (int64_t i = 0; i < rows.count; i++) {
        const int64_t ring = b->ring_of[rows.first + i];
        const double weight = b->weight[rows.first + i] * b->weight[column];
        for (int64_t side = 0; side < b->parities; side++)
            fill_half(engine, what, side ? ok_basis_mirror(b, ring) : ring, b->ring_of[column],
                      halves + side * waves);
        for (int64_t parity = 0; parity < b->parities; parity++) {
            const double sign = parity ? -1 : 1;
#pragma omp simd
            for (int64_t lag = 0; lag < waves; lag++)
                b->line[lag] = weight * (halves[lag] + sign * mirrored[lag]);
#pragma omp simd
            for (int64_t lag = waves; lag < around; lag++)
                b->line[lag] = b->line[around - lag];
            fftw_execute(b->forward);
            for (int64_t wave = 0; wave < waves; wave++)
                entries[(wave * b->parities + parity) * rows.count + i] = b->terms[wave][0];
        }
    }
}

/* Returns the end of what it took. */
static const double *store_column(const ok_rings *r, int64_t column, bool lower,
                                  const double *entries)
{
    const ok_basis *b = &r->basis;
    const run rows = rows_of(b, column, lower);
    for (int64_t wave = 0; wave < b->own_waves; wave++)
        for (int64_t parity = 0; parity < b->parities; parity++, entries += rows.count) {
            const ok_live live = ok_basis_live(b, b->first_wave + wave, parity);
            const int64_t j = column - live.first, top = lower ? j : 0,
                          end = lower ? live.order : j + 1;
            if (j >= 0 && j < live.order)
                memcpy(ok_rings_block(r, wave, parity) + (j + !lower) * live.order + top,
                       entries + live.first + top - rows.first,
                       (size_t)(end - top) * sizeof *entries);
        }
    return entries;
}

ok_status ok_rings_fill(ok_engine *engine, int what, bool lower)
{
    OK_SCOPED_POOL(pool);
    const ok_rings *r = engine->state;
    const ok_basis *b = &r->basis;
    const ok_group group = engine->group;
    double *halves = OK_NEW(&pool, double, 2 * b->waves),
           *sent = ok_pool_take(&pool, b->waves * b->width, sizeof *sent),
           *got = ok_pool_take(&pool, group.size * b->own_waves * b->width, sizeof *got);
    OK_TRY(ok_pool_agree(&pool, group.comm));
    for (int64_t first = 0; first < b->slots; first += group.size) {
        const run rows = rows_of(b, first + group.rank, lower);
        transform_column(engine, what, first + group.rank, rows, halves, sent);
        ok_basis_scatter(b, b->parities * rows.count, sent, got);
        const double *entries = got;
        for (int64_t column = first; column < first + group.size; column++)
            entries = store_column(r, column, lower, entries);
    }
    return OK_SUCCESS;
}
