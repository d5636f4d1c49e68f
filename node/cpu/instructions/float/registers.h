/* Floating-point operands as bits, in registers and in storage. */
#pragma once

#include "node/cpu/arithmetic/hex.h"
#include "node/cpu/instruction.h"

/* In bytes. An extended operand takes registers r and r + 2. */
enum float_size { SHORT = 4, LONG = 8, EXTENDED = 16 };

/* Where the second operand is. */
enum float_source { REGISTER, STORAGE };

enum { DXC_AFP_REGISTER = 1, DXC_BFP_INSTRUCTION = 2, DXC_DFP_INSTRUCTION = 3 };

/* Registers other than 0, 2, 4 and 6 are missing from S/370, and later need the AFP-register control. */
ALWAYS_INLINE void check_fpr(struct cpu *cpu, uint32_t r, enum float_size size)
{
    require(cpu, size != EXTENDED || !(r & 2), SPECIFICATION);
    if (r & 9) {
        require(cpu, has_later_floats(cpu), SPECIFICATION);
        if (UNLIKELY(!(cpu->cr[0] & CR0_AFP_REGISTERS)))
            data_exception(cpu, DXC_AFP_REGISTER);
    }
}

/* These two check nothing. A short value leaves the right half of its register alone. */
ALWAYS_INLINE uint128 fpr_bits(const struct cpu *cpu, uint32_t r, enum float_size size)
{
    return size == EXTENDED ? wide_join(cpu->fpr[r], cpu->fpr[r | 2]) : cpu->fpr[r] >> (size == SHORT ? 32 : 0);
}

ALWAYS_INLINE void set_fpr_bits(struct cpu *cpu, uint32_t r, enum float_size size, uint128 bits)
{
    if (size == SHORT) {
        cpu->fpr[r] = (uint64_t)bits << 32 | (uint32_t)cpu->fpr[r];
    } else if (size == LONG) {
        cpu->fpr[r] = (uint64_t)bits;
    } else {
        cpu->fpr[r] = wide_high(bits);
        cpu->fpr[r | 2] = (uint64_t)bits;
    }
}

/* As fpr_bits, it takes a register to be checked already. */
ALWAYS_INLINE uint128 second_bits(struct cpu *cpu, const struct insn *insn, enum float_size size,
                                  enum float_source source)
{
    if (source == REGISTER)
        return fpr_bits(cpu, insn->r2, size);
    return size == SHORT ? operand32(cpu, insn) : operand64(cpu, insn);
}

/* Checks R1 for a result, and gets the second operand. */
ALWAYS_INLINE uint128 checked_second_bits(struct cpu *cpu, const struct insn *insn, enum float_size result,
                                          enum float_size size, enum float_source source)
{
    check_fpr(cpu, insn->r1, result);
    if (source == REGISTER)
        check_fpr(cpu, insn->r2, size);
    return second_bits(cpu, insn, size, source);
}

enum sign_change { KEEP_SIGN, MAKE_POSITIVE, MAKE_NEGATIVE, INVERT_SIGN };

ALWAYS_INLINE uint128 change_sign(uint128 bits, enum float_size size, enum sign_change change)
{
    uint128 sign = wide_bit(8 * size - 1);
    if (change == MAKE_POSITIVE || change == MAKE_NEGATIVE)
        bits &= ~sign;
    return change == MAKE_NEGATIVE || change == INVERT_SIGN ? bits ^ sign : bits;
}

ALWAYS_INLINE enum hex_precision hex_precision(enum float_size size)
{
    return size == SHORT ? HEX_SHORT : size == LONG ? HEX_LONG : HEX_EXTENDED;
}

ALWAYS_INLINE struct hex hex_from_bits(uint128 bits, enum float_size size)
{
    bits <<= 128 - 8 * size;
    return hex_unpack(wide_high(bits), (uint64_t)bits);
}

/* Truncates. */
ALWAYS_INLINE uint128 hex_to_exact_bits(struct hex value, enum float_size size)
{
    return wide_join(hex_pack_high(value), hex_pack_low(value)) >> (128 - 8 * size);
}

/* The same, except that both halves of an extended true zero have a zero characteristic. */
ALWAYS_INLINE uint128 hex_to_bits(struct hex value, enum float_size size)
{
    if (size == EXTENDED && !value.fraction && !value.characteristic)
        return wide_join(hex_pack_high(value), hex_pack_high(value));
    return hex_to_exact_bits(value, size);
}
