/* Hexadecimal floating-point instructions. */
#include "node/cpu/rows/hfp.h"
#include "node/cpu/arithmetic/binary.h"
#include "node/cpu/instructions/float/ieee.h"

ALWAYS_INLINE struct hex in_register(struct cpu *cpu, uint32_t r, enum float_size size)
{
    check_fpr(cpu, r, size);
    return hex_from_bits(fpr_bits(cpu, r, size), size);
}

/* The second operand of an instruction whose result has the size `result`. */
ALWAYS_INLINE struct hex second(struct cpu *cpu, const struct insn *insn, enum float_size result, enum float_size size,
                                enum float_source source)
{
    return hex_from_bits(checked_second_bits(cpu, insn, result, size, source), size);
}

ALWAYS_INLINE uint8_t sign_code(struct hex value)
{
    return value.fraction ? 2 - value.negative : 0;
}

ALWAYS_INLINE bool vanishes(const struct cpu *cpu, struct hex value)
{
    return value.characteristic < 0 && !(cpu->psw.mask & PSW_EXPONENT_UNDERFLOW);
}

/* A characteristic that is out of range wraps, and the exception follows. */
ALWAYS_INLINE void deliver(struct cpu *cpu, const struct insn *insn, enum float_size size, struct hex value)
{
    if (UNLIKELY(vanishes(cpu, value)))
        value = (struct hex){0};
    set_fpr_bits(cpu, insn->r1, size, hex_to_bits(value, size));
    require(cpu, value.characteristic >= 0, EXPONENT_UNDERFLOW);
    require(cpu, value.characteristic <= HEX_GREATEST_CHARACTERISTIC, EXPONENT_OVERFLOW);
}

/* An extended result with a zero fraction keeps only its sign. */
ALWAYS_INLINE struct hex plain_zero(struct hex value, enum float_size size)
{
    if (size == EXTENDED && !value.fraction)
        value.characteristic = 0;
    return value;
}

ALWAYS_INLINE void load_and_test(struct cpu *cpu, const struct insn *insn, enum float_size size,
                                 enum sign_change change)
{
    uint128 bits = change_sign(checked_second_bits(cpu, insn, size, size, REGISTER), size, change);
    struct hex value = plain_zero(hex_from_bits(bits, size), size);
    set_fpr_bits(cpu, insn->r1, size, hex_to_bits(value, size));
    cpu->cc = sign_code(value);
}

DOES(LTER, load_and_test(cpu, insn, SHORT, KEEP_SIGN))
DOES(LTDR, load_and_test(cpu, insn, LONG, KEEP_SIGN))
DOES(LTXR, load_and_test(cpu, insn, EXTENDED, KEEP_SIGN))
DOES(LPER, load_and_test(cpu, insn, SHORT, MAKE_POSITIVE))
DOES(LPDR, load_and_test(cpu, insn, LONG, MAKE_POSITIVE))
DOES(LPXR, load_and_test(cpu, insn, EXTENDED, MAKE_POSITIVE))
DOES(LNER, load_and_test(cpu, insn, SHORT, MAKE_NEGATIVE))
DOES(LNDR, load_and_test(cpu, insn, LONG, MAKE_NEGATIVE))
DOES(LNXR, load_and_test(cpu, insn, EXTENDED, MAKE_NEGATIVE))
DOES(LCER, load_and_test(cpu, insn, SHORT, INVERT_SIGN))
DOES(LCDR, load_and_test(cpu, insn, LONG, INVERT_SIGN))
DOES(LCXR, load_and_test(cpu, insn, EXTENDED, INVERT_SIGN))

ALWAYS_INLINE void lengthen(struct cpu *cpu, const struct insn *insn, enum float_size result, enum float_size size,
                            enum float_source source)
{
    deliver(cpu, insn, result, plain_zero(second(cpu, insn, result, size, source), result));
}

DOES(LDER, lengthen(cpu, insn, LONG, SHORT, REGISTER))
DOES(LDE, lengthen(cpu, insn, LONG, SHORT, STORAGE))
DOES(LXER, lengthen(cpu, insn, EXTENDED, SHORT, REGISTER))
DOES(LXE, lengthen(cpu, insn, EXTENDED, SHORT, STORAGE))
DOES(LXDR, lengthen(cpu, insn, EXTENDED, LONG, REGISTER))
DOES(LXD, lengthen(cpu, insn, EXTENDED, LONG, STORAGE))

