/* Binary addition, subtraction and changes of sign. */
#include "node/cpu/instructions/general/operands.h"
#include "node/cpu/instructions/general/sums.h"
#include "node/cpu/rows/integer.h"

#define CARRY (cpu->cc >= 2)

DOES_SIGNED(AR, set_r1(cpu, insn, add32(cpu, R1, R2)))
DOES_SIGNED(A, set_r1(cpu, insn, add32(cpu, R1, operand32(cpu, insn))))
SAME_AS(AY, A)
DOES_SIGNED(AH, set_r1(cpu, insn, add32(cpu, R1, (int16_t)operand16(cpu, insn))))
SAME_AS(AHY, AH)
DOES_SIGNED(AHI, set_r1(cpu, insn, add32(cpu, R1, insn->i2)))
SAME_AS(AFI, AHI)
DOES_SIGNED(ARK, set_r1(cpu, insn, add32(cpu, R2, R3)))
DOES_SIGNED(AHIK, set_r1(cpu, insn, add32(cpu, R3, insn->i2)))
DOES_SIGNED(AHHHR, set_h1(cpu, insn, add32(cpu, H2, H3)))
DOES_SIGNED(AHHLR, set_h1(cpu, insn, add32(cpu, H2, R3)))
DOES_SIGNED(AIH, set_h1(cpu, insn, add32(cpu, H1, insn->i2)))

DOES_SIGNED(AGR, G1 = add64(cpu, G1, G2))
DOES_SIGNED(AG, G1 = add64(cpu, G1, operand64(cpu, insn)))
DOES_SIGNED(AGFR, G1 = add64(cpu, G1, (int32_t)R2))
DOES_SIGNED(AGF, G1 = add64(cpu, G1, (int32_t)operand32(cpu, insn)))
DOES_SIGNED(AGHI, G1 = add64(cpu, G1, insn->i2))
SAME_AS(AGFI, AGHI)
DOES_SIGNED(AGRK, G1 = add64(cpu, G2, G3))
DOES_SIGNED(AGHIK, G1 = add64(cpu, G3, insn->i2))

DOES(ALR, set_r1(cpu, insn, add_logical32(cpu, R1, R2, false)))
DOES(AL, set_r1(cpu, insn, add_logical32(cpu, R1, operand32(cpu, insn), false)))
SAME_AS(ALY, AL)
DOES(ALFI, set_r1(cpu, insn, add_logical32(cpu, R1, insn->i2, false)))
DOES(ALRK, set_r1(cpu, insn, add_logical32(cpu, R2, R3, false)))
DOES(ALHSIK, set_r1(cpu, insn, add_logical32(cpu, R3, insn->i2, false)))
DOES(ALCR, set_r1(cpu, insn, add_logical32(cpu, R1, R2, CARRY)))
DOES(ALC, set_r1(cpu, insn, add_logical32(cpu, R1, operand32(cpu, insn), CARRY)))
DOES(ALHHHR, set_h1(cpu, insn, add_logical32(cpu, H2, H3, false)))
DOES(ALHHLR, set_h1(cpu, insn, add_logical32(cpu, H2, R3, false)))
DOES(ALSIH, set_h1(cpu, insn, add_logical32(cpu, H1, insn->i2, false)))
DOES(ALSIHN, set_h1(cpu, insn, H1 + (uint32_t)insn->i2))

DOES(ALGR, G1 = add_logical64(cpu, G1, G2, false))
DOES(ALG, G1 = add_logical64(cpu, G1, operand64(cpu, insn), false))
DOES(ALGFR, G1 = add_logical64(cpu, G1, R2, false))
DOES(ALGF, G1 = add_logical64(cpu, G1, operand32(cpu, insn), false))
DOES(ALGFI, G1 = add_logical64(cpu, G1, (uint32_t)insn->i2, false))
DOES(ALGRK, G1 = add_logical64(cpu, G2, G3, false))
DOES(ALGHSIK, G1 = add_logical64(cpu, G3, insn->i2, false))
DOES(ALCGR, G1 = add_logical64(cpu, G1, G2, CARRY))
DOES(ALCG, G1 = add_logical64(cpu, G1, operand64(cpu, insn), CARRY))

