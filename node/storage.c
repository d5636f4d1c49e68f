#include "node/storage.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "base/alloc.h"
#include "base/bytes.h"

#ifdef __SANITIZE_THREAD__
void AnnotateBenignRaceSized(const char *file, int line, const volatile void *start, size_t size, const char *why);
#define ALLOW_RACES(start, size) AnnotateBenignRaceSized(__FILE__, __LINE__, start, size, "ordered by the guest")
#else
#define ALLOW_RACES(start, size) ((void)0)
#endif

/* One mapping holds, in order: the bytes, their decoded flags, the frames' CPU sets, and the keys. */
static uint64_t mapping_size(uint64_t size)
{
    return 2 * size + (size >> FRAME_SHIFT) * (sizeof(uint64_t) + 1);
}

struct storage *storage_create(uint64_t size, struct error *error)
{
    const uint64_t largest = UINT64_C(1) << 44;
    if (size == 0 || size % 4096 || size > largest) {
        error_set(error, "main storage of %" PRIu64 " bytes is not possible; give a multiple of 4K, up to 16T", size);
        return NULL;
    }
    uint8_t *memory =
        mmap(NULL, mapping_size(size), PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (memory == MAP_FAILED) {
        error_set(error, "cannot map %" PRIu64 "K of main storage: %s; lower MAINSIZE", size >> 10, strerror(errno));
        return NULL;
    }
    ALLOW_RACES(memory, 2 * size); /* the bytes are the guest's business, and their flags are read with fences */
    struct storage *storage = NEW(struct storage);
    storage->bytes = memory;
    storage->size = size;
    storage->key_shift = FRAME_SHIFT;
    storage->decoded_bytes = memory + size;
    storage->decoded_by = (_Atomic uint64_t *)(void *)(memory + 2 * size);
    storage->keys = (_Atomic uint8_t *)(storage->decoded_by + (size >> FRAME_SHIFT));
    return storage;
}

void storage_destroy(struct storage *storage)
{
    munmap(storage->bytes, mapping_size(storage->size));
    free(storage);
}

static void forget_code(struct storage *storage, uint64_t address, uint32_t length)
{
    if (atomic_load(&storage->decoded_by[address >> FRAME_SHIFT]) && storage->forget_code)
        storage->forget_code(storage->forget_context, address, length);
}

void storage_clear(struct storage *storage)
{
    for (uint64_t address = 0; address < storage->size; address += FRAME_SIZE)
        forget_code(storage, address, FRAME_SIZE);
    madvise(storage->bytes, mapping_size(storage->size), MADV_DONTNEED);
}

static uint32_t part_in_frame(uint64_t address, uint64_t end)
{
    return (uint32_t)min_size(end - address, FRAME_SIZE - address % FRAME_SIZE);
}

void storage_read(const struct storage *storage, uint64_t address, void *into, uint64_t length)
{
    memcpy(into, storage->bytes + address, length);
    for (const uint64_t end = address + length; address < end; address += part_in_frame(address, end))
        storage_touch(storage, address, KEY_REFERENCED);
}

void storage_write(struct storage *storage, uint64_t address, const void *from, uint64_t length)
{
    memmove(storage->bytes + address, from, length);
    storage_note_change(storage, address, length);
}

void storage_note_change(struct storage *storage, uint64_t address, uint64_t length)
{
    /* A CPU that is decoding flags the bytes, then reads them: one of us sees the other. */
    atomic_thread_fence(memory_order_seq_cst);
    for (const uint64_t end = address + length; address < end; address += part_in_frame(address, end)) {
        storage_touch(storage, address, KEY_REFERENCED | KEY_CHANGED);
        forget_code(storage, address, part_in_frame(address, end));
    }
}
