/* Ranges of guest addresses, as commands take them. */
#pragma once

#include <stdint.h>

#include "base/error.h"

struct range {
    uint64_t first, last;
};

/* FIRST-LAST, FIRST:LAST, FIRST.LENGTH, or FIRST alone for `usual_length` bytes; all hexadecimal. */
bool parse_range(const char *text, uint64_t usual_length, struct range *range, struct error *error);
