/* Unsigned decimal numbers of a digit to each four bits, worked on a whole word at a time.
 * They order as the words that hold them do. Sums and differences take 31 digits. */
#pragma once

#include "base/bytes.h"
#include "node/cpu/arithmetic/wide.h"

#define EVERY_DIGIT(digit) (UINT64_C(0x1111111111111111) * (digit))
#define EVERY_BYTE(byte) (UINT64_C(0x0101010101010101) * (byte))
#define TEN_TO_THE_16 UINT64_C(10000000000000000)

/* A big-endian field of 1 to 8 bytes. No byte outside it is touched. */
ALWAYS_INLINE uint64_t load_be_field64(const uint8_t *field, unsigned length)
{
    if (length == 8)
        return load_be64(field);
    if (length >= 4)
        return (uint64_t)load_be32(field) << (8 * length - 32) | load_be32(field + length - 4);
    if (length >= 2)
        return (uint32_t)load_be16(field) << (8 * length - 16) | field[length - 1];
    return field[0];
}

ALWAYS_INLINE void store_be_field64(uint8_t *field, unsigned length, uint64_t value)
{
    if (length == 8) {
        store_be64(field, value);
    } else if (length >= 4) {
        store_be32(field, value >> (8 * length - 32));
        store_be32(field + length - 4, value);
    } else {
        if (length >= 2)
            store_be16(field, value >> (8 * length - 16));
        field[length - 1] = value;
    }
}

/* The same for 1 to 16 bytes. */
ALWAYS_INLINE uint128 load_be_field(const uint8_t *field, unsigned length)
{
    if (length <= 8)
        return load_be_field64(field, length);
    return wide_join(load_be64(field) >> (128 - 8 * length), load_be64(field + length - 8));
}

ALWAYS_INLINE void store_be_field(uint8_t *field, unsigned length, uint128 value)
{
    if (length <= 8) {
        store_be_field64(field, length, (uint64_t)value);
    } else {
        store_be64(field, (uint64_t)(value >> (8 * length - 64)));
        store_be64(field + length - 8, (uint64_t)value);
    }
}

/* A bit for each digit above 9. */
ALWAYS_INLINE uint64_t bcd_faults(uint64_t digits)
{
    return digits & (digits << 1 | digits << 2) & EVERY_DIGIT(8);
}

ALWAYS_INLINE bool bcd_valid(uint128 digits)
{
    return !(bcd_faults((uint64_t)digits) | bcd_faults(wide_high(digits)));
}

/* A 6 in each digit below a digit whose lowest bit is set in `carries`. */
ALWAYS_INLINE uint128 bcd_sixes(uint128 carries)
{
    uint128 ones = carries >> 4;
    return wide_join((wide_high(ones) & EVERY_DIGIT(1) >> 4) * 6, ((uint64_t)ones & EVERY_DIGIT(1)) * 6);
}

/* Biased by 6, a digit carries at ten; those that did not carry give the bias back. */
ALWAYS_INLINE uint128 bcd_add(uint128 a, uint128 b)
{
    if (!((a | b) >> 60)) {
        uint64_t biased = (uint64_t)a + (EVERY_DIGIT(6) >> 4), sum = biased + (uint64_t)b;
        return sum - (~(sum ^ biased ^ (uint64_t)b) >> 4 & EVERY_DIGIT(1) >> 4) * 6;
    }
    uint128 biased = a + wide_join(EVERY_DIGIT(6) >> 4, EVERY_DIGIT(6)), sum = biased + b;
    return sum - bcd_sixes(~(sum ^ biased ^ b));
}

/* `a` is at least `b`. */
ALWAYS_INLINE uint128 bcd_subtract(uint128 a, uint128 b)
{
    uint128 difference = a - b;
    return difference - bcd_sixes(difference ^ a ^ b);
}

ALWAYS_INLINE uint64_t bcd_to_binary64(uint64_t digits)
{
    digits -= (digits >> 4 & EVERY_BYTE(0x0F)) * (16 - 10);
    digits -= (digits >> 8 & UINT64_C(0x00FF00FF00FF00FF)) * (256 - 100);
    digits -= (digits >> 16 & UINT64_C(0x0000FFFF0000FFFF)) * (65536 - 10000);
    return (digits >> 32) * 100000000 + (uint32_t)digits;
}

ALWAYS_INLINE uint128 bcd_to_binary(uint128 digits)
{
    uint64_t low = bcd_to_binary64((uint64_t)digits);
    return wide_high(digits) ? (uint128)bcd_to_binary64(wide_high(digits)) * TEN_TO_THE_16 + low : low;
}

/* Eight digits to and from the right halves of eight bytes. */
ALWAYS_INLINE uint64_t bcd_spread(uint32_t digits)
{
    uint64_t bytes = ((uint64_t)digits << 16 | digits) & UINT64_C(0x0000FFFF0000FFFF);
    bytes = (bytes << 8 | bytes) & UINT64_C(0x00FF00FF00FF00FF);
    return (bytes << 4 | bytes) & EVERY_BYTE(0x0F);
}

ALWAYS_INLINE uint32_t bcd_gather(uint64_t bytes)
{
    bytes &= EVERY_BYTE(0x0F);
    bytes = (bytes >> 4 | bytes) & UINT64_C(0x00FF00FF00FF00FF);
    bytes = (bytes >> 8 | bytes) & UINT64_C(0x0000FFFF0000FFFF);
    return (uint32_t)(bytes >> 16 | bytes);
}

/* The same for sixteen. */
ALWAYS_INLINE uint128 bcd_spread_wide(uint64_t digits)
{
    return wide_join(bcd_spread(digits >> 32), bcd_spread((uint32_t)digits));
}

ALWAYS_INLINE uint64_t bcd_gather_wide(uint128 bytes)
{
    return (uint64_t)bcd_gather(wide_high(bytes)) << 32 | bcd_gather((uint64_t)bytes);
}

/* Below 10^8. Both halves are divided by 100 and then by 10 together, through reciprocals. */
ALWAYS_INLINE uint32_t bcd_from_binary32(uint32_t value)
{
    uint64_t fours = (uint64_t)(value / 10000) << 32 | value % 10000;
    uint64_t twos = fours + (fours * 5243 >> 19 & UINT64_C(0x0000007F0000007F)) * (65536 - 100);
    uint64_t pairs = twos + (twos * 103 >> 10 & UINT64_C(0x000F000F000F000F)) * (16 - 10);
    pairs = (pairs >> 8 | pairs) & UINT64_C(0x0000FFFF0000FFFF);
    return (uint32_t)(pairs >> 16 | pairs);
}

/* Below 10^16. */
ALWAYS_INLINE uint64_t bcd_from_binary64(uint64_t value)
{
    if (value < 100000000)
        return bcd_from_binary32((uint32_t)value);
    return (uint64_t)bcd_from_binary32(value / 100000000) << 32 | bcd_from_binary32(value % 100000000);
}

/* Below 10^32. */
ALWAYS_INLINE uint128 bcd_from_binary(uint128 value)
{
    if (value < TEN_TO_THE_16)
        return bcd_from_binary64((uint64_t)value);
    uint64_t high = (uint64_t)(value / TEN_TO_THE_16);
    return wide_join(bcd_from_binary64(high), bcd_from_binary64((uint64_t)value - high * TEN_TO_THE_16));
}
