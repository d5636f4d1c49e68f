/* Channel command words, in both formats. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/bytes.h"

enum { CCW_SIZE = 8 };

enum ccw_flag {
    CCW_CHAIN_DATA = 0x80,
    CCW_CHAIN_COMMAND = 0x40,
    CCW_SUPPRESS_LENGTH = 0x20,
    CCW_SKIP = 0x10,
    CCW_INTERRUPT = 0x08,
    CCW_INDIRECT = 0x04,
    CCW_SUSPEND = 0x02,
    CCW_MODIFIED_INDIRECT = 0x01,
};

struct ccw {
    uint8_t code, flags;
    uint16_t count;
    uint32_t address;
};

/* Format 0 is code, 24-bit address, flags, an unused byte, count. Format 1 is code, flags, count, address. */
static inline struct ccw ccw_decode(const uint8_t *bytes, bool format1)
{
    if (format1)
        return (struct ccw){bytes[0], bytes[1], load_be16(bytes + 2), load_be32(bytes + 4)};
    return (struct ccw){bytes[0], bytes[4], load_be16(bytes + 6), load_be32(bytes) & 0xFFFFFF};
}

static inline bool code_is_invalid(uint8_t code)
{
    return (code & 0x0F) == 0x00;
}

static inline bool code_is_transfer(uint8_t code)
{
    return (code & 0x0F) == 0x08;
}

static inline bool code_is_backward(uint8_t code)
{
    return (code & 0x0F) == 0x0C;
}

static inline bool code_is_write(uint8_t code)
{
    return (code & 0x03) == 0x01;
}

static inline bool code_is_control(uint8_t code)
{
    return (code & 0x03) == 0x03;
}

static inline bool code_is_input(uint8_t code)
{
    return (code & 0x01) == 0;
}
