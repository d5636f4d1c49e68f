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

struct hex hex_multiply_add(struct hex a, struct hex b, struct hex c)
{
    enum { GUARD = 3 };
    struct hex product = hex_multiply(a, b);
    c = hex_normalize(c, 0);
    if (!product.fraction || !c.fraction)
        return c.fraction ? c : product;
    struct hex greater = product.characteristic >= c.characteristic ? product : c;
    struct hex lesser = product.characteristic >= c.characteristic ? c : product;
    greater.fraction <<= 4 * GUARD;
    lesser.fraction =
        wide_shift_right_sticky(lesser.fraction << 4 * GUARD, 4 * (greater.characteristic - lesser.characteristic));
    return hex_normalize(hex_add_aligned(greater, lesser, GUARD), GUARD);
}

struct hex hex_multiply_unnormalized(struct hex a, struct hex b)
{
    return (struct hex){(a.fraction >> 56) * (b.fraction >> 56), a.characteristic + b.characteristic - HEX_BIAS,
                        a.negative != b.negative};
}

struct hex hex_add_unnormalized(struct hex a, struct hex b)
{
    struct hex sum = hex_intermediate_sum(a, b, HEX_EXTENDED);
    sum.fraction >>= 4;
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
