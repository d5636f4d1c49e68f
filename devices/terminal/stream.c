#include "devices/terminal/stream.h"

enum { SIX_BITS = 0x3F, CODED_ADDRESS_MOST = 0xFFF };

uint8_t stream_code(unsigned bits)
{
    const unsigned digit = bits & 0x0F;
    const bool letter_or_digit = (digit >= 1 && digit <= 9 && bits != 0x21) || bits == 0x30;
    return (uint8_t)(bits | (letter_or_digit ? 0xC0 : 0x40));
}

void stream_set_address(uint8_t order[SET_ADDRESS_SIZE], unsigned address)
{
    order[0] = ORDER_SET_BUFFER_ADDRESS;
    if (address > CODED_ADDRESS_MOST) {
        store_be16(order + 1, address & 0x3FFF);
    } else {
        order[1] = stream_code(address >> 6);
        order[2] = stream_code(address & SIX_BITS);
    }
}

/* Returns the length of the order or character at the start, which may run past the end. */
static size_t follow(struct span orders, unsigned *address)
{
    uint8_t at[4] = {0};
    memcpy(at, orders.data, min_size(sizeof at, orders.length));
    switch (at[0]) {
    case ORDER_SET_BUFFER_ADDRESS:
    case ORDER_ERASE_UNPROTECTED:
    case ORDER_REPEAT:
        *address = at[1] > SIX_BITS ? (at[1] & SIX_BITS) << 6 | (at[2] & SIX_BITS) : load_be16(at + 1);
        return at[0] != ORDER_REPEAT ? 3 : at[3] == ORDER_GRAPHIC_ESCAPE ? 5 : 4;
    case ORDER_SET_ATTRIBUTE:
        return 3;
    case ORDER_INSERT_CURSOR:
    case ORDER_PROGRAM_TAB:
        return 1;
    case ORDER_START_FIELD_EXTENDED:
    case ORDER_MODIFY_FIELD:
        ++*address;
        return 2 + 2U * at[1];
    default:
        ++*address;
        return at[0] == ORDER_START_FIELD || at[0] == ORDER_GRAPHIC_ESCAPE ? 2 : 1;
    }
}

static struct span after(struct span orders, size_t length)
{
    length = min_size(length, orders.length);
    return (struct span){orders.data + length, orders.length - length};
}

unsigned stream_address_after(struct span orders, unsigned address)
{
    while (orders.length)
        orders = after(orders, follow(orders, &address));
    return address;
}

struct span stream_from_address(struct span orders, unsigned address, bool modified_fields)
{
    const bool by_field = modified_fields && orders.length && orders.data[0] == ORDER_SET_BUFFER_ADDRESS;
    if (modified_fields && !by_field) /* an unformatted screen sends no nulls, so places cannot be told */
        return orders;
    for (unsigned at = 0; orders.length && (by_field || at < address);) {
        const size_t length = follow(orders, &at);
        if (by_field && orders.data[0] == ORDER_SET_BUFFER_ADDRESS && at >= address)
            break;
        orders = after(orders, length);
    }
    return orders;
}
