/* Moves between fields of up to 2048 bytes, which work as if a byte at a time from the left. */
#pragma once

#include "node/cpu/instruction.h"

/* Up to 16 bytes without a call. Both ends are read before either is written. */
ALWAYS_INLINE void move_short(uint8_t *to, const uint8_t *from, uint32_t length)
{
    if (length >= 8) {
        const uint64_t head = load_le64(from), tail = load_le64(from + length - 8);
        store_le64(to, head);
        store_le64(to + length - 8, tail);
    } else if (length >= 4) {
        const uint32_t head = load_le32(from), tail = load_le32(from + length - 4);
        store_le32(to, head);
        store_le32(to + length - 4, tail);
    } else {
        const uint8_t head = from[0], middle = from[length / 2], tail = from[length - 1];
        to[0] = head;
        to[length / 2] = middle;
        to[length - 1] = tail;
    }
}

/* Whether a move would read bytes that it has already written. */
ALWAYS_INLINE bool overlaps_destructively(const uint8_t *to, const uint8_t *from, uint32_t length)
{
    return (uintptr_t)to - (uintptr_t)from - 1 < length - 1;
}

/* As memmove to the left, but no doubleword of the target is stored in two pieces, which another CPU could see. */
void move_whole_doublewords(uint8_t *to, const uint8_t *from, uint32_t length);

ALWAYS_INLINE void move_left_to_right(uint8_t *to, const uint8_t *from, uint32_t length)
{
    if (LIKELY(!overlaps_destructively(to, from, length))) {
        if (length <= 8 || (length <= 16 && (uintptr_t)to % 8 == 0))
            move_short(to, from, length);
        else
            move_whole_doublewords(to, from, length);
    } else if (to == from + 1) {
        memset(to, *from, length);
    } else {
        for (uint32_t i = 0; i < length; i++)
            to[i] = from[i];
    }
}

/* Calls `operate` on each stretch that lies within one page of both fields, and ORs its results. */
ALWAYS_INLINE uint64_t for_each_stretch(struct field to, struct field from, uint32_t length,
                                        uint64_t (*operate)(uint8_t *to, const uint8_t *from, uint32_t length))
{
    uint64_t result = 0;
    for (uint32_t done = 0, end; done < length; done = end) {
        end = done < to.first_length ? to.first_length : length;
        end = done < from.first_length && from.first_length < end ? from.first_length : end;
        result |= operate(field_byte(to, done), field_byte(from, done), end - done);
    }
    return result;
}

void move_field(struct cpu *cpu, uint64_t to, uint32_t to_space, uint64_t from, uint32_t from_space, uint32_t length);
