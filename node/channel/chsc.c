/* CHANNEL SUBSYSTEM CALL. A block holds a request and then its response; each starts with a length and a code. */
#include "node/channel/css.h"
#include "node/channel/subchannel.h"

enum { REQUEST_LEAST = 16, RESPONSE_HEADER = 8 };

enum response_code {
    RESPONSE_DONE = 0x0001,
    RESPONSE_BAD_REQUEST = 0x0003,
    RESPONSE_UNSUPPORTED = 0x0004,
    RESPONSE_NO_ROOM = 0x0005,
    RESPONSE_BAD_FORMAT = 0x0007,
};

struct call {
    struct channels *channels;
    const uint8_t *request;
    uint8_t *data; /* of the response */
    size_t length, room;
};

/* Zeroed room at the end of the response, or null. */
static uint8_t *extend(struct call *call, size_t length)
{
    if (length > call->room - call->length)
        return NULL;
    call->length += length;
    return memset(call->data + call->length - length, 0, length);
}

static bool has_queues(const struct subchannel *subchannel)
{
    return subchannel->device && subchannel->device->ops->signal_adapter;
}

/* 0 if nothing is on the path. */
static uint8_t path_type(struct channels *channels, uint32_t path)
{
    enum { TYPE_OSA_EXPRESS = 0x11, TYPE_FICON = 0x1A };
    uint8_t type = 0;
    for (uint32_t set = 0; set < CHANNEL_SUBSYSTEMS; set++)
        for (uint32_t unit = 0; unit <= UINT8_MAX && type != TYPE_OSA_EXPRESS; unit++) {
            const struct subchannel *subchannel = subchannel_by_number(channels, set, path << 8 | unit);
            if (subchannel)
                type = has_queues(subchannel) ? TYPE_OSA_EXPRESS : TYPE_FICON;
        }
    return type;
}

static enum response_code describe_paths(struct call *call)
{
    enum { ENTRY_SIZE = 8, VALID = 0x80 };
    const uint8_t first = call->request[7], last = call->request[11];
    if ((call->request[4] & 0x1F) || (call->request[6] & 0x0F))
        return RESPONSE_BAD_FORMAT;
    if (first > last)
        return RESPONSE_BAD_REQUEST;
    for (uint32_t path = first; path <= last; path++) {
        uint8_t *entry = extend(call, ENTRY_SIZE);
        if (!entry)
            return RESPONSE_NO_ROOM;
        entry[2] = path_type(call->channels, path);
        entry[0] = entry[2] ? VALID : 0;
        entry[3] = (uint8_t)path;
    }
    return RESPONSE_DONE;
}

static void describe_subchannel(const struct subchannel *subchannel, uint8_t *entry)
{
    enum { SUBCHANNEL_VALID = 0x80, DEVICE_VALID = 0x40 };
    entry[0] = SUBCHANNEL_VALID;
    if (!subchannel->device)
        return;
    entry[0] |= DEVICE_VALID;
    entry[1] = (uint8_t)subchannel->number;
    store_be16(entry + 2, subchannel->number);
    entry[4] = ONLY_PATH;
    entry[8] = channel_of(subchannel->number);
}

static void describe_queues(const struct subchannel *subchannel, uint8_t *entry)
{
    enum { HAS_QUEUES = 0x80, VALID = 0x40, SIGNAL_INPUT = 0x40, SIGNAL_OUTPUT = 0x20, OUTPUT_QUEUES = 4 };
    entry[0] = VALID;
    if (!has_queues(subchannel))
        return;
    entry[0] |= HAS_QUEUES;
    entry[6] = SIGNAL_INPUT | SIGNAL_OUTPUT;
    entry[9] = 1;
    entry[11] = OUTPUT_QUEUES;
}

/* Answers with a 32-byte entry for each subchannel of a range, with its number at an offset. */
static enum response_code describe_each(struct call *call, void (*describe)(const struct subchannel *, uint8_t *),
                                        size_t number_offset)
{
    enum { ENTRY_SIZE = 32 };
    const struct subchannel_set *set = &call->channels->sets[call->request[5] >> 4 & 3];
    const uint16_t first = load_be16(call->request + 6), last = load_be16(call->request + 10);
    if (first > last)
        return RESPONSE_BAD_REQUEST;
    for (uint32_t index = first; index <= last; index++) {
        uint8_t *entry = extend(call, ENTRY_SIZE);
        if (!entry)
            return RESPONSE_NO_ROOM;
        store_be16(entry + number_offset, (uint16_t)index);
        if (index < set->count)
            describe(set->by_index[index], entry);
    }
    return RESPONSE_DONE;
}

static enum response_code describe_characteristics(struct call *call)
{
    enum { GENERAL_SIZE = 2040, CALL_SIZE = 2032, EXTENDED_MEASUREMENT_BLOCKS = 48 };
    uint8_t *general = extend(call, GENERAL_SIZE + CALL_SIZE);
    if (!general)
        return RESPONSE_NO_ROOM;
    general[EXTENDED_MEASUREMENT_BLOCKS / 8] |= 0x80 >> EXTENDED_MEASUREMENT_BLOCKS % 8;
    return RESPONSE_DONE;
}

/* Every subsystem can always be reached as a subchannel set, so there is nothing to turn on. */
static enum response_code enable_facility(const struct call *call)
{
    enum { MULTIPLE_SUBCHANNEL_SETS = 2 };
    return load_be16(call->request + 6) == MULTIPLE_SUBCHANNEL_SETS ? RESPONSE_DONE : RESPONSE_UNSUPPORTED;
}

static enum response_code answer(struct call *call)
{
    switch (load_be16(call->request + 2)) {
    case 0x0002:
        return describe_paths(call);
    case 0x0004:
        return describe_each(call, describe_subchannel, 6);
    case 0x0010:
        return describe_characteristics(call);
    case 0x0024:
        return describe_each(call, describe_queues, 2);
    case 0x0031:
        return enable_facility(call);
    default:
        return RESPONSE_UNSUPPORTED;
    }
}

bool css_call(struct channels *channels, uint8_t *block)
{
    const uint16_t length = load_be16(block);
    if (length < REQUEST_LEAST || length % 8 || length > CHSC_BLOCK_SIZE - RESPONSE_HEADER)
        return false;
    uint8_t *response = block + length;
    struct call call = {channels, block, response + RESPONSE_HEADER, 0, CHSC_BLOCK_SIZE - RESPONSE_HEADER - length};
    channels_lock(channels);
    const enum response_code code = answer(&call);
    channels_unlock(channels);
    store_be16(response, RESPONSE_HEADER + (code == RESPONSE_DONE ? call.length : 0));
    store_be16(response + 2, code);
    store_be32(response + 4, 0);
    return true;
}
