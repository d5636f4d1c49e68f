/* Memory that is freed all at once, and lists that grow in it. */
#pragma once

#include <stddef.h>

struct arena;

struct arena *arena_create(void);
void arena_destroy(struct arena *arena);

/* Zeroed. */
void *arena_alloc(struct arena *arena, size_t size) __attribute__((returns_nonnull));
/* Takes charge of a string from malloc. */
char *arena_keep(struct arena *arena, char *text) __attribute__((returns_nonnull));
char *arena_format(struct arena *arena, const char *format, ...) __attribute__((returns_nonnull, format(printf, 2, 3)));
/* `items`, or a larger copy, with room for one more than `count`. */
void *arena_grow(struct arena *arena, void *items, size_t count, size_t size) __attribute__((returns_nonnull));

#define LIST_OF(type)                                         \
    struct {                                                  \
        type *items; /* NOLINT(bugprone-macro-parentheses) */ \
        size_t count;                                         \
    }

/* A new zeroed element, valid until the list grows again. */
#define APPEND(arena, list)                                                                           \
    ((list).items = arena_grow(arena, (list).items, (list).count, sizeof(__typeof__(*(list).items))), \
     &(list).items[(list).count++])

/* NOLINTBEGIN(bugprone-macro-parentheses) */
#define EACH(element, list) \
    for (__typeof__(*(list).items) *element = (list).items; element && element < (list).items + (list).count; element++)
/* NOLINTEND(bugprone-macro-parentheses) */
