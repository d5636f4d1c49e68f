#include "ctc/block.h"

bool block_take(struct block *block, struct command *command)
{
    const size_t length = command_take_up_to(command, block->bytes, sizeof block->bytes);
    block->next = BLOCK_HEADER_SIZE;
    block->end = length < BLOCK_HEADER_SIZE ? SIZE_MAX : load_be16(block->bytes);
    if (block->end > length)
        return false;
    for (size_t at = block->next; at < block->end; at += load_be16(block->bytes + at))
        if (block->end - at < SEGMENT_HEADER_SIZE || load_be16(block->bytes + at) < SEGMENT_HEADER_SIZE ||
            load_be16(block->bytes + at) > block->end - at)
            return false;
    return true;
}

bool block_next(struct block *block, struct segment *segment)
{
    if (block->next >= block->end)
        return false;
    const uint8_t *header = block->bytes + block->next;
    *segment = (struct segment){load_be16(header + 2),
                                {header + SEGMENT_HEADER_SIZE, load_be16(header) - SEGMENT_HEADER_SIZE}};
    block->next += load_be16(header);
    return true;
}

void block_enqueue(struct evbuffer *queue, struct segment segment)
{
    uint8_t header[QUEUED_HEADER_SIZE];
    store_be16(header, (uint16_t)segment.packet.length);
    store_be16(header + 2, segment.type);
    evbuffer_add(queue, header, sizeof header);
    evbuffer_add(queue, segment.packet.data, segment.packet.length);
}

void block_give(struct block *block, struct command *command, struct evbuffer *queue, bool fill)
{
    const size_t room = fill && command->count > 2 ? command->count - 2 : 0;
    size_t end = BLOCK_HEADER_SIZE;
    uint8_t header[QUEUED_HEADER_SIZE];
    while (evbuffer_copyout(queue, header, sizeof header) == sizeof header) {
        const size_t length = load_be16(header), size = SEGMENT_HEADER_SIZE + length;
        if (end > BLOCK_HEADER_SIZE && end + size > room)
            break;
        uint8_t *segment = block->bytes + end;
        store_be16(segment, (uint16_t)size);
        store_be16(segment + 2, load_be16(header + 2));
        store_be16(segment + 4, 0);
        evbuffer_drain(queue, sizeof header);
        evbuffer_remove(queue, segment + SEGMENT_HEADER_SIZE, length);
        end += size;
    }
    store_be16(block->bytes, (uint16_t)end);
    store_be16(block->bytes + end, 0);
    command_give(command, block->bytes, end);
    command->transfer->give(command, block->bytes + end, 2);
}

bool block_give_bare(struct evbuffer *queue, struct command *command)
{
    uint8_t header[QUEUED_HEADER_SIZE];
    if (evbuffer_remove(queue, header, sizeof header) != sizeof header)
        return false;
    command_give(command, evbuffer_pullup(queue, load_be16(header)), load_be16(header));
    evbuffer_drain(queue, load_be16(header));
    return true;
}

enum command_progress block_answer_handshake(struct command *command)
{
    uint8_t empty[BLOCK_HEADER_SIZE] = {0, BLOCK_HEADER_SIZE};
    if (command->code & 1)
        command_take(command, empty, sizeof empty);
    else
        command_give(command, empty, sizeof empty);
    return command_end(command, 0);
}
