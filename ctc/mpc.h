/* Multi-path channel messages, which QETH and PTP use. A message is a transport header, then one or more request
 * headers, each with protocol headers that locate its data. All offsets count from the transport header, except that
 * of the protocol headers, which counts from their request header. */
#pragma once

#include <stdbool.h>

#include "base/bytes.h"

enum { MPC_TRANSPORT_SIZE = 20, MPC_REQUEST_SIZE = 36, MPC_LOCATOR_SIZE = 8 };
enum { MPC_HEADERS_SIZE = MPC_TRANSPORT_SIZE + MPC_REQUEST_SIZE + MPC_LOCATOR_SIZE };

enum mpc_type { MPC_TO_PROTOCOL = 0x41, MPC_TO_MANAGER = 0x81, MPC_TO_CONNECTION = 0xC1 };

enum { MPC_TOKEN_MARK = 0x05 };

/* The tokens by which a guest addresses our side. */
enum { MPC_OWN_ISSUER = 0x48500001, MPC_OWN_MANAGER, MPC_OWN_DATA, MPC_OWN_FILTER };

struct mpc_request {
    uint8_t type, protocol;
    uint32_t sequence, acknowledged;
    uint32_t token; /* the receiver's */
    struct span data;
};

/* Visits the requests of one message. */
struct mpc_reader {
    struct span message;
    size_t next, data_left;
    uint8_t *joined; /* room for the message's length: data that is in several pieces is put together here */
};

/* False if the bytes are not a message. */
bool mpc_open(struct mpc_reader *reader, struct span message, uint8_t *joined);
/* False at the end, or at a request that does not lie within the message. */
bool mpc_next(struct mpc_reader *reader, struct mpc_request *request);

/* Writes the MPC_HEADERS_SIZE bytes of a message of one request. Its data follows them. */
void mpc_write_headers(uint8_t *message, uint32_t sequence, uint16_t page_size, const struct mpc_request *request);
/* Changes those headers to say that the data is apart from them, at an offset. */
void mpc_move_data(uint8_t *message, uint32_t offset);

/* The data of a control request is a unit: a 12-byte header with its code, then elements. An element starts with
 * its length (two bytes), 04 and its kind. */
enum { MPC_UNIT_HEADER_SIZE = 12, MPC_ELEMENT_HEADER_SIZE = 4, MPC_UNIT_MOST = 192 };

enum mpc_unit_code {
    MPC_ENABLE = 0x4102,
    MPC_DISABLE = 0x4103,
    MPC_SET_UP = 0x4104,
    MPC_TAKE_DOWN = 0x4105,
    MPC_CONFIRM = 0x4106,
    MPC_ACTIVATE = 0x4360,
};

enum mpc_element_kind {
    MPC_FILTER = 0x01,
    MPC_USER_DATA = 0x02,
    MPC_CONNECTION = 0x04,
    MPC_FILTER_TOKEN = 0x05,
    MPC_FLOW = 0x06,
    MPC_CONFIRMED_FLOW = 0x07,
    MPC_OWN_CONNECTION = 0x08,
    MPC_INTERFACE = 0x0A,
    MPC_DATA_DEVICE = 0x0B,
    MPC_PROTOCOLS = 0x0C,
};

/* 0 if the data is no unit. */
uint16_t mpc_unit_code(struct span unit);
/* What follows an element's header; empty if there is none with at least so many bytes. */
struct span mpc_element(struct span unit, enum mpc_element_kind kind, size_t least);
/* The token in an element that is only that; or 0. */
uint32_t mpc_token(struct span unit, enum mpc_element_kind kind);

struct mpc_unit {
    size_t length;
    uint8_t bytes[MPC_UNIT_MOST];
};

void mpc_begin_unit(struct mpc_unit *unit, enum mpc_unit_code code);
/* Returns the element's zeroed content. */
uint8_t *mpc_add_element(struct mpc_unit *unit, enum mpc_element_kind kind, size_t length);
void mpc_add_token(struct mpc_unit *unit, enum mpc_element_kind kind, uint32_t token);
void mpc_add_filter(struct mpc_unit *unit, uint8_t protocol, uint8_t form, uint32_t token);
