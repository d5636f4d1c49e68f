/* Decimal floating-point arithmetic, rounding, comparison and tests. */
#include "node/cpu/instructions/float/dfp.h"

/* An instruction with one modifier recognizes the quantum exception if that names a rounding by 1 to 7. */
static bool rounding_wants_quantum(const struct cpu *cpu, unsigned modifier)
{
    return modifier < 8 && extension_field(cpu, modifier);
}

enum operation { ADD, SUBTRACT, MULTIPLY, DIVIDE };

static void compute(struct cpu *cpu, const struct insn *insn, enum operation operation, enum float_size size)
{
    struct decimal_format format = decimal_format_of(size);
    struct decimal a = dfp_register(cpu, insn->r2, size), b = dfp_register(cpu, insn->r3, size), result;
    struct ieee ieee = dfp_begin(cpu, extension_field(cpu, insn->m4));
    int preferred = a.exponent < b.exponent ? a.exponent : b.exponent;
    if (operation == MULTIPLY) {
        result = decimal_multiply(&ieee, a, b);
        preferred = a.exponent + b.exponent;
    } else if (operation == DIVIDE) {
        result = decimal_divide(&ieee, a, b);
        preferred = a.exponent - b.exponent;
    } else {
        b.negative ^= operation == SUBTRACT && !decimal_is_nan(b);
        result = decimal_add(&ieee, a, b);
    }
    result = decimal_fit(&ieee, result, format);
    dfp_check_quantum(&ieee, rounding_wants_quantum(cpu, insn->m4) && !decimal_is_special(b), result, preferred);
    int cc = operation == ADD || operation == SUBTRACT ? decimal_sign_code(result) : KEEP_CC;
    dfp_deliver(cpu, insn, &ieee, size, result, 9 << (format.continuation_bits - 2), cc);
}

DOES(ADTR, compute(cpu, insn, ADD, LONG))
DOES(AXTR, compute(cpu, insn, ADD, EXTENDED))
DOES(SDTR, compute(cpu, insn, SUBTRACT, LONG))
DOES(SXTR, compute(cpu, insn, SUBTRACT, EXTENDED))
DOES(MDTR, compute(cpu, insn, MULTIPLY, LONG))
DOES(MXTR, compute(cpu, insn, MULTIPLY, EXTENDED))
DOES(DDTR, compute(cpu, insn, DIVIDE, LONG))
DOES(DXTR, compute(cpu, insn, DIVIDE, EXTENDED))

static struct decimal with_quantum(struct ieee *ieee, struct decimal value, struct decimal model, int precision)
{
    if (decimal_is_nan(value) || decimal_is_nan(model))
        return decimal_prevailing_nan(ieee, model, value);
    if (decimal_is_special(value) || decimal_is_special(model))
        return value.kind == model.kind ? decimal_quiet(ieee, value) : decimal_invalid(ieee);
    int zeros = value.exponent - model.exponent;
    if (zeros <= 0)
        return decimal_round_to(ieee, value, model.exponent);
    if (value.kind == FLOAT_ZERO)
        return decimal_number(0, model.exponent, value.negative);
    if (count_digits(value.coefficient) + zeros > precision)
        return decimal_invalid(ieee);
    return decimal_number(value.coefficient * power_of_ten(zeros), model.exponent, value.negative);
}

static void quantize(struct cpu *cpu, const struct insn *insn, enum float_size size)
{
    struct decimal model = dfp_register(cpu, insn->r2, size), value = dfp_register(cpu, insn->r3, size);
    struct ieee ieee = dfp_begin(cpu, insn->m4);
    struct decimal result = with_quantum(&ieee, value, model, decimal_format_of(size).precision);
    dfp_check_quantum(&ieee, rounding_wants_quantum(cpu, insn->m4), result, value.exponent);
    dfp_deliver(cpu, insn, &ieee, size, result, 0, KEEP_CC);
}

DOES(QADTR, quantize(cpu, insn, LONG))
DOES(QAXTR, quantize(cpu, insn, EXTENDED))

static void reround(struct cpu *cpu, const struct insn *insn, enum float_size size)
{
    struct decimal value = dfp_register(cpu, insn->r3, size);
    struct ieee ieee = dfp_begin(cpu, insn->m4);
    struct decimal result = decimal_quiet(&ieee, value);
    int digits = cpu->gr[insn->r2] & 63;
    if (value.kind == FLOAT_FINITE && digits && digits < count_digits(value.coefficient))
        result = decimal_round(&ieee, value, digits);
    if (result.exponent > decimal_greatest_exponent(decimal_format_of(size))) {
        ieee.raised = 0;
        result = decimal_invalid(&ieee);
    }
    dfp_check_quantum(&ieee, rounding_wants_quantum(cpu, insn->m4), result, value.exponent);
    dfp_deliver(cpu, insn, &ieee, size, result, 0, KEEP_CC);
}

DOES(RRDTR, reround(cpu, insn, LONG))
DOES(RRXTR, reround(cpu, insn, EXTENDED))

static void compare(struct cpu *cpu, const struct insn *insn, enum float_size size, bool signals)
{
    struct ieee ieee = ieee_begin(cpu, ROUND_NEAREST_EVEN);
    struct decimal a = dfp_register(cpu, insn->r1, size), b = dfp_register(cpu, insn->r2, size);
    ieee_deliver_order(cpu, &ieee, decimal_compare(&ieee, a, b), signals);
}

