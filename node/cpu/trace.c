#include "node/cpu/trace.h"

#include "node/cpu/instruction.h"
#include "node/cpu/protection.h"
#include "node/cpu/spaces.h"

void trace_put(struct trace_entry *entry, uint64_t value, uint32_t size)
{
    while (size--)
        entry->bytes[entry->length++] = (uint8_t)(value >> 8 * size);
}

uint64_t trace_store(struct cpu *cpu, const struct trace_entry *entry)
{
    if (!entry->length)
        return cpu->cr[12];
    const uint64_t address = cpu->cr[12] & (cpu->architecture == ARCH_Z ? UINT64_MAX >> 2 : 0x7FFFFFFF) & ~UINT64_C(3);
    struct address_space space = real_space(cpu);
    space.key = 0;
    const struct location location = locate(cpu, &space, address, true);
    if (location.exception)
        access_exception(cpu, &space, address, true, location);
    /* An entry may not reach the end of its page. */
    require(cpu, address % 4096 + entry->length < 4096, TRACE_TABLE);
    storage_write(cpu->storage, location.absolute, entry->bytes, entry->length);
    return cpu->cr[12] + entry->length;
}

void trace_put_branch(struct trace_entry *entry, uint64_t target, bool beyond_24_bits)
{
    if (target >> 31) {
        trace_put(entry, 0x52C00000, 4);
        trace_put(entry, target, 8);
    } else {
        trace_put(entry, target | (beyond_24_bits ? 0x80000000 : 0), 4);
    }
}

/* The six entries about 64-bit mode differ in a few bits of their second byte. */
static void put_switch(struct trace_entry *entry, bool branching, uint64_t address, uint32_t bits)
{
    const bool wide = address >> 32;
    trace_put(entry, wide ? 0x52 : 0x51, 1);
    trace_put(entry, (branching ? 0xA0 : 0x20) | (bits < 64 ? 0x10 : 0) | (!wide ? 0 : branching ? 0x50 : 0x40), 1);
    trace_put(entry, 0, 2);
    trace_put(entry, address | (bits == 31 ? 0x80000000 : 0), wide ? 8 : 4);
}

void trace_put_mode_switch(const struct cpu *cpu, struct trace_entry *entry, bool to_64)
{
    if (tracing_mode_switch(cpu, to_64))
        put_switch(entry, false, cpu->psw.address, mode64(cpu) ? 64 : mode24(cpu) ? 24 : 31);
}

void trace_branch(struct cpu *cpu, uint64_t target, bool beyond_24_bits)
{
    struct trace_entry entry = {.length = 0};
    trace_put_branch(&entry, target, beyond_24_bits);
    cpu->cr[12] = trace_store(cpu, &entry);
}

void trace_switching_branch(struct cpu *cpu, uint64_t target, uint32_t bits)
{
    if (!tracing_branches(cpu)) {
        trace_mode_switch(cpu, bits == 64);
        return;
    }
    struct trace_entry entry = {.length = 0};
    if (tracing_mode_switch(cpu, bits == 64))
        put_switch(&entry, true, target, bits);
    else
        trace_put_branch(&entry, target, bits > 24);
    cpu->cr[12] = trace_store(cpu, &entry);
}

void trace_mode_switch(struct cpu *cpu, bool to_64)
{
    if (!tracing_mode_switch(cpu, to_64))
        return;
    struct trace_entry entry = {.length = 0};
    trace_put_mode_switch(cpu, &entry, to_64);
    cpu->cr[12] = trace_store(cpu, &entry);
}