static void load_rounded(struct cpu *cpu, const struct insn *insn, enum float_size result, enum float_size size)
{
    deliver(cpu, insn, result, hex_round(second(cpu, insn, result, size, REGISTER), hex_precision(result)));
}

DOES(LEDR, load_rounded(cpu, insn, SHORT, LONG))
DOES(LEXR, load_rounded(cpu, insn, SHORT, EXTENDED))
DOES(LDXR, load_rounded(cpu, insn, LONG, EXTENDED))

enum addition { ADD = 0, SUBTRACT = 1, UNNORMALIZED = 2 };

ALWAYS_INLINE struct hex intermediate_sum(struct cpu *cpu, const struct insn *insn, enum float_size size,
                                          enum float_source source, unsigned how)
{
    struct hex b = second(cpu, insn, size, size, source);
    b.negative ^= how & SUBTRACT;
    return hex_intermediate_sum(in_register(cpu, insn->r1, size), b, hex_precision(size));
}

ALWAYS_INLINE void add(struct cpu *cpu, const struct insn *insn, enum float_size size, enum float_source source,
                       unsigned how)
{
    struct hex sum = intermediate_sum(cpu, insn, size, source, how);
    if (how & UNNORMALIZED) {
        sum.fraction >>= 4;
        sum = hex_truncate(sum, hex_precision(size));
    }
    if (!sum.fraction) {
        bool interrupts = cpu->psw.mask & PSW_SIGNIFICANCE;
        cpu->cc = 0;
        struct hex zero = {.characteristic = sum.characteristic};
        set_fpr_bits(cpu, insn->r1, size, interrupts ? hex_to_exact_bits(zero, size) : 0);
        require(cpu, !interrupts, SIGNIFICANCE);
        return;
    }
    if (!(how & UNNORMALIZED))
        sum = hex_normalize(sum, 1);
    cpu->cc = vanishes(cpu, sum) ? 0 : sign_code(sum);
    deliver(cpu, insn, size, sum);
}

DOES(AER, add(cpu, insn, SHORT, REGISTER, ADD))
DOES(AE, add(cpu, insn, SHORT, STORAGE, ADD))
DOES(ADR, add(cpu, insn, LONG, REGISTER, ADD))
DOES(AD, add(cpu, insn, LONG, STORAGE, ADD))
DOES(AXR, add(cpu, insn, EXTENDED, REGISTER, ADD))
DOES(SER, add(cpu, insn, SHORT, REGISTER, SUBTRACT))
DOES(SE, add(cpu, insn, SHORT, STORAGE, SUBTRACT))
DOES(SDR, add(cpu, insn, LONG, REGISTER, SUBTRACT))
DOES(SD, add(cpu, insn, LONG, STORAGE, SUBTRACT))
DOES(SXR, add(cpu, insn, EXTENDED, REGISTER, SUBTRACT))
DOES(AUR, add(cpu, insn, SHORT, REGISTER, ADD | UNNORMALIZED))
DOES(AU, add(cpu, insn, SHORT, STORAGE, ADD | UNNORMALIZED))
DOES(AWR, add(cpu, insn, LONG, REGISTER, ADD | UNNORMALIZED))
DOES(AW, add(cpu, insn, LONG, STORAGE, ADD | UNNORMALIZED))
DOES(SUR, add(cpu, insn, SHORT, REGISTER, SUBTRACT | UNNORMALIZED))
DOES(SU, add(cpu, insn, SHORT, STORAGE, SUBTRACT | UNNORMALIZED))
DOES(SWR, add(cpu, insn, LONG, REGISTER, SUBTRACT | UNNORMALIZED))
DOES(SW, add(cpu, insn, LONG, STORAGE, SUBTRACT | UNNORMALIZED))
DOES(CER, cpu->cc = sign_code(intermediate_sum(cpu, insn, SHORT, REGISTER, SUBTRACT)))
DOES(CE, cpu->cc = sign_code(intermediate_sum(cpu, insn, SHORT, STORAGE, SUBTRACT)))
DOES(CDR, cpu->cc = sign_code(intermediate_sum(cpu, insn, LONG, REGISTER, SUBTRACT)))
DOES(CD, cpu->cc = sign_code(intermediate_sum(cpu, insn, LONG, STORAGE, SUBTRACT)))
DOES(CXR, cpu->cc = sign_code(intermediate_sum(cpu, insn, EXTENDED, REGISTER, SUBTRACT)))

