#include "node/cpu/arithmetic/binary.h"

static const uint128 PAYLOAD = ((uint128)1 << (BINARY_POINT - 1)) - 1;

static struct binary special(enum float_kind kind, bool negative)
{
    return (struct binary){.kind = kind, .negative = negative};
}

static struct binary invalid(struct ieee *ieee)
{
    ieee->raised |= IEEE_INVALID;
    return special(FLOAT_QUIET_NAN, false);
}

struct binary binary_from_integer(uint128 magnitude, int scale, bool negative)
{
    if (!magnitude)
        return special(FLOAT_ZERO, negative);
    int leading = 127 - (int)wide_leading_zeros(magnitude);
    magnitude = leading > BINARY_POINT ? wide_shift_right_sticky(magnitude, 1) : magnitude << (BINARY_POINT - leading);
    return (struct binary){magnitude, scale + leading, FLOAT_FINITE, negative};
}

struct binary binary_unpack(uint128 bits, struct binary_format format)
{
    int width = format.precision - 1, bias = binary_bias(format), greatest = 2 * bias + 1;
    uint128 fraction = bits & wide_mask(width);
    int biased = (int)(bits >> width) & greatest;
    bool negative = bits >> (width + format.exponent_bits) & 1;
    if (biased == 0)
        return binary_from_integer(fraction, 1 - bias - width, negative);
    uint128 aligned = fraction << (BINARY_POINT - width);
    if (biased != greatest)
        return (struct binary){wide_bit(BINARY_POINT) | aligned, biased - bias, FLOAT_FINITE, negative};
    if (!fraction)
        return special(FLOAT_INFINITY, negative);
    return (struct binary){aligned & PAYLOAD, 0, aligned > PAYLOAD ? FLOAT_QUIET_NAN : FLOAT_SIGNALING_NAN, negative};
}

struct hex hex_from_binary(struct binary value)
{
    unsigned shift = BINARY_POINT - (HEX_FRACTION_BITS - 4) - (value.exponent & 3);
    return (struct hex){wide_shift_right_sticky(value.significand, shift), (value.exponent >> 2) + 1 + HEX_BIAS,
                        value.negative};
}

struct binary binary_from_hex(struct hex value)
{
    return binary_from_integer(value.fraction, 4 * (value.characteristic - HEX_BIAS) - HEX_FRACTION_BITS,
                               value.negative);
}

/* Rounds a finite value to a multiple of 2^unit. */
static struct binary round_to_unit(struct ieee *ieee, struct binary value, int unit)
{
    uint128 units = ieee_round_bits(ieee, value.negative, value.significand, unit - (value.exponent - BINARY_POINT));
    return binary_from_integer(units, unit, value.negative);
}

struct binary binary_round(struct ieee *ieee, struct binary value, unsigned precision)
{
    return value.kind == FLOAT_FINITE ? round_to_unit(ieee, value, value.exponent + 1 - (int)precision) : value;
}

struct binary binary_round_to_integer(struct ieee *ieee, struct binary value)
{
    if (value.kind == FLOAT_FINITE && value.exponent < BINARY_POINT)
        return round_to_unit(ieee, value, 0);
    return binary_quiet(ieee, value);
}

uint128 binary_whole_magnitude(struct ieee *ieee, struct binary value)
{
    if (value.kind > FLOAT_FINITE || value.exponent > BINARY_POINT)
        return ~(uint128)0;
    return ieee_round_bits(ieee, value.negative, value.significand, BINARY_POINT - value.exponent);
}

/* The exponent and fraction fields of a finite value. */
static uint128 pack_finite(struct ieee *ieee, struct binary value, struct binary_format format)
{
    int width = format.precision - 1, bias = binary_bias(format), biased = value.exponent + bias;
    unsigned excess = BINARY_POINT - width;
    if (biased < 1 && !(ieee->traps & IEEE_UNDERFLOW)) {
        uint128 subnormal = ieee_round_bits(ieee, value.negative, value.significand, excess + 1 - biased);
        if (ieee->raised & IEEE_INEXACT)
            ieee->raised |= IEEE_UNDERFLOW;
        return subnormal;
    }
    if (biased < 1) {
        ieee->raised |= IEEE_UNDERFLOW;
        biased += binary_scale(format);
    }
    uint128 significand = ieee_round_bits(ieee, value.negative, value.significand, excess);
    biased += (int)(significand >> format.precision);
    if (biased > 2 * bias) {
        ieee->raised |= IEEE_OVERFLOW;
        if (!(ieee->traps & IEEE_OVERFLOW)) {
            ieee->raised |= IEEE_INEXACT;
            ieee->incremented = overflows_to_infinity(ieee->rounding, value.negative);
            return (wide_mask(format.exponent_bits) << width) - !ieee->incremented;
        }
        biased -= binary_scale(format);
    }
    return (uint128)biased << width | (significand & wide_mask(width));
}

