/* The 3270 data stream: as much of it as is needed to follow the buffer address. */
#pragma once

#include <stdbool.h>

#include "base/bytes.h"

enum stream_order {
    ORDER_GRAPHIC_ESCAPE = 0x08,
    ORDER_PROGRAM_TAB = 0x05,
    ORDER_SET_BUFFER_ADDRESS = 0x11,
    ORDER_ERASE_UNPROTECTED = 0x12,
    ORDER_INSERT_CURSOR = 0x13,
    ORDER_START_FIELD = 0x1D,
    ORDER_SET_ATTRIBUTE = 0x28,
    ORDER_START_FIELD_EXTENDED = 0x29,
    ORDER_MODIFY_FIELD = 0x2C,
    ORDER_REPEAT = 0x3C,
};

/* Commands as they travel to a client. */
enum remote_command {
    REMOTE_ERASE_UNPROTECTED = 0x6F,
    REMOTE_ERASE_WRITE_ALTERNATE = 0x7E,
    REMOTE_WRITE = 0xF1,
    REMOTE_READ_BUFFER = 0xF2,
    REMOTE_WRITE_STRUCTURED_FIELD = 0xF3,
    REMOTE_ERASE_WRITE = 0xF5,
    REMOTE_READ_MODIFIED = 0xF6,
};

enum { SCREEN_ROWS = 24, SCREEN_COLUMNS = 80, SET_ADDRESS_SIZE = 3, INBOUND_HEADER_SIZE = 3 };

/* Six bits as the graphic character that carries them. */
uint8_t stream_code(unsigned bits);

/* Stores a Set Buffer Address order. */
void stream_set_address(uint8_t order[SET_ADDRESS_SIZE], unsigned address);

/* Where the orders and characters of a write leave the buffer address. */
unsigned stream_address_after(struct span orders, unsigned address);

/* What a read that starts at `address` gets of a whole screen's orders. Read Modified starts at a field. */
struct span stream_from_address(struct span orders, unsigned address, bool modified_fields);
