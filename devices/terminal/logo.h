/* The first screen that a 3270 client sees. */
#pragma once

#include "base/text.h"
#include "devices/driver.h"

enum { LOGO_RECORD_MOST = 4096 };

struct logo_context {
    const struct device_services *services;
    const struct device *device;
    const char *client_type;
};

/* Reads and checks a logo file, a word for each line. */
bool logo_read(const char *path, struct words *logo, struct error *error);

/* Each returns an Erase/Write record in `record`. A logo with no lines is the built-in one. */
struct span logo_draw(const struct words *logo, const struct logo_context *context, uint8_t record[LOGO_RECORD_MOST]);
struct span logo_notice(const char *text, uint8_t record[LOGO_RECORD_MOST]);
