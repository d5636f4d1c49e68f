#include "node/cpu/code.h"

#include <stdlib.h>
#include <sys/mman.h>

#include "base/alloc.h"
#include "node/cpu/complex_state.h"
#include "node/cpu/executor.h"
#include "node/cpu/instruction.h"
#include "node/cpu/jit/jit.h"
#include "node/cpu/sie/sie.h"

/* 16 MiB of guest code in 128 MiB of host memory, which is touched only as it fills. */
enum { BLOCKS_MOST = 8192, BLOCK_BUCKETS = 8192, RECHECKS_MOST = 16, PATCHES_TOLERATED = 3 };

struct range {
    uint64_t absolute;
    uint32_t length;
};

/* The owning CPU changes `buckets` under the complex's code lock, which other threads hold to read it. */
struct code_cache {
    struct block *pool;
    uint32_t used;
    uint32_t recheck_count;
    struct range rechecks[RECHECKS_MOST];
    struct block *buckets[BLOCK_BUCKETS];
};

struct code_cache *code_cache_create(void)
{
    void *pool = mmap(NULL, BLOCKS_MOST * sizeof(struct block), PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (pool == MAP_FAILED)
        return NULL;
    struct code_cache *cache = NEW(struct code_cache);
    cache->pool = pool;
    return cache;
}

void code_cache_destroy(struct code_cache *cache)
{
    if (cache)
        munmap(cache->pool, BLOCKS_MOST * sizeof(struct block));
    free(cache);
}

static struct block **bucket_of(struct code_cache *cache, uint64_t frame)
{
    return &cache->buckets[frame / BLOCK_SIZE % BLOCK_BUCKETS];
}

void code_cache_flush(struct cpu *cpu)
{
    struct code_cache *cache = cpu->code;
    pthread_mutex_lock(&cpu->complex->code_lock);
    while (cache->used)
        *bucket_of(cache, cache->pool[--cache->used].frame) = NULL;
    if (cpu->jit)
        jit_flush(cpu->jit);
    sie_discard_guest(cpu);
    pthread_mutex_unlock(&cpu->complex->code_lock);
    tlb_purge(cpu);
}

void code_set_translator(struct cpu *cpu, struct jit *jit)
{
    struct jit *old = cpu->jit;
    code_cache_flush(cpu);
    cpu->jit = jit;
    jit_destroy(old);
}

static struct block *find_block(struct code_cache *cache, uint64_t frame)
{
    struct block *block = *bucket_of(cache, frame);
    while (block && block->frame != frame)
        block = block->next_in_bucket;
    return block;
}

/* Returns holding the code lock, once no CPU can store into the frame unguarded. */
static void claim_frame(struct cpu *cpu, uint64_t frame)
{
    _Atomic uint64_t *claims = &cpu->storage->decoded_by[frame >> FRAME_SHIFT];
    const uint64_t own = UINT64_C(1) << cpu->number;
    pthread_mutex_lock(&cpu->complex->code_lock);
    while (!(*claims & own)) {
        *claims |= own;
        pthread_mutex_unlock(&cpu->complex->code_lock);
        tlb_purge(cpu);
        purge_other_tlbs(cpu);
        pthread_mutex_lock(&cpu->complex->code_lock);
    }
}

/* Flags an instruction's bytes and then copies them, so that a store either comes first or sees the flags.
 * False if it runs on into the next frame. */
static bool take_instruction(struct storage *storage, uint64_t absolute, uint8_t *bytes)
{
    uint32_t length;
    do {
        length = instruction_length(storage->bytes[absolute]);
        if (absolute % BLOCK_SIZE + length > BLOCK_SIZE)
            return false;
        for (uint32_t i = 0; i < length; i++)
            storage->decoded_bytes[absolute + i] |= 1 << i / 2;
        atomic_thread_fence(memory_order_seq_cst);
        for (uint32_t i = 0; i < length; i++)
            bytes[i] = storage->bytes[absolute + i];
    } while (instruction_length(bytes[0]) != length);
    return true;
}

static insn_handler run_undecoded;

enum slot_state code_slot_state(const struct block *block, uint32_t slot)
{
    if (block->slots[slot].run != run_undecoded)
        return SLOT_DECODED;
    return block->patches[slot] >= PATCHES_TOLERATED ? SLOT_PATCHED : SLOT_NEVER_RUN;
}

bool code_decode(struct cpu *cpu, struct block *block, uint32_t slot)
{
    const enum slot_state state = code_slot_state(block, slot);
    if (state != SLOT_NEVER_RUN)
        return state == SLOT_DECODED;
    uint8_t bytes[6] = {0};
    claim_frame(cpu, block->frame);
    const bool whole = take_instruction(cpu->storage, block->frame + 2 * (uint64_t)slot, bytes);
    const struct instruction *row =
        whole ? decode(cpu->complex->decoders[cpu->architecture], bytes, &block->slots[slot]) : NULL;
    const bool watched = whole && cpu->host && sie_watches(cpu, row);
    if (watched) {
        block->slots[slot].run = run_undecoded;
        block->patches[slot] = PATCHES_TOLERATED;
    }
    pthread_mutex_unlock(&cpu->complex->code_lock);
    return whole && !watched;
}

static void run_undecoded(struct cpu *cpu, const struct insn *insn, int32_t budget)
{
    /* An instruction in two frames is never kept: either may change, or be mapped elsewhere. */
    if (code_decode(cpu, (struct block *)cpu->block, (uint32_t)(insn - cpu->block))) {
        run_slot(cpu, insn, budget);
        return;
    }
    cpu->psw.address = cpu->block_address + (uint64_t)(insn - cpu->block) * 2;
    cpu->budget_left = budget;
    run_uncached(cpu);
}

static struct block *new_block(struct cpu *cpu, uint64_t frame)
{
    struct code_cache *cache = cpu->code;
    if (cache->used == BLOCKS_MOST)
        code_cache_flush(cpu);
    struct block *block = &cache->pool[cache->used++];
    for (uint32_t i = 0; i < BLOCK_SLOTS; i++)
        atomic_init(&block->slots[i].run, run_undecoded);
    atomic_init(&block->slots[BLOCK_SLOTS].run, run_past_end);
    memset((void *)block->patches, 0, sizeof block->patches);
    block->frame = frame;
    block->natives = NULL;

