/* Binary floating-point arithmetic in software. An operation yields a value that is exact or carries a sticky bit;
 * binary_pack rounds it once, and finds overflow and underflow. Tininess is detected before rounding. */
#pragma once

#include "node/cpu/arithmetic/hex.h"
#include "node/cpu/arithmetic/rounding.h"

struct binary_format {
    uint8_t precision; /* with the implied bit */
    uint8_t exponent_bits;
};

/* Of 4, 8 or 16 bytes. */
static inline struct binary_format binary_format_of(unsigned size)
{
    uint8_t exponent_bits = size == 4 ? 8 : size == 8 ? 11 : 15;
    return (struct binary_format){8 * size - exponent_bits, exponent_bits};
}

/* The leading bit of a finite significand. A NaN's payload begins two bits further right. */
enum { BINARY_POINT = 126 };

struct binary {
    uint128 significand;
    int exponent; /* of the leading bit */
    enum float_kind kind;
    bool negative;
};

static inline int binary_bias(struct binary_format format)
{
    return (1 << (format.exponent_bits - 1)) - 1;
}

/* By how much the exponent of a trapped overflow or underflow is brought back into range. */
static inline int binary_scale(struct binary_format format)
{
    return 3 << (format.exponent_bits - 2);
}

static inline bool binary_is_nan(struct binary value)
{
    return value.kind >= FLOAT_QUIET_NAN;
}

static inline bool binary_is_tiny(struct binary value, struct binary_format format)
{
    return value.kind == FLOAT_FINITE && value.exponent < 1 - binary_bias(format);
}

static inline uint8_t binary_sign_code(struct binary value)
{
    return float_sign_code(value.kind, value.negative);
}

/* Whether a value, and what it rounds to with no bound on the exponent, underflow or overflow. */
static inline uint8_t binary_range_condition(struct binary value, struct binary rounded, struct binary_format format)
{
    return binary_is_tiny(value, format) ? IEEE_UNDERFLOW : rounded.exponent > binary_bias(format) ? IEEE_OVERFLOW : 0;
}

struct binary binary_unpack(uint128 bits, struct binary_format format);
uint128 binary_pack(struct ieee *ieee, struct binary value, struct binary_format format);

/* magnitude * 2^scale. */
struct binary binary_from_integer(uint128 magnitude, int scale, bool negative);

/* Exact, but for a sticky bit in the 28th digit. The characteristic has no bounds. */
struct hex hex_from_binary(struct binary value);
struct binary binary_from_hex(struct hex value);

/* To a precision, with no bound on the exponent. */
struct binary binary_round(struct ieee *ieee, struct binary value, unsigned precision);
struct binary binary_round_to_integer(struct ieee *ieee, struct binary value);

/* The magnitude, rounded to an integer; all ones if that is too great to hold, or not a number. */
uint128 binary_whole_magnitude(struct ieee *ieee, struct binary value);

/* Makes a signaling NaN quiet, which is an invalid operation. */
struct binary binary_quiet(struct ieee *ieee, struct binary value);

/* Changes the sign of anything but a NaN. */
struct binary binary_negate(struct binary value);

struct binary binary_add(struct ieee *ieee, struct binary a, struct binary b);
struct binary binary_multiply(struct ieee *ieee, struct binary a, struct binary b);
struct binary binary_divide(struct ieee *ieee, struct binary a, struct binary b, struct binary_format format);
struct binary binary_square_root(struct ieee *ieee, struct binary value, struct binary_format format);

/* a * b + c, of short or long numbers. */
struct binary binary_multiply_add(struct ieee *ieee, struct binary a, struct binary b, struct binary c);

enum float_order binary_compare(struct ieee *ieee, struct binary a, struct binary b);

struct binary_division {
    struct binary quotient, remainder;
    bool partial; /* the whole quotient has too many bits: these are its first, and the remainder is theirs */
};

/* Of short or long numbers. `rounding` applies to a final quotient. */
struct binary_division binary_divide_to_integer(struct ieee *ieee, struct binary a, struct binary b,
                                                struct binary_format format, enum rounding rounding);
