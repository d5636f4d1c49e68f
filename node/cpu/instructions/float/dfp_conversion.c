/* Decimal floating-point numbers to and from other sizes, integers, and packed and zoned decimal. */
#include "node/cpu/instructions/decimal/packed.h"
#include "node/cpu/instructions/float/dfp.h"

/* In an M4 field. */
enum { KEEP_SPECIALS = 8, WANT_QUANTUM = 1 };

static struct decimal resized_operand(struct cpu *cpu, const struct insn *insn, struct ieee *ieee, enum float_size size)
{
    struct decimal value = dfp_register(cpu, insn->r2, size);
    return insn->m4 & KEEP_SPECIALS ? value : decimal_quiet(ieee, value);
}

static void lengthen(struct cpu *cpu, const struct insn *insn, enum float_size result, enum float_size size)
{
    struct ieee ieee = ieee_begin(cpu, ROUND_NEAREST_EVEN);
    dfp_deliver(cpu, insn, &ieee, result, resized_operand(cpu, insn, &ieee, size), 0, KEEP_CC);
}

DOES(LDETR, lengthen(cpu, insn, LONG, SHORT))
DOES(LXDTR, lengthen(cpu, insn, EXTENDED, LONG))

static void heed_controls(const struct cpu *cpu, const struct insn *insn, struct ieee *ieee, struct decimal result,
                          int preferred)
{
    dfp_check_quantum(ieee, extension_field(cpu, insn->m4) & WANT_QUANTUM, result, preferred);
    ieee_heed_inexact_control(cpu, insn, ieee);
}

/* A trapped overflow or underflow has the result's precision but the source's format, and a scale of its own. */
static void load_rounded(struct cpu *cpu, const struct insn *insn, enum float_size result, enum float_size size)
{
    struct ieee ieee = dfp_begin(cpu, insn->m3);
    struct decimal value = resized_operand(cpu, insn, &ieee, size);
    dfp_check(cpu, insn->r1, size);
    struct decimal rounded = decimal_fit(&ieee, value, decimal_format_of(result));
    heed_controls(cpu, insn, &ieee, rounded, value.exponent);
    bool trapped = ieee.raised & ieee.traps & (IEEE_OVERFLOW | IEEE_UNDERFLOW);
    dfp_deliver(cpu, insn, &ieee, trapped ? size : result, rounded,
                3 << (decimal_format_of(size).continuation_bits - 2), KEEP_CC);
}

DOES(LEDTR, load_rounded(cpu, insn, SHORT, LONG))
DOES(LDXTR, load_rounded(cpu, insn, LONG, EXTENDED))

static struct decimal round_to_integer(struct ieee *ieee, struct decimal value)
{
    return !decimal_is_special(value) && value.exponent < 0 ? decimal_round_to(ieee, value, 0)
                                                            : decimal_quiet(ieee, value);
}

static void load_integer(struct cpu *cpu, const struct insn *insn, enum float_size size)
{
    struct decimal value = dfp_register(cpu, insn->r2, size);
    struct ieee ieee = dfp_begin(cpu, insn->m3);
    struct decimal result = round_to_integer(&ieee, value);
    heed_controls(cpu, insn, &ieee, result, value.exponent);
    if (insn->m4 & SUPPRESS_INEXACT) /* this instruction had the control before the others */
        ieee.raised &= ~IEEE_INEXACT;
    dfp_deliver(cpu, insn, &ieee, size, result, 0, KEEP_CC);
}

DOES(FIDTR, load_integer(cpu, insn, LONG))
DOES(FIXTR, load_integer(cpu, insn, EXTENDED))

static void from_fixed(struct cpu *cpu, const struct insn *insn, enum float_size size, enum integer_type type)
{
    struct integer value = integer_in_register(cpu, insn->r2, type);
    struct ieee ieee = dfp_begin(cpu, extension_field(cpu, insn->m3));
    struct decimal result =
        decimal_fit(&ieee, decimal_number(value.magnitude, 0, value.negative), decimal_format_of(size));
    heed_controls(cpu, insn, &ieee, result, 0);
    dfp_deliver(cpu, insn, &ieee, size, result, 0, KEEP_CC);
}

DOES(CDFTR, from_fixed(cpu, insn, LONG, SIGNED_32))
DOES(CXFTR, from_fixed(cpu, insn, EXTENDED, SIGNED_32))
DOES(CDGTR, from_fixed(cpu, insn, LONG, SIGNED_64))
DOES(CXGTR, from_fixed(cpu, insn, EXTENDED, SIGNED_64))
DOES(CDLFTR, from_fixed(cpu, insn, LONG, UNSIGNED_32))
DOES(CXLFTR, from_fixed(cpu, insn, EXTENDED, UNSIGNED_32))
DOES(CDLGTR, from_fixed(cpu, insn, LONG, UNSIGNED_64))
DOES(CXLGTR, from_fixed(cpu, insn, EXTENDED, UNSIGNED_64))

static void to_fixed(struct cpu *cpu, const struct insn *insn, enum float_size size, enum integer_type type)
{
    struct decimal value = dfp_register(cpu, insn->r2, size);
    struct ieee ieee = dfp_begin(cpu, insn->m3);
    struct decimal whole = round_to_integer(&ieee, value);
    struct integer rounded = {whole.kind == FLOAT_ZERO ? 0 : ~(uint128)0, value.negative};
    if (whole.kind == FLOAT_FINITE && count_digits(whole.coefficient) + whole.exponent <= DECIMAL_MOST_DIGITS)
        rounded.magnitude = whole.coefficient * power_of_ten(whole.exponent);
    ieee_deliver_integer(cpu, insn, &ieee, type, rounded, decimal_sign_code(value));
}

