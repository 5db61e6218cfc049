#include "model/vector.h"

const char *const ok_path_names[] = {"plain", "portable", "avx2", "avx512", NULL};

/* The rest of a key's mantissa, under the exponent of 2, is 2 + [0, 1/8); t maps that to [-1, 1).
 */
static const uint64_t rest_bits = (UINT64_C(1) << OK_PIECE_SHIFT) - 1;
static const uint64_t bits_of_two = UINT64_C(1024) << 52;
static const double t_slope = 16, t_offset = -33;

/* Inlined into each instruction set's function, where the compiler vectorises it. Differences of
 * coordinates keep short distances exact, as 2 - 2 cos t would not. */
__attribute__((always_inline)) static inline void
fill_keys(const ok_metric *metric, const ok_points *rows, const double *point, double *keys)
{
    const double *x = rows->x, *y = rows->y, *z = rows->z;
    const double px = point[0], py = point[1], pz = point[2];
    const ok_metric m = *metric;
    const int64_t count = rows->count;
    switch (m.kind) {
    case OK_SQUARED:
#pragma omp simd
        for (int64_t i = 0; i < count; i++) {
            const double dx = x[i] - px, dy = y[i] - py, dz = z[i] - pz;
            keys[i] = m.scale * (dx * dx + dy * dy + dz * dz);
        }
        break;
    case OK_ARC:
#pragma omp simd
        for (int64_t i = 0; i < count; i++) {
            const double dx = x[i] - px, dy = y[i] - py, dz = z[i] - pz;
            const double sx = x[i] + px, sy = y[i] + py, sz = z[i] + pz;
            keys[i] = m.scale * (dx * dx + dy * dy + dz * dz) / (sx * sx + sy * sy + sz * sz);
        }
        break;
    case OK_BLOCKS:
#pragma omp simd
        for (int64_t i = 0; i < count; i++) {
            const double h = fabs(x[i] - px) + fabs(y[i] - py);
            keys[i] = m.scale * h * h;
        }
        break;
    case OK_STRETCHED:
#pragma omp simd
        for (int64_t i = 0; i < count; i++) {
            const double dx = x[i] - px, dy = y[i] - py;
            const double a = m.along[0] * dx + m.along[1] * dy;
            const double b = m.across[0] * dx + m.across[1] * dy;
            keys[i] = m.scale * (a * a + b * b);
        }
        break;
    }
}

__attribute__((always_inline)) static inline void
fill_panel_keys(const ok_metric *metric, const ok_points *points, double *restrict keys)
{
    const ok_metric m = *metric;
    const ok_points p = *points;
    for (int64_t top = 0; top < p.count; top += OK_LANES) {
        const ok_points rows = {OK_LANES, p.x + top, p.y + top, p.z + top, NULL, NULL};
        for (int64_t j = 0; j < top + OK_LANES; j++, keys += OK_LANES) {
            const double point[] = {p.x[j], p.y[j], p.z[j]};
            fill_keys(&m, &rows, point, keys);
        }
    }
}

static void panel_keys_portable(const ok_metric *metric, const ok_points *points, double *keys)
{
    fill_panel_keys(metric, points, keys);
}

static void keys_portable(const ok_metric *metric, const ok_points *rows, const double *point,
                          double *keys)
{
    fill_keys(metric, rows, point, keys);
}

static bool look_up_portable(const double *table, int count, const double *keys, double *values)
{
    bool missed = false;
    for (int i = 0; i < count; i++) {
        uint64_t bits;
        double rest;
        memcpy(&bits, &keys[i], sizeof bits);
        bits = (bits & rest_bits) | bits_of_two;
        memcpy(&rest, &bits, sizeof rest);
        values[i] = ok_polynomial(table + (ptrdiff_t)OK_TERMS * ok_piece_of(keys[i]),
                                  t_slope * rest + t_offset);
        missed |= isnan(values[i]);
    }
    return missed;
}

static const ok_vector_loops portable = {keys_portable, panel_keys_portable, look_up_portable};

#ifdef __x86_64__
#include <immintrin.h>

#define AVX2 __attribute__((target("avx2,fma")))
#define AVX512 __attribute__((target("avx512f")))

/* Both loops load each entry's piece whole and transpose, which is faster than eight gathers. */

AVX2 static void panel_keys_avx2(const ok_metric *metric, const ok_points *points, double *keys)
{
    fill_panel_keys(metric, points, keys);
}

AVX2 static void keys_avx2(const ok_metric *metric, const ok_points *rows, const double *point,
                           double *keys)
{
    fill_keys(metric, rows, point, keys);
}

/* Terms j and j + 1 of four pieces, as c[j] + c[j+1] t. */
AVX2 static inline __m256d pair_avx2(const double *const *pieces, int j, __m256d t)
{
    const __m256d even = _mm256_loadu2_m128d(pieces[2] + j, pieces[0] + j);
    const __m256d odd = _mm256_loadu2_m128d(pieces[3] + j, pieces[1] + j);
    return _mm256_fmadd_pd(_mm256_unpackhi_pd(even, odd), t, _mm256_unpacklo_pd(even, odd));
}

