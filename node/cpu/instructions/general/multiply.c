/* Binary multiplication and division. */
#include "node/cpu/instructions/general/operands.h"
#include "node/cpu/rows/integer.h"

/* As DOES, for an instruction whose R1 is a pair: that is checked before any operand is fetched. */
#define DOES_TO_PAIR(mnemonic, operation, operand) \
    INSTRUCTION(mnemonic)                          \
    {                                              \
        const uint32_t r = even(cpu, insn->r1);    \
        operation(cpu, r, operand);                \
    }

ALWAYS_INLINE void multiply(struct cpu *cpu, uint32_t r, int32_t by)
{
    set_pair32(cpu, r, (int64_t)(int32_t)gr32(cpu, r + 1) * by);
}

ALWAYS_INLINE void multiply_logical(struct cpu *cpu, uint32_t r, uint32_t by)
{
    set_pair32(cpu, r, (uint64_t)gr32(cpu, r + 1) * by);
}

ALWAYS_INLINE void multiply_logical64(struct cpu *cpu, uint32_t r, uint64_t by)
{
    const __uint128_t product = (__uint128_t)cpu->gr[r + 1] * by;
    cpu->gr[r] = (uint64_t)(product >> 64);
    cpu->gr[r + 1] = (uint64_t)product;
}

DOES_TO_PAIR(MR, multiply, R2)
DOES_TO_PAIR(M, multiply, operand32(cpu, insn))
SAME_AS(MFY, M)
DOES_TO_PAIR(MLR, multiply_logical, R2)
DOES_TO_PAIR(ML, multiply_logical, operand32(cpu, insn))
DOES_TO_PAIR(MLGR, multiply_logical64, G2)
DOES_TO_PAIR(MLG, multiply_logical64, operand64(cpu, insn))

/* The right half of a product is the same whether the factors are signed or not. */
DOES(MH, set_r1(cpu, insn, R1 *(uint32_t)(int16_t)operand16(cpu, insn)))
SAME_AS(MHY, MH)
DOES(MHI, set_r1(cpu, insn, R1 *(uint32_t)insn->i2))
SAME_AS(MSFI, MHI)
DOES(MSR, set_r1(cpu, insn, (R1) * (R2)))
DOES(MS, set_r1(cpu, insn, (R1)*operand32(cpu, insn)))
SAME_AS(MSY, MS)
DOES(MGHI, G1 *= (uint64_t)insn->i2)
SAME_AS(MSGFI, MGHI)
DOES(MSGR, G1 *= G2)
DOES(MSG, G1 *= operand64(cpu, insn))
DOES(MSGFR, G1 *= (uint64_t)(int32_t)R2)
DOES(MSGF, G1 *= (uint64_t)(int32_t)operand32(cpu, insn))

ALWAYS_INLINE void divide(struct cpu *cpu, uint32_t r, int32_t by)
{
    const int64_t dividend = (int64_t)pair32(cpu, r);
    require(cpu, by != 0 && dividend != INT64_MIN, FIXED_DIVIDE);
    const int64_t quotient = dividend / by;
    require(cpu, quotient == (int32_t)quotient, FIXED_DIVIDE);
    set_gr32(cpu, r, (uint32_t)(dividend % by));
    set_gr32(cpu, r + 1, (uint32_t)quotient);
}

ALWAYS_INLINE void divide_logical(struct cpu *cpu, uint32_t r, uint32_t by)
{
    const uint64_t dividend = pair32(cpu, r);
    require(cpu, dividend >> 32 < by, FIXED_DIVIDE);
    set_gr32(cpu, r, (uint32_t)(dividend % by));
    set_gr32(cpu, r + 1, (uint32_t)(dividend / by));
}

ALWAYS_INLINE void divide_logical64(struct cpu *cpu, uint32_t r, uint64_t by)
{
    const uint64_t high = cpu->gr[r], low = cpu->gr[r + 1];
    require(cpu, high < by, FIXED_DIVIDE);
    const uint64_t quotient = high ? (uint64_t)(((__uint128_t)high << 64 | low) / by) : low / by;
    cpu->gr[r] = low - quotient * by;
    cpu->gr[r + 1] = quotient;
}

ALWAYS_INLINE void divide_single(struct cpu *cpu, uint32_t r, int64_t by)
{
    const int64_t dividend = (int64_t)cpu->gr[r + 1];
    require(cpu, by != 0 && !(dividend == INT64_MIN && by == -1), FIXED_DIVIDE);
    cpu->gr[r] = dividend % by;
    cpu->gr[r + 1] = dividend / by;
}

DOES_TO_PAIR(DR, divide, R2)
DOES_TO_PAIR(D, divide, operand32(cpu, insn))
DOES_TO_PAIR(DLR, divide_logical, R2)
DOES_TO_PAIR(DL, divide_logical, operand32(cpu, insn))
DOES_TO_PAIR(DLGR, divide_logical64, G2)
DOES_TO_PAIR(DLG, divide_logical64, operand64(cpu, insn))
DOES_TO_PAIR(DSGR, divide_single, G2)
DOES_TO_PAIR(DSG, divide_single, operand64(cpu, insn))
DOES_TO_PAIR(DSGFR, divide_single, (int32_t)R2)
DOES_TO_PAIR(DSGF, divide_single, (int32_t)operand32(cpu, insn))
