/* Binary floating-point arithmetic and comparison.
 *
 * The host's own arithmetic is used when nothing but its result matters: rounding is to nearest, the inexact flag is
 * already set and does not trap, and the result is an ordinary number. All else is computed in software. */
#include <float.h>
#include <math.h>

#include "node/cpu/instructions/float/bfp.h"

enum operation { ADD, SUBTRACT, MULTIPLY, DIVIDE, ROOT, MULTIPLY_ADD, MULTIPLY_SUBTRACT };

ALWAYS_INLINE bool sets_cc(enum operation operation)
{
    return operation == ADD || operation == SUBTRACT;
}

static void compute_in_software(struct cpu *cpu, const struct insn *insn, enum operation operation,
                                enum float_size result_size, enum float_size size, uint128 second)
{
    struct ieee ieee = ieee_begin(cpu, fpc_binary_rounding(cpu));
    struct binary_format format = binary_format_of(result_size);
    struct binary a = bfp_register(cpu, insn->r1, size), b = bfp_value(second, size), result;
    if (operation == ADD || operation == SUBTRACT)
        result = binary_add(&ieee, a, operation == ADD ? b : binary_negate(b));
    else if (operation == MULTIPLY)
        result = binary_multiply(&ieee, a, b);
    else if (operation == DIVIDE)
        result = binary_divide(&ieee, a, b, format);
    else if (operation == ROOT)
        result = binary_square_root(&ieee, b, format);
    else
        result = binary_multiply_add(&ieee, bfp_register(cpu, insn->r3, size), b,
                                     operation == MULTIPLY_ADD ? a : binary_negate(a));
    uint128 bits = binary_pack(&ieee, result, format);
    ieee_deliver(cpu, &ieee, insn->r1, result_size, bits, sets_cc(operation) ? binary_sign_code(result) : KEEP_CC);
}

union host_short {
    uint32_t bits;
    float value;
};

union host_long {
    uint64_t bits;
    double value;
};

ALWAYS_INLINE double host_value(uint128 bits, enum float_size size)
{
    return size == SHORT ? (union host_short){(uint32_t)bits}.value : (union host_long){(uint64_t)bits}.value;
}

/* A double is wide enough that rounding twice does a short result no harm, except in a fused operation. */
ALWAYS_INLINE double host_result(const struct cpu *cpu, const struct insn *insn, enum operation operation,
                                 enum float_size size, double b)
{
    double a = host_value(fpr_bits(cpu, insn->r1, size), size);
    switch (operation) {
    case ADD:
        return a + b;
    case SUBTRACT:
        return a - b;
    case MULTIPLY:
        return a * b;
    case DIVIDE:
        return a / b;
    case ROOT:
        return sqrt(b);
    default: {
        double factor = host_value(fpr_bits(cpu, insn->r3, size), size), addend = operation == MULTIPLY_ADD ? a : -a;
        return size == SHORT ? fmaf((float)factor, (float)b, (float)addend) : fma(factor, b, addend);
    }
    }
}

ALWAYS_INLINE bool host_may_compute(const struct cpu *cpu)
{
    const uint32_t flag = IEEE_INEXACT << FPC_FLAGS_SHIFT, mask = IEEE_INEXACT << FPC_MASKS_SHIFT;
    return FLT_EVAL_METHOD == 0 && (cpu->fpc & (mask | flag | FPC_BINARY_ROUNDING)) == flag;
}

/* Finite, and too great to have been tiny before it was rounded. */
ALWAYS_INLINE bool is_ordinary(uint64_t bits, enum float_size size)
{
    struct binary_format format = binary_format_of(size);
    uint32_t greatest = (1U << format.exponent_bits) - 1, exponent = bits >> (format.precision - 1) & greatest;
    return exponent - 2 < greatest - 2;
}

