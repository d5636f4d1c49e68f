#include "ctc/ctce/frame.h"

enum { HAS_INBOUND = 0x8001, STATE_BITS = 0x07 };

/* Both headers and the greeting hold these three together: the length, the device number, the subsystem id. */
static size_t sender_offset(enum dialect dialect)
{
    return dialect == DIALECT_3 ? 6 : 8;
}

static void store_sender(uint8_t *bytes, uint16_t length, uint16_t number, uint8_t subsystem)
{
    store_le16(bytes, length);
    store_le16(bytes + 2, number);
    store_le16(bytes + 4, subsystem << 1 | 1);
}

void frame_encode(const struct frame *frame, enum dialect dialect, uint8_t *bytes)
{
    memset(bytes, 0, frame_header_size(dialect));
    bytes[0] = frame->code;
    bytes[1] = (uint8_t)frame->state;
    store_le16(bytes + 2, frame->count);
    store_le16(bytes + 4, frame->sequence);
    store_sender(bytes + sender_offset(dialect), frame->length, frame->number, frame->subsystem);
}

struct frame frame_decode(const uint8_t *bytes, enum dialect dialect)
{
    const uint8_t *sender = bytes + sender_offset(dialect);
    return (struct frame){.code = bytes[0],
                          .state = (enum side_state)min_size(bytes[1] & STATE_BITS, SIDE_NOT_READY),
                          .count = load_le16(bytes + 2),
                          .sequence = load_le16(bytes + 4),
                          .length = load_le16(sender),
                          .number = load_le16(sender + 2),
                          .subsystem = sender[4] >> 1};
}

void greeting_encode(const struct greeting *greeting, uint16_t frame_length, uint8_t *bytes)
{
    store_le16(bytes, greeting->has_inbound ? HAS_INBOUND : 0);
    store_le16(bytes + 2, greeting->port);
    store_le32(bytes + 4, greeting->your_address);
    store_sender(bytes + sender_offset(DIALECT_4), frame_length, greeting->number, greeting->subsystem);
    store_le16(bytes + 14, greeting->wanted_number);
}

struct greeting greeting_decode(const uint8_t *bytes)
{
    return (struct greeting){.has_inbound = load_le16(bytes) == HAS_INBOUND,
                             .port = load_le16(bytes + 2),
                             .your_address = load_le32(bytes + 4),
                             .number = load_le16(bytes + 10),
                             .subsystem = bytes[12] >> 1,
                             .wanted_number = load_le16(bytes + 14)};
}
