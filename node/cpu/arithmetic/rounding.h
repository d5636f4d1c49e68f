/* What the floating-point radixes share: kinds of datum, ways of rounding, and the conditions of IEEE 754. */
#pragma once

#include "node/cpu/arithmetic/wide.h"

enum float_kind { FLOAT_ZERO, FLOAT_FINITE, FLOAT_INFINITY, FLOAT_QUIET_NAN, FLOAT_SIGNALING_NAN };

/* Numbered as the condition code. */
enum float_order { FLOAT_EQUAL, FLOAT_LESS, FLOAT_GREATER, FLOAT_UNORDERED };

static inline uint8_t float_sign_code(enum float_kind kind, bool negative)
{
    return kind >= FLOAT_QUIET_NAN ? FLOAT_UNORDERED : kind == FLOAT_ZERO ? FLOAT_EQUAL : FLOAT_GREATER - negative;
}

/* The order of two numbers, from that of their magnitudes and their sign codes. */
static inline enum float_order signed_order(enum float_order magnitudes, uint8_t a_sign, uint8_t b_sign)
{
    if (a_sign != b_sign)
        return a_sign == FLOAT_LESS || b_sign == FLOAT_GREATER ? FLOAT_LESS : FLOAT_GREATER;
    return a_sign == FLOAT_LESS && magnitudes != FLOAT_EQUAL ? FLOAT_LESS + FLOAT_GREATER - magnitudes : magnitudes;
}

/* Numbered as the decimal rounding mode of the floating-point-control register. */
enum rounding {
    ROUND_NEAREST_EVEN,
    ROUND_TOWARD_ZERO,
    ROUND_UP,
    ROUND_DOWN,
    ROUND_NEAREST_AWAY,
    ROUND_NEAREST_TOWARD_ZERO,
    ROUND_AWAY,
    ROUND_FOR_SHORTER,
};

/* Laid out as the masks, the flags and the data-exception code of that register. */
enum ieee_condition {
    IEEE_INVALID = 0x80,
    IEEE_DIVIDE_BY_ZERO = 0x40,
    IEEE_OVERFLOW = 0x20,
    IEEE_UNDERFLOW = 0x10,
    IEEE_INEXACT = 0x08,
    IEEE_QUANTUM = 0x04,
};

/* The surroundings of one operation, and what it met. */
struct ieee {
    enum rounding rounding;
    uint8_t traps; /* an overflow or underflow that will trap yields a scaled result */
    uint8_t raised;
    bool incremented; /* rounding made the magnitude greater */
};

/* The part that rounding discards, against half a unit in the last place. */
enum discarded { DISCARDED_NOTHING, DISCARDED_UNDER_HALF, DISCARDED_HALF, DISCARDED_OVER_HALF };

static inline enum discarded classify_discarded(uint128 rest, uint128 unit)
{
    if (!rest)
        return DISCARDED_NOTHING;
    return rest < unit - rest ? DISCARDED_UNDER_HALF : rest == unit - rest ? DISCARDED_HALF : DISCARDED_OVER_HALF;
}

/* `last` is the last digit kept. In any radix, a result prepared for a shorter precision ends in neither 0 nor 5. */
static inline bool rounding_increments(enum rounding rounding, bool negative, unsigned last, enum discarded discarded)
{
    if (discarded == DISCARDED_NOTHING)
        return false;
    switch (rounding) {
    case ROUND_NEAREST_EVEN:
        return discarded == DISCARDED_OVER_HALF || (discarded == DISCARDED_HALF && last & 1);
    case ROUND_NEAREST_AWAY:
        return discarded >= DISCARDED_HALF;
    case ROUND_NEAREST_TOWARD_ZERO:
        return discarded == DISCARDED_OVER_HALF;
    case ROUND_UP:
        return !negative;
    case ROUND_DOWN:
        return negative;
    case ROUND_AWAY:
        return true;
    case ROUND_FOR_SHORTER:
        return last == 0 || last == 5;
    default:
        return false;
    }
}

/* Whether an overflow yields infinity rather than the greatest number. */
static inline bool overflows_to_infinity(enum rounding rounding, bool negative)
{
    return rounding_increments(rounding, negative, 1, DISCARDED_OVER_HALF);
}

/* Decides whether to add one to the digits kept, and records it. */
static inline bool ieee_round(struct ieee *ieee, bool negative, unsigned last, enum discarded discarded)
{
    if (discarded != DISCARDED_NOTHING)
        ieee->raised |= IEEE_INEXACT;
    ieee->incremented = rounding_increments(ieee->rounding, negative, last, discarded);
    return ieee->incremented;
}

/* Rounds away the last `count` bits of a magnitude. */
static inline uint128 ieee_round_bits(struct ieee *ieee, bool negative, uint128 magnitude, unsigned count)
{
    if (count > 126) {
        magnitude = wide_shift_right_sticky(magnitude, count - 126);
        count = 126;
    }
    uint128 kept = magnitude >> count;
    return kept +
           ieee_round(ieee, negative, kept & 1, classify_discarded(magnitude & wide_mask(count), wide_bit(count)));
}
