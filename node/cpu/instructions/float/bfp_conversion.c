/* Binary floating-point loads, tests and conversions. */
#include "node/cpu/instructions/float/bfp.h"

static struct binary second(struct cpu *cpu, const struct insn *insn, enum float_size result, enum float_size size,
                            enum float_source source)
{
    return bfp_value(bfp_second_bits(cpu, insn, result, size, source), size);
}

ALWAYS_INLINE uint8_t sign_code(uint128 bits, enum float_size size)
{
    struct binary_format format = binary_format_of(size);
    uint128 magnitude = change_sign(bits, size, MAKE_POSITIVE);
    if (magnitude > wide_mask(format.exponent_bits) << (format.precision - 1))
        return 3;
    return magnitude ? 1 + (magnitude == bits) : 0;
}

/* Only LOAD AND TEST takes offence at a signaling NaN. */
ALWAYS_INLINE void load(struct cpu *cpu, const struct insn *insn, enum float_size size, enum sign_change change)
{
    uint128 bits = change_sign(bfp_second_bits(cpu, insn, size, size, REGISTER), size, change);
    uint8_t cc = sign_code(bits, size);
    if (change == KEEP_SIGN && UNLIKELY(cc == 3)) {
        struct ieee ieee = ieee_begin(cpu, ROUND_NEAREST_EVEN);
        bits = binary_pack(&ieee, binary_quiet(&ieee, bfp_value(bits, size)), binary_format_of(size));
        ieee_deliver(cpu, &ieee, insn->r1, size, bits, cc);
    } else {
        set_fpr_bits(cpu, insn->r1, size, bits);
        cpu->cc = cc;
    }
}

DOES(LTEBR, load(cpu, insn, SHORT, KEEP_SIGN))
DOES(LTDBR, load(cpu, insn, LONG, KEEP_SIGN))
DOES(LTXBR, load(cpu, insn, EXTENDED, KEEP_SIGN))
DOES(LPEBR, load(cpu, insn, SHORT, MAKE_POSITIVE))
DOES(LPDBR, load(cpu, insn, LONG, MAKE_POSITIVE))
DOES(LPXBR, load(cpu, insn, EXTENDED, MAKE_POSITIVE))
DOES(LNEBR, load(cpu, insn, SHORT, MAKE_NEGATIVE))
DOES(LNDBR, load(cpu, insn, LONG, MAKE_NEGATIVE))
DOES(LNXBR, load(cpu, insn, EXTENDED, MAKE_NEGATIVE))
DOES(LCEBR, load(cpu, insn, SHORT, INVERT_SIGN))
DOES(LCDBR, load(cpu, insn, LONG, INVERT_SIGN))
DOES(LCXBR, load(cpu, insn, EXTENDED, INVERT_SIGN))

static void test_data_class(struct cpu *cpu, const struct insn *insn, enum float_size size)
{
    require_afp(cpu, DXC_BFP_INSTRUCTION);
    check_fpr(cpu, insn->r1, size);
    struct binary value = bfp_register(cpu, insn->r1, size);
    /* Subnormal numbers come between the normal ones and infinity. */
    unsigned class = value.kind + (value.kind > FLOAT_FINITE || binary_is_tiny(value, binary_format_of(size)));
    cpu->cc = class_selected(cpu, insn, class, value.negative);
}

DOES(TCEB, test_data_class(cpu, insn, SHORT))
DOES(TCDB, test_data_class(cpu, insn, LONG))
DOES(TCXB, test_data_class(cpu, insn, EXTENDED))

static void lengthen(struct cpu *cpu, const struct insn *insn, enum float_size result, enum float_size size,
                     enum float_source source)
{
    struct ieee ieee = ieee_begin(cpu, ROUND_NEAREST_EVEN);
    struct binary value = binary_quiet(&ieee, second(cpu, insn, result, size, source));
    ieee_deliver(cpu, &ieee, insn->r1, result, binary_pack(&ieee, value, binary_format_of(result)), KEEP_CC);
}

DOES(LDEBR, lengthen(cpu, insn, LONG, SHORT, REGISTER))
DOES(LDEB, lengthen(cpu, insn, LONG, SHORT, STORAGE))
DOES(LXEBR, lengthen(cpu, insn, EXTENDED, SHORT, REGISTER))
DOES(LXEB, lengthen(cpu, insn, EXTENDED, SHORT, STORAGE))
DOES(LXDBR, lengthen(cpu, insn, EXTENDED, LONG, REGISTER))
DOES(LXDB, lengthen(cpu, insn, EXTENDED, LONG, STORAGE))

/* For instructions whose M4 field can suppress the inexact exception. */
static void deliver_rounded(struct cpu *cpu, const struct insn *insn, struct ieee *ieee, enum float_size size,
                            struct binary value)
{
    uint128 bits = binary_pack(ieee, value, binary_format_of(size));
    ieee_heed_inexact_control(cpu, insn, ieee);
    ieee_deliver(cpu, ieee, insn->r1, size, bits, KEEP_CC);
}