    pthread_mutex_lock(&cpu->complex->code_lock);
    block->next_in_bucket = *bucket_of(cache, frame);
    *bucket_of(cache, frame) = block;
    pthread_mutex_unlock(&cpu->complex->code_lock);
    return block;
}

void code_tlb_fill(struct cpu *cpu, uint64_t address)
{
    const uint8_t *host = fetch_pointer(cpu, address, SPACE_INSTRUCTION);
    const uint64_t frame = (uint64_t)(host - cpu->storage->bytes) & ~(uint64_t)(BLOCK_SIZE - 1);
    struct block *block = find_block(cpu->code, frame);
    if (!block)
        block = new_block(cpu, frame);
    /* A flush may have left the context unknown; the caller then comes back. */
    if (cpu->context[SPACE_INSTRUCTION] != CONTEXT_UNKNOWN)
        *code_tlb_entry_of(cpu, address) = (struct code_tlb_entry){.tag = code_tag(cpu, address), .block = block};
}

static bool all_zero(const uint8_t *bytes, uint32_t length)
{
    return bytes[0] == 0 && memcmp(bytes, bytes + 1, length - 1) == 0;
}

static void forget_slot(struct cpu *cpu, struct block *block, uint32_t slot, bool patched)
{
    if (!block || block->slots[slot].run == run_undecoded)
        return;
    atomic_store_explicit(&block->slots[slot].run, run_undecoded, memory_order_relaxed);
    atomic_store_explicit(&block->patches[slot], patched ? block->patches[slot] + 1 : 0, memory_order_relaxed);
    if (cpu->jit)
        jit_forget(cpu, block, slot);
}

static void forget_instruction(struct complex *complex, uint64_t start, bool patched)
{
    struct storage *storage = complex->storage;
    const uint64_t frame = start & ~(uint64_t)(BLOCK_SIZE - 1);
    for (uint32_t i = 0; i < 6 && start + i < frame + BLOCK_SIZE; i++)
        storage->decoded_bytes[start + i] &= ~(1 << i / 2);
    for (uint64_t claims = storage->decoded_by[frame >> FRAME_SHIFT]; claims; claims &= claims - 1)
        for (struct cpu *cpu = complex->cpus[__builtin_ctzll(claims)]; cpu; cpu = cpu->guest)
            forget_slot(cpu, find_block(cpu->code, frame), (uint32_t)(start - frame) / 2, patched);
}

static bool forget_range(struct complex *complex, uint64_t absolute, uint32_t length)
{
    struct storage *storage = complex->storage;
    const uint8_t *flags = storage->decoded_bytes;
    if (all_zero(flags + absolute, length))
        return false;
    pthread_mutex_lock(&complex->code_lock);
    for (uint64_t at = absolute & ~UINT64_C(1); at < absolute + length; at += 2)
        while (flags[at])
            forget_instruction(complex, at - 2 * (uint64_t)__builtin_ctz(flags[at]), length <= 6);
    const bool emptied = all_zero(flags + (absolute & ~(uint64_t)(FRAME_SIZE - 1)), FRAME_SIZE);
    if (emptied)
        storage->decoded_by[absolute >> FRAME_SHIFT] = 0;
    pthread_mutex_unlock(&complex->code_lock);
    return emptied;
}

void code_forget(void *complex, uint64_t absolute, uint32_t length)
{
    forget_range(complex, absolute, length);
}

static void recheck_oldest(struct cpu *cpu, uint32_t count)
{
    struct code_cache *cache = cpu->code;
    atomic_thread_fence(memory_order_seq_cst);
    for (uint32_t i = 0; i < count; i++)
        if (storage_holds(cpu->storage, cache->rechecks[i].absolute, cache->rechecks[i].length))
            forget_range(cpu->complex, cache->rechecks[i].absolute, cache->rechecks[i].length);
    cache->recheck_count -= count;
    memmove(cache->rechecks, cache->rechecks + count, cache->recheck_count * sizeof *cache->rechecks);
}

void code_recheck(struct cpu *cpu)
{
    recheck_oldest(cpu, cpu->code->recheck_count);
}

static void recheck_later(struct cpu *cpu, uint64_t absolute, uint32_t length)
{
    struct code_cache *cache = cpu->code;
    /* The newer half may belong to the running instruction, which has yet to store. */
    if (cache->recheck_count == RECHECKS_MOST)
        recheck_oldest(cpu, RECHECKS_MOST / 2);
    if (cache->recheck_count == 0)
        cpu->signals |= SIGNAL_RECHECK_CODE;
    cache->rechecks[cache->recheck_count++] = (struct range){absolute, length};
}

bool code_before_store(struct cpu *cpu, uint64_t absolute, uint32_t length)
{
    bool emptied = false;
    for (uint32_t part; length; absolute += part, length -= part) {
        part = (uint32_t)min_size(length, FRAME_SIZE - absolute % FRAME_SIZE);
        const uint64_t claims = cpu->storage->decoded_by[absolute >> FRAME_SHIFT];
        if (claims & ~(UINT64_C(1) << cpu->number))
            recheck_later(cpu, absolute, part);
        emptied |= claims && forget_range(cpu->complex, absolute, part);
    }
    return emptied;
}
