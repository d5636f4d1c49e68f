/* Shifts and rotations. */
#include "node/cpu/instructions/general/operands.h"
#include "node/cpu/instructions/general/sums.h"
#include "node/cpu/rows/bits.h"

#define AMOUNT ((uint32_t)(cpu->gr[insn->b2] + (uint64_t)insn->d2) % 64)

ALWAYS_INLINE uint64_t shift_right_signed(struct cpu *cpu, int64_t value, uint32_t amount)
{
    cpu->cc = order_signed(value >> amount, 0);
    return value >> amount;
}

/* The sign stays, and losing a bit unlike it is overflow. A shorter number comes in the left half. */
ALWAYS_INLINE uint64_t shift_left_signed(struct cpu *cpu, uint64_t value, uint32_t amount)
{
    const uint64_t shifted = value << amount, result = (value & BIT(0)) | (shifted & ~BIT(0));
    cpu->cc = (int64_t)shifted >> amount != (int64_t)value ? 3 : order_signed(result, 0);
    return result;
}

DOES(SLL, set_r1(cpu, insn, G1 << AMOUNT))
DOES(SLLK, set_r1(cpu, insn, G3 << AMOUNT))
DOES(SLLG, G1 = G3 << AMOUNT)
DOES(SLDL, set_pair32(cpu, insn->r1, pair32(cpu, insn->r1) << AMOUNT))

DOES(SRL, set_r1(cpu, insn, (uint64_t)R1 >> AMOUNT))
DOES(SRLK, set_r1(cpu, insn, (uint64_t)R3 >> AMOUNT))
DOES(SRLG, G1 = G3 >> AMOUNT)
DOES(SRDL, set_pair32(cpu, insn->r1, pair32(cpu, insn->r1) >> AMOUNT))

DOES_SIGNED(SLA, set_r1(cpu, insn, shift_left_signed(cpu, G1 << 32, AMOUNT) >> 32))
DOES_SIGNED(SLAK, set_r1(cpu, insn, shift_left_signed(cpu, G3 << 32, AMOUNT) >> 32))
DOES_SIGNED(SLAG, G1 = shift_left_signed(cpu, G3, AMOUNT))
DOES_SIGNED(SLDA, set_pair32(cpu, insn->r1, shift_left_signed(cpu, pair32(cpu, insn->r1), AMOUNT)))

DOES(SRA, set_r1(cpu, insn, shift_right_signed(cpu, (int32_t)R1, AMOUNT)))
DOES(SRAK, set_r1(cpu, insn, shift_right_signed(cpu, (int32_t)R3, AMOUNT)))
DOES(SRAG, G1 = shift_right_signed(cpu, G3, AMOUNT))
DOES(SRDA, set_pair32(cpu, insn->r1, shift_right_signed(cpu, pair32(cpu, insn->r1), AMOUNT)))

DOES(RLL, set_r1(cpu, insn, rotate_left64(G3 << 32 | R3, AMOUNT)))
DOES(RLLG, G1 = rotate_left64(G3, AMOUNT))
