#include "ctc/qeth/qdio.h"

#include "ctc/block.h"

enum { BUFFERS = 128, ELEMENTS = 16, ELEMENT_SIZE = 16 };
enum { RECORD_INPUT_COUNT = 5, RECORD_OUTPUT_COUNT = 7, RECORD_INPUT_WORDS = 9, RECORD_OUTPUT_WORDS = 11 };
enum { RECORD_HEADER_SIZE = 64, DESCRIPTOR_SIZE = 32 };

enum buffer_state {
    INPUT_EMPTY = 0x41,
    INPUT_PRIMED = 0x82,
    INPUT_ERROR = 0x8F,
    OUTPUT_PRIMED = 0x62,
    OUTPUT_EMPTY = 0xA1,
    OUTPUT_ERROR = 0xAF,
};

/* An element is flags, two unused bytes, more flags, a length and an address. */
enum element_flag {
    LAST_ELEMENT = 0x40,
    FIRST_FRAGMENT = 0x04,
    MIDDLE_FRAGMENT = 0x08,
    LAST_FRAGMENT = 0x0C,
    FRAGMENT_BITS = 0x0C,
};
enum { WANTS_INTERRUPTION = 0x40 };

struct buffer {
    uint64_t address;
    uint8_t elements[ELEMENTS][ELEMENT_SIZE];
};

static struct qdio_queue describe_queue(const uint8_t *descriptor)
{
    return (struct qdio_queue){.list = load_be64(descriptor + 8),
                               .states = load_be64(descriptor + 16),
                               .list_key = descriptor[28] & 0x0F,
                               .buffer_key = descriptor[29] >> 4,
                               .state_key = descriptor[29] & 0x0F};
}

bool qdio_establish(struct qdio *qdio, struct device *device, struct span record)
{
    if (record.length < RECORD_HEADER_SIZE)
        return false;
    const size_t inputs = record.data[RECORD_INPUT_COUNT], outputs = record.data[RECORD_OUTPUT_COUNT];
    const size_t input_size = record.data[RECORD_INPUT_WORDS] * 4, output_size = record.data[RECORD_OUTPUT_WORDS] * 4;
    const size_t first_output = RECORD_HEADER_SIZE + inputs * input_size;
    if (!inputs || outputs > QDIO_QUEUES_MOST || input_size < DESCRIPTOR_SIZE || output_size < DESCRIPTOR_SIZE ||
        first_output + outputs * output_size > record.length)
        return false;
    qdio->device = device;
    qdio->output_count = (uint32_t)outputs;
    qdio->input = describe_queue(record.data + RECORD_HEADER_SIZE);
    for (size_t i = 0; i < outputs; i++)
        qdio->outputs[i] = describe_queue(record.data + first_output + i * output_size);
    return true;
}

static bool next_is(const struct qdio *qdio, const struct qdio_queue *queue, enum buffer_state wanted)
{
    uint8_t state;
    return device_fetch(qdio->device, queue->state_key, queue->states + queue->next, &state, 1) && state == wanted;
}

static bool fetch_buffer(const struct qdio *qdio, const struct qdio_queue *queue, struct buffer *buffer)
{
    uint8_t entry[8];
    if (!device_fetch(qdio->device, queue->list_key, queue->list + queue->next * sizeof entry, entry, sizeof entry))
        return false;
    buffer->address = load_be64(entry);
    return device_fetch(qdio->device, queue->buffer_key, buffer->address, buffer->elements, sizeof buffer->elements);
}

static void give_back(const struct qdio *qdio, struct qdio_queue *queue, uint8_t state)
{
    device_store(qdio->device, queue->state_key, queue->states + queue->next, &state, 1);
    queue->next = (queue->next + 1) % BUFFERS;
}

static bool drain_buffer(struct qdio *qdio, const struct qdio_queue *queue, const struct buffer *buffer,
                         void (*take)(void *context, struct span bytes), void *context)
{
    size_t joined = 0;
    for (size_t i = 0; i < ELEMENTS; i++) {
        const uint8_t *element = buffer->elements[i];
        const uint32_t length = load_be32(element + 4), fragment = element[0] & FRAGMENT_BITS;
        if (length > sizeof qdio->bytes - joined ||
            !device_fetch(qdio->device, queue->buffer_key, load_be64(element + 8), qdio->bytes + joined, length))
            return false;
        joined += length;
        if (!fragment || fragment == LAST_FRAGMENT) {
            take(context, (struct span){qdio->bytes, joined});
            joined = 0;
        }
        if (element[0] & LAST_ELEMENT)
            break;
    }
    return !joined;
}

