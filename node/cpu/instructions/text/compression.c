/* COMPRESSION CALL: between text and symbols of 9 to 13 bits, each the index of an 8-byte dictionary entry.
 *
 * A compression dictionary is a tree. An entry holds the first characters of its first few children; sibling
 * descriptors, placed among the children, hold those of the rest. A child's further characters are in its own entry.
 *
 *   character entry     bits 0-2 count, 3-7 which children to examine, 8-10 further characters (with several
 *                       children: 8-9 two more examine bits, 10 one further character), 11-23 first child, 24- text
 *   sibling descriptor  format 0: 3 bits of count, 5 to examine, 7 characters
 *                       format 1: 4 bits of count, 12 to examine, 6 characters, and 8 in the expansion dictionary
 *
 * An expansion entry holds the end of a symbol and points to its beginning:
 *
 *   preceded            bits 0-2 length, 3-15 predecessor, 16-55 text, 56-63 its offset in the symbol
 *   unpreceded          bits 0-2 zero, 5-7 length, 8-63 text */
#include "node/cpu/instructions/stream.h"
#include "node/cpu/rows/text.h"

enum { EXPAND = 0x100, FORMAT_1_SIBLINGS = 0x200, TRANSLATE_SYMBOLS = 0x10000, BIT_NUMBER = 7 };
enum { ALPHABET = 256, LONGEST_SYMBOL = 260, MOST_CHILDREN = 260, MOST_PARTS = 127, ENTRY_SIZE = 8 };
enum { CC_SOURCE_ENDED = 0, CC_TARGET_ENDED = 1 };

struct call {
    struct cpu *cpu;
    uint32_t target, source; /* registers */
    uint32_t symbol_bits;
    uint64_t dictionary;
};

/* The longest match so far. */
struct match {
    uint32_t index, length;
    uint64_t entry; /* zero if it need not be examined */
};

/* A run of children with consecutive indexes. */
struct children {
    uint32_t first, count;
    uint32_t examine; /* from the left */
    bool more;
    uint8_t characters[14];
};

static uint32_t field_of(uint64_t entry, unsigned first, unsigned width)
{
    return (uint32_t)(entry << first >> (64 - width));
}

static void require_sound(const struct call *call, bool sound)
{
    if (!sound)
        data_exception(call->cpu, 0);
}

static uint64_t entry_at(const struct call *call, uint32_t index)
{
    return fetch64(call->cpu, wrap(call->cpu, call->dictionary + index * ENTRY_SIZE), call->source);
}

static uint32_t further_characters(const struct call *call, uint64_t entry)
{
    uint32_t count = field_of(entry, 0, 3), further = count > 1 ? field_of(entry, 10, 1) : field_of(entry, 8, 3);
    require_sound(call, count + further <= (count > 1 ? 6 : 5));
    return further;
}

static struct children own_children(const struct call *call, uint64_t entry)
{
    uint32_t further = further_characters(call, entry), room = 5 - further, count = field_of(entry, 0, 3);
    struct children children = {
        field_of(entry, 11, 13), min_size(count, room), field_of(entry, 3, 5) << 27, count > room, {0}};
    store_be64(children.characters, entry << (24 + 8 * further));
    return children;
}

/* `last_two` are the examine bits that the descriptor has no room for. */
static struct children siblings(const struct call *call, uint32_t index, uint32_t last_two)
{
    uint64_t entry = entry_at(call, index);
    struct children children = {.first = index + 1};
    if (call->cpu->gr[0] & FORMAT_1_SIBLINGS) {
        uint32_t count = field_of(entry, 0, 4);
        require_sound(call, count != 0);
        children.more = count == 15;
        children.count = count - children.more;
        children.examine = (field_of(entry, 4, 12) << 2 | last_two) << 18;
        store_be64(children.characters, entry << 16);
        if (count > 6)
            store_be64(children.characters + 6, entry_at(call, index + (1U << call->symbol_bits)));
    } else {
        children.more = field_of(entry, 0, 3) == 0;
        children.count = children.more ? 7 : field_of(entry, 0, 3);
        children.examine = (field_of(entry, 3, 5) << 2 | last_two) << 25;
        store_be64(children.characters, entry << 8);
    }
    return children;
}

/* Extends the match to a child whose first character is right, if its further ones are too. */
static bool try_child(const struct call *call, struct match *match, uint32_t index, bool examine)
{
    uint64_t entry = examine ? entry_at(call, index) : 0;
    uint32_t further = further_characters(call, entry), length = match->length + 1;
    if (length + further > stream_length(call->cpu, call->source))
        return false;
    for (uint32_t at = 0; at < further; at++)
        if (fetch_character(call->cpu, call->source, length + at, 1) != field_of(entry, 24 + 8 * at, 8))
            return false;
    *match = (struct match){index, length + further, entry};
    require_sound(call, match->length <= LONGEST_SYMBOL);
    return true;
}

