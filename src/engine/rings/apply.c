/* Products and solves. A rank transforms its own vectors, and the owners of the wavenumbers do the
 * algebra. */
#include "base/algebra.h"
#include "base/timer.h"
#include "engine/rings/rings.h"

#include <string.h>

int64_t ok_rings_batch(const ok_lattice *lattice)
{
    return (int64_t)fmin(fmax(0x1p23 / (double)(lattice->rings * lattice->around), 1), 32);
}

static void operate(const ok_rings *r, ok_rings_operation operation, double *own, double *copy)
{
    const ok_basis *b = &r->basis;
    for (int source = 0; source < b->group.size; source++)
        for (int64_t wave = 0; wave < b->own_waves; wave++, own += b->sizes[source]) {
            const int64_t count = b->sizes[source] / b->width;
            if (operation == OK_RINGS_MULTIPLY)
                memcpy(copy, own, (size_t)b->sizes[source] * sizeof *copy);
            for (int64_t parity = 0; parity < b->parities; parity++) {
                const ok_live live = ok_basis_live(b, b->first_wave + wave, parity);
                const int64_t at = parity * b->slots + live.first, n = live.order;
                const double *block = ok_rings_block(r, wave, parity);
                if (operation == OK_RINGS_SOLVE)
                    ok_cholesky_solve(n, block, count, own + at, b->width);
                else if (operation == OK_RINGS_ROOT)
                    ok_lower_multiply(n, block, count, own + at, b->width);
                else
                    ok_symmetric_multiply(n, block + n, count, copy + at, own + at, b->width);
                ok_count_flops(2 * (double)(n * n * count));
            }
        }
}

ok_status ok_rings_apply(const ok_rings *r, ok_rings_operation operation, ok_rings_vectors vectors)
{
    OK_SCOPED_POOL(pool);
    const ok_basis *b = &r->basis;
    int64_t most = vectors.count;
    MPI_Allreduce(MPI_IN_PLACE, &most, 1, MPI_INT64_T, MPI_MAX, b->group.comm);
    const int64_t each = 2 * b->width,
                  batch = most < ok_rings_batch(b->lattice) ? most : ok_rings_batch(b->lattice);
    double *given = ok_pool_take(&pool, batch * each * b->waves, sizeof *given),
           *results = ok_pool_take(&pool, batch * each * b->waves, sizeof *results),
           *own = ok_pool_take(&pool, batch * each * b->own_waves * b->group.size, sizeof *own),
           *copy = ok_pool_take(&pool, batch * each, sizeof *copy);
    OK_TRY(ok_pool_agree(&pool, b->group.comm));
    for (int64_t done = 0; done < most; done += batch) {
        const int64_t left = vectors.count - done, count = left < 0       ? 0
                                                           : left < batch ? left
                                                                          : batch;
        for (int64_t v = 0; v < count; v++) {
            vectors.load(vectors.context, done + v);
            ok_basis_analyse(b, r->cells, (ok_spectrum){given + v * each, count * each});
        }
        ok_basis_scatter(b, count * each, given, own);
        operate(r, operation, own, copy);
        ok_basis_gather(b, own, results);
        for (int64_t v = 0; v < count; v++)
            vectors.store(vectors.context, done + v, (ok_spectrum){given + v * each, count * each},
                          (ok_spectrum){results + v * each, count * each});
    }
    return OK_SUCCESS;
}

static void copy_poles(const ok_rings *r)
{
    for (int64_t end = 0; end < 2 * r->lattice.variables; end++) {
        const int64_t ring = end % 2 ? ok_lattice_mirror(&r->lattice, end / 2) : end / 2;
        double *cells = r->cells + ring * r->lattice.around;
        for (int64_t i = 1; r->lattice.radius[ring] == 0 && i < r->lattice.around; i++)
            cells[i] = cells[0];
    }
}

void ok_rings_spread(const ok_rings *r, int64_t n, const double *vector)
{
    for (int64_t i = 0; i < r->lattice.hole_count; i++)
        r->cells[r->lattice.holes[i]] = 0;
    for (int64_t i = 0; i < n; i++)
        r->cells[r->lattice.cells[i]] = vector[i];
    copy_poles(r);
}

void ok_rings_impulse(const ok_rings *r, int64_t ring)
{
    memset(r->cells, 0, (size_t)(r->lattice.rings * r->lattice.around) * sizeof *r->cells);
    r->cells[ring * r->lattice.around] = 1;
    copy_poles(r);
}

void ok_rings_at_holes(const ok_rings *r, int64_t turn, double *values, int64_t stride)
{
    const ok_lattice *l = &r->lattice;
    for (int64_t ring = 0; l->hole_count > 0 && ring < l->rings; ring++)
        for (int64_t i = l->first_hole[ring]; i < l->first_hole[ring + 1]; i++) {
            const int64_t cell = l->holes[i] - turn;
            values[i * stride] = r->cells[cell < ring * l->around ? cell + l->around : cell];
        }
}

