/* What the binary floating-point instructions share. */
#pragma once

#include "node/cpu/arithmetic/binary.h"
#include "node/cpu/instructions/float/ieee.h"
#include "node/cpu/rows/bfp.h"

/* Checks that the instruction may run and R1 may take its result, and gets the second operand. */
ALWAYS_INLINE uint128 bfp_second_bits(struct cpu *cpu, const struct insn *insn, enum float_size result,
                                      enum float_size size, enum float_source source)
{
    require_afp(cpu, DXC_BFP_INSTRUCTION);
    require(cpu, result != EXTENDED || !(insn->r1 & 2), SPECIFICATION);
    require(cpu, size != EXTENDED || !(insn->r2 & 2), SPECIFICATION);
    return second_bits(cpu, insn, size, source);
}

static inline struct binary bfp_value(uint128 bits, enum float_size size)
{
    return binary_unpack(bits, binary_format_of(size));
}

static inline struct binary bfp_register(const struct cpu *cpu, uint32_t r, enum float_size size)
{
    return bfp_value(fpr_bits(cpu, r, size), size);
}

/* The rounding that a modifier field names. */
static inline enum rounding bfp_rounding(struct cpu *cpu, unsigned modifier)
{
    if (modifier == 0)
        return fpc_binary_rounding(cpu);
    return extension_field(cpu, modifier) == 3 ? ROUND_FOR_SHORTER : basic_rounding(cpu, modifier);
}
