/* CTCE on the wire. Numbers are little-endian, as Hercules sends them on every host that is still in use. */
#pragma once

#include <stdbool.h>

#include "base/bytes.h"

enum dialect { DIALECT_UNKNOWN, DIALECT_3, DIALECT_4 };

enum side_state { SIDE_PREPARE, SIDE_CONTROL, SIDE_READ, SIDE_WRITE, SIDE_AVAILABLE, SIDE_NOT_READY };

enum { FRAME_HEADER_MOST = 16, FRAME_DATA_MOST = 0xFFFF, GREETING_SIZE = 16 };

struct frame {
    uint8_t code;
    enum side_state state; /* the sender's, after the command */
    uint16_t count, sequence;
    uint16_t length; /* with the header */
    uint16_t number;
    uint8_t subsystem;
};

static inline size_t frame_header_size(enum dialect dialect)
{
    return dialect == DIALECT_3 ? 12 : 16;
}

void frame_encode(const struct frame *frame, enum dialect dialect, uint8_t *bytes);
struct frame frame_decode(const uint8_t *bytes, enum dialect dialect);

enum { WANTS_ANY_DEVICE = 0xFFFF };

/* What opens a connection in dialect 4. */
struct greeting {
    bool has_inbound;
    uint16_t port;         /* that the sender listens on */
    uint32_t your_address; /* the last four bytes, as a little-endian number */
    uint16_t number;
    uint8_t subsystem;
    uint16_t wanted_number; /* our extension: Hercules sends 0 */
};

/* With a key, this precedes the greeting, and the greeting comes again once the stream is encrypted. */
#define KEYED_MARK "HXK1"
enum { KEYED_MARK_SIZE = sizeof KEYED_MARK - 1 };

void greeting_encode(const struct greeting *greeting, uint16_t frame_length, uint8_t *bytes);
struct greeting greeting_decode(const uint8_t *bytes);
