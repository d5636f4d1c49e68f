/* The contents of a newly initialized volume. */
#pragma once

#include "dasd/create.h"

enum { VOLUME_SERIAL_SIZE = 6 };

struct blank_volume {
    struct volume_identity geometry;
    const char *serial;     /* null for a raw volume, with no label and no IPL records */
    bool linux_layout;      /* a 3390 as Linux formats one, with an empty VTOC */
    bool basic_control;     /* IPL ends in a wait with a BC-mode PSW, not an EC-mode one */
    bool machine_checks_on; /* in that PSW */
};

bool blank_check_serial(const char *serial, struct error *error);

/* As an image_source's `fill`, with a struct blank_volume for its context. */
bool blank_fill(void *context, uint32_t unit, uint8_t *to, size_t *length, struct error *error);

/* The null track that a format must have for such a volume. */
enum null_track blank_null_track(const struct blank_volume *volume);
