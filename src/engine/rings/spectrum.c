#include "engine/rings/spectrum.h"

#include "space/order.h"

#include <string.h>

static void list_slots(ok_basis *b)
{
    const ok_lattice *lattice = b->lattice;
    b->equators = (2 * b->slots - lattice->rings) * (b->parities - 1);
    for (int64_t poles = 0, slot = 0; poles < 2; poles++)
        for (int64_t ring = lattice->rings - b->slots; ring < lattice->rings; ring++)
            if ((lattice->radius[ring] == 0) == poles) {
                b->weight[slot] = poles                ? 1 / sqrt((double)lattice->around)
                                  : slot < b->equators ? M_SQRT1_2
                                                       : 1;
                b->ring_of[slot++] = ring;
                b->poles += poles;
            }
}

ok_status ok_basis_open(ok_basis *b, ok_pool *pool, ok_group group, const ok_lattice *lattice,
                        bool folded)
{
    const int64_t waves = lattice->around / 2 + 1,
                  first = ok_part_start(waves, group.size, group.rank), parities = folded ? 2 : 1,
                  slots = (lattice->rings / lattice->variables + folded) / parities *
                          lattice->variables;
    *b = (ok_basis){.lattice = lattice,
                    .group = group,
                    .waves = waves,
                    .first_wave = first,
                    .own_waves = ok_part_start(waves, group.size, group.rank + 1) - first,
                    .parities = parities,
                    .slots = slots,
                    .width = parities * slots,
                    .ring_of = OK_NEW(pool, int64_t, slots),
                    .weight = OK_NEW(pool, double, slots),
                    .line = fftw_alloc_real((size_t)lattice->around),
                    .terms = fftw_alloc_complex((size_t)waves),
                    .sizes = OK_NEW(pool, int, group.size),
                    .counts = OK_NEW(pool, int, 4 * (int64_t)group.size)};
    OK_TRY(ok_pool_check(pool));
    list_slots(b);
    if (b->line && b->terms) {
        b->forward = fftw_plan_dft_r2c_1d((int)lattice->around, b->line, b->terms, FFTW_ESTIMATE);
        b->backward = fftw_plan_dft_c2r_1d((int)lattice->around, b->terms, b->line, FFTW_ESTIMATE);
    }
    return b->forward && b->backward ? OK_SUCCESS
                                     : OK_FAIL("FFTW made no plan; memory may be short");
}

void ok_basis_close(ok_basis *b)
{
    fftw_destroy_plan(b->forward);
    fftw_destroy_plan(b->backward);
    fftw_free(b->line);
    fftw_free(b->terms);
}

void ok_basis_analyse(const ok_basis *b, const double *cells, ok_spectrum spectrum)
{
    const int64_t around = b->lattice->around;
    for (int64_t part = 0; part < b->width; part++) {
        const int64_t slot = part % b->slots, ring = b->ring_of[slot];
        const double *own = cells + ring * around,
                     *other = cells + ok_basis_mirror(b, ring) * around;
        const double sign = b->parities == 1 ? 0
                            : part == slot   ? 1
                                             : -1,
                     scale = b->weight[slot] / sqrt((double)(b->parities * around));
#pragma omp simd
        for (int64_t i = 0; i < around; i++)
            b->line[i] = scale * (own[i] + sign * other[i]);
        fftw_execute(b->forward);
        for (int64_t wave = 0; wave < b->waves; wave++) {
            const double norm = wave > 0 && slot >= b->slots - b->poles ? 0
                                : ok_basis_copies(b, wave) == 2         ? M_SQRT2
                                                                        : 1;
            spectrum.values[wave * spectrum.stride + part] = norm * b->terms[wave][0];
            spectrum.values[wave * spectrum.stride + b->width + part] = norm * b->terms[wave][1];
        }
    }
}

void ok_basis_synthesise(const ok_basis *b, ok_spectrum spectrum, double *cells)
{
    const int64_t around = b->lattice->around;
    for (int64_t part = 0; part < b->width; part++) {
        const int64_t slot = part % b->slots, ring = b->ring_of[slot];
        const double scale = 1 / (b->weight[slot] * sqrt((double)(b->parities * around)));
        for (int64_t wave = 0; wave < b->waves; wave++) {
            const double norm = ok_basis_copies(b, wave) == 2 ? scale * M_SQRT1_2 : scale;
            b->terms[wave][0] = norm * spectrum.values[wave * spectrum.stride + part];
            b->terms[wave][1] = norm * spectrum.values[wave * spectrum.stride + b->width + part];
        }
        fftw_execute(b->backward);
        double *own = cells + ring * around, *other = cells + ok_basis_mirror(b, ring) * around;
        if (part == slot)
            memcpy(own, b->line, (size_t)around * sizeof *own);
        else if (own != other)
            for (int64_t i = 0; i < around; i++) {
                other[i] = own[i] - b->line[i];
                own[i] += b->line[i];
            }
    }
}

void ok_basis_correlate(const ok_basis *b, ok_spectrum turned, ok_spectrum fixed)
{
    const int64_t width = b->width;
    for (int64_t wave = 0; wave < b->waves; wave++) {
        const double *k = turned.values + wave * turned.stride,
                     *v = fixed.values + wave * fixed.stride;
        double real = 0, imaginary = 0;
#pragma omp simd reduction(+ : real, imaginary)
        for (int64_t i = 0; i < width; i++) {
            real += k[i] * v[i] + k[width + i] * v[width + i];
            imaginary += k[i] * v[width + i] - k[width + i] * v[i];
        }
        b->terms[wave][0] = real / ok_basis_copies(b, wave);
        b->terms[wave][1] = imaginary / ok_basis_copies(b, wave);
    }
    fftw_execute(b->backward);
}

/* `counts` has the counts and the starts by owner, and then those by source. */
void ok_basis_scatter(const ok_basis *b, int64_t size, const double *all, double *own)
{
    const int64_t ranks = b->group.size;
    const int mine = (int)size;
    int *c = b->counts;
    MPI_Allgather(&mine, 1, MPI_INT, b->sizes, 1, MPI_INT, b->group.comm);
    for (int64_t r = 0; r < ranks; r++) {
        c[ranks + r] = (int)(size * ok_part_start(b->waves, ranks, r));
        c[r] = (int)(size * ok_part_start(b->waves, ranks, r + 1)) - c[ranks + r];
        c[2 * ranks + r] = (int)(b->own_waves * b->sizes[r]);
        c[3 * ranks + r] = r ? c[3 * ranks + r - 1] + c[2 * ranks + r - 1] : 0;
    }
    MPI_Alltoallv(all, c, c + ranks, MPI_DOUBLE, own, c + 2 * ranks, c + 3 * ranks, MPI_DOUBLE,
                  b->group.comm);
}

void ok_basis_gather(const ok_basis *b, const double *own, double *all)
{
    const int64_t ranks = b->group.size;
    const int *c = b->counts;
    MPI_Alltoallv(own, c + 2 * ranks, c + 3 * ranks, MPI_DOUBLE, all, c, c + ranks, MPI_DOUBLE,
                  b->group.comm);
}