ALWAYS_INLINE void compute_longer(struct cpu *cpu, const struct insn *insn, enum operation operation,
                                  enum float_size result_size, enum float_size size, enum float_source source)
{
    uint128 second = bfp_second_bits(cpu, insn, result_size, size, source);
    if (result_size != EXTENDED && LIKELY(host_may_compute(cpu))) {
        double result = host_result(cpu, insn, operation, size, host_value(second, size));
        uint64_t bits = result_size == SHORT ? (union host_short){.value = (float)result}.bits
                                             : (union host_long){.value = result}.bits;
        if (LIKELY(is_ordinary(bits, result_size))) {
            set_fpr_bits(cpu, insn->r1, result_size, bits);
            if (sets_cc(operation))
                cpu->cc = 2 - (bits >> (8 * result_size - 1));
            return;
        }
    }
    compute_in_software(cpu, insn, operation, result_size, size, second);
}

ALWAYS_INLINE void compute(struct cpu *cpu, const struct insn *insn, enum operation operation, enum float_size size,
                           enum float_source source)
{
    compute_longer(cpu, insn, operation, size, size, source);
}

DOES(AEBR, compute(cpu, insn, ADD, SHORT, REGISTER))
DOES(AEB, compute(cpu, insn, ADD, SHORT, STORAGE))
DOES(ADBR, compute(cpu, insn, ADD, LONG, REGISTER))
DOES(ADB, compute(cpu, insn, ADD, LONG, STORAGE))
DOES(AXBR, compute(cpu, insn, ADD, EXTENDED, REGISTER))
DOES(SEBR, compute(cpu, insn, SUBTRACT, SHORT, REGISTER))
DOES(SEB, compute(cpu, insn, SUBTRACT, SHORT, STORAGE))
DOES(SDBR, compute(cpu, insn, SUBTRACT, LONG, REGISTER))
DOES(SDB, compute(cpu, insn, SUBTRACT, LONG, STORAGE))
DOES(SXBR, compute(cpu, insn, SUBTRACT, EXTENDED, REGISTER))
DOES(MEEBR, compute(cpu, insn, MULTIPLY, SHORT, REGISTER))
DOES(MEEB, compute(cpu, insn, MULTIPLY, SHORT, STORAGE))
DOES(MDBR, compute(cpu, insn, MULTIPLY, LONG, REGISTER))
DOES(MDB, compute(cpu, insn, MULTIPLY, LONG, STORAGE))
DOES(MXBR, compute(cpu, insn, MULTIPLY, EXTENDED, REGISTER))
DOES(MDEBR, compute_longer(cpu, insn, MULTIPLY, LONG, SHORT, REGISTER))
DOES(MDEB, compute_longer(cpu, insn, MULTIPLY, LONG, SHORT, STORAGE))
DOES(MXDBR, compute_longer(cpu, insn, MULTIPLY, EXTENDED, LONG, REGISTER))
DOES(MXDB, compute_longer(cpu, insn, MULTIPLY, EXTENDED, LONG, STORAGE))
DOES(DEBR, compute(cpu, insn, DIVIDE, SHORT, REGISTER))
DOES(DEB, compute(cpu, insn, DIVIDE, SHORT, STORAGE))
DOES(DDBR, compute(cpu, insn, DIVIDE, LONG, REGISTER))
DOES(DDB, compute(cpu, insn, DIVIDE, LONG, STORAGE))
DOES(DXBR, compute(cpu, insn, DIVIDE, EXTENDED, REGISTER))
DOES(SQEBR, compute(cpu, insn, ROOT, SHORT, REGISTER))
DOES(SQEB, compute(cpu, insn, ROOT, SHORT, STORAGE))
DOES(SQDBR, compute(cpu, insn, ROOT, LONG, REGISTER))
DOES(SQDB, compute(cpu, insn, ROOT, LONG, STORAGE))
DOES(SQXBR, compute(cpu, insn, ROOT, EXTENDED, REGISTER))
DOES(MAEBR, compute(cpu, insn, MULTIPLY_ADD, SHORT, REGISTER))
DOES(MAEB, compute(cpu, insn, MULTIPLY_ADD, SHORT, STORAGE))
DOES(MADBR, compute(cpu, insn, MULTIPLY_ADD, LONG, REGISTER))
DOES(MADB, compute(cpu, insn, MULTIPLY_ADD, LONG, STORAGE))
DOES(MSEBR, compute(cpu, insn, MULTIPLY_SUBTRACT, SHORT, REGISTER))
DOES(MSEB, compute(cpu, insn, MULTIPLY_SUBTRACT, SHORT, STORAGE))
DOES(MSDBR, compute(cpu, insn, MULTIPLY_SUBTRACT, LONG, REGISTER))
DOES(MSDB, compute(cpu, insn, MULTIPLY_SUBTRACT, LONG, STORAGE))

