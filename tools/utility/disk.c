#include "tools/utility/disk.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "base/log.h"
#include "base/parse.h"
#include "dasd/blocking.h"
#include "dasd/image.h"

struct disk {
    struct image_pool *pool;
    struct volume *volume;
    struct blocking *blocking;
};

bool disk_name_option(struct disk_name *name, const char *word)
{
    const char *shadows = parse_option(word, "sf"), *key = parse_option(word, "key");
    if (shadows)
        name->shadows = shadows;
    if (key)
        name->key = key;
    return shadows || key;
}

struct disk *disk_open(const struct disk_name *name, enum disk_use use, struct error *error)
{
    struct disk *disk = NEW(struct disk);
    disk->pool = image_pool_create(NULL);
    image_pool_configure(disk->pool, "cache=16M", error);
    struct image_options options = {
        .path = name->name, .shadows = name->shadows, .access = use == DISK_READ ? IMAGE_READ : IMAGE_WRITE};
    disk->volume = image_open(disk->pool, &options, error);
    if (!disk->volume) {
        image_pool_destroy(disk->pool);
        free(disk);
        return NULL;
    }
    disk->blocking = blocking_create(disk->volume);
    return disk;
}

bool disk_close(struct disk *disk, struct error *error)
{
    if (!disk)
        return true;
    bool done = disk->volume->ops->close(disk->volume, error);
    blocking_destroy(disk->blocking);
    image_pool_destroy(disk->pool);
    free(disk);
    return done;
}

struct volume *disk_volume(const struct disk *disk)
{
    return disk->volume;
}

/* An image logs why a call failed, and that says more than the status does. */
static bool explain(const struct disk *disk, uint32_t unit, enum volume_status status, struct log_capture *logged,
                    struct error *error)
{
    log_capture_end(logged);
    bool done = volume_status_check(disk->volume, unit, status, error);
    const char *cause = logged->length ? strchr(logged->text, ' ') : NULL;
    if (!done && cause)
        error_set(error, "%.*s", (int)strcspn(cause + 1, "\n"), cause + 1);
    free(logged->text);
    return done;
}

bool disk_read(struct disk *disk, uint32_t unit, struct span *image, struct error *error)
{
    struct log_capture logged = {.quiet = true};
    log_capture_begin(&logged);
    return explain(disk, unit, blocking_read(disk->blocking, unit, image), &logged, error);
}

bool disk_write(struct disk *disk, uint32_t unit, uint32_t offset, struct span bytes, struct error *error)
{
    struct log_capture logged = {.quiet = true};
    log_capture_begin(&logged);
    return explain(disk, unit, blocking_write(disk->blocking, unit, offset, bytes), &logged, error);
}

bool disk_used(struct disk *disk, uint32_t *count, struct error *error)
{
    return volume_status_check(disk->volume, VOLUME_NO_UNIT, blocking_used(disk->blocking, count), error);
}
