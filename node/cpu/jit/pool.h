/* Memory that is handed out in order and taken back all at once. A page of code is writable or executable, never both.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct pool {
    uint8_t *start;
    size_t size, used;
};

/* Host memory is used only as it is handed out. */
bool pool_create(struct pool *pool, size_t size, bool for_code);
void pool_destroy(struct pool *pool);

/* Zeroed data on a 64-byte boundary. The caller has made sure of the room. */
void *pool_take(struct pool *pool, size_t size);

/* Copies code to the pool's end, where it was assembled to run. False if the host refuses. */
bool pool_add_code(struct pool *pool, const uint8_t *code, size_t length);

static inline size_t pool_room(const struct pool *pool)
{
    return pool->size - pool->used;
}
