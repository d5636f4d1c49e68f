#pragma once

#include <stdio.h>

#include "base/bytes.h"

/* Prints lines of 16 bytes in hexadecimal and as EBCDIC text, numbered from `offset`. Repeated lines become a star. */
void dump_bytes(FILE *stream, struct span bytes, uint64_t offset);
