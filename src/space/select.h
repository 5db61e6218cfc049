/* Hoare's selection on records of doubles. */
#ifndef OK_SPACE_SELECT_H
#define OK_SPACE_SELECT_H

#include "base/status.h"

/* Moves the `wanted` least of some records to the front, the greatest of them last. They go by one
 * field, and then by their last, which must be distinct. Inlined, so that `width` is a constant. */
__attribute__((always_inline)) static inline void
ok_select(double *records, int64_t width, int field, int64_t count, int64_t wanted)
{
    const double *keys = records + field, *ties = records + width - 1;
    for (int64_t low = 0, high = count - 1, last = wanted - 1, round = 0; low < high; round++) {
        /* The pivot's place wanders, so that no pattern in the input is slow. */
        const int64_t middle = low + (high - low) * (5 + round * 3 % 7) / 16;
        const double key = keys[middle * width], tie = ties[middle * width];
        int64_t i = low, j = high;
        while (i <= j) {
            while (keys[i * width] < key || (keys[i * width] == key && ties[i * width] < tie))
                i++;
            while (keys[j * width] > key || (keys[j * width] == key && ties[j * width] > tie))
                j--;
            if (i > j)
                break;
#pragma GCC unroll 8
            for (int64_t f = 0; f < width; f++) {
                const double kept = records[i * width + f];
                records[i * width + f] = records[j * width + f];
                records[j * width + f] = kept;
            }
            i++, j--;
        }
        low = j < last ? i : low;
        high = last < i ? j : high;
    }
}

#endif
