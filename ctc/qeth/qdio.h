/* Queued direct I/O: rings of 128 buffers in guest storage, each with a state byte that says who has it.
 * The caller serializes calls. Everything that the guest wrote is fetched under its key and checked each time. */
#pragma once

#include <event2/buffer.h>

#include "devices/device.h"

enum { QDIO_QUEUES_MOST = 4, QDIO_RECORD_SIZE = 4096, QDIO_BUFFER_MOST = 16 * 4096 + 64 };

struct qdio_queue {
    uint64_t list, states;
    uint8_t list_key, buffer_key, state_key;
    uint8_t next;
};

struct qdio {
    struct device *device;
    bool active;
    uint32_t output_count;
    struct qdio_queue input, outputs[QDIO_QUEUES_MOST]; /* further input queues stay empty */
    uint8_t bytes[QDIO_BUFFER_MOST];
};

/* From a queue-description record. False if that is not valid. */
bool qdio_establish(struct qdio *qdio, struct device *device, struct span record);

/* Empties the primed buffers of an output queue, passing on each run of elements that the guest has joined.
 * Returns whether the guest asked for an interruption. */
bool qdio_drain(struct qdio *qdio, uint32_t queue, void (*take)(void *context, struct span bytes), void *context);

/* Moves packets, queued in the form of ctc/block.h, into empty input buffers. Returns whether it primed any. */
bool qdio_fill(struct qdio *qdio, struct evbuffer *packets, uint64_t *dropped);