ALWAYS_INLINE void multiply(struct cpu *cpu, const struct insn *insn, enum float_size result, enum float_size size,
                            enum float_source source)
{
    struct hex b = second(cpu, insn, result, size, source);
    deliver(cpu, insn, result, hex_multiply(in_register(cpu, insn->r1, size), b));
}

DOES(MEER, multiply(cpu, insn, SHORT, SHORT, REGISTER))
DOES(MEE, multiply(cpu, insn, SHORT, SHORT, STORAGE))
DOES(MDER, multiply(cpu, insn, LONG, SHORT, REGISTER))
DOES(MDE, multiply(cpu, insn, LONG, SHORT, STORAGE))
DOES(MDR, multiply(cpu, insn, LONG, LONG, REGISTER))
DOES(MD, multiply(cpu, insn, LONG, LONG, STORAGE))
DOES(MXDR, multiply(cpu, insn, EXTENDED, LONG, REGISTER))
DOES(MXD, multiply(cpu, insn, EXTENDED, LONG, STORAGE))
DOES(MXR, multiply(cpu, insn, EXTENDED, EXTENDED, REGISTER))

ALWAYS_INLINE void divide(struct cpu *cpu, const struct insn *insn, enum float_size size, enum float_source source)
{
    struct hex divisor = second(cpu, insn, size, size, source);
    require(cpu, divisor.fraction != 0, FLOATING_DIVIDE);
    deliver(cpu, insn, size, hex_divide(in_register(cpu, insn->r1, size), divisor, hex_precision(size)));
}

DOES(DER, divide(cpu, insn, SHORT, REGISTER))
DOES(DE, divide(cpu, insn, SHORT, STORAGE))
DOES(DDR, divide(cpu, insn, LONG, REGISTER))
DOES(DD, divide(cpu, insn, LONG, STORAGE))
DOES(DXR, divide(cpu, insn, EXTENDED, REGISTER))

ALWAYS_INLINE void halve(struct cpu *cpu, const struct insn *insn, enum float_size size)
{
    struct hex value = second(cpu, insn, size, size, REGISTER);
    value.fraction >>= 1;
    deliver(cpu, insn, size, hex_normalize(value, 0));
}

DOES(HER, halve(cpu, insn, SHORT))
DOES(HDR, halve(cpu, insn, LONG))

static void square_root(struct cpu *cpu, const struct insn *insn, enum float_size size, enum float_source source)
{
    struct hex value = second(cpu, insn, size, size, source);
    require(cpu, !value.negative || !value.fraction, SQUARE_ROOT);
    deliver(cpu, insn, size, hex_square_root(value, hex_precision(size)));
}

DOES(SQER, square_root(cpu, insn, SHORT, REGISTER))
DOES(SQE, square_root(cpu, insn, SHORT, STORAGE))
DOES(SQDR, square_root(cpu, insn, LONG, REGISTER))
DOES(SQD, square_root(cpu, insn, LONG, STORAGE))
DOES(SQXR, square_root(cpu, insn, EXTENDED, REGISTER))

static void load_integer(struct cpu *cpu, const struct insn *insn, enum float_size size)
{
    deliver(cpu, insn, size, hex_integer_part(second(cpu, insn, size, size, REGISTER)));
}

DOES(FIER, load_integer(cpu, insn, SHORT))
DOES(FIDR, load_integer(cpu, insn, LONG))
DOES(FIXR, load_integer(cpu, insn, EXTENDED))

static void from_fixed(struct cpu *cpu, const struct insn *insn, enum float_size size, enum integer_type type)
{
    check_fpr(cpu, insn->r1, size);
    struct integer value = integer_in_register(cpu, insn->r2, type);
    deliver(cpu, insn, size, hex_normalize((struct hex){value.magnitude, HEX_BIAS + HEX_EXTENDED, value.negative}, 0));
}

DOES(CEFR, from_fixed(cpu, insn, SHORT, SIGNED_32))
DOES(CDFR, from_fixed(cpu, insn, LONG, SIGNED_32))
DOES(CXFR, from_fixed(cpu, insn, EXTENDED, SIGNED_32))
DOES(CEGR, from_fixed(cpu, insn, SHORT, SIGNED_64))
DOES(CDGR, from_fixed(cpu, insn, LONG, SIGNED_64))
DOES(CXGR, from_fixed(cpu, insn, EXTENDED, SIGNED_64))

