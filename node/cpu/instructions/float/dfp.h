/* What the decimal floating-point instructions share. */
#pragma once

#include "node/cpu/arithmetic/decimal.h"
#include "node/cpu/instructions/float/ieee.h"
#include "node/cpu/rows/dfp.h"

/* Checks that the instruction may run, and that the register can hold this size. */
static inline void dfp_check(struct cpu *cpu, uint32_t r, enum float_size size)
{
    require_afp(cpu, DXC_DFP_INSTRUCTION);
    check_fpr(cpu, r, size);
}

static inline struct decimal dfp_register(struct cpu *cpu, uint32_t r, enum float_size size)
{
    dfp_check(cpu, r, size);
    return decimal_unpack(fpr_bits(cpu, r, size), decimal_format_of(size));
}

/* Of a value that fits. */
static inline void set_dfp_register(struct cpu *cpu, uint32_t r, enum float_size size, struct decimal value)
{
    dfp_check(cpu, r, size);
    set_fpr_bits(cpu, r, size, decimal_pack(value, decimal_format_of(size)));
}

/* Under the rounding that a modifier field names. */
static inline struct ieee dfp_begin(struct cpu *cpu, unsigned modifier)
{
    if (modifier >= 8)
        return ieee_begin(cpu, (enum rounding)(modifier - 8));
    modifier = extension_field(cpu, modifier);
    if (modifier == 0 || modifier == 2)
        return ieee_begin(cpu, fpc_decimal_rounding(cpu));
    return ieee_begin(cpu, modifier == 3 ? ROUND_FOR_SHORTER : basic_rounding(cpu, modifier));
}

/* Raises the quantum exception, if it is wanted, for a result that is inexact or misses its preferred exponent. */
static inline void dfp_check_quantum(struct ieee *ieee, bool wanted, struct decimal result, int preferred)
{
    if (wanted && (ieee->raised & IEEE_INEXACT || (!decimal_is_special(result) && result.exponent != preferred)))
        ieee->raised |= IEEE_QUANTUM;
}

/* Delivers what decimal_fit yielded, scaled if its overflow or underflow traps. */
static inline void dfp_deliver(struct cpu *cpu, const struct insn *insn, const struct ieee *ieee, enum float_size size,
                               struct decimal value, int scale, int cc)
{
    dfp_check(cpu, insn->r1, size);
    uint8_t trapped = ieee->raised & ieee->traps;
    value.exponent += trapped & IEEE_UNDERFLOW ? scale : trapped & IEEE_OVERFLOW ? -scale : 0;
    ieee_deliver(cpu, ieee, insn->r1, size, decimal_pack(value, decimal_format_of(size)), cc);
}
