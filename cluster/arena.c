#include "cluster/arena.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"

struct arena {
    void **blocks;
    size_t count, room;
};

struct arena *arena_create(void)
{
    return NEW(struct arena);
}

void arena_destroy(struct arena *arena)
{
    for (size_t i = 0; i < arena->count; i++)
        free(arena->blocks[i]);
    free(arena->blocks);
    free(arena);
}

static void *adopt(struct arena *arena, void *block)
{
    if (arena->count == arena->room) {
        arena->room = arena->room * 2 + 64;
        arena->blocks = alloc_resize(arena->blocks, arena->room, sizeof *arena->blocks);
    }
    return arena->blocks[arena->count++] = block;
}

void *arena_alloc(struct arena *arena, size_t size)
{
    return adopt(arena, alloc_zeroed(1, size));
}

char *arena_keep(struct arena *arena, char *text)
{
    return adopt(arena, text);
}

char *arena_format(struct arena *arena, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    const size_t size = (size_t)vsnprintf(NULL, 0, format, arguments) + 1;
    va_end(arguments);
    char *text = arena_alloc(arena, size);
    va_start(arguments, format);
    vsnprintf(text, size, format, arguments);
    va_end(arguments);
    return text;
}

void *arena_grow(struct arena *arena, void *items, size_t count, size_t size)
{
    if (count & (count - 1)) /* a list's room is the next power of two */
        return items;
    void *larger = arena_alloc(arena, (count ? 2 * count : 1) * size);
    return count ? memcpy(larger, items, count * size) : larger;
}