static void to_fixed(struct cpu *cpu, const struct insn *insn, enum float_size size, enum integer_type type)
{
    struct hex value = in_register(cpu, insn->r2, size);
    struct ieee ieee = {.rounding = insn->m3 ? basic_rounding(cpu, insn->m3) : ROUND_TOWARD_ZERO};
    struct integer whole = {binary_whole_magnitude(&ieee, binary_from_hex(value)), value.negative};
    cpu->cc = integer_saturate(&whole, type) ? 3 : sign_code(value);
    set_integer_register(cpu, insn->r1, type, whole);
}

DOES(CFER, to_fixed(cpu, insn, SHORT, SIGNED_32))
DOES(CFDR, to_fixed(cpu, insn, LONG, SIGNED_32))
DOES(CFXR, to_fixed(cpu, insn, EXTENDED, SIGNED_32))
DOES(CGER, to_fixed(cpu, insn, SHORT, SIGNED_64))
DOES(CGDR, to_fixed(cpu, insn, LONG, SIGNED_64))
DOES(CGXR, to_fixed(cpu, insn, EXTENDED, SIGNED_64))

static void multiply_add(struct cpu *cpu, const struct insn *insn, enum float_size size, enum float_source source,
                         enum addition how)
{
    struct hex addend = in_register(cpu, insn->r1, size), a = in_register(cpu, insn->r3, size);
    addend.negative ^= how == SUBTRACT;
    deliver(cpu, insn, size, hex_multiply_add(a, second(cpu, insn, size, size, source), addend));
}

DOES(MAER, multiply_add(cpu, insn, SHORT, REGISTER, ADD))
DOES(MAE, multiply_add(cpu, insn, SHORT, STORAGE, ADD))
DOES(MADR, multiply_add(cpu, insn, LONG, REGISTER, ADD))
DOES(MAD, multiply_add(cpu, insn, LONG, STORAGE, ADD))
DOES(MSER, multiply_add(cpu, insn, SHORT, REGISTER, SUBTRACT))
DOES(MSE, multiply_add(cpu, insn, SHORT, STORAGE, SUBTRACT))
DOES(MSDR, multiply_add(cpu, insn, LONG, REGISTER, SUBTRACT))
DOES(MSD, multiply_add(cpu, insn, LONG, STORAGE, SUBTRACT))

/* Unnormalized results are extended, wrap with no exception, and may be delivered a half at a time. */
enum part { WHOLE, HIGH_PART, LOW_PART };

static void multiply_unnormalized(struct cpu *cpu, const struct insn *insn, enum part part, enum float_source source,
                                  bool adds)
{
    struct hex a = in_register(cpu, insn->r3, LONG);
    struct hex b = second(cpu, insn, part == WHOLE && !adds ? EXTENDED : LONG, LONG, source);
    struct hex result = hex_multiply_unnormalized(a, b);
    if (adds)
        result = hex_add_unnormalized(result, in_register(cpu, insn->r1, LONG));
    if (part == WHOLE)
        set_fpr_bits(cpu, insn->r1 & ~2U, EXTENDED, hex_to_exact_bits(result, EXTENDED));
    else
        cpu->fpr[insn->r1] = part == HIGH_PART ? hex_pack_high(result) : hex_pack_low(result);
}

DOES(MYR, multiply_unnormalized(cpu, insn, WHOLE, REGISTER, false))
DOES(MY, multiply_unnormalized(cpu, insn, WHOLE, STORAGE, false))
DOES(MYHR, multiply_unnormalized(cpu, insn, HIGH_PART, REGISTER, false))
DOES(MYH, multiply_unnormalized(cpu, insn, HIGH_PART, STORAGE, false))
DOES(MYLR, multiply_unnormalized(cpu, insn, LOW_PART, REGISTER, false))
DOES(MYL, multiply_unnormalized(cpu, insn, LOW_PART, STORAGE, false))
DOES(MAYR, multiply_unnormalized(cpu, insn, WHOLE, REGISTER, true))
DOES(MAY, multiply_unnormalized(cpu, insn, WHOLE, STORAGE, true))
DOES(MAYHR, multiply_unnormalized(cpu, insn, HIGH_PART, REGISTER, true))
DOES(MAYH, multiply_unnormalized(cpu, insn, HIGH_PART, STORAGE, true))
DOES(MAYLR, multiply_unnormalized(cpu, insn, LOW_PART, REGISTER, true))
DOES(MAYL, multiply_unnormalized(cpu, insn, LOW_PART, STORAGE, true))