/* A trapped overflow or underflow has the result's precision but the source's format, and a scale of its own. */
static void load_rounded(struct cpu *cpu, const struct insn *insn, enum float_size result, enum float_size size)
{
    struct binary value = second(cpu, insn, size, size, REGISTER);
    struct ieee ieee = ieee_begin(cpu, bfp_rounding(cpu, extension_field(cpu, insn->m3)));
    value = binary_quiet(&ieee, value);

    struct binary_format format = binary_format_of(result);
    struct ieee trial = ieee;
    struct binary scaled = binary_round(&trial, value, format.precision);
    uint8_t trap = ieee.traps & binary_range_condition(value, scaled, format);
    if (!trap) {
        deliver_rounded(cpu, insn, &ieee, result, value);
        return;
    }
    int scale = 1 << (binary_format_of(size).exponent_bits - 2);
    scaled.exponent += trap == IEEE_UNDERFLOW ? scale : -scale;
    trial.raised |= trap;
    ieee_deliver(cpu, &trial, insn->r1, size, binary_pack(&ieee, scaled, binary_format_of(size)), KEEP_CC);
}

DOES(LEDBR, load_rounded(cpu, insn, SHORT, LONG))
DOES(LEXBR, load_rounded(cpu, insn, SHORT, EXTENDED))
DOES(LDXBR, load_rounded(cpu, insn, LONG, EXTENDED))

static void load_integer(struct cpu *cpu, const struct insn *insn, enum float_size size)
{
    struct binary value = second(cpu, insn, size, size, REGISTER);
    struct ieee ieee = ieee_begin(cpu, bfp_rounding(cpu, insn->m3)), exact = {0};
    uint128 bits = binary_pack(&exact, binary_round_to_integer(&ieee, value), binary_format_of(size));
    ieee_heed_inexact_control(cpu, insn, &ieee);
    ieee_deliver(cpu, &ieee, insn->r1, size, bits, KEEP_CC);
}

DOES(FIEBR, load_integer(cpu, insn, SHORT))
DOES(FIDBR, load_integer(cpu, insn, LONG))
DOES(FIXBR, load_integer(cpu, insn, EXTENDED))

static void from_fixed(struct cpu *cpu, const struct insn *insn, enum float_size size, enum integer_type type)
{
    require_afp(cpu, DXC_BFP_INSTRUCTION);
    check_fpr(cpu, insn->r1, size);
    struct ieee ieee = ieee_begin(cpu, bfp_rounding(cpu, extension_field(cpu, insn->m3)));
    struct integer value = integer_in_register(cpu, insn->r2, type);
    deliver_rounded(cpu, insn, &ieee, size, binary_from_integer(value.magnitude, 0, value.negative));
}

DOES(CEFBR, from_fixed(cpu, insn, SHORT, SIGNED_32))
DOES(CDFBR, from_fixed(cpu, insn, LONG, SIGNED_32))
DOES(CXFBR, from_fixed(cpu, insn, EXTENDED, SIGNED_32))
DOES(CEGBR, from_fixed(cpu, insn, SHORT, SIGNED_64))
DOES(CDGBR, from_fixed(cpu, insn, LONG, SIGNED_64))
DOES(CXGBR, from_fixed(cpu, insn, EXTENDED, SIGNED_64))
DOES(CELFBR, from_fixed(cpu, insn, SHORT, UNSIGNED_32))
DOES(CDLFBR, from_fixed(cpu, insn, LONG, UNSIGNED_32))
DOES(CXLFBR, from_fixed(cpu, insn, EXTENDED, UNSIGNED_32))
DOES(CELGBR, from_fixed(cpu, insn, SHORT, UNSIGNED_64))
DOES(CDLGBR, from_fixed(cpu, insn, LONG, UNSIGNED_64))
DOES(CXLGBR, from_fixed(cpu, insn, EXTENDED, UNSIGNED_64))

static void to_fixed(struct cpu *cpu, const struct insn *insn, enum float_size size, enum integer_type type)
{
    struct binary value = second(cpu, insn, LONG, size, REGISTER);
    struct ieee ieee = ieee_begin(cpu, bfp_rounding(cpu, insn->m3));
    struct integer rounded = {binary_whole_magnitude(&ieee, value), value.negative};
    ieee_deliver_integer(cpu, insn, &ieee, type, rounded, binary_sign_code(value));
}

DOES(CFEBR, to_fixed(cpu, insn, SHORT, SIGNED_32))
DOES(CFDBR, to_fixed(cpu, insn, LONG, SIGNED_32))
DOES(CFXBR, to_fixed(cpu, insn, EXTENDED, SIGNED_32))
DOES(CGEBR, to_fixed(cpu, insn, SHORT, SIGNED_64))
DOES(CGDBR, to_fixed(cpu, insn, LONG, SIGNED_64))
DOES(CGXBR, to_fixed(cpu, insn, EXTENDED, SIGNED_64))
DOES(CLFEBR, to_fixed(cpu, insn, SHORT, UNSIGNED_32))
DOES(CLFDBR, to_fixed(cpu, insn, LONG, UNSIGNED_32))
DOES(CLFXBR, to_fixed(cpu, insn, EXTENDED, UNSIGNED_32))
DOES(CLGEBR, to_fixed(cpu, insn, SHORT, UNSIGNED_64))
DOES(CLGDBR, to_fixed(cpu, insn, LONG, UNSIGNED_64))
DOES(CLGXBR, to_fixed(cpu, insn, EXTENDED, UNSIGNED_64))
