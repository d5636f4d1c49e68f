#include "ctc/mpc.h"

enum { TRANSPORT_MARK = 0x00E00000, ELEMENT_MARK = 0x04, DATA_IS_IN_MESSAGE = 0x01, DATA_IS_APART = 0x02 };

static bool holds(struct span bytes, size_t offset, size_t length)
{
    return offset <= bytes.length && length <= bytes.length - offset;
}

bool mpc_open(struct mpc_reader *reader, struct span message, uint8_t *joined)
{
    if (message.length < MPC_TRANSPORT_SIZE || load_be32(message.data) != TRANSPORT_MARK)
        return false;
    reader->message = message;
    reader->next = load_be32(message.data + 8);
    reader->joined = joined;
    reader->data_left = message.length;
    return true;
}

/* Requests may point at the same bytes, but cannot come to more data than the message could hold. */
static bool join_data(struct mpc_reader *reader, const uint8_t *locators, size_t count, struct span *data)
{
    *data = (struct span){reader->joined, 0};
    for (const uint8_t *locator = locators; count--; locator += MPC_LOCATOR_SIZE) {
        const size_t length = load_be32(locator) & 0xFFFFFF, offset = load_be32(locator + 4);
        if (!holds(reader->message, offset, length) || length + MPC_LOCATOR_SIZE > reader->data_left)
            return false;
        reader->data_left -= length + MPC_LOCATOR_SIZE;
        memcpy(reader->joined + data->length, reader->message.data + offset, length);
        data->length += length;
    }
    return true;
}

bool mpc_next(struct mpc_reader *reader, struct mpc_request *request)
{
    const size_t at = reader->next;
    if (!at || !holds(reader->message, at, MPC_REQUEST_SIZE))
        return false;
    const uint8_t *header = reader->message.data + at;
    const size_t count = load_be16(header + 6), locators = at + load_be16(header + 16);
    reader->next = load_be32(header) >= at + MPC_REQUEST_SIZE ? load_be32(header) : 0;
    *request = (struct mpc_request){.type = header[4],
                                    .protocol = header[5],
                                    .sequence = load_be32(header + 8),
                                    .acknowledged = load_be32(header + 12),
                                    .token = load_be32(header + 24)};
    return holds(reader->message, locators, count * MPC_LOCATOR_SIZE) &&
           join_data(reader, reader->message.data + locators, count, &request->data);
}

void mpc_write_headers(uint8_t *message, uint32_t sequence, uint16_t page_size, const struct mpc_request *request)
{
    const uint32_t length = (uint32_t)request->data.length;
    uint8_t *header = message + MPC_TRANSPORT_SIZE, *locator = header + MPC_REQUEST_SIZE;
    memset(message, 0, MPC_HEADERS_SIZE);
    store_be32(message, TRANSPORT_MARK);
    store_be32(message + 4, sequence);
    store_be32(message + 8, MPC_TRANSPORT_SIZE);
    store_be32(message + 12, MPC_HEADERS_SIZE + length);
    store_be16(message + 16, page_size);
    store_be16(message + 18, 1);

    header[4] = request->type;
    header[5] = request->protocol;
    store_be16(header + 6, 1);
    store_be32(header + 8, request->sequence);
    store_be32(header + 12, request->acknowledged);
    store_be16(header + 16, MPC_REQUEST_SIZE);
    store_be16(header + 18, (uint16_t)length);
    store_be32(header + 20, length << 8 | MPC_TOKEN_MARK);
    store_be32(header + 24, request->token);

    store_be32(locator, DATA_IS_IN_MESSAGE << 24 | length);
    store_be32(locator + 4, MPC_HEADERS_SIZE);
}

void mpc_move_data(uint8_t *message, uint32_t offset)
{
    uint8_t *header = message + MPC_TRANSPORT_SIZE, *locator = header + MPC_REQUEST_SIZE;
    store_be32(message + 12, MPC_HEADERS_SIZE);
    store_be16(header + 18, 0);
    locator[0] = DATA_IS_APART;
    store_be32(locator + 4, offset);
}

uint16_t mpc_unit_code(struct span unit)
{
    return unit.length >= MPC_UNIT_HEADER_SIZE ? load_be16(unit.data + 2) : 0;
}

struct span mpc_element(struct span unit, enum mpc_element_kind kind, size_t least)
{
    size_t at = unit.length >= MPC_UNIT_HEADER_SIZE ? load_be16(unit.data) : unit.length;
    for (size_t length; holds(unit, at, MPC_ELEMENT_HEADER_SIZE); at += length) {
        length = load_be16(unit.data + at);
        if (length < MPC_ELEMENT_HEADER_SIZE || !holds(unit, at, length))
            break;
        if (unit.data[at + 3] == kind && length >= MPC_ELEMENT_HEADER_SIZE + least)
            return (struct span){unit.data + at + MPC_ELEMENT_HEADER_SIZE, length - MPC_ELEMENT_HEADER_SIZE};
    }
    return (struct span){0};
}

uint32_t mpc_token(struct span unit, enum mpc_element_kind kind)
{
    const struct span element = mpc_element(unit, kind, 5);
    return element.length ? load_be32(element.data + 1) : 0;
}

void mpc_begin_unit(struct mpc_unit *unit, enum mpc_unit_code code)
{
    *unit = (struct mpc_unit){.length = MPC_UNIT_HEADER_SIZE};
    store_be16(unit->bytes, MPC_UNIT_HEADER_SIZE);
    store_be16(unit->bytes + 2, code);
}

uint8_t *mpc_add_element(struct mpc_unit *unit, enum mpc_element_kind kind, size_t length)
{
    uint8_t *element = unit->bytes + unit->length;
    store_be16(element, (uint16_t)(MPC_ELEMENT_HEADER_SIZE + length));
    element[2] = ELEMENT_MARK;
    element[3] = kind;
    unit->length += MPC_ELEMENT_HEADER_SIZE + length;
    store_be16(unit->bytes + 4, (uint16_t)(unit->length - MPC_UNIT_HEADER_SIZE));
    return element + MPC_ELEMENT_HEADER_SIZE;
}

static void store_token(uint8_t *field, uint32_t token)
{
    field[0] = MPC_TOKEN_MARK;
    store_be32(field + 1, token);
}

void mpc_add_token(struct mpc_unit *unit, enum mpc_element_kind kind, uint32_t token)
{
    store_token(mpc_add_element(unit, kind, 5), token);
}

void mpc_add_filter(struct mpc_unit *unit, uint8_t protocol, uint8_t form, uint32_t token)
{
    uint8_t *filter = mpc_add_element(unit, MPC_FILTER, 7);
    filter[0] = protocol;
    filter[1] = form;
    store_token(filter + 2, token);
}
