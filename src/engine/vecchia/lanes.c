#include "engine/vecchia/lanes.h"

#define NAME(name) name##_portable
#define TARGET
#define WIDTH 2
#define FMA(a, b, c) ((a) * (b) + (c))
#include "engine/vecchia/lanes_body.h"

#ifdef __x86_64__
#include <immintrin.h>

#define NAME(name) name##_avx2
#define TARGET __attribute__((target("avx2,fma")))
#define WIDTH 4
#define FMA _mm256_fmadd_pd
#include "engine/vecchia/lanes_body.h"

#define NAME(name) name##_avx512
#define TARGET __attribute__((target("avx512f")))
#define WIDTH 8
#define FMA _mm512_fmadd_pd
#include "engine/vecchia/lanes_body.h"
#endif

const ok_lanes *ok_lanes_for(ok_path path)
{
#ifdef __x86_64__
    if (path >= OK_AVX2)
        return path == OK_AVX512 ? &lanes_avx512 : &lanes_avx2;
#endif
    (void)path;
    return &lanes_portable;
}
