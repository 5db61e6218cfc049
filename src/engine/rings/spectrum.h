/* The orthonormal basis in which a covariance on a lattice is block diagonal: cosines and sines of
 * longitude and, on a mirrored lattice, the even and the odd part of each pair of rings. Each rank
 * owns the blocks of a run of wavenumbers. */
#ifndef OK_ENGINE_RINGS_SPECTRUM_H
#define OK_ENGINE_RINGS_SPECTRUM_H

#include "engine/rings/lattice.h"

#include <fftw3.h>

/* A slot is a ring, or a pair of them. The equator's is the first, and has no odd part. Those of
 * the poles are the last, and have only wavenumber 0. */
typedef struct {
    const ok_lattice *lattice;
    ok_group group;
    int64_t waves, first_wave, own_waves;
    int64_t parities, slots, width; /* the last is the product of the others */
    int64_t equators, poles;
    int64_t *ring_of;
    double *weight; /* of each slot: it undoes the copies of the equator or of a pole */

    double *line; /* one ring, and its transform */
    fftw_complex *terms;
    fftw_plan forward, backward;
    int *sizes, *counts; /* for an exchange */
} ok_basis;

/* A vector's coefficients: for each wavenumber, `stride` apart, those of the cosine and then those
 * of the sine. */
typedef struct {
    double *values;
    int64_t stride;
} ok_spectrum;

/* The slots that a block has. */
typedef struct {
    int64_t first, order;
} ok_live;

/* Not collective. The caller closes the basis, after a failure too. */
ok_status ok_basis_open(ok_basis *basis, ok_pool *pool, ok_group group, const ok_lattice *lattice,
                        bool folded);
void ok_basis_close(ok_basis *basis);

static inline ok_live ok_basis_live(const ok_basis *basis, int64_t wave, int64_t parity)
{
    const int64_t first = parity ? basis->equators : 0;
    return (ok_live){first, basis->slots - (wave ? basis->poles : 0) - first};
}

/* A block serves both the cosine and the sine, if there is one. */
static inline double ok_basis_copies(const ok_basis *basis, int64_t wave)
{
    return wave == 0 || 2 * wave == basis->lattice->around ? 1 : 2;
}

static inline int64_t ok_basis_mirror(const ok_basis *basis, int64_t ring)
{
    return ok_lattice_mirror(basis->lattice, ring);
}

/* `cells` has all rings in full, so a pole's value is there once for each longitude. */
void ok_basis_analyse(const ok_basis *basis, const double *cells, ok_spectrum spectrum);
void ok_basis_synthesise(const ok_basis *basis, ok_spectrum spectrum, double *cells);

/* Leaves in `line` the product of the second vector with the first, turned east by each number of
 * cells. */
void ok_basis_correlate(const ok_basis *basis, ok_spectrum turned, ok_spectrum fixed);

/* Collective. Each rank gives `size` values for every wavenumber, and gets those of its own
 * wavenumbers from one rank after another. `sizes` then holds each rank's size. */
void ok_basis_scatter(const ok_basis *basis, int64_t size, const double *all, double *own);

/* Collective. Undoes the last scatter. */
void ok_basis_gather(const ok_basis *basis, const double *own, double *all);

#endif