typedef struct {
    const ok_rings *rings;
    int64_t n;
    double *vectors, *at_holes;
    bool filled; /* the holes have their values */
} whole;

static double *own_vector(const whole *w, int64_t v)
{
    const ok_group group = w->rings->basis.group;
    return w->vectors + (v * group.size + group.rank) * w->n;
}

static void load_whole(void *context, int64_t v)
{
    const whole *w = context;
    const ok_lattice *l = &w->rings->lattice;
    ok_rings_spread(w->rings, w->n, own_vector(w, v));
    for (int64_t i = 0; i < l->hole_count; i++)
        w->rings->cells[l->holes[i]] = -w->at_holes[v * l->hole_count + i];
}

static void store_whole(void *context, int64_t v, ok_spectrum given, ok_spectrum result)
{
    (void)given;
    const whole *w = context;
    const ok_rings *r = w->rings;
    ok_basis_synthesise(&r->basis, result, r->cells);
    if (!w->filled)
        ok_rings_at_holes(r, 0, w->at_holes + v * r->lattice.hole_count, 1);
    double *vector = own_vector(w, v);
    for (int64_t i = 0; w->filled && i < w->n; i++)
        vector[i] = r->cells[r->lattice.cells[i]];
}

/* A first solve gives the holes their kriged values, with which a second one is zero there. */
ok_status ok_rings_apply_whole(ok_engine *engine, ok_rings_operation operation, int count,
                               double *vectors)
{
    OK_SCOPED_POOL(pool);
    const ok_rings *r = engine->state;
    const ok_group group = engine->group;
    const int64_t own = (count + group.size - 1 - group.rank) / group.size,
                  holes = r->lattice.hole_count;
    whole w = {r, engine->points.count, vectors, ok_pool_take(&pool, own * holes, sizeof(double)),
               false};
    OK_TRY(ok_pool_agree(&pool, group.comm));
    const ok_rings_vectors work = {own, load_whole, store_whole, &w};
    if (operation == OK_RINGS_SOLVE && holes > 0) {
        OK_TRY(ok_rings_apply(r, operation, work));
        ok_cholesky_solve(holes, r->hole_root, own, w.at_holes, holes);
    }
    w.filled = true;
    OK_TRY(ok_rings_apply(r, operation, work));
    for (int v = 0; v < count; v++)
        MPI_Bcast(vectors + v * w.n, (int)w.n, MPI_DOUBLE, v % group.size, group.comm);
    return OK_SUCCESS;
}

typedef struct {
    const ok_rings *rings;
    int64_t *own; /* rings with holes */
} holed;

static void load_holed(void *context, int64_t v)
{
    const holed *h = context;
    ok_rings_impulse(h->rings, h->own[v]);
}

static void store_holed(void *context, int64_t v, ok_spectrum given, ok_spectrum result)
{
    (void)given;
    const holed *h = context;
    const ok_rings *r = h->rings;
    const ok_lattice *l = &r->lattice;
    ok_basis_synthesise(&r->basis, result, r->cells);
    for (int64_t j = l->first_hole[h->own[v]]; j < l->first_hole[h->own[v] + 1]; j++)
        ok_rings_at_holes(r, l->holes[j] % l->around, r->hole_root + j * l->hole_count, 1);
}

ok_status ok_rings_factor_holes(ok_rings *r, double *log_det)
{
    OK_SCOPED_POOL(pool);
    const ok_lattice *l = &r->lattice;
    const ok_group group = r->basis.group;
    const int64_t m = l->hole_count;
    holed h = {r, OK_NEW(&pool, int64_t, l->rings)};
    OK_TRY(ok_pool_agree(&pool, group.comm));
    int64_t count = 0;
    for (int64_t ring = 0, turn = 0; ring < l->rings; ring++)
        if (l->first_hole[ring + 1] > l->first_hole[ring] && turn++ % group.size == group.rank)
            h.own[count++] = ring;
    memset(r->hole_root, 0, (size_t)(m * m) * sizeof *r->hole_root);
    OK_TRY(
        ok_rings_apply(r, OK_RINGS_SOLVE, (ok_rings_vectors){count, load_holed, store_holed, &h}));
    ok_group_sum(group, r->hole_root, m * m);
    *log_det += ok_cholesky(m, r->hole_root) ? 0 : NAN;
    for (int64_t i = 0; i < m; i++)
        *log_det += 2 * log(r->hole_root[i * (m + 1)]);
    ok_group_share(group, log_det, sizeof *log_det);
    return OK_SUCCESS;
}
