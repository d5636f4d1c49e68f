/* Sizes as users write them. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Each is 1024 times the one before. */
#define SIZE_UNITS "BKMGTPE"

/* In bytes, up to INT64_MAX: a decimal number of `unit`s, unless it ends with its own. False for a null text too. */
bool parse_size(const char *text, char unit, uint64_t *size);
