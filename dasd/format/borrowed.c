#include "dasd/format/borrowed.h"

#include <pthread.h>
#include <stdlib.h>

#include "base/alloc.h"

struct borrowed {
    struct store store;
    struct volume *volume;
    struct blocking *blocking;
    pthread_mutex_t lock;
};

static enum store_result load(struct store *store, uint32_t unit, uint8_t *to, size_t *length, struct error *error)
{
    struct borrowed *borrowed = CONTAINER_OF(store, struct borrowed, store);
    struct span image;
    pthread_mutex_lock(&borrowed->lock);
    enum volume_status status = blocking_begin(borrowed->blocking, &(struct volume_intent){.first_unit = unit});
    if (status == VOLUME_OK) {
        status = blocking_read(borrowed->blocking, unit, &image);
        if (status == VOLUME_OK)
            memcpy(to, image.data, *length = min_size(image.length, store->geometry.unit_size));
        blocking_end(borrowed->blocking);
    }
    pthread_mutex_unlock(&borrowed->lock);
    if (volume_status_check(borrowed->volume, unit, status, error))
        return STORE_FOUND;
    return status == VOLUME_BAD_TRACK ? STORE_DAMAGED : status == VOLUME_UNREACHABLE ? STORE_UNREACHABLE : STORE_FAILED;
}

static void close_borrowed(struct store *store)
{
    struct borrowed *borrowed = CONTAINER_OF(store, struct borrowed, store);
    pthread_mutex_destroy(&borrowed->lock);
    free(borrowed);
}

static const struct store_ops borrowed_ops = {.load = load, .close = close_borrowed};

struct store *borrowed_open(struct volume *volume, struct blocking *blocking)
{
    struct borrowed *borrowed = NEW(struct borrowed);
    struct store *store = &borrowed->store;
    borrowed->volume = volume;
    borrowed->blocking = blocking;
    pthread_mutex_init(&borrowed->lock, NULL);
    store->ops = &borrowed_ops;
    store->geometry = volume->identity;
    store->header = device_header_make(&store->geometry, &(struct image_format){0});
    memcpy(store->header.serial, volume->identity.serial, SERIAL_SIZE);
    store->used_units = store->geometry.units;
    return store;
}
