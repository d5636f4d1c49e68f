/* The guest's trace table, which control register 12 designates. An instruction makes its entry before it changes
 * anything, since making one can raise an exception. */
#pragma once

#include "node/cpu/cpu.h"

static inline bool tracing_branches(const struct cpu *cpu)
{
    return cpu->cr[12] & (cpu->architecture == ARCH_Z ? BIT(0) : cpu->architecture == ARCH_ESA390 ? BIT(32) : 0);
}

static inline bool tracing_mode_switch(const struct cpu *cpu, bool to_64)
{
    return cpu->architecture == ARCH_Z && (cpu->cr[12] & BIT(1)) && to_64 != mode64(cpu);
}

static inline bool tracing_spaces(const struct cpu *cpu)
{
    return cpu->architecture != ARCH_S370 && (cpu->cr[12] & BIT(62));
}

static inline bool tracing_explicitly(const struct cpu *cpu)
{
    return cpu->cr[12] & BIT(63);
}

struct trace_entry {
    uint8_t bytes[144];
    uint32_t length;
};

/* Appends the rightmost `size` bytes of a value. */
void trace_put(struct trace_entry *entry, uint64_t value, uint32_t size);

/* Stores the entry, unless it is empty, and returns control register 12 as it will be, for the caller to set when
 * nothing else can fail. */
uint64_t trace_store(struct cpu *cpu, const struct trace_entry *entry);

/* Each of these stores an entry and moves control register 12 on. */
void trace_branch(struct cpu *cpu, uint64_t target, bool beyond_24_bits);
/* For a branch that may change the mode: whichever entry the guest asks for, if any. */
void trace_switching_branch(struct cpu *cpu, uint64_t target, uint32_t bits);
/* Does nothing unless tracing_mode_switch. */
void trace_mode_switch(struct cpu *cpu, bool to_64);

/* These append to an entry, for an instruction that may yet fail. */
void trace_put_branch(struct trace_entry *entry, uint64_t target, bool beyond_24_bits);
/* Appends nothing unless tracing_mode_switch. */
void trace_put_mode_switch(const struct cpu *cpu, struct trace_entry *entry, bool to_64);
