/* Unsigned arithmetic on 128 bits, which holds the longest number of every guest format. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

typedef unsigned __int128 uint128;

static inline uint128 wide_join(uint64_t high, uint64_t low)
{
    return (uint128)high << 64 | low;
}

static inline uint64_t wide_high(uint128 value)
{
    return (uint64_t)(value >> 64);
}

/* `count` is below 128, here and in wide_mask. */
static inline uint128 wide_bit(unsigned count)
{
    return (uint128)1 << count;
}

static inline uint128 wide_mask(unsigned count)
{
    return wide_bit(count) - 1;
}

/* `value` is not zero. */
static inline unsigned wide_leading_zeros(uint128 value)
{
    return wide_high(value) ? __builtin_clzll(wide_high(value)) : 64 + __builtin_clzll((uint64_t)value);
}

static inline uint128 wide_shift_right(uint128 value, unsigned count)
{
    return count < 128 ? value >> count : 0;
}

/* The lowest bit of the result records whether any one bits were lost. */
static inline uint128 wide_shift_right_sticky(uint128 value, unsigned count)
{
    return count < 128 ? value >> count | ((value & wide_mask(count)) != 0) : value != 0;
}

/* Returns the high half of the product. */
static inline uint128 wide_multiply(uint128 a, uint128 b, uint128 *low)
{
    uint128 bottom = (uint128)(uint64_t)a * (uint64_t)b;
    uint128 left = (uint128)wide_high(a) * (uint64_t)b + wide_high(bottom);
    uint128 right = (uint128)(uint64_t)a * wide_high(b) + (uint64_t)left;
    *low = wide_join((uint64_t)right, (uint64_t)bottom);
    return (uint128)wide_high(a) * wide_high(b) + wide_high(left) + wide_high(right);
}

/* dividend * 2^shift / divisor, which must fit. The divisor is below 2^127. */
static inline uint128 wide_divide(uint128 dividend, unsigned shift, uint128 divisor, uint128 *remainder)
{
    uint128 quotient = 0;
    do {
        unsigned room = wide_leading_zeros(dividend | divisor), step = shift < room ? shift : room;
        dividend <<= step;
        uint128 part = dividend / divisor;
        quotient = (quotient << step) + part;
        dividend -= part * divisor;
        shift -= step;
    } while (shift);
    *remainder = dividend;
    return quotient;
}

/* The first `bits` bits, at most 124, of the square root of a fraction whose point is left of bit 127. */
static inline uint128 wide_square_root(uint128 fraction, unsigned bits, bool *inexact)
{
    uint128 root = 0, rest = 0;
    while (bits--) {
        rest = rest << 2 | fraction >> 126;
        fraction <<= 2;
        uint128 trial = root << 2 | 1;
        bool fits = rest >= trial;
        rest -= fits ? trial : 0;
        root = root << 1 | fits;
    }
    *inexact = rest || fraction;
    return root;
}