enum comparison { QUIET, SIGNALING };

static void compare_in_software(struct cpu *cpu, const struct insn *insn, enum float_size size, uint128 second,
                                enum comparison comparison)
{
    struct ieee ieee = ieee_begin(cpu, ROUND_NEAREST_EVEN);
    enum float_order order = binary_compare(&ieee, bfp_register(cpu, insn->r1, size), bfp_value(second, size));
    ieee_deliver_order(cpu, &ieee, order, comparison == SIGNALING);
}

ALWAYS_INLINE void compare(struct cpu *cpu, const struct insn *insn, enum float_size size, enum float_source source,
                           enum comparison comparison)
{
    uint128 second = bfp_second_bits(cpu, insn, size, size, source);
    if (size != EXTENDED) {
        double a = host_value(fpr_bits(cpu, insn->r1, size), size), b = host_value(second, size);
        if (LIKELY(!isunordered(a, b))) {
            cpu->cc = isless(a, b) + 2 * isgreater(a, b);
            return;
        }
    }
    compare_in_software(cpu, insn, size, second, comparison);
}

DOES(CEBR, compare(cpu, insn, SHORT, REGISTER, QUIET))
DOES(CEB, compare(cpu, insn, SHORT, STORAGE, QUIET))
DOES(CDBR, compare(cpu, insn, LONG, REGISTER, QUIET))
DOES(CDB, compare(cpu, insn, LONG, STORAGE, QUIET))
DOES(CXBR, compare(cpu, insn, EXTENDED, REGISTER, QUIET))
DOES(KEBR, compare(cpu, insn, SHORT, REGISTER, SIGNALING))
DOES(KEB, compare(cpu, insn, SHORT, STORAGE, SIGNALING))
DOES(KDBR, compare(cpu, insn, LONG, REGISTER, SIGNALING))
DOES(KDB, compare(cpu, insn, LONG, STORAGE, SIGNALING))
DOES(KXBR, compare(cpu, insn, EXTENDED, REGISTER, SIGNALING))

static void divide_to_integer(struct cpu *cpu, const struct insn *insn, enum float_size size)
{
    struct binary_format format = binary_format_of(size);
    struct binary divisor = bfp_value(bfp_second_bits(cpu, insn, size, size, REGISTER), size);
    require(cpu, insn->r1 != insn->r2 && insn->r2 != insn->r3 && insn->r1 != insn->r3, SPECIFICATION);
    struct ieee ieee = ieee_begin(cpu, fpc_binary_rounding(cpu));
    struct binary_division division = binary_divide_to_integer(&ieee, bfp_register(cpu, insn->r1, size), divisor,
                                                               format, bfp_rounding(cpu, insn->m4));
    ieee_suppress_if_trapped(cpu, &ieee);

    /* A quotient that overflows is scaled, and only the condition code tells. Only a final remainder can underflow. */
    struct ieee scaling = {.traps = IEEE_OVERFLOW};
    set_fpr_bits(cpu, insn->r3, size, binary_pack(&scaling, division.quotient, format));
    if (division.partial)
        ieee.traps &= ~IEEE_UNDERFLOW;
    int cc = 2 * division.partial + (scaling.raised & IEEE_OVERFLOW || binary_is_nan(division.quotient));
    ieee_deliver(cpu, &ieee, insn->r1, size, binary_pack(&ieee, division.remainder, format), cc);
}

DOES(DIEBR, divide_to_integer(cpu, insn, SHORT))
DOES(DIDBR, divide_to_integer(cpu, insn, LONG))
