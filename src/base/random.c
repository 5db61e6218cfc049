#include "base/random.h"

#include <Random123/philox.h>
#include <gsl/gsl_cdf.h>

double ok_uniform(ok_stream stream, uint64_t index)
{
    const philox4x64_ctr_t counter = {{index, stream.replicate, 0, 0}};
    const philox4x64_key_t key = {{stream.seed, (uint64_t)stream.purpose}};
    return ((double)(philox4x64(counter, key).v[0] >> 12) + 0.5) * 0x1p-52;
}

double ok_normal(ok_stream stream, uint64_t index)
{
    return gsl_cdf_ugaussian_Pinv(ok_uniform(stream, index));
}

void ok_shuffle(ok_stream stream, int64_t *items, int64_t count)
{
    for (int64_t i = 0; i + 1 < count; i++) {
        const int64_t j = i + (int64_t)(ok_uniform(stream, (uint64_t)i) * (double)(count - i));
        const int64_t item = items[i];
        items[i] = items[j];
        items[j] = item;
    }
}