DOES(CDTR, compare(cpu, insn, LONG, false))
DOES(CXTR, compare(cpu, insn, EXTENDED, false))
DOES(KDTR, compare(cpu, insn, LONG, true))
DOES(KXTR, compare(cpu, insn, EXTENDED, true))

static uint8_t compare_exponents(struct cpu *cpu, const struct insn *insn, enum float_size size)
{
    struct decimal a = dfp_register(cpu, insn->r1, size), b = dfp_register(cpu, insn->r2, size);
    if (decimal_is_special(a) != decimal_is_special(b) || decimal_is_nan(a) != decimal_is_nan(b))
        return FLOAT_UNORDERED;
    return order_signed(a.exponent, b.exponent);
}

DOES(CEDTR, cpu->cc = compare_exponents(cpu, insn, LONG))
DOES(CEXTR, cpu->cc = compare_exponents(cpu, insn, EXTENDED))

static void load_and_test(struct cpu *cpu, const struct insn *insn, enum float_size size)
{
    struct ieee ieee = ieee_begin(cpu, ROUND_NEAREST_EVEN);
    struct decimal value = decimal_quiet(&ieee, dfp_register(cpu, insn->r2, size));
    dfp_deliver(cpu, insn, &ieee, size, value, 0, decimal_sign_code(value));
}

DOES(LTDTR, load_and_test(cpu, insn, LONG))
DOES(LTXTR, load_and_test(cpu, insn, EXTENDED))

static void test_data_class(struct cpu *cpu, const struct insn *insn, enum float_size size)
{
    struct decimal value = dfp_register(cpu, insn->r1, size);
    /* Subnormal numbers come between zero and the normal ones. */
    unsigned class = value.kind + (value.kind != FLOAT_ZERO && !decimal_is_tiny(value, decimal_format_of(size)));
    cpu->cc = class_selected(cpu, insn, class, value.negative);
}

DOES(TDCET, test_data_class(cpu, insn, SHORT))
DOES(TDCDT, test_data_class(cpu, insn, LONG))
DOES(TDCXT, test_data_class(cpu, insn, EXTENDED))

static void test_data_group(struct cpu *cpu, const struct insn *insn, enum float_size size)
{
    enum { ZERO, EXTREME_ZERO, EXTREME, LEADING_ZERO, FULL, SPECIAL };
    struct decimal_format format = decimal_format_of(size);
    struct decimal value = dfp_register(cpu, insn->r1, size);
    bool extreme = value.exponent == -format.bias || value.exponent == decimal_greatest_exponent(format);
    unsigned group = count_digits(value.coefficient) == format.precision ? FULL : LEADING_ZERO;
    if (decimal_is_special(value))
        group = SPECIAL;
    else if (value.kind == FLOAT_ZERO)
        group = extreme ? EXTREME_ZERO : ZERO;
    else if (extreme)
        group = EXTREME;
    cpu->cc = class_selected(cpu, insn, group, value.negative);
}

DOES(TDGET, test_data_group(cpu, insn, SHORT))
DOES(TDGDT, test_data_group(cpu, insn, LONG))
DOES(TDGXT, test_data_group(cpu, insn, EXTENDED))

/* -1 stands for infinity, -2 for a quiet NaN and -3 for a signaling one. */
static void extract(struct cpu *cpu, const struct insn *insn, enum float_size size, bool significance)
{
    struct decimal value = dfp_register(cpu, insn->r2, size);
    int number = significance ? count_digits(value.coefficient) : value.exponent + decimal_format_of(size).bias;
    cpu->gr[insn->r1] = (uint64_t)(decimal_is_special(value) ? FLOAT_FINITE - (int)value.kind : number);
}

DOES(EEDTR, extract(cpu, insn, LONG, false))
DOES(EEXTR, extract(cpu, insn, EXTENDED, false))
DOES(ESDTR, extract(cpu, insn, LONG, true))
DOES(ESXTR, extract(cpu, insn, EXTENDED, true))

static void insert_exponent(struct cpu *cpu, const struct insn *insn, enum float_size size)
{
    struct decimal_format format = decimal_format_of(size);
    struct decimal value = dfp_register(cpu, insn->r3, size);
    int64_t biased = (int64_t)cpu->gr[insn->r2];
    if (biased >= 0 && biased <= decimal_greatest_exponent(format) + format.bias)
        value = decimal_number(value.coefficient, (int)biased - format.bias, value.negative);
    else
        value.kind = biased == -1 ? FLOAT_INFINITY : biased == -3 ? FLOAT_SIGNALING_NAN : FLOAT_QUIET_NAN;
    set_dfp_register(cpu, insn->r1, size, value);
}

DOES(IEDTR, insert_exponent(cpu, insn, LONG))
DOES(IEXTR, insert_exponent(cpu, insn, EXTENDED))

static void shift(struct cpu *cpu, const struct insn *insn, enum float_size size, bool left)
{
    struct decimal value = dfp_register(cpu, insn->r3, size);
    unsigned precision = decimal_format_of(size).precision,
             count = min_size(indexed_address(cpu, insn) % 64, precision);
    if (left)
        value.coefficient = value.coefficient % power_of_ten(precision - count) * power_of_ten(count);
    else
        value.coefficient /= power_of_ten(count);
    set_dfp_register(cpu, insn->r1, size, value);
}

DOES(SLDT, shift(cpu, insn, LONG, true))
DOES(SLXT, shift(cpu, insn, EXTENDED, true))
DOES(SRDT, shift(cpu, insn, LONG, false))
DOES(SRXT, shift(cpu, insn, EXTENDED, false))
