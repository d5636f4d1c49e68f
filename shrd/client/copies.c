#include "shrd/client/copies.h"

#include <stdlib.h>

#include "base/alloc.h"

enum { BUCKETS_MOST = 8191, COPIES_UNEARNED = 128, FETCHES_TO_EARN = 3 };

void copies_prepare(struct copies *cache, struct client_pool *pool, const struct volume_identity *identity)
{
    *cache = (struct copies){.pool = pool, .copy_size = sizeof(struct copy) + identity->unit_size};
    cache->bucket_count = (uint32_t)min_size(identity->units, BUCKETS_MOST);
    cache->buckets = alloc_zeroed(cache->bucket_count, sizeof *cache->buckets);
    cache->fetches = alloc_zeroed(cache->bucket_count, sizeof *cache->fetches);
    TAILQ_INIT(&cache->by_use);
}

void copies_destroy(struct copies *cache)
{
    copies_lend(cache, NULL);
    for (struct copy *next, *copy = TAILQ_FIRST(&cache->by_use); copy; copy = next) {
        next = TAILQ_NEXT(copy, by_use);
        copies_drop(cache, copy);
    }
    free(cache->buckets);
    free(cache->fetches);
}

struct copy *copies_find(const struct copies *cache, uint32_t unit)
{
    struct copy *copy = LIST_FIRST(&cache->buckets[unit % cache->bucket_count]);
    while (copy && copy->unit != unit)
        copy = LIST_NEXT(copy, in_bucket);
    return copy;
}

static void unlist(struct copies *cache, struct copy *copy)
{
    LIST_REMOVE(copy, in_bucket);
    TAILQ_REMOVE(&cache->by_use, copy, by_use);
    copy->listed = false;
    cache->count--;
    cache->pool->cached_bytes -= cache->copy_size;
}

void copies_drop(struct copies *cache, struct copy *copy)
{
    unlist(cache, copy);
    if (copy != cache->lent)
        free(copy);
}

void copies_drop_clean(struct copies *cache)
{
    for (struct copy *next, *copy = TAILQ_FIRST(&cache->by_use); copy; copy = next) {
        next = TAILQ_NEXT(copy, by_use);
        if (!is_dirty(copy))
            copies_drop(cache, copy);
    }
}

static bool is_full(const struct copies *cache)
{
    return cache->count > CACHE_FLOOR && cache->pool->cached_bytes + cache->copy_size > cache->pool->cache_limit;
}

/* Fewer than CACHE_FLOOR copies are ever dirty or lent, so a full cache has one to give. */
static struct copy *take_oldest(struct copies *cache)
{
    struct copy *copy = TAILQ_FIRST(&cache->by_use);
    while (is_dirty(copy) || copy == cache->lent)
        copy = TAILQ_NEXT(copy, by_use);
    unlist(cache, copy);
    return copy;
}

struct copy *copies_add(struct copies *cache, uint32_t unit, bool cheap)
{
    uint8_t *fetches = &cache->fetches[unit % cache->bucket_count];
    *fetches += *fetches < FETCHES_TO_EARN;
    const bool earned = !cheap || cache->count < COPIES_UNEARNED || *fetches == FETCHES_TO_EARN;
    struct copy *copy = is_full(cache) || !earned ? take_oldest(cache) : alloc_bytes(cache->copy_size);
    *copy = (struct copy){.unit = unit, .listed = true};
    LIST_INSERT_HEAD(&cache->buckets[unit % cache->bucket_count], copy, in_bucket);
    TAILQ_INSERT_TAIL(&cache->by_use, copy, by_use);
    cache->count++;
    cache->pool->cached_bytes += cache->copy_size;
    return copy;
}

void copies_lend(struct copies *cache, struct copy *copy)
{
    if (cache->lent && !cache->lent->listed)
        free(cache->lent);
    cache->lent = copy;
    if (copy) {
        TAILQ_REMOVE(&cache->by_use, copy, by_use);
        TAILQ_INSERT_TAIL(&cache->by_use, copy, by_use);
    }
}

void copies_trim(struct copies *cache)
{
    const size_t share = cache->pool->cache_limit / cache->pool->clients / cache->copy_size;
    if (!is_full(cache) || cache->count <= share)
        return;
    for (size_t excess = (cache->count - share) / 4; excess && cache->count > CACHE_FLOOR; excess--)
        free(take_oldest(cache));
}