uint128 binary_pack(struct ieee *ieee, struct binary value, struct binary_format format)
{
    int width = format.precision - 1;
    uint128 sign = (uint128)value.negative << (width + format.exponent_bits);
    if (value.kind == FLOAT_ZERO)
        return sign;
    if (value.kind == FLOAT_FINITE)
        return sign | pack_finite(ieee, value, format);
    uint128 quiet = (uint128)(value.kind == FLOAT_QUIET_NAN) << (width - 1);
    return sign | wide_mask(format.exponent_bits) << width | quiet | value.significand >> (BINARY_POINT - width);
}

struct binary binary_quiet(struct ieee *ieee, struct binary value)
{
    if (value.kind == FLOAT_SIGNALING_NAN) {
        ieee->raised |= IEEE_INVALID;
        value.kind = FLOAT_QUIET_NAN;
    }
    return value;
}

struct binary binary_negate(struct binary value)
{
    value.negative ^= !binary_is_nan(value);
    return value;
}

/* The first signaling NaN, or else the first quiet one. */
static struct binary prevailing_nan(struct binary a, struct binary b)
{
    return a.kind >= b.kind ? a : b;
}

static bool smaller(struct binary a, struct binary b)
{
    if (a.kind != b.kind)
        return a.kind < b.kind;
    return a.exponent != b.exponent ? a.exponent < b.exponent : a.significand < b.significand;
}

struct binary binary_add(struct ieee *ieee, struct binary a, struct binary b)
{
    if (binary_is_nan(a) || binary_is_nan(b))
        return binary_quiet(ieee, prevailing_nan(a, b));
    bool opposed = a.negative != b.negative;
    if (smaller(a, b)) {
        struct binary greater = b;
        b = a;
        a = greater;
    } else if (opposed && !smaller(b, a)) {
        return a.kind == FLOAT_INFINITY ? invalid(ieee) : special(FLOAT_ZERO, ieee->rounding == ROUND_DOWN);
    }
    if (a.kind == FLOAT_INFINITY || b.kind == FLOAT_ZERO)
        return a;
    uint128 aligned = wide_shift_right_sticky(b.significand, a.exponent - b.exponent);
    return binary_from_integer(opposed ? a.significand - aligned : a.significand + aligned, a.exponent - BINARY_POINT,
                               a.negative);
}

static bool infinity_times_zero(struct binary a, struct binary b)
{
    return (a.kind == FLOAT_INFINITY && b.kind == FLOAT_ZERO) || (a.kind == FLOAT_ZERO && b.kind == FLOAT_INFINITY);
}

struct binary binary_multiply(struct ieee *ieee, struct binary a, struct binary b)
{
    if (binary_is_nan(a) || binary_is_nan(b))
        return binary_quiet(ieee, prevailing_nan(a, b));
    if (infinity_times_zero(a, b))
        return invalid(ieee);
    bool negative = a.negative != b.negative;
    if (a.kind != FLOAT_FINITE || b.kind != FLOAT_FINITE)
        return special(a.kind == FLOAT_FINITE ? b.kind : a.kind, negative);
    uint128 low, high = wide_multiply(a.significand, b.significand, &low);
    return binary_from_integer(high | (low != 0), a.exponent + b.exponent - 2 * BINARY_POINT + 128, negative);
}

struct binary binary_multiply_add(struct ieee *ieee, struct binary a, struct binary b, struct binary c)
{
    if (infinity_times_zero(a, b))
        return invalid(ieee);
    if (binary_is_nan(a) || binary_is_nan(b) || binary_is_nan(c))
        return binary_quiet(ieee, prevailing_nan(prevailing_nan(a, b), c));
    return binary_add(ieee, binary_multiply(ieee, a, b), c);
}

