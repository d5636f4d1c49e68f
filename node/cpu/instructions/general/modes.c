/* What a problem program does with its PSW: addressing modes, masks, calls to the supervisor, and EXECUTE. */
#include "node/cpu/instructions/general/modes.h"
#include "node/cpu/ecps/ecps.h"
#include "node/cpu/executor.h"
#include "node/cpu/instructions/general/operands.h"
#include "node/cpu/interruptions.h"
#include "node/cpu/rows/branch.h"
#include "node/cpu/trace.h"

INSTRUCTION(BASSM)
{
    const struct moded_address to = moded_address(cpu, G2);
    if (insn->r2)
        trace_switching_branch(cpu, to.address, to.bits);
    set_gr_length(cpu, insn->r1, with_mode(resume_point(cpu)));
    if (insn->r2)
        branch_setting_mode(cpu, to);
}

INSTRUCTION(BSM)
{
    const struct moded_address to = moded_address(cpu, G2);
    if (insn->r2)
        trace_mode_switch(cpu, to.bits == 64);
    if (insn->r1)
        G1 = mode64(cpu) ? G1 | 1 : (G1 & ~PSW_BASIC_ADDRESSING) | (cpu->psw.mask & PSW_BASIC_ADDRESSING);
    if (insn->r2)
        branch_setting_mode(cpu, to);
}

static void set_addressing_mode(struct cpu *cpu, uint32_t bits)
{
    require(cpu, bits == 64 || cpu->psw.address >> bits == 0, SPECIFICATION);
    trace_mode_switch(cpu, bits == 64);
    psw_set_addressing(cpu, bits);
}

DOES(SAM24, set_addressing_mode(cpu, 24))
DOES(SAM31, set_addressing_mode(cpu, 31))
DOES(SAM64, set_addressing_mode(cpu, 64))
DOES(TAM, cpu->cc = mode64(cpu) ? 3 : !mode24(cpu))

INSTRUCTION(SPM)
{
    const uint64_t field = UINT64_C(15) << PSW_PROGRAM_MASK_SHIFT;
    cpu->cc = R1 >> 28 & 3;
    cpu->psw.mask = (cpu->psw.mask & ~field) | ((uint64_t)(R1 >> 24) << PSW_PROGRAM_MASK_SHIFT & field);
}

DOES(IPM, set_r1(cpu, insn,
                 (R1 & 0xFFFFFF) | (uint32_t)(cpu->cc << 4 | (cpu->psw.mask >> PSW_PROGRAM_MASK_SHIFT & 15)) << 24))

INSTRUCTION(EPSW)
{
    const uint64_t mask = cpu->psw.mask | (uint64_t)cpu->cc << PSW_CC_SHIFT;
    set_r1(cpu, insn, mask >> 32);
    if (insn->r2)
        set_gr32(cpu, insn->r2, (uint32_t)mask);
}

INSTRUCTION(SVC)
{
    if (LIKELY(!has_facility(cpu, FACILITY_ECPS_VM)) || !ecps_supervisor_call(cpu, insn))
        interrupt(cpu, INTERRUPTION_SUPERVISOR_CALL, (uint16_t)insn->i2, reported_length(cpu));
}

DOES(EX, run_target(cpu, indexed_address(cpu, insn), insn->r1 ? (uint8_t)R1 : 0))
DOES(EXRL, run_target(cpu, relative_address(cpu, insn), insn->r1 ? (uint8_t)R1 : 0))

/* Hints to caches and predictors that this machine does not have. */
DOES(PFD, (void)0)
SAME_AS(PFDRL, PFD)
SAME_AS(NIAI, PFD)
SAME_AS(BPP, PFD)
SAME_AS(BPRP, PFD)
SAME_AS(PPA, PFD)