DOES(CFDTR, to_fixed(cpu, insn, LONG, SIGNED_32))
DOES(CFXTR, to_fixed(cpu, insn, EXTENDED, SIGNED_32))
DOES(CGDTR, to_fixed(cpu, insn, LONG, SIGNED_64))
DOES(CGXTR, to_fixed(cpu, insn, EXTENDED, SIGNED_64))
DOES(CLFDTR, to_fixed(cpu, insn, LONG, UNSIGNED_32))
DOES(CLFXTR, to_fixed(cpu, insn, EXTENDED, UNSIGNED_32))
DOES(CLGDTR, to_fixed(cpu, insn, LONG, UNSIGNED_64))
DOES(CLGXTR, to_fixed(cpu, insn, EXTENDED, UNSIGNED_64))

/* A long number goes with a general register, and an extended one with a pair. */
static void from_packed(struct cpu *cpu, const struct insn *insn, enum float_size size, bool has_sign)
{
    dfp_check(cpu, insn->r1, size);
    uint128 field = size == LONG ? cpu->gr[insn->r2] : wide_join(cpu->gr[even(cpu, insn->r2)], cpu->gr[insn->r2 | 1]);
    if (!has_sign && !bcd_valid(field))
        data_exception(cpu, DXC_DECIMAL_OPERAND);
    struct packed value = has_sign ? packed_decode(cpu, field) : (struct packed){field, false};
    set_dfp_register(cpu, insn->r1, size, decimal_number(bcd_to_binary(value.digits), 0, value.negative));
}

DOES(CDSTR, from_packed(cpu, insn, LONG, true))
DOES(CXSTR, from_packed(cpu, insn, EXTENDED, true))
DOES(CDUTR, from_packed(cpu, insn, LONG, false))
DOES(CXUTR, from_packed(cpu, insn, EXTENDED, false))

static unsigned sign_digit(bool negative, bool plus_as_zone)
{
    return negative ? SIGN_MINUS : plus_as_zone ? 0xF : SIGN_PLUS;
}

static void to_packed(struct cpu *cpu, const struct insn *insn, enum float_size size, bool has_sign)
{
    struct decimal value = dfp_register(cpu, insn->r2, size);
    uint128 field = bcd_from_binary(value.coefficient % power_of_ten(32));
    if (has_sign)
        field = field << 4 | sign_digit(value.negative, insn->m4 & 1);
    if (size == EXTENDED)
        cpu->gr[even(cpu, insn->r1)] = wide_high(field);
    cpu->gr[insn->r1 + (size == EXTENDED)] = (uint64_t)field;
}

DOES(CSDTR, to_packed(cpu, insn, LONG, true))
DOES(CSXTR, to_packed(cpu, insn, EXTENDED, true))
DOES(CUDTR, to_packed(cpu, insn, LONG, false))
DOES(CUXTR, to_packed(cpu, insn, EXTENDED, false))

/* In the M3 field of the zoned conversions. */
enum { SIGNED = 8, ASCII_ZONES = 4, PLUS_AS_ZONE = 2, ZERO_IS_PLUS = 1 };

static uint32_t zoned_length(struct cpu *cpu, const struct insn *insn, enum float_size size)
{
    dfp_check(cpu, insn->r1, size);
    require(cpu, insn->i8 < decimal_format_of(size).precision, SPECIFICATION);
    return insn->i8 + 1U;
}

static void from_zoned(struct cpu *cpu, const struct insn *insn, enum float_size size)
{
    uint32_t length = zoned_length(cpu, insn, size);
    uint8_t text[DECIMAL_MOST_DIGITS];
    fetch_bytes(cpu, based_address(cpu, insn), text, length, insn->b2);
    unsigned sign = insn->m3 & SIGNED ? text[length - 1] >> 4 : SIGN_PLUS;
    bool valid = sign_is_valid(sign);
    uint128 coefficient = 0;
    for (uint32_t at = 0; at < length; at++) {
        valid &= (text[at] & 15) <= 9;
        coefficient = coefficient * 10 + (text[at] & 15);
    }
    if (!valid)
        data_exception(cpu, DXC_DECIMAL_OPERAND);
    set_dfp_register(cpu, insn->r1, size, decimal_number(coefficient, 0, sign_is_minus(sign)));
}

static void to_zoned(struct cpu *cpu, const struct insn *insn, enum float_size size)
{
    uint32_t length = zoned_length(cpu, insn, size);
    struct decimal value = dfp_register(cpu, insn->r1, size);
    uint8_t text[DECIMAL_MOST_DIGITS] = {0};
    uint128 rest = value.coefficient;
    for (uint32_t at = length; at--; rest /= 10)
        text[at] = (insn->m3 & ASCII_ZONES ? 0x30 : 0xF0) | (uint8_t)(rest % 10);
    if (insn->m3 & SIGNED) {
        bool zero = value.coefficient % power_of_ten(length) == 0;
        unsigned sign = sign_digit(value.negative && !(zero && insn->m3 & ZERO_IS_PLUS), insn->m3 & PLUS_AS_ZONE);
        text[length - 1] = (uint8_t)(sign << 4 | (text[length - 1] & 15));
    }
    store_bytes(cpu, based_address(cpu, insn), text, length, insn->b2);
    cpu->cc = rest || decimal_is_special(value) ? 3 : decimal_sign_code(value);
}

DOES(CDZT, from_zoned(cpu, insn, LONG))
DOES(CXZT, from_zoned(cpu, insn, EXTENDED))
DOES(CZDT, to_zoned(cpu, insn, LONG))
DOES(CZXT, to_zoned(cpu, insn, EXTENDED))
