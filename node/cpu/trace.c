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

struct trace_entry branch_entry(uint64_t target, bool beyond_24_bits)
{
    struct trace_entry entry = {.length = 0};
    if (target >> 31) {
        trace_put(&entry, 0x52C00000, 4);
        trace_put(&entry, target, 8);
    } else {
        trace_put(&entry, target | (beyond_24_bits ? 0x80000000 : 0), 4);
    }
    return entry;
}

/* The six entries about 64-bit mode differ in a few bits of their second byte. */
static struct trace_entry switch_entry(uint8_t kind, uint64_t address, uint32_t bits)
{
    struct trace_entry entry = {.length = 0};
    const bool wide = address >> 32;
    trace_put(&entry, wide ? 0x52 : 0x51, 1);
    trace_put(&entry, kind | (bits < 64 ? 0x10 : 0) | (wide ? (kind & 0x80 ? 0x50 : 0x40) : 0), 1);
    trace_put(&entry, 0, 2);
    trace_put(&entry, address | (bits == 31 ? 0x80000000 : 0), wide ? 8 : 4);
    return entry;
}

struct trace_entry mode_switch_entry(const struct cpu *cpu)
{
    return switch_entry(0x20, cpu->psw.address, mode64(cpu) ? 64 : mode24(cpu) ? 24 : 31);
}

static void append(struct cpu *cpu, struct trace_entry entry)
{
    cpu->cr[12] = trace_store(cpu, &entry);
}

void trace_branch(struct cpu *cpu, uint64_t target, bool beyond_24_bits)
{
    append(cpu, branch_entry(target, beyond_24_bits));
}

void trace_switching_branch(struct cpu *cpu, uint64_t target, uint32_t bits)
{
    append(cpu, switch_entry(0xA0, target, bits));
}

void trace_mode_switch(struct cpu *cpu, bool to_64)
{
    if (tracing_mode_switch(cpu, to_64))
        append(cpu, mode_switch_entry(cpu));
}
