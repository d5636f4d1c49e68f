/* The operands that general instructions share, by the names of their fields. */
#pragma once

#include "node/cpu/instruction.h"

/* Whole registers, their right halves, and their left halves. */
#define G1 (cpu->gr[insn->r1])
#define G2 (cpu->gr[insn->r2])
#define G3 (cpu->gr[insn->r3])
#define R1 gr32(cpu, insn->r1)
#define R2 gr32(cpu, insn->r2)
#define R3 gr32(cpu, insn->r3)
#define H1 gr_high(cpu, insn->r1)
#define H2 gr_high(cpu, insn->r2)
#define H3 gr_high(cpu, insn->r3)

ALWAYS_INLINE void set_r1(struct cpu *cpu, const struct insn *insn, uint32_t value)
{
    set_gr32(cpu, insn->r1, value);
}

ALWAYS_INLINE void set_h1(struct cpu *cpu, const struct insn *insn, uint32_t value)
{
    set_gr_high(cpu, insn->r1, value);
}

/* The right halves of an even-odd pair, as one number. */
ALWAYS_INLINE uint64_t pair32(struct cpu *cpu, uint32_t r)
{
    return cpu->gr[even(cpu, r)] << 32 | gr32(cpu, r + 1);
}

ALWAYS_INLINE void set_pair32(struct cpu *cpu, uint32_t r, uint64_t value)
{
    set_gr32(cpu, r, (uint32_t)(value >> 32));
    set_gr32(cpu, r + 1, (uint32_t)value);
}

/* Operands addressed relative to the instruction lie in its own space, on their natural boundary. */
ALWAYS_INLINE uint16_t relative16(struct cpu *cpu, const struct insn *insn)
{
    return fetch16(cpu, relative_address(cpu, insn), SPACE_INSTRUCTION);
}

ALWAYS_INLINE uint32_t relative32(struct cpu *cpu, const struct insn *insn)
{
    return fetch32(cpu, aligned(cpu, relative_address(cpu, insn), 4), SPACE_INSTRUCTION);
}

ALWAYS_INLINE uint64_t relative64(struct cpu *cpu, const struct insn *insn)
{
    return fetch64(cpu, aligned(cpu, relative_address(cpu, insn), 8), SPACE_INSTRUCTION);
}

ALWAYS_INLINE int32_t signed_byte(uint32_t byte)
{
    return (int32_t)(byte << 24) >> 24;
}

ALWAYS_INLINE uint64_t rotate_left64(uint64_t value, uint32_t by)
{
    return value << by % 64 | value >> -by % 64;
}

/* Ones from bit `first` to bit `last`, around the end if need be. */
ALWAYS_INLINE uint64_t bit_range(uint32_t first, uint32_t last)
{
    return rotate_left64(UINT64_MAX >> (first - last - 1) % 64, 63 - last);
}

/* How many registers R1 to R3 are, wrapping from 15 to 0. */
ALWAYS_INLINE uint32_t register_count(const struct insn *insn)
{
    return (insn->r3 - insn->r1) % 16U + 1;
}

ALWAYS_INLINE bool mask_selects(uint32_t mask, uint32_t cc)
{
    return mask & 8U >> cc;
}

/* The bytes of `word` that a four-bit mask selects, packed; returns their number. */
static inline uint32_t select_bytes(uint32_t word, uint32_t mask, uint8_t *bytes)
{
    uint32_t count = 0;
    for (uint32_t i = 0; i < 4; i++)
        if (mask & 8U >> i)
            bytes[count++] = (uint8_t)(word >> (24 - 8 * i));
    return count;
}

enum { DXC_TRAP = 0xFF };
