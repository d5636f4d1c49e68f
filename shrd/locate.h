/* Turns the operands of a disk statement into a volume, so that a device never knows whether it is local or remote. */
#pragma once

#include "base/loop.h"
#include "base/workers.h"
#include "dasd/arbiter.h"
#include "dasd/pool.h"

/* What the volumes of one process share. It outlives them. */
struct locator;

struct locator *locator_create(struct loop *loop, struct workers *workers, struct image_pool *images);
void locator_destroy(struct locator *locator);

/* The process's name at its servers, and the limit on its cache of remote volumes. */
struct client_pool *locator_clients(struct locator *locator);

struct locate_request {
    uint16_t device_type;   /* 0x3390, or 0 for whatever the image is */
    uint16_t device_number; /* the default for the server's */
    /* A file or HOST[:PORT[:DEVNUM]], then every option. */
    size_t count;
    const char *const *operands;
};

/* Finds what `locate_open` would refuse, but opens no socket and no file for writing. */
bool locate_check(const struct locate_request *request, struct error *error);

/* The identity is complete, `cu=` included. A remote volume is not waited for: it is `identified` later, and until
 * then its `begin` is pending. Statements that name one file get one arbiter. Any thread but the loop's may call. */
struct arbiter *locate_open(struct locator *locator, const struct locate_request *request, struct error *error);

/* Once for each `locate_open`, after closing the users that came with it. Blocks. */
bool locate_close(struct locator *locator, struct arbiter *arbiter, struct error *error);
