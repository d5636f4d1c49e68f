/* Hexadecimal floating-point arithmetic. Results have an unbounded characteristic: the caller checks its range. */
#pragma once

#include "node/cpu/arithmetic/wide.h"

/* Digits of fraction. */
enum hex_precision { HEX_SHORT = 6, HEX_LONG = 14, HEX_EXTENDED = 28 };

enum { HEX_BIAS = 64, HEX_GREATEST_CHARACTERISTIC = 127, HEX_FRACTION_BITS = 4 * HEX_EXTENDED };

struct hex {
    uint128 fraction; /* of 28 digits, whatever the precision */
    int characteristic;
    bool negative;
};

/* From register contents. A short number is followed by zeros. */
static inline struct hex hex_unpack(uint64_t high, uint64_t low)
{
    const uint64_t fraction = (UINT64_C(1) << 56) - 1;
    return (struct hex){(uint128)(high & fraction) << 56 | (low & fraction), (int)(high >> 56 & 0x7F), high >> 63};
}

static inline uint64_t hex_pack_high(struct hex value)
{
    return (uint64_t)value.negative << 63 | (uint64_t)(value.characteristic & 0x7F) << 56 |
           (uint64_t)(value.fraction >> 56);
}

static inline uint64_t hex_pack_low(struct hex value)
{
    return hex_pack_high(
        (struct hex){(value.fraction & wide_mask(56)) << 56, value.characteristic - 14, value.negative});
}

static inline struct hex hex_greatest(bool negative)
{
    return (struct hex){wide_mask(HEX_FRACTION_BITS), HEX_GREATEST_CHARACTERISTIC, negative};
}

static inline struct hex hex_truncate(struct hex value, unsigned digits)
{
    value.fraction &= ~wide_mask(HEX_FRACTION_BITS - 4 * digits);
    return value;
}

/* Normalizes a fraction that has `guard` digits beyond the 28, and drops those. Zero becomes a true zero. */
static inline struct hex hex_normalize(struct hex value, unsigned guard)
{
    if (!value.fraction)
        return (struct hex){0};
    unsigned zeros = wide_leading_zeros(value.fraction) / 4 - (32 - HEX_EXTENDED - guard);
    value.fraction = value.fraction << 4 * zeros >> 4 * guard;
    value.characteristic -= (int)zeros;
    return value;
}

/* Adds aligned fractions that have `guard` further digits. A carry shifts the sum right. */
static inline struct hex hex_add_aligned(struct hex a, struct hex b, unsigned guard)
{
    if (a.negative == b.negative) {
        a.fraction += b.fraction;
        if (a.fraction >> (HEX_FRACTION_BITS + 4 * guard)) {
            a.fraction >>= 4;
            a.characteristic++;
        }
    } else if (a.fraction >= b.fraction) {
        a.fraction -= b.fraction;
    } else {
        a.fraction = b.fraction - a.fraction;
        a.negative = b.negative;
    }
    return a;
}

/* The intermediate sum of addition and comparison: unnormalized, with one guard digit. */
static inline struct hex hex_intermediate_sum(struct hex a, struct hex b, enum hex_precision precision)
{
    const uint128 kept = ~wide_mask(HEX_FRACTION_BITS - 4 * precision);
    struct hex greater = a.characteristic >= b.characteristic ? a : b;
    struct hex lesser = a.characteristic >= b.characteristic ? b : a;
    greater.fraction <<= 4;
    lesser.fraction =
        wide_shift_right(lesser.fraction << 4, 4 * (greater.characteristic - lesser.characteristic)) & kept;
    return hex_add_aligned(greater, lesser, 1);
}

/* Normalized, and truncated to 28 digits. */
static inline struct hex hex_multiply(struct hex a, struct hex b)
{
    a = hex_normalize(a, 0);
    b = hex_normalize(b, 0);
    uint128 low, high = wide_multiply(a.fraction << 16, b.fraction << 4, &low);
    return hex_normalize((struct hex){high, a.characteristic + b.characteristic - HEX_BIAS, a.negative != b.negative},
                         1);
}

/* The divisor's fraction is not zero. */
struct hex hex_divide(struct hex a, struct hex b, enum hex_precision precision);
struct hex hex_square_root(struct hex value, enum hex_precision precision);

/* a * b + c, of short or long numbers, as if exact before it is truncated. */
struct hex hex_multiply_add(struct hex a, struct hex b, struct hex c);

/* The exact product of long numbers, and an exact sum truncated to 28 digits. */
struct hex hex_multiply_unnormalized(struct hex a, struct hex b);
struct hex hex_add_unnormalized(struct hex a, struct hex b);

/* Rounds half away from zero, without normalizing. */
struct hex hex_round(struct hex value, enum hex_precision precision);

/* Truncates to a whole number. */
struct hex hex_integer_part(struct hex value);
