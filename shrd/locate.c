#include "shrd/locate.h"

#include <pthread.h>
#include <stdlib.h>
#include <sys/queue.h>
#include <sys/stat.h>

#include "base/alloc.h"
#include "dasd/identity.h"
#include "dasd/lease.h"
#include "shrd/operands.h"

/* An image that is open, so that another path to it can share it. */
struct open_image {
    LIST_ENTRY(open_image) link;
    char *key;
    struct arbiter *arbiter;
    uint32_t paths;
};

struct locator {
    struct image_pool *images;
    struct client_pool clients;
    pthread_mutex_t lock;
    LIST_HEAD(, open_image) open;
};

struct locator *locator_create(struct loop *loop, struct workers *workers, struct image_pool *images)
{
    struct locator *locator = NEW(struct locator);
    locator->images = images;
    client_pool_prepare(&locator->clients, loop, workers);
    pthread_mutex_init(&locator->lock, NULL);
    return locator;
}

void locator_destroy(struct locator *locator)
{
    pthread_mutex_destroy(&locator->lock);
    free(locator);
}

struct client_pool *locator_clients(struct locator *locator)
{
    return &locator->clients;
}

static bool complete(struct volume_identity *identity, const struct disk_operands *operands, struct error *error)
{
    identity->fakes_writes = operands->fakes_writes;
    if (operands->serial)
        memcpy(identity->serial, operands->serial, sizeof identity->serial);
    return identity_complete(identity, operands->control_unit, error);
}

bool locate_check(const struct locate_request *request, struct error *error)
{
    struct disk_operands operands;
    struct volume_identity identity;
    return operands_parse(request, &operands, error) &&
           (operands.remote ||
            (image_probe(&operands.image, &identity, error) && complete(&identity, &operands, error)));
}

static struct arbiter *open_remote(struct locator *locator, const struct disk_operands *operands, struct error *error)
{
    struct volume *client = client_create(&locator->clients, &operands->client);
    struct volume *volume = client;
    if (operands->image.shadows && !(volume = image_open_over(locator->images, client, &operands->image, error))) {
        client->ops->close(client, NULL);
        return NULL;
    }
    struct arbiter *arbiter = arbiter_create(volume);
    if (operands->image.shadows)
        lease_set_home(arbiter, operands->image.shadows);
    client_start(client);
    return arbiter;
}

static struct arbiter *open_image(struct locator *locator, const struct disk_operands *operands, struct error *error)
{
    struct volume *volume = image_open(locator->images, &operands->image, error);
    if (!volume)
        return NULL;
    if (!complete(&volume->identity, operands, error)) {
        volume->ops->close(volume, &(struct error){""});
        return NULL;
    }
    struct arbiter *arbiter = arbiter_create(volume);
    lease_set_home(arbiter, operands->image.shadows ? operands->image.shadows : operands->image.path);
    return arbiter;
}

static const char *or_empty(const char *text)
{
    return text ? text : "";
}

/* Equal for statements that name one file in the same way. If they differ, the image's lock decides. */
static char *sharing_key(const struct disk_operands *operands)
{
    const struct image_options *image = &operands->image;
    struct stat file;
    if (stat(image->path, &file) != 0)
        return alloc_string("");
    return alloc_format("%ju %ju %d %d %d %u %u %u %s %s %s", (uintmax_t)file.st_dev, (uintmax_t)file.st_ino,
                        image->access, image->sync_always, operands->fakes_writes, image->device_type, image->origin,
                        image->blocks, or_empty(operands->control_unit), or_empty(operands->serial),
                        or_empty(image->shadows));
}

static struct arbiter *open_local(struct locator *locator, const struct disk_operands *operands, struct error *error)
{
    char *key = sharing_key(operands);
    struct open_image *open = LIST_FIRST(&locator->open);
    while (open && strcmp(open->key, key) != 0)
        open = LIST_NEXT(open, link);
    struct arbiter *arbiter = open ? arbiter_retain(open->arbiter) : open_image(locator, operands, error);
    if (arbiter && !open) {
        open = NEW(struct open_image);
        *open = (struct open_image){.key = alloc_string(key), .arbiter = arbiter};
        LIST_INSERT_HEAD(&locator->open, open, link);
    }
    if (open)
        open->paths++;
    free(key);
    return arbiter;
}

struct arbiter *locate_open(struct locator *locator, const struct locate_request *request, struct error *error)
{
    struct disk_operands operands;
    if (!operands_parse(request, &operands, error))
        return NULL;
    if (operands.remote)
        return open_remote(locator, &operands, error);
    pthread_mutex_lock(&locator->lock);
    struct arbiter *arbiter = open_local(locator, &operands, error);
    pthread_mutex_unlock(&locator->lock);
    return arbiter;
}

bool locate_close(struct locator *locator, struct arbiter *arbiter, struct error *error)
{
    pthread_mutex_lock(&locator->lock);
    struct open_image *open = LIST_FIRST(&locator->open);
    while (open && open->arbiter != arbiter)
        open = LIST_NEXT(open, link);
    if (open && --open->paths == 0) {
        LIST_REMOVE(open, link);
        free(open->key);
        free(open);
    }
    pthread_mutex_unlock(&locator->lock);
    return arbiter_release(arbiter, error);
}
