/* Whole-buffer zlib (RFC 1950) and bzip2 streams. Any thread may call. */
#pragma once

#include <stdbool.h>

#include "base/bytes.h"

/* The values are those of Hercules' files and wire. */
enum compression { COMPRESSION_NONE, COMPRESSION_ZLIB, COMPRESSION_BZIP2 };

enum { COMPRESSION_DEFAULT_LEVEL = -1 };

/* The stream's length, or 0 if it would pass `room` or the method is none. Levels run from 1 to 9. */
size_t compress_bytes(enum compression method, int level, struct span from, uint8_t *to, size_t room);

/* False if the stream is damaged or would pass `room`. Bytes after the stream are ignored; none copies. */
bool expand_bytes(enum compression method, struct span from, uint8_t *to, size_t room, size_t *length);

/* The same for zlib or bzip2, and shortens `from` to the stream. */
bool expand_stream(enum compression method, struct span *from, uint8_t *to, size_t room, size_t *length);

const char *compression_name(enum compression method);

/* Continues a CRC-32. */
uint32_t checksum_bytes(uint32_t so_far, struct span bytes);
