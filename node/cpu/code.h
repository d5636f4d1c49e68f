/* Each CPU's decoded blocks, and keeping them true to storage.
 *
 * Storage has a flag byte for each byte: bit n says that an instruction decoded by some CPU covers the byte and starts
 * n halfwords before it. A page with decoded code never gets a store tag, so every store to it looks at the flags,
 * and resets just the slots that it overwrites. */
#pragma once

#include "base/bytes.h"
#include "node/cpu/cpu.h"
#include "node/cpu/insn.h"

struct code_cache *code_cache_create(void);
void code_cache_destroy(struct code_cache *cache);
void code_cache_flush(struct cpu *cpu);

ALWAYS_INLINE struct code_tlb_entry *code_tlb_entry_of(struct cpu *cpu, uint64_t address)
{
    return &cpu->tlb.code[address / BLOCK_SIZE % CODE_TLB_ENTRIES];
}

ALWAYS_INLINE uint64_t code_tag(const struct cpu *cpu, uint64_t address)
{
    return (address & ~(uint64_t)(BLOCK_SIZE - 1)) | cpu->context[SPACE_INSTRUCTION];
}

/* Fills the code TLB for an instruction address, or raises the exception of its fetch. */
void code_tlb_fill(struct cpu *cpu, uint64_t address);

/* Drops, on every CPU, the instructions that a range within one frame overlaps. `complex` is a struct complex. */
void code_forget(void *complex, uint64_t absolute, uint32_t length);

bool code_before_store_slowly(struct cpu *cpu, uint64_t absolute, uint32_t length);

/* Call before storing into a range within one page. True if that dropped the last code of a frame. */
static inline bool code_before_store(struct cpu *cpu, uint64_t absolute, uint32_t length)
{
    const struct storage *storage = cpu->storage;
    if (length <= 8 && absolute % FRAME_SIZE <= FRAME_SIZE - 8) {
        const uint64_t others = ~(UINT64_C(1) << cpu->number);
        const uint64_t flags = load_le64(storage->decoded_bytes + absolute) << (64 - 8 * length);
        if (!flags &&
            !(atomic_load_explicit(&storage->decoded_by[absolute >> FRAME_SHIFT], memory_order_relaxed) & others))
            return false;
    }
    return code_before_store_slowly(cpu, absolute, length);
}

/* Another CPU may have decoded bytes again between code_before_store and the store: looks at them once more. */
void code_recheck(struct cpu *cpu);
