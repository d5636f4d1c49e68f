/* A long operand whose address and length are in an even-odd pair of registers. The registers advance with each unit
 * of work, so an access exception finds them ready for the instruction to run again. */
#pragma once

#include "node/cpu/instruction.h"

/* After about this many units an instruction sets condition code 3, which lets interruptions in. */
enum { STREAM_QUOTA = 4096, CC_UNFINISHED = 3 };

ALWAYS_INLINE uint64_t stream_length(const struct cpu *cpu, uint32_t r)
{
    return gr_length(cpu, r + 1);
}

ALWAYS_INLINE void advance_address(struct cpu *cpu, uint32_t r, uint64_t count)
{
    set_gr_address(cpu, r, cpu->gr[r] + count);
}

ALWAYS_INLINE void stream_advance(struct cpu *cpu, uint32_t r, uint64_t count)
{
    advance_address(cpu, r, count);
    set_gr_length(cpu, r + 1, cpu->gr[r + 1] - count);
}

/* A character of 1, 2 or 4 bytes, at an offset from the address in a register. */
ALWAYS_INLINE uint32_t fetch_character(struct cpu *cpu, uint32_t r, uint64_t offset, uint32_t size)
{
    uint64_t address = wrap(cpu, cpu->gr[r] + offset);
    return size == 1 ? fetch8(cpu, address, r) : size == 2 ? fetch16(cpu, address, r) : fetch32(cpu, address, r);
}

/* Of 1 to 4 bytes. */
ALWAYS_INLINE void store_character(struct cpu *cpu, uint32_t r, uint32_t character, uint32_t size)
{
    uint64_t address = gr_address(cpu, r);
    if (size == 1) {
        store8(cpu, address, (uint8_t)character, r);
    } else if (size == 2) {
        store16(cpu, address, (uint16_t)character, r);
    } else if (size == 4) {
        store32(cpu, address, character, r);
    } else {
        const uint8_t bytes[] = {character >> 16, character >> 8, character};
        store_bytes(cpu, address, bytes, sizeof bytes, r);
    }
}
