/* The portable executor: each decoded instruction calls the next, for a slice of instructions at a time. */
#pragma once

#include "node/cpu/code.h"
#include "node/cpu/instruction.h"

_Noreturn void executor_run(struct cpu *cpu);

/* Returns to executor_run from anywhere within an instruction. The PSW must be current. */
_Noreturn void executor_abandon(struct cpu *cpu);

/* The handler of the slot after a block's last instruction. */
insn_handler run_past_end;

/* Runs from psw.address, in `block`, to the first branch that is taken. */
void run_to_branch(struct cpu *cpu, const struct block *block);

/* Fetches, decodes and runs the one instruction at psw.address. This and run_target return whether it was of a kind
 * that neither branches nor ends a block. */
bool run_uncached(struct cpu *cpu);

/* EXECUTE: runs the instruction at `address` with `modifier` ORed into its second byte. */
bool run_target(struct cpu *cpu, uint64_t address, uint8_t modifier);

/* Goes on at any address: in its block if the slice has budget left, or else by returning to executor_run. */
void continue_at(struct cpu *cpu, uint64_t address, int32_t budget);
void branch_far(struct cpu *cpu, uint64_t address, int32_t budget);

struct destination {
    enum { NOT_TAKEN, TO_ADDRESS, TO_RELATIVE } kind;
    uint64_t address;
};

ALWAYS_INLINE struct destination branch_if(bool taken, uint64_t address)
{
    return (struct destination){taken ? TO_ADDRESS : NOT_TAKEN, address};
}

/* To the instruction's i2. */
ALWAYS_INLINE struct destination jump_if(bool taken)
{
    return (struct destination){taken ? TO_RELATIVE : NOT_TAKEN, 0};
}

ALWAYS_INLINE void follow(struct cpu *cpu, const struct insn *insn, uint32_t length, struct destination to,
                          int32_t budget)
{
    if (to.kind == NOT_TAKEN) {
        run_slot(cpu, insn + length / 2, budget);
        return;
    }
    const uint64_t here = (uint64_t)(insn - cpu->block);
    cpu->breaking_event = cpu->block_address + 2 * here;
    if (to.kind == TO_RELATIVE) {
        if (LIKELY(here + (uint64_t)insn->i2 < BLOCK_SLOTS && budget > 0))
            run_slot(cpu, insn + insn->i2, budget);
        else
            branch_far(cpu, wrap(cpu, cpu->block_address + 2 * (here + (uint64_t)insn->i2)), budget);
        return;
    }
    const uint64_t offset = to.address - cpu->block_address;
    if (LIKELY(!(offset & ~(uint64_t)(BLOCK_SIZE - 2)) && budget > 0))
        run_slot(cpu, (const struct insn *)((const char *)cpu->block + offset * (sizeof *insn / 2)), budget);
    else
        branch_far(cpu, to.address, budget);
}

/* As INSTRUCTION, for a meaning that returns its struct destination. */
#define BRANCH(mnemonic)                                                                    \
    _Static_assert(TRAITS_OF_##mnemonic & BRANCHES, "the row must say that it branches");   \
    MEANING(struct destination, mnemonic);                                                  \
    void run_##mnemonic(struct cpu *cpu, const struct insn *insn, int32_t budget)           \
    {                                                                                       \
        cpu->current = (uintptr_t)insn + LENGTH_OF_##mnemonic;                              \
        follow(cpu, insn, LENGTH_OF_##mnemonic, meaning_##mnemonic(cpu, insn), budget - 1); \
    }                                                                                       \
    MEANING(struct destination, mnemonic)

/* A branch that is one expression. */
#define GOES(mnemonic, destination) \
    BRANCH(mnemonic)                \
    {                               \
        return destination;         \
    }

/* For an ENDS_BLOCK instruction that branches. Call it when the new modes are set. */
void branch_to(struct cpu *cpu, uint64_t address);

/* Records the running instruction as the last to have replaced the instruction address. */
static inline void note_breaking_event(struct cpu *cpu)
{
    cpu->breaking_event = own_address(cpu);
}