bool qdio_drain(struct qdio *qdio, uint32_t index, void (*take)(void *context, struct span bytes), void *context)
{
    struct qdio_queue *queue = &qdio->outputs[index];
    bool interrupts = false;
    for (int turn = 0; turn < BUFFERS && next_is(qdio, queue, OUTPUT_PRIMED); turn++) {
        struct buffer buffer;
        const bool sent = fetch_buffer(qdio, queue, &buffer) && drain_buffer(qdio, queue, &buffer, take, context);
        interrupts |= !sent || (buffer.elements[0][3] & WANTS_INTERRUPTION);
        give_back(qdio, queue, sent ? OUTPUT_EMPTY : OUTPUT_ERROR);
    }
    return interrupts;
}

/* The element after those that a packet would need, from `first` on; or 0 if it does not fit. */
static size_t end_for(const struct buffer *buffer, size_t first, size_t length)
{
    for (size_t i = first; i < ELEMENTS && !(i && (buffer->elements[i - 1][0] & LAST_ELEMENT)); i++) {
        const uint32_t room = load_be32(buffer->elements[i] + 4);
        if (length <= room)
            return i + 1;
        length -= room;
    }
    return 0;
}

static bool store_packet(const struct qdio *qdio, struct buffer *buffer, size_t first, size_t end, struct span packet)
{
    for (size_t i = first; i < end; i++) {
        uint8_t *element = buffer->elements[i];
        const size_t part = min_size(packet.length, load_be32(element + 4));
        if (!device_store(qdio->device, qdio->input.buffer_key, load_be64(element + 8), packet.data, part))
            return false;
        const uint8_t fragment = i == first ? FIRST_FRAGMENT : i + 1 == end ? LAST_FRAGMENT : MIDDLE_FRAGMENT;
        element[0] = (element[0] & LAST_ELEMENT) | (end - first > 1 ? fragment : 0);
        store_be32(element + 4, (uint32_t)part);
        packet = (struct span){packet.data + part, packet.length - part};
    }
    return true;
}

/* Each packet starts an element. Returns the buffer's new state. */
static enum buffer_state fill_buffer(const struct qdio *qdio, struct evbuffer *packets, uint64_t *dropped)
{
    struct buffer buffer;
    uint8_t header[QUEUED_HEADER_SIZE];
    size_t used = 0;
    if (!fetch_buffer(qdio, &qdio->input, &buffer))
        return INPUT_ERROR;
    while (evbuffer_copyout(packets, header, sizeof header) == sizeof header) {
        const size_t length = load_be16(header), end = end_for(&buffer, used, length);
        if (!end && used)
            break;
        const uint8_t *queued = evbuffer_pullup(packets, (ssize_t)(sizeof header + length));
        if (end && !store_packet(qdio, &buffer, used, end, (struct span){queued + sizeof header, length}))
            return INPUT_ERROR;
        evbuffer_drain(packets, sizeof header + length);
        *dropped += !end;
        used = end;
    }
    if (!used)
        return INPUT_EMPTY;
    buffer.elements[used - 1][0] |= LAST_ELEMENT;
    return device_store(qdio->device, qdio->input.buffer_key, buffer.address, buffer.elements, used * ELEMENT_SIZE)
               ? INPUT_PRIMED
               : INPUT_ERROR;
}

bool qdio_fill(struct qdio *qdio, struct evbuffer *packets, uint64_t *dropped)
{
    int filled = 0;
    for (; filled < BUFFERS && evbuffer_get_length(packets) && next_is(qdio, &qdio->input, INPUT_EMPTY); filled++) {
        const enum buffer_state state = fill_buffer(qdio, packets, dropped);
        if (state == INPUT_EMPTY)
            break;
        give_back(qdio, &qdio->input, state);
    }
    return filled;
}
