/* Addresses that carry their addressing mode, as linkage instructions pass them. */
#pragma once

#include "node/cpu/executor.h"

struct moded_address {
    uint32_t bits;
    uint64_t address;
};

/* The rightmost bit of a register asks for 64-bit mode, and otherwise bit 32 for 31-bit mode. */
static inline struct moded_address moded_address(const struct cpu *cpu, uint64_t value)
{
    if (cpu->architecture == ARCH_Z && (value & 1))
        return (struct moded_address){64, value - 1};
    return value & 0x80000000 ? (struct moded_address){31, value & 0x7FFFFFFF}
                              : (struct moded_address){24, value & 0xFFFFFF};
}

static inline void branch_setting_mode(struct cpu *cpu, struct moded_address to)
{
    psw_set_addressing(cpu, to.bits);
    branch_to(cpu, to.address);
}

/* The reverse of moded_address. */
static inline uint64_t with_mode(struct moded_address address)
{
    return address.address | (address.bits == 64 ? 1 : address.bits == 31 ? 0x80000000 : 0);
}

/* Where an ENDS_BLOCK instruction would go on. */
static inline struct moded_address resume_point(const struct cpu *cpu)
{
    return (struct moded_address){mode64(cpu) ? 64 : mode24(cpu) ? 24 : 31, cpu->psw.address};
}

/* For the older instructions, which choose between 24 and 31 bits by bit 32 but never enter or leave 64-bit mode. */
static inline struct moded_address within_mode(const struct cpu *cpu, uint64_t value)
{
    if (mode64(cpu))
        return (struct moded_address){64, value};
    return value & 0x80000000 ? (struct moded_address){31, value & 0x7FFFFFFF}
                              : (struct moded_address){24, value & 0xFFFFFF};
}

/* The return address as BRANCH AND SAVE gives it. */
static inline uint64_t return_link(const struct cpu *cpu)
{
    return mode64(cpu) ? cpu->psw.address : with_mode(resume_point(cpu));
}
