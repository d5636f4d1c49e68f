#include "node/cpu/jit/pool.h"

#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { ALIGNMENT = 64 };

static size_t round_up(size_t size, size_t unit)
{
    return (size + unit - 1) / unit * unit;
}

static void *map(uintptr_t address, size_t size, int protection, int flags)
{
    return mmap((void *)address, size, protection, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | flags, -1, 0);
}

bool pool_create(struct pool *pool, size_t size, bool for_code)
{
    /* Code just below the program can call it directly. */
    enum { TRIES = 16 };
    const uintptr_t program = (uintptr_t)pool_create / size * size;
    void *start = MAP_FAILED;
    for (uintptr_t below = 2; for_code && start == MAP_FAILED && below < TRIES && below * size < program; below++)
        start = map(program - below * size, size, PROT_NONE, MAP_FIXED_NOREPLACE);
    if (start == MAP_FAILED)
        start = map(0, size, for_code ? PROT_NONE : PROT_READ | PROT_WRITE, 0);
    *pool = (struct pool){.start = start == MAP_FAILED ? NULL : start, .size = size};
    return pool->start != NULL;
}

void pool_destroy(struct pool *pool)
{
    if (pool->start)
        munmap(pool->start, pool->size);
}

void *pool_take(struct pool *pool, size_t size)
{
    void *taken = memset(pool->start + pool->used, 0, size);
    pool->used += round_up(size, ALIGNMENT);
    return taken;
}

bool pool_add_code(struct pool *pool, const uint8_t *code, size_t length)
{
    const size_t page = (size_t)getpagesize(), first = pool->used / page * page;
    const size_t span = round_up(pool->used + length, page) - first;
    if (mprotect(pool->start + first, span, PROT_READ | PROT_WRITE) != 0)
        return false;
    char *place = memcpy(pool->start + pool->used, code, length);
    __builtin___clear_cache(place, place + length);
    pool->used += round_up(length, ALIGNMENT);
    return mprotect(pool->start + first, span, PROT_READ | PROT_EXEC) == 0;
}
