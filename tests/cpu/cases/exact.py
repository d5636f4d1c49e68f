"""A model of IEEE 754 results in exact fractions, with the architecture's rounding modes, flags and traps."""
import decimal
import math
from fractions import Fraction

from cpu.cases.values import BINARY_EXPONENT_BITS, DECIMAL_FORMATS, DECLETS, encode_decimal

NEAREST_EVEN, TOWARD_ZERO, UP, DOWN, NEAREST_AWAY, NEAREST_TOWARD_ZERO, AWAY, FOR_SHORTER = range(8)
INVALID, OVERFLOW, UNDERFLOW, INEXACT, INCREMENTED = 0x80, 0x20, 0x10, 0x08, 0x04
MODIFIERS = {1: NEAREST_AWAY, 3: FOR_SHORTER, 4: NEAREST_EVEN, 5: TOWARD_ZERO, 6: UP, 7: DOWN}
TWO = Fraction(2)


def round_to_integer(value, mode, radix=2):
    low, high = math.floor(value), math.ceil(value)
    inner, outer = (low, high) if value > 0 else (high, low)
    if mode in (NEAREST_EVEN, NEAREST_AWAY, NEAREST_TOWARD_ZERO) and value - low != high - value:
        return round(value)
    return {NEAREST_EVEN: round(value), TOWARD_ZERO: inner, UP: high, DOWN: low, NEAREST_AWAY: outer,
            NEAREST_TOWARD_ZERO: inner, AWAY: outer,
            FOR_SHORTER: outer if inner % (2 if radix == 2 else 5) == 0 else inner}[mode]


def leading_exponent(value, radix=2):
    guess = math.floor((abs(value.numerator).bit_length() - value.denominator.bit_length()) / math.log2(radix))
    return next(exponent for exponent in range(guess + 1, guess - 3, -1) if Fraction(radix) ** exponent <= abs(value))


def round_to_unit(value, unit, mode, radix=2):
    return round_to_integer(value / unit, mode, radix) * unit


class Binary:
    def __init__(self, size):
        self.size, self.exponent_bits = size, BINARY_EXPONENT_BITS[size]
        self.width, self.bias = 8 * size - 1 - self.exponent_bits, (1 << self.exponent_bits - 1) - 1
        self.infinity = (2 * self.bias + 1) << self.width

    def value(self, bits):
        """None for an infinity or a NaN."""
        negative, magnitude = divmod(bits, 1 << 8 * self.size - 1)
        biased, fraction = divmod(magnitude, 1 << self.width)
        if magnitude >= self.infinity:
            return None
        return (-1)**negative * (fraction +
                                 (bool(biased) << self.width)) * TWO**(max(biased, 1) - self.bias - self.width)

    def bits(self, value, negative):
        """Of a value that the format holds."""
        biased = max(1, leading_exponent(value) + self.bias) if value else 1
        significand = abs(value) / TWO ** (biased - self.bias - self.width)
        assert significand.denominator == 1
        return negative << 8 * self.size - 1 | ((biased - 1) << self.width) + int(significand)

    def deliver(self, exact, mode, masks):
        """The bits, flags and data-exception code of a result whose exact value is not zero."""
        exponent, negative, scale = leading_exponent(exact), exact < 0, TWO ** (3 << self.exponent_bits - 2)
        precise = round_to_unit(exact, TWO ** (exponent - self.width), mode)
        condition = UNDERFLOW if exponent < 1 - self.bias else OVERFLOW if leading_exponent(precise) > self.bias else 0
        if condition & masks:
            scaled = precise * scale if condition == UNDERFLOW else precise / scale
            return self.bits(scaled, negative), 0, condition | inexactness(exact, precise)
        if condition == OVERFLOW:
            infinite = mode in (NEAREST_EVEN, NEAREST_AWAY, NEAREST_TOWARD_ZERO, AWAY, DOWN if negative else UP)
            bits, code = negative << 8 * self.size - 1 | self.infinity - (
                not infinite), INEXACT | INCREMENTED * infinite
        else:
            result = round_to_unit(exact, TWO ** (max(exponent, 1 - self.bias) - self.width), mode)
            bits, code = self.bits(result, negative), inexactness(exact, result)
        flags = condition * bool(code)
        return (bits, flags, code) if code and masks & INEXACT else (bits, flags | code & INEXACT, 0)


