/* Allocation that cannot fail: the process ends with a message instead. Release with free().
 * Bound every size that a guest, a peer or a file chooses before it gets here. */
#pragma once

#include <stddef.h>

#define NEW(type) ((type *)alloc_zeroed(1, sizeof(type)))

void *alloc_bytes(size_t size) __attribute__((malloc, returns_nonnull));
void *alloc_zeroed(size_t count, size_t size) __attribute__((malloc, returns_nonnull));
void *alloc_resize(void *old, size_t count, size_t size) __attribute__((returns_nonnull));
char *alloc_string(const char *text) __attribute__((malloc, returns_nonnull));
char *alloc_format(const char *format, ...) __attribute__((malloc, returns_nonnull, format(printf, 1, 2)));
