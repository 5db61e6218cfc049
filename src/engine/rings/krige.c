/* Kriging, and the inverse's diagonal. Targets that a turn of the lattice takes into one another
 * are an orbit, and share one solve. */
#include "base/algebra.h"
#include "engine/rings/rings.h"

#include <stdlib.h>

enum { ROWS = 256 };

/* Angles that differ by no more than this differ by rounding. */
static const double same_angle = 1e-14;

typedef struct {
    double z, radius, offset, variable;
    int64_t turn, index;
} member;

typedef struct {
    ok_engine *engine;
    int64_t count;
    member *members;
    int64_t *starts; /* of the orbits */
    int columns;
    double *spectra, *products, *explained;

    /* Q k at the holes, for members that wait for their correction. */
    double *rows;
    int64_t waiting, indices[ROWS];
} orbits;

static int by_orbit(const void *first, const void *second)
{
    const member *a = first, *b = second;
    if (a->variable != b->variable)
        return a->variable < b->variable ? -1 : 1;
    return a->z != b->z ? (a->z > b->z) - (a->z < b->z)
                        : (a->offset > b->offset) - (a->offset < b->offset);
}

static void correct(orbits *o)
{
    const ok_rings *r = o->engine->state;
    const int64_t holes = r->lattice.hole_count;
    ok_divide_right(o->waiting, holes, r->hole_root, holes, o->rows, ROWS);
    for (int64_t j = 0; j < holes; j++)
        for (int64_t i = 0; i < o->waiting; i++)
            o->explained[o->indices[i]] -= o->rows[i + j * ROWS] * o->rows[i + j * ROWS];
    o->waiting = 0;
}

static ok_spectrum spectrum_of(const orbits *o, const ok_basis *b, int64_t column)
{
    return (ok_spectrum){o->spectra + 2 * column * b->width * b->waves, 2 * b->width};
}

static void store_orbit(void *context, int64_t orbit, ok_spectrum given, ok_spectrum solved)
{
    orbits *o = context;
    const ok_rings *r = o->engine->state;
    const ok_basis *b = &r->basis;
    const member *first = o->members + o->starts[orbit], *end = o->members + o->starts[orbit + 1];
    for (int64_t c = 0; c < o->columns; c++) {
        ok_basis_correlate(b, given, spectrum_of(o, b, c));
        for (const member *m = first; m < end; m++)
            o->products[c * o->count + m->index] = b->line[m->turn];
    }
    double explained = 0;
    for (int64_t wave = 0; wave < b->waves; wave++)
        explained += ok_dot(2 * b->width, given.values + wave * given.stride,
                            solved.values + wave * solved.stride);
    if (r->lattice.hole_count > 0)
        ok_basis_synthesise(b, solved, r->cells);
    for (const member *m = first; m < end; m++) {
        o->explained[m->index] = explained;
        ok_rings_at_holes(r, m->turn, o->rows + o->waiting, ROWS);
        o->indices[o->waiting++] = m->index;
        if (o->waiting == ROWS)
            correct(o);
    }
}

static void load_covariances(void *context, int64_t orbit)
{
    const orbits *o = context;
    const ok_rings *r = o->engine->state;
    const member *m = o->members + o->starts[orbit];
    double at[] = {m->radius * cos(m->offset), m->radius * sin(m->offset), m->z, 0, m->variable};
    const ok_points target = ok_points_in(at, 1);
    for (int64_t ring = 0; ring < r->lattice.rings; ring++) {
        const ok_points rows = ok_rings_circle(r, ring, r->lattice.around);
        ok_kernel_tile(o->engine->kernel, OK_COVARIANCE, &rows, &target,
                       r->cells + ring * rows.count, rows.count);
    }
}

static void load_impulse(void *context, int64_t orbit)
{
    const orbits *o = context;
    const ok_rings *r = o->engine->state;
    const member *m = o->members + o->starts[orbit];
    ok_rings_impulse(r, ok_lattice_ring(&r->lattice, m->z) + (int64_t)m->variable);
}

