/* Branches. Each takes its target before it changes any register. */
#include "node/cpu/rows/branch.h"
#include "node/cpu/executor.h"
#include "node/cpu/instructions/general/operands.h"
#include "node/cpu/trace.h"

ALWAYS_INLINE void save_return(struct cpu *cpu, uint32_t r)
{
    set_gr_length(cpu, r, next_address(cpu) | (cpu->address_mask == 0x7FFFFFFF ? 0x80000000 : 0));
}

/* In 24-bit mode the left byte takes the length code, the condition code and the program mask. */
ALWAYS_INLINE void save_link(struct cpu *cpu, uint32_t r)
{
    save_return(cpu, r);
    if (mode24(cpu))
        cpu->gr[r] |= (reported_length(cpu) << 5 | cpu->cc << 4 | (cpu->psw.mask >> PSW_PROGRAM_MASK_SHIFT & 15)) << 24;
}

ALWAYS_INLINE struct destination call_register(struct cpu *cpu, const struct insn *insn,
                                               void (*save)(struct cpu *, uint32_t))
{
    const uint64_t target = gr_address(cpu, insn->r2);
    if (UNLIKELY(tracing_branches(cpu)) && insn->r2)
        trace_branch(cpu, target, !mode24(cpu));
    save(cpu, insn->r1);
    return branch_if(insn->r2, target);
}

GOES(BALR, call_register(cpu, insn, save_link))
GOES(BASR, call_register(cpu, insn, save_return))

BRANCH(BAL)
{
    const uint64_t target = indexed_address(cpu, insn);
    save_link(cpu, insn->r1);
    return branch_if(true, target);
}

BRANCH(BAS)
{
    const uint64_t target = indexed_address(cpu, insn);
    save_return(cpu, insn->r1);
    return branch_if(true, target);
}

GOES(BRAS, (save_return(cpu, insn->r1), jump_if(true)))
GOES(BRASL, meaning_BRAS(cpu, insn))

BRANCH(BCR)
{
    if (UNLIKELY(!insn->r2) && insn->m1 >= 14)
        atomic_thread_fence(memory_order_seq_cst);
    return branch_if(insn->r2 && mask_selects(insn->m1, cpu->cc), gr_address(cpu, insn->r2));
}

GOES(BC, branch_if(mask_selects(insn->m1, cpu->cc), indexed_address(cpu, insn)))
GOES(BRC, jump_if(mask_selects(insn->m1, cpu->cc)))
GOES(BRCL, meaning_BRC(cpu, insn))

ALWAYS_INLINE bool count32(struct cpu *cpu, const struct insn *insn)
{
    set_r1(cpu, insn, R1 - 1);
    return R1 != 0;
}

/* For a branch whose condition changes a register that the target may use. */
#define GOES_TO(mnemonic, address, condition) \
    BRANCH(mnemonic)                          \
    {                                         \
        const uint64_t target = address;      \
        return branch_if(condition, target);  \
    }

GOES_TO(BCT, indexed_address(cpu, insn), count32(cpu, insn))
GOES_TO(BCTG, indexed_address(cpu, insn), --G1 != 0)
GOES_TO(BCTR, gr_address(cpu, insn->r2), count32(cpu, insn) && insn->r2)
GOES_TO(BCTGR, gr_address(cpu, insn->r2), --G1 != 0 && insn->r2)
GOES(BRCT, jump_if(count32(cpu, insn)))
GOES(BRCTG, jump_if(--G1 != 0))
GOES(BRCTH, jump_if((G1 -= UINT64_C(1) << 32) >> 32 != 0))

ALWAYS_INLINE bool index_high32(struct cpu *cpu, const struct insn *insn)
{
    const int32_t limit = (int32_t)gr32(cpu, insn->r3 | 1), sum = (int32_t)(R1 + R3);
    set_r1(cpu, insn, sum);
    return sum > limit;
}

ALWAYS_INLINE bool index_high64(struct cpu *cpu, const struct insn *insn)
{
    const int64_t limit = (int64_t)cpu->gr[insn->r3 | 1];
    return (int64_t)(G1 += G3) > limit;
}

GOES_TO(BXH, based_address(cpu, insn), index_high32(cpu, insn))
GOES_TO(BXLE, based_address(cpu, insn), !index_high32(cpu, insn))
GOES_TO(BXHG, based_address(cpu, insn), index_high64(cpu, insn))
GOES_TO(BXLEG, based_address(cpu, insn), !index_high64(cpu, insn))
GOES(BRXH, jump_if(index_high32(cpu, insn)))
GOES(BRXLE, jump_if(!index_high32(cpu, insn)))
GOES(BRXHG, jump_if(index_high64(cpu, insn)))
GOES(BRXLG, jump_if(!index_high64(cpu, insn)))

/* Compare and branch: the relative form ends in J and the based one in B. */
#define COMPARE_FORMS(stem, order)                        \
    GOES(stem##J, jump_if(mask_selects(insn->m3, order))) \
    GOES(stem##B, branch_if(mask_selects(insn->m3, order), based_address(cpu, insn)))

COMPARE_FORMS(CR, order_signed((int32_t)R1, (int32_t)R2))
COMPARE_FORMS(CGR, order_signed(G1, G2))
COMPARE_FORMS(CI, order_signed((int32_t)R1, signed_byte(insn->i8)))
COMPARE_FORMS(CGI, order_signed(G1, signed_byte(insn->i8)))
COMPARE_FORMS(CLR, order_unsigned(R1, R2))
COMPARE_FORMS(CLGR, order_unsigned(G1, G2))
COMPARE_FORMS(CLI, order_unsigned(R1, insn->i8))
COMPARE_FORMS(CLGI, order_unsigned(G1, insn->i8))
