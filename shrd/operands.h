/* The operands of a disk statement. */
#pragma once

#include "dasd/image.h"
#include "shrd/client.h"
#include "shrd/locate.h"

/* The strings point into the request. */
struct disk_operands {
    bool remote;
    struct image_options image; /* for a remote volume, only what concerns its shadow files */
    struct client_options client;
    const char *control_unit, *serial;
    bool fakes_writes;
};

/* Also reads the key file, if one is named. */
bool operands_parse(const struct locate_request *request, struct disk_operands *operands, struct error *error);