static bool extend(const struct call *call, struct match *match)
{
    if (!field_of(match->entry, 0, 3) || match->length == stream_length(call->cpu, call->source))
        return false;
    uint32_t next = fetch_character(call->cpu, call->source, match->length, 1), last_two = field_of(match->entry, 8, 2);
    struct children children = own_children(call, match->entry);
    for (uint32_t seen = 0;; last_two = 3) {
        for (uint32_t at = 0; at < children.count; at++) {
            require_sound(call, ++seen <= MOST_CHILDREN);
            if (children.characters[at] == next &&
                try_child(call, match, children.first + at, children.examine << at >> 31))
                return true;
        }
        if (!children.more)
            return false;
        children = siblings(call, children.first + children.count, last_two);
    }
}

/* The bytes that the next symbol touches. */
static uint32_t symbol_span(const struct call *call)
{
    return ((call->cpu->gr[1] & BIT_NUMBER) + call->symbol_bits + 7) / 8;
}

static void pass_symbol(const struct call *call, uint32_t r)
{
    uint64_t *bit_number = &call->cpu->gr[1], bits = (*bit_number & BIT_NUMBER) + call->symbol_bits;
    stream_advance(call->cpu, r, bits / 8);
    *bit_number = (*bit_number & ~(uint64_t)BIT_NUMBER) | bits % 8;
}

static void put_symbol(const struct call *call, uint32_t symbol)
{
    struct cpu *cpu = call->cpu;
    uint32_t used = cpu->gr[1] & BIT_NUMBER, span = symbol_span(call);
    uint32_t kept = used ? fetch_character(cpu, call->target, 0, 1) >> (8 - used) : 0;
    uint32_t bits = kept << call->symbol_bits | (symbol & ((1U << call->symbol_bits) - 1));
    store_character(cpu, call->target, bits << (8 * span - used - call->symbol_bits), span);
    pass_symbol(call, call->target);
}

static uint8_t compress(const struct call *call)
{
    struct cpu *cpu = call->cpu;
    uint64_t translations = call->dictionary + (cpu->gr[1] >> 3 & 0x1FF) * 128;
    for (int done = 0; stream_length(cpu, call->source); done++) {
        if (symbol_span(call) > stream_length(cpu, call->target))
            return CC_TARGET_ENDED;
        if (done == STREAM_QUOTA)
            return CC_UNFINISHED;
        struct match match = {.index = fetch_character(cpu, call->source, 0, 1), .length = 1};
        match.entry = entry_at(call, match.index);
        while (extend(call, &match))
            continue;
        put_symbol(call, cpu->gr[0] & TRANSLATE_SYMBOLS
                             ? fetch16(cpu, wrap(cpu, translations + 2 * match.index), call->source)
                             : match.index);
        stream_advance(cpu, call->source, match.length);
    }
    return CC_SOURCE_ENDED;
}

static uint32_t peek_symbol(const struct call *call)
{
    uint32_t bits = fetch_character(call->cpu, call->source, 0, 2) << 16;
    if (symbol_span(call) == 3)
        bits |= fetch_character(call->cpu, call->source, 2, 1) << 8;
    return bits << (call->cpu->gr[1] & BIT_NUMBER) >> (32 - call->symbol_bits);
}

/* Returns the length. */
static uint32_t spell(const struct call *call, uint32_t index, uint8_t text[LONGEST_SYMBOL])
{
    if (index < ALPHABET) {
        text[0] = (uint8_t)index;
        return 1;
    }
    for (uint32_t parts = 0, total = 0;; parts++) {
        uint8_t entry[ENTRY_SIZE];
        store_be64(entry, entry_at(call, index));
        bool preceded = entry[0] >> 5;
        uint32_t length = preceded ? entry[0] >> 5 : entry[0] & 7, offset = preceded ? entry[7] : 0;
        require_sound(call, preceded ? length <= 5 && parts < MOST_PARTS : length != 0);
        memcpy(text + offset, entry + 1 + preceded, length);
        total = total ? total : offset + length;
        if (!preceded)
            return total;
        index = load_be16(entry) & 0x1FFF;
    }
}

static uint8_t expand(const struct call *call)
{
    struct cpu *cpu = call->cpu;
    uint8_t text[LONGEST_SYMBOL] = {0};
    for (int done = 0; symbol_span(call) <= stream_length(cpu, call->source); done++) {
        if (done == STREAM_QUOTA)
            return CC_UNFINISHED;
        uint32_t length = spell(call, peek_symbol(call), text);
        if (length > stream_length(cpu, call->target))
            return CC_TARGET_ENDED;
        store_bytes(cpu, gr_address(cpu, call->target), text, length, call->target);
        stream_advance(cpu, call->target, length);
        pass_symbol(call, call->source);
    }
    return CC_SOURCE_ENDED;
}

INSTRUCTION(CMPSC)
{
    uint32_t size = cpu->gr[0] >> 12 & 15;
    struct call call = {cpu, even(cpu, insn->r1), even(cpu, insn->r2), 8 + size, cpu->gr[1] & ~(uint64_t)0xFFF};
    require(cpu, size >= 1 && size <= 5, SPECIFICATION);
    cpu->cc = cpu->gr[0] & EXPAND ? expand(&call) : compress(&call);
}
