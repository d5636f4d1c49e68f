/* Main storage and its keys, by absolute address. CPUs, channels and the operator use it from their own threads. */
#pragma once

#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

#include "base/error.h"

/* A key covers one frame of 2 KiB in S/370, and two in the later architectures. */
enum { FRAME_SHIFT = 11, FRAME_SIZE = 1 << FRAME_SHIFT };

enum key_bit {
    KEY_ACCESS = 0xF0,
    KEY_FETCH_PROTECTED = 0x08,
    KEY_REFERENCED = 0x04,
    KEY_CHANGED = 0x02,
    KEY_UNUSABLE = 0x01, /* the operator's mark, which only TEST BLOCK sees */
};

struct storage {
    uint8_t *bytes;
    uint64_t size; /* a multiple of 4 KiB */
    _Atomic uint8_t *keys;
    uint8_t key_shift; /* 11 or 12 */

    /* Where CPUs hold decoded instructions: a bit for each CPU in each frame's word, and a flag for each byte. */
    _Atomic uint64_t *decoded_by;
    uint8_t *decoded_bytes;
    /* Set by the CPUs: drops what they decoded from a range within one frame. */
    void (*forget_code)(void *context, uint64_t address, uint32_t length);
    void *forget_context;
};

/* Host memory is used only as the guest touches it. */
struct storage *storage_create(uint64_t size, struct error *error);
void storage_destroy(struct storage *storage);

/* Zeroes every byte and key. No CPU or channel may be running. */
void storage_clear(struct storage *storage);

static inline bool storage_holds(const struct storage *storage, uint64_t address, uint64_t length)
{
    return address <= storage->size && length <= storage->size - address;
}

static inline _Atomic uint8_t *storage_key(const struct storage *storage, uint64_t address)
{
    return &storage->keys[address >> storage->key_shift];
}

/* Key-controlled protection. `access_key` is 0 to 15. */
static inline bool key_allows(uint8_t storage_key, uint8_t access_key, bool store)
{
    return access_key == 0 || access_key == storage_key >> 4 || (!store && !(storage_key & KEY_FETCH_PROTECTED));
}

/* Sets reference and change bits. */
static inline void storage_touch(const struct storage *storage, uint64_t address, uint8_t bits)
{
    _Atomic uint8_t *key = storage_key(storage, address);
    if ((atomic_load_explicit(key, memory_order_relaxed) & bits) != bits)
        atomic_fetch_or(key, bits);
}

/* Copy a range that storage holds, with no protection, and record the reference or change.
 * A write also drops any instructions decoded from those bytes. */
void storage_read(const struct storage *storage, uint64_t address, void *into, uint64_t length);
void storage_write(struct storage *storage, uint64_t address, const void *from, uint64_t length);

/* The bookkeeping of storage_write, for a caller that has just changed `bytes` itself. */
void storage_note_change(struct storage *storage, uint64_t address, uint64_t length);
