/* One client's copies of units. The clients of a process share one limit, but each may always keep a few. */
#pragma once

#include <sys/queue.h>

#include "shrd/client.h"

enum { CACHE_FLOOR = 48 };

struct copy {
    LIST_ENTRY(copy) in_bucket;
    TAILQ_ENTRY(copy) by_use;
    uint32_t unit, length;
    uint32_t dirty_from, dirty_to; /* equal once the server has every write */
    bool listed;
    bool unused; /* nobody has read it yet, so its first use is not a hit */
    uint8_t bytes[];
};

struct copies {
    struct client_pool *pool;
    size_t copy_size, count;
    uint32_t bucket_count;
    LIST_HEAD(bucket, copy) * buckets;
    TAILQ_HEAD(, copy) by_use; /* oldest first */
    uint8_t *fetches;          /* of the units in each bucket */
    struct copy *lent;         /* its bytes are the caller's to read, so it is neither changed nor freed */
};

static inline bool is_dirty(const struct copy *copy)
{
    return copy->dirty_from != copy->dirty_to;
}

void copies_prepare(struct copies *cache, struct client_pool *pool, const struct volume_identity *identity);
void copies_destroy(struct copies *cache);

struct copy *copies_find(const struct copies *cache, uint32_t unit);
/* Room for a unit that is not cached. Touching fresh memory costs more than a fetch from a server on the same host,
 * so if fetches are `cheap` the cache grows only for units that keep being fetched. */
struct copy *copies_add(struct copies *cache, uint32_t unit, bool cheap);
void copies_drop(struct copies *cache, struct copy *copy);
void copies_drop_clean(struct copies *cache);

/* Takes back what was lent before. Null lends nothing. */
void copies_lend(struct copies *cache, struct copy *copy);

/* Gives some room back if the pool is full and this cache has more than its share. */
void copies_trim(struct copies *cache);
