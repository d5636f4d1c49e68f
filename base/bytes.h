/* Byte ranges, and numbers of either byte order at any alignment. */
#pragma once

#include <endian.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define ALWAYS_INLINE static inline __attribute__((always_inline))

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define CONTAINER_OF(pointer, type, member) ((type *)(void *)((char *)(pointer)-offsetof(type, member)))

/* Bytes that belong to someone else. */
struct span {
    const uint8_t *data;
    size_t length;
};

static inline size_t min_size(size_t a, size_t b)
{
    return a < b ? a : b;
}

static inline bool span_is_zero(struct span bytes)
{
    return !bytes.length || (!bytes.data[0] && memcmp(bytes.data, bytes.data + 1, bytes.length - 1) == 0);
}

/* Defines load_be16, store_be16, load_le16 and so on. */
#define DEFINE_BYTE_ORDER(order, bits)                                     \
    static inline uint##bits##_t load_##order##bits(const void *from)      \
    {                                                                      \
        uint##bits##_t value;                                              \
        memcpy(&value, from, sizeof value);                                \
        return order##bits##toh(value);                                    \
    }                                                                      \
    static inline void store_##order##bits(void *to, uint##bits##_t value) \
    {                                                                      \
        value = hto##order##bits(value);                                   \
        memcpy(to, &value, sizeof value);                                  \
    }

DEFINE_BYTE_ORDER(be, 16)
DEFINE_BYTE_ORDER(be, 32)
DEFINE_BYTE_ORDER(be, 64)
DEFINE_BYTE_ORDER(le, 16)
DEFINE_BYTE_ORDER(le, 32)
DEFINE_BYTE_ORDER(le, 64)