def inexactness(exact, result):
    return 0 if exact == result else INEXACT | INCREMENTED * (abs(result) > abs(exact))


def square_root(value):
    """Exact, or between the same neighbours of any format as the root is."""
    scale = TWO ** (200 - leading_exponent(value) // 2)
    root = math.isqrt(int(value * scale * scale))
    return (root + Fraction(root * root != value * scale * scale, 3)) / scale


def hexadecimal_value(bits, size):
    if size == 16:
        bits, size = bits >> 64 << 56 | bits % (1 << 56), 15
    head, fraction = divmod(bits, 1 << 8 * size - 8)
    return (-1) ** (head >> 7) * fraction * TWO ** (4 * (head % 128 - 64) - 8 * size + 8)


def hexadecimal_bits(value, size, mode=TOWARD_ZERO):
    """Normalized, with a characteristic that wraps."""
    if not value:
        return 0
    value = round_to_unit(value, Fraction(16) ** (leading_exponent(value, 16) + 1 - {4: 6, 8: 14, 16: 28}[size]), mode)
    exponent = leading_exponent(value, 16) + 1
    high, low = (((value < 0) << 7 | (exponent + 64 - less) % 128) << 56 | part
                 for less, part in zip((0, 14), divmod(int(abs(value) * Fraction(16) ** (28 - exponent)), 1 << 56)))
    return (high << 64 | low) >> 128 - 8 * size


def decimal_parts(bits, size):
    """The sign, coefficient and exponent of a canonical number, or None."""
    precision, continuation, bias = DECIMAL_FORMATS[size]
    declets = [bits >> shift & 0x3FF for shift in range(precision // 3 * 10 - 10, -1, -10)]
    combination, low = divmod(bits >> precision // 3 * 10 & (32 << continuation) - 1, 1 << continuation)
    if combination >= 30 or not set(declets) <= DIGITS.keys():
        return None
    top, first = divmod(combination, 8) if combination < 24 else (combination >> 1 & 3, 8 + combination % 2)
    coefficient = int(str(first) + "".join(DIGITS[declet] for declet in declets))
    return bits >> 8 * size - 1, coefficient, (top << continuation | low) - bias


DIGITS = {declet: f"{number:03}" for number, declet in enumerate(DECLETS)}
DECIMAL_MODES = (decimal.ROUND_HALF_EVEN, decimal.ROUND_DOWN, decimal.ROUND_CEILING, decimal.ROUND_FLOOR,
                 decimal.ROUND_HALF_UP, decimal.ROUND_HALF_DOWN, decimal.ROUND_UP, decimal.ROUND_05UP)


def decimal_context(size, mode):
    precision, continuation, _ = DECIMAL_FORMATS[size]
    greatest = 3 << continuation - 1
    return decimal.Context(precision, DECIMAL_MODES[mode], 1 - greatest, greatest, clamp=1, traps=[])


def decimal_flags(context):
    signals = {decimal.Overflow: OVERFLOW, decimal.Underflow: UNDERFLOW, decimal.Inexact: INEXACT}
    return sum(flag for signal, flag in signals.items() if context.flags[signal])


def decimal_bits(number, size):
    if number.is_infinite():
        return (number.is_signed() << 7 | 0x78) << 8 * size - 8
    negative, digits, exponent = number.as_tuple()
    return encode_decimal(size, negative, int("".join(map(str, digits))), exponent + DECIMAL_FORMATS[size][2])
