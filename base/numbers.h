/* Device numbers as users write them. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "base/error.h"

enum { SUBSYSTEM_MOST = 3 };

struct device_numbers {
    uint8_t subsystem;
    size_t count;
    uint16_t *items; /* the caller frees them */
};

/* [SUBSYSTEM:]NUMBER, in hexadecimal. */
bool parse_device_number(const char *text, uint8_t *subsystem, uint16_t *number, struct error *error);

/* [SUBSYSTEM:]PART[,PART...], where a part is NUMBER, FIRST-LAST or FIRST.COUNT with the count in decimal. */
bool parse_device_numbers(const char *text, struct device_numbers *numbers, struct error *error);
