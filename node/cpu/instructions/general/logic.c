/* AND, OR, exclusive OR, and the operations on rotated bit ranges. */
#include "node/cpu/instructions/general/operands.h"
#include "node/cpu/rows/bits.h"

enum connective { AND, OR, XOR };

ALWAYS_INLINE uint64_t connect(enum connective connective, uint64_t a, uint64_t b)
{
    return connective == AND ? a & b : connective == OR ? a | b : a ^ b;
}

/* Replaces the bits of R1 that `field` selects, and sets the condition code from those. */
ALWAYS_INLINE void set_field(struct cpu *cpu, const struct insn *insn, uint64_t field, uint64_t value)
{
    G1 = (G1 & ~field) | (value & field);
    cpu->cc = (value & field) != 0;
}

ALWAYS_INLINE void connect_immediate(struct cpu *cpu, const struct insn *insn, enum connective connective,
                                     uint64_t ones, uint32_t shift)
{
    set_field(cpu, insn, ones << shift, connect(connective, G1, (uint64_t)insn->i2 << shift));
}

ALWAYS_INLINE void connect_byte(struct cpu *cpu, const struct insn *insn, enum connective connective)
{
    uint8_t *byte = store_pointer(cpu, based_address(cpu, insn), 1, insn->b2);
    uint8_t result;
    if (!cpu->interlocking)
        result = *byte = (uint8_t)connect(connective, *byte, insn->i8);
    else if (connective == AND)
        result = __atomic_and_fetch(byte, insn->i8, __ATOMIC_SEQ_CST);
    else if (connective == OR)
        result = __atomic_or_fetch(byte, insn->i8, __ATOMIC_SEQ_CST);
    else
        result = __atomic_xor_fetch(byte, insn->i8, __ATOMIC_SEQ_CST);
    cpu->cc = result != 0;
}

/* The forms that all three connectives have, named by their first letter. */
#define CONNECTIVE_FORMS(letter, connective)                                                         \
    DOES(letter##R, set_field(cpu, insn, UINT32_MAX, connect(connective, G1, G2)))                   \
    DOES(letter, set_field(cpu, insn, UINT32_MAX, connect(connective, G1, operand32(cpu, insn))))    \
    SAME_AS(letter##Y, letter)                                                                       \
    DOES(letter##RK, set_field(cpu, insn, UINT32_MAX, connect(connective, G2, G3)))                  \
    DOES(letter##GR, set_field(cpu, insn, UINT64_MAX, connect(connective, G1, G2)))                  \
    DOES(letter##G, set_field(cpu, insn, UINT64_MAX, connect(connective, G1, operand64(cpu, insn)))) \
    DOES(letter##GRK, set_field(cpu, insn, UINT64_MAX, connect(connective, G2, G3)))                 \
    DOES(letter##IHF, connect_immediate(cpu, insn, connective, UINT32_MAX, 32))                      \
    DOES(letter##ILF, connect_immediate(cpu, insn, connective, UINT32_MAX, 0))                       \
    DOES(letter##I, connect_byte(cpu, insn, connective))                                             \
    SAME_AS(letter##IY, letter##I)

CONNECTIVE_FORMS(N, AND)
CONNECTIVE_FORMS(O, OR)
CONNECTIVE_FORMS(X, XOR)

DOES(NIHH, connect_immediate(cpu, insn, AND, UINT16_MAX, 48))
DOES(NIHL, connect_immediate(cpu, insn, AND, UINT16_MAX, 32))
DOES(NILH, connect_immediate(cpu, insn, AND, UINT16_MAX, 16))
DOES(NILL, connect_immediate(cpu, insn, AND, UINT16_MAX, 0))
DOES(OIHH, connect_immediate(cpu, insn, OR, UINT16_MAX, 48))
DOES(OIHL, connect_immediate(cpu, insn, OR, UINT16_MAX, 32))
DOES(OILH, connect_immediate(cpu, insn, OR, UINT16_MAX, 16))
DOES(OILL, connect_immediate(cpu, insn, OR, UINT16_MAX, 0))

ALWAYS_INLINE uint64_t rotated_operand(const struct cpu *cpu, const struct insn *insn)
{
    return rotate_left64(G2, insn->rotate.i5);
}

/* `part` is the half of R1, or all of it, that the instruction may change. */
ALWAYS_INLINE void insert_range(struct cpu *cpu, const struct insn *insn, uint64_t part, uint64_t range)
{
    const uint64_t replaced = insn->rotate.i4 & 0x80 ? part : range & part;
    G1 = (G1 & ~replaced) | (rotated_operand(cpu, insn) & range & part);
}

DOES(RISBGN, insert_range(cpu, insn, UINT64_MAX, bit_range(insn->rotate.i3, insn->rotate.i4)))
DOES(RISBHG, insert_range(cpu, insn, ~(uint64_t)UINT32_MAX, bit_range(insn->rotate.i3 & 31, insn->rotate.i4 & 31)))
DOES(RISBLG, insert_range(cpu, insn, UINT32_MAX, bit_range(insn->rotate.i3 | 32, insn->rotate.i4 | 32)))

INSTRUCTION(RISBG)
{
    meaning_RISBGN(cpu, insn);
    cpu->cc = order_signed(G1, 0);
}

ALWAYS_INLINE void connect_range(struct cpu *cpu, const struct insn *insn, enum connective connective)
{
    const uint64_t before = G1;
    set_field(cpu, insn, bit_range(insn->rotate.i3, insn->rotate.i4),
              connect(connective, G1, rotated_operand(cpu, insn)));
    if (insn->rotate.i3 & 0x80)
        G1 = before;
}

DOES(RNSBG, connect_range(cpu, insn, AND))
DOES(ROSBG, connect_range(cpu, insn, OR))
DOES(RXSBG, connect_range(cpu, insn, XOR))

INSTRUCTION(FLOGR)
{
    const uint64_t value = G2;
    const uint32_t position = value ? (uint32_t)__builtin_clzll(value) : 64;
    cpu->gr[even(cpu, insn->r1)] = position;
    cpu->gr[insn->r1 + 1] = value ? value ^ BIT(position) : 0;
    cpu->cc = value ? 2 : 0;
}

/* Counts within each byte. */
INSTRUCTION(POPCNT)
{
    uint64_t counts = G2 - (G2 >> 1 & 0x5555555555555555);
    counts = (counts & 0x3333333333333333) + (counts >> 2 & 0x3333333333333333);
    set_field(cpu, insn, UINT64_MAX, (counts + (counts >> 4)) & 0x0F0F0F0F0F0F0F0F);
}
