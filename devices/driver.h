/* How a device statement becomes a device. */
#pragma once

#include "devices/device.h"

/* What the devices of one node share. It outlives them. */
struct device_services {
    struct loop *loop;
    struct workers *workers;
    struct link_registry *links;
    struct locator *locator; /* of disk volumes */
    struct image_pool *images;
    struct symbols *symbols;

    /* Made by device_services_start. */
    struct codepage *codepage;
    struct device_settings *settings;
    struct keyboards *keyboards;
    struct terminals *terminals;
};

struct device_statement {
    uint8_t subsystem;
    uint16_t number;
    const char *type; /* in upper case */
    size_t count;
    const char *const *operands;
    struct symbols *symbols; /* for files that the operands name; may be null */
};

struct device_driver {
    /* Whether this driver makes devices of a type, such as "3390" or "3215-C". */
    bool (*handles)(const char *type);
    /* Finds what `open` would refuse, but opens no socket and no file for writing. */
    bool (*check)(const struct device_statement *statement, struct error *error);
    /* Does not wait for a peer to come up. The caller adds the file, line and device number to an error. */
    struct device *(*open)(const struct device_statement *statement, const struct device_services *services,
                           struct error *error);
};