DOES_SIGNED(SR, set_r1(cpu, insn, subtract32(cpu, R1, R2)))
DOES_SIGNED(S, set_r1(cpu, insn, subtract32(cpu, R1, operand32(cpu, insn))))
SAME_AS(SY, S)
DOES_SIGNED(SH, set_r1(cpu, insn, subtract32(cpu, R1, (int16_t)operand16(cpu, insn))))
SAME_AS(SHY, SH)
DOES_SIGNED(SRK, set_r1(cpu, insn, subtract32(cpu, R2, R3)))
DOES_SIGNED(SHHHR, set_h1(cpu, insn, subtract32(cpu, H2, H3)))
DOES_SIGNED(SHHLR, set_h1(cpu, insn, subtract32(cpu, H2, R3)))

DOES_SIGNED(SGR, G1 = subtract64(cpu, G1, G2))
DOES_SIGNED(SG, G1 = subtract64(cpu, G1, operand64(cpu, insn)))
DOES_SIGNED(SGFR, G1 = subtract64(cpu, G1, (int32_t)R2))
DOES_SIGNED(SGF, G1 = subtract64(cpu, G1, (int32_t)operand32(cpu, insn)))
DOES_SIGNED(SGRK, G1 = subtract64(cpu, G2, G3))

DOES(SLR, set_r1(cpu, insn, subtract_logical32(cpu, R1, R2, true)))
DOES(SL, set_r1(cpu, insn, subtract_logical32(cpu, R1, operand32(cpu, insn), true)))
SAME_AS(SLY, SL)
DOES(SLFI, set_r1(cpu, insn, subtract_logical32(cpu, R1, insn->i2, true)))
DOES(SLRK, set_r1(cpu, insn, subtract_logical32(cpu, R2, R3, true)))
DOES(SLBR, set_r1(cpu, insn, subtract_logical32(cpu, R1, R2, CARRY)))
DOES(SLB, set_r1(cpu, insn, subtract_logical32(cpu, R1, operand32(cpu, insn), CARRY)))
DOES(SLHHHR, set_h1(cpu, insn, subtract_logical32(cpu, H2, H3, true)))
DOES(SLHHLR, set_h1(cpu, insn, subtract_logical32(cpu, H2, R3, true)))

DOES(SLGR, G1 = subtract_logical64(cpu, G1, G2, true))
DOES(SLG, G1 = subtract_logical64(cpu, G1, operand64(cpu, insn), true))
DOES(SLGFR, G1 = subtract_logical64(cpu, G1, R2, true))
DOES(SLGF, G1 = subtract_logical64(cpu, G1, operand32(cpu, insn), true))
DOES(SLGFI, G1 = subtract_logical64(cpu, G1, (uint32_t)insn->i2, true))
DOES(SLGRK, G1 = subtract_logical64(cpu, G2, G3, true))
DOES(SLBGR, G1 = subtract_logical64(cpu, G1, G2, CARRY))
DOES(SLBG, G1 = subtract_logical64(cpu, G1, operand64(cpu, insn), CARRY))

ALWAYS_INLINE uint32_t with_sign32(struct cpu *cpu, int32_t value, bool negative)
{
    return (value < 0) == negative ? add32(cpu, 0, value) : subtract32(cpu, 0, value);
}

ALWAYS_INLINE uint64_t with_sign64(struct cpu *cpu, int64_t value, bool negative)
{
    return (value < 0) == negative ? add64(cpu, 0, value) : subtract64(cpu, 0, value);
}

DOES_SIGNED(LCR, set_r1(cpu, insn, subtract32(cpu, 0, R2)))
DOES_SIGNED(LCGR, G1 = subtract64(cpu, 0, G2))
DOES(LCGFR, G1 = subtract64(cpu, 0, (int32_t)R2))
DOES_SIGNED(LPR, set_r1(cpu, insn, with_sign32(cpu, R2, false)))
DOES_SIGNED(LPGR, G1 = with_sign64(cpu, G2, false))
DOES(LPGFR, G1 = with_sign64(cpu, (int32_t)R2, false))
DOES(LNR, set_r1(cpu, insn, with_sign32(cpu, R2, true)))
DOES(LNGR, G1 = with_sign64(cpu, G2, true))
DOES(LNGFR, G1 = with_sign64(cpu, (int32_t)R2, true))
