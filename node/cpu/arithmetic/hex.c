#include "node/cpu/arithmetic/hex.h"

struct hex hex_divide(struct hex a, struct hex b, enum hex_precision precision)
{
    a = hex_normalize(a, 0);
    b = hex_normalize(b, 0);
    if (!a.fraction)
        return a;
    unsigned unused = HEX_FRACTION_BITS - 4 * precision;
    uint128 remainder, quotient = wide_divide(a.fraction >> unused, 4 * precision, b.fraction >> unused, &remainder);
    int characteristic = a.characteristic - b.characteristic + HEX_BIAS + 1;
    return hex_normalize((struct hex){quotient << unused, characteristic, a.negative != b.negative}, 1);
}

struct hex hex_round(struct hex value, enum hex_precision precision)
{
    struct hex half = {wide_bit(HEX_FRACTION_BITS - 4 * precision - 1), value.characteristic, value.negative};
    return hex_truncate(hex_add_aligned(value, half, 0), precision);
}

struct hex hex_square_root(struct hex value, enum hex_precision precision)
{
    value = hex_normalize(value, 0);
    if (!value.fraction)
        return value;
    int odd = value.characteristic & 1;
    bool inexact;
    uint128 root = wide_square_root(value.fraction << (odd ? 12 : 16), 4 * precision + 1, &inexact);
    root = (root + 1) >> 1 << (HEX_FRACTION_BITS - 4 * precision);
    return (struct hex){root, (value.characteristic + odd + HEX_BIAS) / 2, false};
}

/* Guard digits enough, with a sticky bit, that a sum truncates as the exact one would. */
enum { GUARD = 3 };

static struct hex exact_sum(struct hex a, struct hex b)
{
    if (a.characteristic < b.characteristic)
        return exact_sum(b, a);
    a.fraction <<= 4 * GUARD;
    b.fraction = wide_shift_right_sticky(b.fraction << 4 * GUARD, 4 * (a.characteristic - b.characteristic));
    return hex_add_aligned(a, b, GUARD);
}

struct hex hex_multiply_add(struct hex a, struct hex b, struct hex c)
{
    struct hex product = hex_multiply(a, b);
    c = hex_normalize(c, 0);
    if (!product.fraction || !c.fraction)
        return c.fraction ? c : product;
    return hex_normalize(exact_sum(product, c), GUARD);
}

struct hex hex_multiply_unnormalized(struct hex a, struct hex b)
{
    return (struct hex){(a.fraction >> 56) * (b.fraction >> 56), a.characteristic + b.characteristic - HEX_BIAS,
                        a.negative != b.negative};
}

struct hex hex_add_unnormalized(struct hex a, struct hex b)
{
    struct hex sum = exact_sum(a, b);
    sum.fraction >>= 4 * GUARD;
    sum.negative &= sum.fraction != 0;
    return sum;
}

struct hex hex_integer_part(struct hex value)
{
    int digits = value.characteristic - HEX_BIAS;
    if (digits < HEX_EXTENDED)
        value = hex_truncate(value, digits > 0 ? digits : 0);
    return hex_normalize(value, 0);
}
