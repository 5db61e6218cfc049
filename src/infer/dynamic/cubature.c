#include "infer/dynamic/cubature.h"

#include "base/algebra.h"
#include "infer/dynamic/dynamic.h"

#include <gsl/gsl_cdf.h>
#include <gsl/gsl_qrng.h>
#include <gsl/gsl_randist.h>

const char *const ok_cubature_names[] = {"sobol", "ccd", "mode", NULL};

/* Student's t has the heavier tails that importance weights need. */
static const double freedom = 8;

/* Sobol's sequence from its origin, with a random digital shift, and each point's mirror image. */
static ok_status fill_sobol(const ok_cubature *rule, int d, ok_stream stream)
{
    gsl_qrng *sequence = gsl_qrng_alloc(gsl_qrng_sobol, (unsigned)d);
    if (!sequence)
        return OK_FAIL("out of memory; use more nodes");
    double u[OK_MAX_HYPERS] = {0};
    for (int64_t i = 0; i < rule->count; i += 2) {
        double *point = rule->points + i * d, log_weight = -log(rule->count);
        for (int k = 0; k < d; k++) {
            const uint32_t digits =
                (uint32_t)(u[k] * 0x1p32) ^ (uint32_t)(ok_uniform(stream, (uint64_t)k) * 0x1p32);
            point[k] = gsl_cdf_tdist_Pinv((digits + 0.5) / 0x1p32, freedom);
            point[d + k] = -point[k];
            log_weight -= log(gsl_ran_tdist_pdf(point[k], freedom));
        }
        rule->log_weights[i] = rule->log_weights[i + 1] = log_weight;
        gsl_qrng_get(sequence, u);
    }
    gsl_qrng_free(sequence);
    return OK_SUCCESS;
}

/* The Walsh functions of a fractional factorial design of resolution V: none is the product of up
 * to three others. Returns the number of its runs. */
static int find_factors(int d, unsigned *factors)
{
    unsigned next = 0;
    for (int k = 0; k < d; k++) {
        for (bool taken = true; taken;) {
            taken = false;
            next++;
            for (int a = 0; a < k; a++)
                for (int b = 0; b < a; b++)
                    for (int c = 0; c <= b; c++)
                        taken |= next == (factors[a] ^ factors[b] ^ (c < b ? factors[c] : 0));
        }
        factors[k] = next;
    }
    int runs = 1;
    while ((unsigned)runs <= next)
        runs *= 2;
    return runs;
}

/* The centre, the axes and the corners, on a sphere a little wider than sqrt(d). */
static void fill_composite(const ok_cubature *rule, int d, const unsigned *factors)
{
    const double wider = 1.1, outer = rule->count > 1 ? 1 / (wider * wider) : 0;
    for (int64_t i = 0; i < rule->count; i++) {
        double *point = rule->points + i * d;
        const int64_t corner = i - 1 - 2 * (int64_t)d;
        if (i > 0 && corner < 0)
            point[(i - 1) / 2] = (i % 2 ? wider : -wider) * sqrt(d);
        for (int k = 0; corner >= 0 && k < d; k++)
            point[k] = __builtin_parity((unsigned)corner & factors[k]) ? -wider : wider;
        rule->log_weights[i] = log(i ? outer / (rule->count - 1) : 1 - outer) +
                               (d * log(2 * M_PI) + ok_dot(d, point, point)) / 2;
    }
}

ok_status ok_cubature_make(ok_pool *pool, ok_cubature_kind kind, int dimensions, int count,
                           ok_stream stream, ok_cubature *rule)
{
    unsigned factors[OK_MAX_HYPERS] = {0};
    kind = dimensions ? kind : OK_AT_MODE;
    count = kind == OK_SOBOL ? count + count % 2
            : kind == OK_CCD ? 1 + 2 * dimensions + find_factors(dimensions, factors)
                             : 1;
    *rule = (ok_cubature){count, ok_pool_take(pool, (int64_t)count * dimensions, sizeof(double)),
                          OK_NEW(pool, double, count)};
    OK_TRY(ok_pool_check(pool));
    if (kind == OK_SOBOL)
        return fill_sobol(rule, dimensions, stream);
    fill_composite(rule, dimensions, factors);
    return OK_SUCCESS;
}
