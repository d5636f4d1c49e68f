#include <stdlib.h>
#include <sys/resource.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "dasd/image/state.h"

/* A write waits at most this long for its sync to start, which leaves the disk the rest of the promised second. */
enum { TICK_NANOSECONDS = NANOSECONDS_PER_SECOND / 4 };

static void *tick(void *context)
{
    struct image_pool *pool = context;
    pthread_setname_np(pthread_self(), "images");
    pthread_mutex_lock(&pool->lock);
    while (!pool->ended) {
        uint64_t now = clock_now(), next = now + TICK_NANOSECONDS;
        struct image *image;
        LIST_FOREACH(image, &pool->images, link)
        image_tick(image, now);
        pthread_cond_clockwait(&pool->ending, &pool->lock, CLOCK_MONOTONIC,
                               &(struct timespec){next / NANOSECONDS_PER_SECOND, next % NANOSECONDS_PER_SECOND});
    }
    pthread_mutex_unlock(&pool->lock);
    return NULL;
}

/* A volume takes a descriptor for each file and one for its journal. */
static void allow_many_files(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) != 0)
        return;
    limit.rlim_cur = limit.rlim_max;
    setrlimit(RLIMIT_NOFILE, &limit);
}

struct image_pool *image_pool_create(struct file_layer *layer)
{
    struct image_pool *pool = NEW(struct image_pool);
    allow_many_files();
    pool->layer = layer;
    pool->cache = cache_create(1);
    pool->foreground = workers_create();
    pool->background = workers_create();
    pool_reset_settings(pool);
    pthread_mutex_init(&pool->lock, NULL);
    pthread_cond_init(&pool->ending, NULL);
    if (pthread_create(&pool->ticker, NULL, tick, pool) != 0)
        abort();
    return pool;
}

void image_pool_destroy(struct image_pool *pool)
{
    pthread_mutex_lock(&pool->lock);
    pool->ended = true;
    pthread_cond_signal(&pool->ending);
    pthread_mutex_unlock(&pool->lock);
    pthread_join(pool->ticker, NULL);
    workers_destroy(pool->foreground);
    workers_destroy(pool->background);
    cache_destroy(pool->cache);
    pthread_cond_destroy(&pool->ending);
    pthread_mutex_destroy(&pool->lock);
    free(pool);
}

char *image_pool_counters(struct image_pool *pool)
{
    uintmax_t volumes = 0, hits = 0, misses = 0, writes = 0;
    struct image *image;
    pthread_mutex_lock(&pool->lock);
    LIST_FOREACH(image, &pool->images, link)
    {
        pthread_mutex_lock(&image->lock);
        volumes++;
        hits += image->hits;
        misses += image->misses;
        writes += image->written;
        pthread_mutex_unlock(&image->lock);
    }
    pthread_mutex_unlock(&pool->lock);
    return alloc_format("%ju volumes: %ju cache hits, %ju misses, %ju writes; %zu of %zu slots in use, %zu changed",
                        volumes, hits, misses, writes, cache_slots_in_use(pool->cache), (size_t)pool->cache_slots,
                        (size_t)pool->changed_slots);
}
