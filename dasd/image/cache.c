#include "dasd/image/cache.h"

#include <pthread.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "base/alloc.h"
#include "dasd/geometry.h"

enum { BLOCK_SLOTS = 32, PAGE_BYTES = 4096, CHEAP_SLOTS_MOST = 96 };

struct block {
    struct block *next;
    uint8_t *allocation;
    struct cached slots[BLOCK_SLOTS];
};

TAILQ_HEAD(slot_list, cached);

struct cache {
    pthread_mutex_t lock;
    size_t limit, in_use;
    struct block *blocks;
    struct slot_list unheld[2]; /* by `cheap` */
    size_t cheap_unheld;
    struct slot_list spare;
    unsigned bucket_bits;
    struct cached **buckets;
};

static struct cached **bucket_of(const struct cache *cache, const void *owner, uint32_t unit)
{
    uint64_t key = ((uintptr_t)owner << 20) + unit;
    return &cache->buckets[key * 0x9E3779B97F4A7C15 >> (64 - cache->bucket_bits)];
}

static struct cached *look_up(const struct cache *cache, const void *owner, uint32_t unit)
{
    struct cached *slot = *bucket_of(cache, owner, unit);
    while (slot && (slot->owner != owner || slot->unit != unit))
        slot = slot->next_in_bucket;
    return slot;
}

static void list_slot(struct cache *cache, struct cached *slot)
{
    struct cached **bucket = bucket_of(cache, slot->owner, slot->unit);
    slot->next_in_bucket = *bucket;
    *bucket = slot;
}

static void make_spare(struct cache *cache, struct cached *slot)
{
    if (cache->in_use-- > cache->limit) {
        madvise(slot->data, UNIT_MOST_SIZE, MADV_DONTNEED);
        TAILQ_INSERT_TAIL(&cache->spare, slot, link);
    } else {
        TAILQ_INSERT_HEAD(&cache->spare, slot, link);
    }
}

static void take_from_unheld(struct cache *cache, struct cached *slot)
{
    TAILQ_REMOVE(&cache->unheld[slot->cheap], slot, link);
    cache->cheap_unheld -= slot->cheap;
}

static void unlist(struct cache *cache, struct cached *slot)
{
    struct cached **link = bucket_of(cache, slot->owner, slot->unit);
    while (*link != slot)
        link = &(*link)->next_in_bucket;
    *link = slot->next_in_bucket;
    slot->owner = NULL;
    if (!slot->holds) {
        take_from_unheld(cache, slot);
        make_spare(cache, slot);
    }
}

static void evict_to(struct cache *cache, size_t count)
{
    for (size_t cheap = 0; cheap < COUNT_OF(cache->unheld); cheap++)
        while (cache->in_use > count && !TAILQ_EMPTY(&cache->unheld[cheap]))
            unlist(cache, TAILQ_FIRST(&cache->unheld[cheap]));
}

static void add_block(struct cache *cache)
{
    struct block *block = NEW(struct block);
    block->allocation = alloc_bytes(BLOCK_SLOTS * UNIT_MOST_SIZE + PAGE_BYTES);
    uint8_t *memory = block->allocation + (PAGE_BYTES - (uintptr_t)block->allocation % PAGE_BYTES);
    for (size_t i = 0; i < BLOCK_SLOTS; i++) {
        block->slots[i].data = memory + i * UNIT_MOST_SIZE;
        TAILQ_INSERT_TAIL(&cache->spare, &block->slots[i], link);
    }
    block->next = cache->blocks;
    cache->blocks = block;
}

struct cache *cache_create(size_t slots)
{
    struct cache *cache = NEW(struct cache);
    pthread_mutex_init(&cache->lock, NULL);
    TAILQ_INIT(&cache->unheld[false]);
    TAILQ_INIT(&cache->unheld[true]);
    TAILQ_INIT(&cache->spare);
    cache_resize(cache, slots);
    return cache;
}

void cache_destroy(struct cache *cache)
{
    for (struct block *block = cache->blocks, *next; block; block = next) {
        next = block->next;
        free(block->allocation);
        free(block);
    }
    pthread_mutex_destroy(&cache->lock);
    free(cache->buckets);
    free(cache);
}

void cache_resize(struct cache *cache, size_t slots)
{
    pthread_mutex_lock(&cache->lock);
    cache->limit = slots;
    for (cache->bucket_bits = 8; (size_t)1 << cache->bucket_bits < slots;)
        cache->bucket_bits++;
    free(cache->buckets);
    cache->buckets = alloc_zeroed((size_t)1 << cache->bucket_bits, sizeof(struct cached *));
    for (struct block *block = cache->blocks; block; block = block->next)
        for (size_t i = 0; i < BLOCK_SLOTS; i++)
            if (block->slots[i].owner)
                list_slot(cache, &block->slots[i]);
    evict_to(cache, slots);
    pthread_mutex_unlock(&cache->lock);
}

size_t cache_slots_in_use(struct cache *cache)
{
    pthread_mutex_lock(&cache->lock);
    size_t count = cache->in_use;
    pthread_mutex_unlock(&cache->lock);
    return count;
}

struct cached *cache_find(struct cache *cache, const void *owner, uint32_t unit)
{
    pthread_mutex_lock(&cache->lock);
    struct cached *slot = look_up(cache, owner, unit);
    if (slot && slot->holds++ == 0)
        take_from_unheld(cache, slot);
    pthread_mutex_unlock(&cache->lock);
    return slot;
}

struct cached *cache_take(struct cache *cache, uint32_t unit)
{
    pthread_mutex_lock(&cache->lock);
    if (cache->cheap_unheld >= CHEAP_SLOTS_MOST)
        unlist(cache, TAILQ_FIRST(&cache->unheld[true]));
    evict_to(cache, cache->limit - 1);
    if (TAILQ_EMPTY(&cache->spare))
        add_block(cache);
    struct cached *slot = TAILQ_FIRST(&cache->spare);
    TAILQ_REMOVE(&cache->spare, slot, link);
    cache->in_use++;
    *slot = (struct cached){.data = slot->data, .unit = unit, .holds = 1};
    pthread_mutex_unlock(&cache->lock);
    return slot;
}

void cache_publish(struct cache *cache, const void *owner, struct cached *slot)
{
    pthread_mutex_lock(&cache->lock);
    struct cached *old = look_up(cache, owner, slot->unit);
    if (old)
        unlist(cache, old);
    slot->owner = owner;
    list_slot(cache, slot);
    pthread_mutex_unlock(&cache->lock);
}

void cache_hold(struct cache *cache, struct cached *slot)
{
    pthread_mutex_lock(&cache->lock);
    slot->holds++;
    pthread_mutex_unlock(&cache->lock);
}

void cache_release(struct cache *cache, struct cached *slot)
{
    if (!slot)
        return;
    pthread_mutex_lock(&cache->lock);
    if (--slot->holds == 0 && slot->owner) {
        TAILQ_INSERT_TAIL(&cache->unheld[slot->cheap], slot, link);
        cache->cheap_unheld += slot->cheap;
    } else if (slot->holds == 0) {
        make_spare(cache, slot);
    }
    pthread_mutex_unlock(&cache->lock);
}

void cache_forget(struct cache *cache, const void *owner)
{
    pthread_mutex_lock(&cache->lock);
    for (struct block *block = cache->blocks; block; block = block->next)
        for (size_t i = 0; i < BLOCK_SLOTS; i++)
            if (block->slots[i].owner == owner)
                unlist(cache, &block->slots[i]);
    pthread_mutex_unlock(&cache->lock);
}
