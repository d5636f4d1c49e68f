/* Compare-and-swap on guest storage, in guest byte order. The operand is on its natural boundary. */
#pragma once

#include "node/cpu/instruction.h"

/* Each returns whether it swapped; if not, `expected` becomes what is there. */
#define DEFINE_SWAP(bits)                                                                                         \
    static inline bool swap##bits(void *host, uint##bits##_t *expected, uint##bits##_t replacement)               \
    {                                                                                                             \
        uint##bits##_t seen = htobe##bits(*expected);                                                             \
        const bool swapped = __atomic_compare_exchange_n((uint##bits##_t *)host, &seen, htobe##bits(replacement), \
                                                         false, __ATOMIC_SEQ_CST, __ATOMIC_SEQ_CST);              \
        *expected = be##bits##toh(seen);                                                                          \
        return swapped;                                                                                           \
    }

DEFINE_SWAP(32)
DEFINE_SWAP(64)

/* Each array is a pair of doublewords, the left one first. */
bool swap128(uint8_t *host, uint64_t *expected, const uint64_t *replacement);
