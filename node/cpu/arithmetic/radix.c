#include "node/cpu/arithmetic/radix.h"

/* Enough for a significand times the greatest power of five, 5^6210. */
enum { MOST_LIMBS = 256, FIVES_IN_A_LIMB = 27 };

struct natural {
    uint64_t limbs[MOST_LIMBS]; /* the least first */
    int count;
    bool inexact;
};

static void multiply(struct natural *number, uint64_t factor)
{
    uint64_t carry = 0;
    for (int i = 0; i < number->count; i++) {
        uint128 product = (uint128)number->limbs[i] * factor + carry;
        number->limbs[i] = (uint64_t)product;
        carry = wide_high(product);
    }
    if (carry)
        number->limbs[number->count++] = carry;
}

static void divide(struct natural *number, uint64_t divisor)
{
    uint64_t rest = 0;
    for (int i = number->count - 1; i >= 0; i--) {
        uint128 part = wide_join(rest, number->limbs[i]);
        number->limbs[i] = (uint64_t)(part / divisor);
        rest = (uint64_t)part - number->limbs[i] * divisor;
    }
    number->inexact |= rest != 0;
    number->count -= !number->limbs[number->count - 1];
}

/* magnitude * 2^twos * 5^fives, with a sticky bit. A quotient is given enough low limbs to keep three. */
static struct binary scale(uint128 magnitude, int twos, int fives, bool negative)
{
    int low = 3 + (fives < 0 ? -fives / FIVES_IN_A_LIMB + 1 : 0);
    struct natural number = {.count = low + 1 + (wide_high(magnitude) != 0)};
    number.limbs[low] = (uint64_t)magnitude;
    number.limbs[low + 1] = wide_high(magnitude);
    for (int left = fives < 0 ? -fives : fives; left > 0; left -= FIVES_IN_A_LIMB) {
        int step = left < FIVES_IN_A_LIMB ? left : FIVES_IN_A_LIMB;
        (fives < 0 ? divide : multiply)(&number, (uint64_t)(power_of_ten(step) >> step));
    }
    const uint64_t *top = number.limbs + number.count - 3;
    for (const uint64_t *limb = number.limbs; limb < top; limb++)
        number.inexact |= *limb != 0;
    unsigned zeros = __builtin_clzll(top[2]);
    uint128 leading = wide_join(top[2], top[1]) << zeros | wide_shift_right_sticky(top[0], 64 - zeros) | number.inexact;
    return binary_from_integer(leading, twos + 64 * (number.count - 2 - low) - (int)zeros, negative);
}

struct binary binary_from_decimal(struct decimal value)
{
    return scale(value.coefficient, value.exponent, value.exponent, value.negative);
}

struct decimal decimal_from_binary(struct binary value)
{
    /* log10(2) in 32 bits finds the exponent, or one too little. */
    int exponent = (int)((int64_t)value.exponent * 1292913986 >> 32) + 1 - DECIMAL_MOST_DIGITS;
    for (;; exponent++) {
        struct binary digits = scale(value.significand, value.exponent - BINARY_POINT - exponent, -exponent, false);
        unsigned fraction_bits = BINARY_POINT - digits.exponent;
        struct decimal result = decimal_number(digits.significand >> fraction_bits, exponent, value.negative);
        result.discarded = classify_discarded(digits.significand & wide_mask(fraction_bits), wide_bit(fraction_bits));
        if (result.coefficient < power_of_ten(DECIMAL_MOST_DIGITS))
            return result;
    }
}
