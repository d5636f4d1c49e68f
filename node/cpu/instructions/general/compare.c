/* Comparisons, traps on them, and tests under a mask. */
#include "node/cpu/rows/compare.h"
#include "node/cpu/instructions/general/operands.h"

#define SIGNED(mnemonic, a, b) DOES(mnemonic, cpu->cc = order_signed(a, b))
#define LOGICAL(mnemonic, a, b) DOES(mnemonic, cpu->cc = order_unsigned(a, b))

SIGNED(CR, (int32_t)R1, (int32_t)R2)
SIGNED(C, (int32_t)R1, (int32_t)operand32(cpu, insn))
SAME_AS(CY, C)
SIGNED(CH, (int32_t)R1, (int16_t)operand16(cpu, insn))
SAME_AS(CHY, CH)
SIGNED(CHI, (int32_t)R1, insn->i2)
SAME_AS(CFI, CHI)
SIGNED(CRL, (int32_t)R1, (int32_t)relative32(cpu, insn))
SIGNED(CHRL, (int32_t)R1, (int16_t)relative16(cpu, insn))
SIGNED(CGR, G1, G2)
SIGNED(CG, G1, operand64(cpu, insn))
SIGNED(CGFR, G1, (int32_t)R2)
SIGNED(CGF, G1, (int32_t)operand32(cpu, insn))
SIGNED(CGH, G1, (int16_t)operand16(cpu, insn))
SIGNED(CGHI, G1, insn->i2)
SAME_AS(CGFI, CGHI)
SIGNED(CGRL, G1, relative64(cpu, insn))
SIGNED(CGFRL, G1, (int32_t)relative32(cpu, insn))
SIGNED(CGHRL, G1, (int16_t)relative16(cpu, insn))
SIGNED(CHHSI, (int16_t)fetch16(cpu, second_address(cpu, insn), insn->b2), insn->sil.i16)
SIGNED(CHSI, (int32_t)fetch32(cpu, second_address(cpu, insn), insn->b2), insn->sil.i16)
SIGNED(CGHSI, fetch64(cpu, second_address(cpu, insn), insn->b2), insn->sil.i16)
SIGNED(CHHR, (int32_t)H1, (int32_t)H2)
SIGNED(CHLR, (int32_t)H1, (int32_t)R2)
SIGNED(CHF, (int32_t)H1, (int32_t)operand32(cpu, insn))
SIGNED(CIH, (int32_t)H1, insn->i2)

LOGICAL(CLR, R1, R2)
LOGICAL(CL, R1, operand32(cpu, insn))
SAME_AS(CLY, CL)
LOGICAL(CLFI, R1, (uint32_t)insn->i2)
LOGICAL(CLRL, R1, relative32(cpu, insn))
LOGICAL(CLHRL, R1, relative16(cpu, insn))
LOGICAL(CLGR, G1, G2)
LOGICAL(CLG, G1, operand64(cpu, insn))
LOGICAL(CLGFR, G1, R2)
LOGICAL(CLGF, G1, operand32(cpu, insn))
LOGICAL(CLGFI, G1, (uint32_t)insn->i2)
LOGICAL(CLGRL, G1, relative64(cpu, insn))
LOGICAL(CLGFRL, G1, relative32(cpu, insn))
LOGICAL(CLGHRL, G1, relative16(cpu, insn))
LOGICAL(CLI, fetch8(cpu, based_address(cpu, insn), insn->b2), insn->i8)
SAME_AS(CLIY, CLI)
LOGICAL(CLHHSI, fetch16(cpu, second_address(cpu, insn), insn->b2), (uint16_t)insn->sil.i16)
LOGICAL(CLFHSI, fetch32(cpu, second_address(cpu, insn), insn->b2), (uint16_t)insn->sil.i16)
LOGICAL(CLGHSI, fetch64(cpu, second_address(cpu, insn), insn->b2), (uint16_t)insn->sil.i16)
LOGICAL(CLHHR, H1, H2)
LOGICAL(CLHLR, H1, R2)
LOGICAL(CLHF, H1, operand32(cpu, insn))
LOGICAL(CLIH, H1, (uint32_t)insn->i2)

static void compare_under_mask(struct cpu *cpu, const struct insn *insn, uint32_t word)
{
    uint8_t selected[4], stored[4];
    const uint32_t count = select_bytes(word, insn->m3, selected);
    /* Even an empty mask tests one byte for access. */
    fetch_bytes(cpu, based_address(cpu, insn), stored, count ? count : 1, insn->b2);
    cpu->cc = order_signed(memcmp(selected, stored, count), 0);
}

DOES(CLM, compare_under_mask(cpu, insn, R1))
SAME_AS(CLMY, CLM)
DOES(CLMH, compare_under_mask(cpu, insn, H1))

ALWAYS_INLINE void trap_on(struct cpu *cpu, const struct insn *insn, uint8_t order)
{
    if (UNLIKELY(mask_selects(insn->m3, order)))
        data_exception(cpu, DXC_TRAP);
}

DOES(CRT, trap_on(cpu, insn, order_signed((int32_t)R1, (int32_t)R2)))
DOES(CGRT, trap_on(cpu, insn, order_signed(G1, G2)))
DOES(CIT, trap_on(cpu, insn, order_signed((int32_t)R1, insn->i2)))
DOES(CGIT, trap_on(cpu, insn, order_signed(G1, insn->i2)))
DOES(CLRT, trap_on(cpu, insn, order_unsigned(R1, R2)))
DOES(CLGRT, trap_on(cpu, insn, order_unsigned(G1, G2)))
DOES(CLFIT, trap_on(cpu, insn, order_unsigned(R1, (uint16_t)insn->i2)))
DOES(CLGIT, trap_on(cpu, insn, order_unsigned(G1, (uint16_t)insn->i2)))
DOES(CLT, trap_on(cpu, insn, order_unsigned(R1, fetch32(cpu, based_address(cpu, insn), insn->b2))))
DOES(CLGT, trap_on(cpu, insn, order_unsigned(G1, fetch64(cpu, based_address(cpu, insn), insn->b2))))

INSTRUCTION(TM)
{
    const uint8_t selected = fetch8(cpu, based_address(cpu, insn), insn->b2) & insn->i8;
    cpu->cc = !selected ? 0 : selected == insn->i8 ? 3 : 1;
}
SAME_AS(TMY, TM)

/* Mixed bits give 2 if the leftmost is one, which is when the ones outweigh the zeros. */
ALWAYS_INLINE void test_halfword(struct cpu *cpu, const struct insn *insn, uint32_t shift)
{
    const uint16_t ones = (uint16_t)(G1 >> shift & (uint16_t)insn->i2), zeros = (uint16_t)(ones ^ insn->i2);
    cpu->cc = !ones ? 0 : !zeros ? 3 : 1 + (ones > zeros);
}

DOES(TMLL, test_halfword(cpu, insn, 0))
DOES(TMLH, test_halfword(cpu, insn, 16))
DOES(TMHL, test_halfword(cpu, insn, 32))
DOES(TMHH, test_halfword(cpu, insn, 48))