/* The significand as an integer of the format's precision. */
static uint128 whole_significand(struct binary value, struct binary_format format)
{
    return value.significand >> (BINARY_POINT + 1 - format.precision);
}

struct binary binary_divide(struct ieee *ieee, struct binary a, struct binary b, struct binary_format format)
{
    if (binary_is_nan(a) || binary_is_nan(b))
        return binary_quiet(ieee, prevailing_nan(a, b));
    bool negative = a.negative != b.negative;
    if (a.kind != b.kind) {
        if (a.kind == FLOAT_FINITE && b.kind == FLOAT_ZERO)
            ieee->raised |= IEEE_DIVIDE_BY_ZERO;
        return special(a.kind > b.kind ? FLOAT_INFINITY : FLOAT_ZERO, negative);
    }
    if (a.kind != FLOAT_FINITE)
        return invalid(ieee);
    int shift = format.precision + 2;
    uint128 rest, quotient = wide_divide(whole_significand(a, format), shift, whole_significand(b, format), &rest);
    return binary_from_integer(quotient | (rest != 0), a.exponent - b.exponent - shift, negative);
}

struct binary binary_square_root(struct ieee *ieee, struct binary value, struct binary_format format)
{
    if (binary_is_nan(value) || value.kind == FLOAT_ZERO)
        return binary_quiet(ieee, value);
    if (value.negative)
        return invalid(ieee);
    if (value.kind == FLOAT_INFINITY)
        return value;
    int odd = value.exponent & 1, bits = format.precision + 2;
    bool inexact;
    uint128 root = wide_square_root(value.significand << odd, bits, &inexact);
    return binary_from_integer(root | inexact, (value.exponent - odd) / 2 + 1 - bits, false);
}

enum float_order binary_compare(struct ieee *ieee, struct binary a, struct binary b)
{
    if (binary_is_nan(a) || binary_is_nan(b)) {
        binary_quiet(ieee, prevailing_nan(a, b));
        return FLOAT_UNORDERED;
    }
    return signed_order(smaller(a, b)   ? FLOAT_LESS
                        : smaller(b, a) ? FLOAT_GREATER
                                        : FLOAT_EQUAL,
                        binary_sign_code(a), binary_sign_code(b));
}

struct binary_division binary_divide_to_integer(struct ieee *ieee, struct binary a, struct binary b,
                                                struct binary_format format, enum rounding rounding)
{
    bool negative = a.negative != b.negative;
    if (binary_is_nan(a) || binary_is_nan(b)) {
        struct binary nan = binary_quiet(ieee, prevailing_nan(a, b));
        return (struct binary_division){nan, nan, false};
    }
    if (a.kind == FLOAT_INFINITY || b.kind == FLOAT_ZERO)
        return (struct binary_division){invalid(ieee), invalid(ieee), false};
    if (a.kind == FLOAT_ZERO || b.kind == FLOAT_INFINITY)
        return (struct binary_division){special(FLOAT_ZERO, negative), a, false};

    uint128 dividend = whole_significand(a, format), divisor = whole_significand(b, format);
    int gap = a.exponent - b.exponent, width = format.precision - 1;
    if (gap < 0) {
        enum discarded discarded = classify_discarded(wide_shift_right_sticky(dividend << 2, -gap), divisor << 2);
        if (!rounding_increments(rounding, negative, 0, discarded))
            return (struct binary_division){special(FLOAT_ZERO, negative), a, false};
        b.negative = !a.negative;
        return (struct binary_division){binary_from_integer(1, 0, negative), binary_add(ieee, a, b), false};
    }
    int most = width + (dividend < divisor), shift = gap < most ? gap : most, scale = gap - shift;
    uint128 rest, quotient = wide_divide(dividend, shift, divisor, &rest);
    bool up = !scale && rounding_increments(rounding, negative, quotient & 1, classify_discarded(rest, divisor));
    return (struct binary_division){
        binary_from_integer(quotient + up, scale, negative),
        binary_from_integer(up ? divisor - rest : rest, b.exponent - width + scale, a.negative != up),
        scale && rest,
    };
}
