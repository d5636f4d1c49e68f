/* The block in which a guest reads and writes packets on CTCT and CTCI.
 *
 * It starts with the offset of its end, in two bytes. Each segment is its length (these six bytes included), its
 * Ethernet type, two unused bytes and a packet. A block that is read has two zero bytes after its end. */
#pragma once

#include <event2/buffer.h>

#include "devices/device.h"

enum { BLOCK_MOST = 0xFFFF, BLOCK_HEADER_SIZE = 2, SEGMENT_HEADER_SIZE = 6 };
enum { SEGMENT_PACKET_MOST = BLOCK_MOST - BLOCK_HEADER_SIZE - SEGMENT_HEADER_SIZE };

struct block {
    uint8_t bytes[BLOCK_MOST + 2];
    size_t next, end;
};

struct segment {
    uint16_t type;
    struct span packet;
};

/* Takes a Write's block. False if it is malformed. */
bool block_take(struct block *block, struct command *command);
bool block_next(struct block *block, struct segment *segment);

/* In a queue, a packet follows its length and its type, two bytes each. */
enum { QUEUED_HEADER_SIZE = 4 };
void block_enqueue(struct evbuffer *queue, struct segment segment);

/* Answers a Read with the first packet of a queue, and if `fill` with as many more as fit. */
void block_give(struct block *block, struct command *command, struct evbuffer *queue, bool fill);

/* Answers a Read with the first packet of a queue alone, in no block. False if there is none. */
bool block_give_bare(struct evbuffer *queue, struct command *command);

/* An IP stack opens with a Read or Write of only a block's header. */
static inline bool block_is_handshake(const struct command *command)
{
    return command->count == BLOCK_HEADER_SIZE && !command->data_chained;
}

enum command_progress block_answer_handshake(struct command *command);