static ok_status solve_orbits(orbits *o, int64_t members, void (*load)(void *, int64_t))
{
    OK_SCOPED_POOL(pool);
    const ok_rings *r = o->engine->state;
    o->starts = OK_NEW(&pool, int64_t, members + 1);
    o->rows = OK_NEW(&pool, double, ROWS * r->lattice.hole_count);
    OK_TRY(ok_pool_agree(&pool, o->engine->group.comm));
    qsort(o->members, (size_t)members, sizeof *o->members, by_orbit);
    int64_t count = 0;
    for (int64_t i = 0; i < members; i++) {
        const member *last = o->members + o->starts[count - (count > 0)];
        if (i == 0 || o->members[i].z != last->z || o->members[i].variable != last->variable ||
            o->members[i].offset - last->offset > same_angle)
            o->starts[count++] = i;
    }
    o->starts[count] = members;
    OK_TRY(ok_rings_apply(r, OK_RINGS_SOLVE, (ok_rings_vectors){count, load, store_orbit, o}));
    correct(o);
    return OK_SUCCESS;
}

/* A target at a cell, but for rounding, is put on it. */
static member member_at(const ok_lattice *lattice, const ok_points *targets, int64_t i)
{
    const int64_t ring = ok_lattice_ring(lattice, targets->z[i]);
    member m = {.z = targets->z[i],
                .radius = hypot(targets->x[i], targets->y[i]),
                .variable = targets->v[i],
                .index = i};
    m.turn = ok_lattice_place(lattice, targets, i, &m.offset);
    if (ring >= 0 && fabs(m.radius - lattice->radius[ring]) < 1e-11)
        m.radius = lattice->radius[ring];
    m.offset = fabs(m.offset) <= lattice->slack + same_angle ? 0 : m.offset;
    return m;
}

ok_status ok_rings_krige(ok_engine *engine, const ok_points *targets, ok_columns columns,
                         double *products, double *explained)
{
    OK_SCOPED_POOL(pool);
    const ok_rings *r = engine->state;
    const ok_basis *b = &r->basis;
    const int64_t n = engine->points.count;
    orbits o = {.engine = engine,
                .count = targets->count,
                .members = OK_NEW(&pool, member, targets->count),
                .columns = columns.count,
                .spectra =
                    ok_pool_take(&pool, 2 * b->width * b->waves * columns.count, sizeof(double)),
                .products = products,
                .explained = explained};
    OK_TRY(ok_pool_agree(&pool, engine->group.comm));
    for (int64_t c = 0; c < columns.count && targets->count > 0; c++) {
        ok_rings_spread(r, n, columns.solved + c * n);
        ok_basis_analyse(b, r->cells, spectrum_of(&o, b, c));
    }
    for (int64_t i = 0; i < targets->count; i++)
        o.members[i] = member_at(&r->lattice, targets, i);
    return solve_orbits(&o, targets->count, load_covariances);
}

ok_status ok_rings_inverse_diagonal(ok_engine *engine, double *diagonal)
{
    OK_SCOPED_POOL(pool);
    const ok_lattice *l = &((const ok_rings *)engine->state)->lattice;
    const ok_group group = engine->group;
    const int64_t n = engine->points.count;
    orbits o = {.engine = engine, .members = OK_NEW(&pool, member, n), .explained = diagonal};
    OK_TRY(ok_pool_agree(&pool, group.comm));
    for (int64_t i = 0; i < n; i++) {
        const int64_t ring = l->cells[i] / l->around;
        diagonal[i] = 0;
        if (ring % group.size == group.rank)
            o.members[o.count++] = (member){.z = l->z[ring],
                                            .variable = engine->points.v[i],
                                            .turn = l->cells[i] % l->around,
                                            .index = i};
    }
    OK_TRY(solve_orbits(&o, o.count, load_impulse));
    ok_group_sum(group, diagonal, n);
    return OK_SUCCESS;
}
