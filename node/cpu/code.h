/* Each CPU's decoded blocks, and keeping them true to storage.
 *
 * Storage has a flag byte for each byte: bit n says that an instruction decoded by some CPU covers the byte and starts
 * n halfwords before it. A page with decoded code never gets a store tag, so every store to it looks at the flags,
 * and resets just the slots that it overwrites. */
#pragma once

#include "base/bytes.h"
#include "node/cpu/cpu.h"
#include "node/cpu/insn.h"

struct block {
    struct insn slots[BLOCK_SLOTS + 1]; /* the last leaves the block */
    uint64_t frame;                     /* absolute address */
    struct block *next_in_bucket;
    struct native_page *natives;
    _Atomic uint8_t patches[BLOCK_SLOTS]; /* how often a short store has hit each instruction */
};

/* An instruction that the guest keeps patching is no longer kept: it is decoded each time it runs. So is one that may
 * be intercepted under SIE. */
enum slot_state { SLOT_NEVER_RUN, SLOT_DECODED, SLOT_PATCHED };

enum slot_state code_slot_state(const struct block *block, uint32_t slot);

/* Decodes a slot, unless it is patched or its instruction ends in the next frame. True if it is now decoded. */
bool code_decode(struct cpu *cpu, struct block *block, uint32_t slot);

/* Flushes the cache, and destroys the translator that the CPU had. */
void code_set_translator(struct cpu *cpu, struct jit *jit);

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

/* Call before storing into a range within one page. True if that dropped the last code of a frame. */
bool code_before_store(struct cpu *cpu, uint64_t absolute, uint32_t length);

/* True only if a store needs nothing done: it is short, hits no decoded byte, and no other CPU runs code there. */
ALWAYS_INLINE bool code_is_unaffected(const struct cpu *cpu, uint64_t absolute, uint32_t length)
{
    const struct storage *storage = cpu->storage;
    if (UNLIKELY(length > 64 || absolute % FRAME_SIZE > FRAME_SIZE - 64))
        return false;
    const uint8_t *flags = storage->decoded_bytes + absolute;
    uint64_t found = 0;
    if (length <= 8)
        found = load_le64(flags) << (64 - 8 * length);
    else if (length <= 16)
        found = load_le64(flags) | load_le64(flags + length - 8);
    else
        for (uint32_t done = 0; done < length; done += 8)
            found |= load_le64(flags + (done + 8 > length ? length - 8 : done));
    return !found && (!cpu->interlocking ||
                      !(atomic_load_explicit(&storage->decoded_by[absolute >> FRAME_SHIFT], memory_order_relaxed) &
                        ~(UINT64_C(1) << cpu->number)));
}

/* Another CPU may have decoded bytes again between code_before_store and the store: looks at them once more. */
void code_recheck(struct cpu *cpu);
