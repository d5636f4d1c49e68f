/* How the meaning of an instruction is written, once for all three architectures:
 *
 *   INSTRUCTION(LR)
 *   {
 *       set_gr32(cpu, insn->r1, gr32(cpu, insn->r2));
 *   }
 *
 * The row's traits supply the privilege test and decide whether the block goes on. */
#pragma once

#include "node/cpu/access.h"
#include "node/cpu/table.h"

/* The running instruction's address and length, even under EXECUTE. */
ALWAYS_INLINE uint64_t instruction_address(const struct cpu *cpu)
{
    return cpu->block_address + (cpu->current - (uintptr_t)cpu->block) / sizeof(struct insn) * 2;
}

ALWAYS_INLINE uint32_t current_length(const struct cpu *cpu)
{
    return cpu->current % sizeof(struct insn);
}

/* Where the running instruction, or the EXECUTE that runs it, is. */
static inline uint64_t own_address(const struct cpu *cpu)
{
    return cpu->execute.length ? cpu->execute.address : instruction_address(cpu);
}

/* What follows the running instruction, or the EXECUTE that runs it. */
ALWAYS_INLINE uint64_t next_address(const struct cpu *cpu)
{
    if (UNLIKELY(cpu->execute.length))
        return wrap(cpu, cpu->execute.address + cpu->execute.length);
    return wrap(cpu, instruction_address(cpu) + current_length(cpu));
}

/* In bytes, as an interruption reports it. */
static inline uint32_t reported_length(const struct cpu *cpu)
{
    return cpu->execute.length ? cpu->execute.length : current_length(cpu);
}

/* Operand addresses. Pass the same base register to the access as its space. */
ALWAYS_INLINE uint64_t based_address(const struct cpu *cpu, const struct insn *insn)
{
    return wrap(cpu, cpu->gr[insn->b2] + (uint64_t)insn->d2);
}

ALWAYS_INLINE uint64_t indexed_address(const struct cpu *cpu, const struct insn *insn)
{
    return wrap(cpu, cpu->gr[insn->b2] + cpu->gr[insn->x2] + (uint64_t)insn->d2);
}

ALWAYS_INLINE uint64_t first_address(const struct cpu *cpu, const struct insn *insn)
{
    return wrap(cpu, cpu->gr[insn->b1] + insn->ss.d1);
}

/* Also the address of a SIL instruction. */
ALWAYS_INLINE uint64_t second_address(const struct cpu *cpu, const struct insn *insn)
{
    return wrap(cpu, cpu->gr[insn->b2] + insn->ss.d2);
}

ALWAYS_INLINE uint64_t relative_address(const struct cpu *cpu, const struct insn *insn)
{
    return wrap(cpu, instruction_address(cpu) + (uint64_t)insn->i2 * 2);
}

/* The storage operand of an RX-type instruction. */
ALWAYS_INLINE uint8_t operand8(struct cpu *cpu, const struct insn *insn)
{
    return fetch8(cpu, indexed_address(cpu, insn), insn->b2);
}

ALWAYS_INLINE uint16_t operand16(struct cpu *cpu, const struct insn *insn)
{
    return fetch16(cpu, indexed_address(cpu, insn), insn->b2);
}

ALWAYS_INLINE uint32_t operand32(struct cpu *cpu, const struct insn *insn)
{
    return fetch32(cpu, indexed_address(cpu, insn), insn->b2);
}

ALWAYS_INLINE uint64_t operand64(struct cpu *cpu, const struct insn *insn)
{
    return fetch64(cpu, indexed_address(cpu, insn), insn->b2);
}

ALWAYS_INLINE uint64_t aligned(struct cpu *cpu, uint64_t address, uint32_t boundary)
{
    require(cpu, address % boundary == 0, SPECIFICATION);
    return address;
}

ALWAYS_INLINE uint32_t even(struct cpu *cpu, uint32_t r)
{
    require(cpu, r % 2 == 0, SPECIFICATION);
    return r;
}

/* Condition codes 0, 1 and 2 for equal, low and high. */
ALWAYS_INLINE uint8_t order_signed(int64_t a, int64_t b)
{
    return (uint8_t)((a != b) + (a > b));
}

ALWAYS_INLINE uint8_t order_unsigned(uint64_t a, uint64_t b)
{
    return (uint8_t)((a != b) + (a > b));
}

ALWAYS_INLINE void run_slot(struct cpu *cpu, const struct insn *slot, int32_t budget)
{
    atomic_load_explicit(&slot->run, memory_order_relaxed)(cpu, slot, budget);
}

/* A privileged instruction in the problem state: an exception, unless ECPS:VM does it for a virtual machine. */
_Noreturn void refuse_privileged(struct cpu *cpu, const struct insn *insn, insn_handler *run);

#define MEANING(type, mnemonic)                                                    \
    ALWAYS_INLINE type meaning_##mnemonic(struct cpu *cpu __attribute__((unused)), \
                                          const struct insn *insn __attribute__((unused)))

#define INSTRUCTION(mnemonic)                                                     \
    MEANING(void, mnemonic);                                                      \
    void run_##mnemonic(struct cpu *cpu, const struct insn *insn, int32_t budget) \
    {                                                                             \
        cpu->current = (uintptr_t)insn + LENGTH_OF_##mnemonic;                    \
        if ((TRAITS_OF_##mnemonic & PRIVILEGED) && UNLIKELY(problem_state(cpu)))  \
            refuse_privileged(cpu, insn, run_##mnemonic);                         \
        if (TRAITS_OF_##mnemonic & ENDS_BLOCK) {                                  \
            cpu->psw.address = next_address(cpu);                                 \
            cpu->budget_left = budget - 1;                                        \
        }                                                                         \
        meaning_##mnemonic(cpu, insn);                                            \
        if (!(TRAITS_OF_##mnemonic & ENDS_BLOCK))                                 \
            run_slot(cpu, insn + LENGTH_OF_##mnemonic / 2, budget - 1);           \
    }                                                                             \
    MEANING(void, mnemonic)

/* Another row with the meaning of one above it in the file, such as its long-displacement form. */
#define SAME_AS(mnemonic, original)    \
    INSTRUCTION(mnemonic)              \
    {                                  \
        meaning_##original(cpu, insn); \
    }

/* A meaning that is one expression. */
#define DOES(mnemonic, expression) \
    INSTRUCTION(mnemonic)          \
    {                              \
        expression;                \
    }