AVX2 static bool look_up_avx2(const double *table, int count, const double *keys, double *values)
{
    const __m256d rest_mask = _mm256_castsi256_pd(_mm256_set1_epi64x((long long)rest_bits));
    __m256d missed = _mm256_setzero_pd();
    int i = 0;
    for (; i + 4 <= count; i += 4) {
        const double *pieces[4];
#pragma GCC unroll 4
        for (int lane = 0; lane < 4; lane++)
            pieces[lane] = table + (ptrdiff_t)OK_TERMS * ok_piece_of(keys[i + lane]);
        const __m256d rest =
            _mm256_or_pd(_mm256_and_pd(_mm256_loadu_pd(keys + i), rest_mask), _mm256_set1_pd(2));
        const __m256d t = _mm256_fmadd_pd(rest, _mm256_set1_pd(t_slope), _mm256_set1_pd(t_offset));
        const __m256d t2 = _mm256_mul_pd(t, t);
        __m256d sum = pair_avx2(pieces, 6, t);
#pragma GCC unroll 3
        for (int j = 4; j >= 0; j -= 2)
            sum = _mm256_fmadd_pd(sum, t2, pair_avx2(pieces, j, t));
        missed = _mm256_or_pd(missed, _mm256_cmp_pd(sum, sum, _CMP_UNORD_Q));
        _mm256_storeu_pd(values + i, sum);
    }
    return look_up_portable(table, count - i, keys + i, values + i) || _mm256_movemask_pd(missed);
}

AVX512 static void panel_keys_avx512(const ok_metric *metric, const ok_points *points, double *keys)
{
    fill_panel_keys(metric, points, keys);
}

AVX512 static void keys_avx512(const ok_metric *metric, const ok_points *rows, const double *point,
                               double *keys)
{
    fill_keys(metric, rows, point, keys);
}

/* Terms j to j + 3 of eight pieces, as a cubic in t. */
AVX512 static inline __m512d cubic_avx512(const double *table, const int64_t *starts, int j,
                                          __m512d t, __m512d t2)
{
    __m512d rows[4]; /* lanes 0 and 2, 1 and 3, 4 and 6, 5 and 7 */
#pragma GCC unroll 4
    for (int r = 0; r < 4; r++) {
        const int lane = r + (r & 2);
        rows[r] =
            _mm512_insertf64x4(_mm512_castpd256_pd512(_mm256_loadu_pd(table + starts[lane] + j)),
                               _mm256_loadu_pd(table + starts[lane + 2] + j), 1);
    }
    const __m512d even_low = _mm512_unpacklo_pd(rows[0], rows[1]);
    const __m512d even_high = _mm512_unpacklo_pd(rows[2], rows[3]);
    const __m512d odd_low = _mm512_unpackhi_pd(rows[0], rows[1]);
    const __m512d odd_high = _mm512_unpackhi_pd(rows[2], rows[3]);
    const __m512d first = _mm512_fmadd_pd(_mm512_shuffle_f64x2(odd_low, odd_high, 0x88), t,
                                          _mm512_shuffle_f64x2(even_low, even_high, 0x88));
    const __m512d second = _mm512_fmadd_pd(_mm512_shuffle_f64x2(odd_low, odd_high, 0xdd), t,
                                           _mm512_shuffle_f64x2(even_low, even_high, 0xdd));
    return _mm512_fmadd_pd(second, t2, first);
}

AVX512 static bool look_up_avx512(const double *table, int count, const double *keys,
                                  double *values)
{
    enum { BATCH = 256 };
    int64_t starts[BATCH];
    __mmask8 missed = 0;
    const int whole = count - count % 8;
    for (int done = 0; done < whole; done += BATCH) {
        const int size = whole - done < BATCH ? whole - done : BATCH;
        for (int i = 0; i < size; i += 8) {
            __m512i piece = _mm512_srli_epi64(_mm512_loadu_si512(keys + done + i), OK_PIECE_SHIFT);
            piece = _mm512_sub_epi64(piece, _mm512_set1_epi64(OK_FIRST_PIECE));
            piece = _mm512_min_epi64(_mm512_max_epi64(piece, _mm512_setzero_si512()),
                                     _mm512_set1_epi64(OK_PIECES - 1));
            _mm512_storeu_si512(starts + i, _mm512_slli_epi64(piece, 3));
        }
        for (int i = 0; i < size; i += 8) {
            const __m512i rest =
                _mm512_or_si512(_mm512_and_si512(_mm512_loadu_si512(keys + done + i),
                                                 _mm512_set1_epi64((long long)rest_bits)),
                                _mm512_set1_epi64((long long)bits_of_two));
            const __m512d t = _mm512_fmadd_pd(_mm512_castsi512_pd(rest), _mm512_set1_pd(t_slope),
                                              _mm512_set1_pd(t_offset));
            const __m512d t2 = _mm512_mul_pd(t, t);
            const __m512d sum =
                _mm512_fmadd_pd(cubic_avx512(table, starts + i, 4, t, t2), _mm512_mul_pd(t2, t2),
                                cubic_avx512(table, starts + i, 0, t, t2));
            missed |= _mm512_cmp_pd_mask(sum, sum, _CMP_UNORD_Q);
            _mm512_storeu_pd(values + done + i, sum);
        }
    }
    return look_up_portable(table, count - whole, keys + whole, values + whole) || missed;
}

ok_path ok_best_path(void)
{
    if (__builtin_cpu_supports("avx512f"))
        return OK_AVX512;
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") ? OK_AVX2 : OK_PORTABLE;
}

const ok_vector_loops *ok_vector_loops_for(ok_path path)
{
    static const ok_vector_loops avx2 = {keys_avx2, panel_keys_avx2, look_up_avx2};
    static const ok_vector_loops avx512 = {keys_avx512, panel_keys_avx512, look_up_avx512};
    return path == OK_AVX512 ? &avx512 : path == OK_AVX2 ? &avx2 : &portable;
}
#else
ok_path ok_best_path(void)
{
    return OK_PORTABLE;
}

const ok_vector_loops *ok_vector_loops_for(ok_path path)
{
    (void)path;
    return &portable;
}
#endif
