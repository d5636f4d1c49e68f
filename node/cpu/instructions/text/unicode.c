/* Conversion among UTF-8, UTF-16 and UTF-32. */
#include "node/cpu/instructions/stream.h"
#include "node/cpu/rows/text.h"

/* The bytes in a code unit. */
enum encoding { UTF8 = 1, UTF16 = 2, UTF32 = 4 };

enum { CC_SOURCE_ENDED = 0, CC_TARGET_ENDED = 1, CC_INVALID = 2 };
enum { HIGH_SURROGATE = 0xD800, LOW_SURROGATE = 0xDC00, SURROGATE_BITS = 0x3FF };
enum { FIRST_SUPPLEMENTARY = 0x10000, LAST_CHARACTER = 0x10FFFF };

struct character {
    uint32_t value;
    uint32_t length;    /* in the source, which may hold less */
    bool supplementary; /* by its form, which counts for more than its value where the form is not checked */
    bool invalid;
};

ALWAYS_INLINE bool is_surrogate(uint32_t value, uint32_t kind)
{
    return (value & ~SURROGATE_BITS) == kind;
}

ALWAYS_INLINE uint32_t utf8_length(uint32_t value)
{
    return 1 + (value >= 0x80) + (value >= 0x800) + (value >= FIRST_SUPPLEMENTARY);
}

ALWAYS_INLINE struct character read_utf8(struct cpu *cpu, uint32_t r, bool strict)
{
    uint32_t first = fetch_character(cpu, r, 0, 1), length = __builtin_clz(~(first << 24));
    if (length == 0)
        return (struct character){.value = first, .length = 1};
    if (length == 1 || length > 4 || (strict && (first < 0xC2 || first > 0xF4)))
        return (struct character){.invalid = true};
    struct character character = {first & 0x7F >> length, length, length == 4, false};
    if (length > stream_length(cpu, r))
        return character;
    bool malformed = false;
    for (uint32_t at = 1; at < length; at++) {
        uint32_t next = fetch_character(cpu, r, at, 1);
        malformed |= next >> 6 != 2;
        character.value = character.value << 6 | (next & 0x3F);
    }
    character.invalid =
        strict && (malformed || utf8_length(character.value) != length || character.value > LAST_CHARACTER ||
                   is_surrogate(character.value, HIGH_SURROGATE) || is_surrogate(character.value, LOW_SURROGATE));
    return character;
}

ALWAYS_INLINE struct character read_utf16(struct cpu *cpu, uint32_t r, bool strict)
{
    uint32_t high = fetch_character(cpu, r, 0, 2);
    if (!is_surrogate(high, HIGH_SURROGATE))
        return (struct character){.value = high, .length = 2};
    if (stream_length(cpu, r) < 4)
        return (struct character){.length = 4};
    uint32_t low = fetch_character(cpu, r, 2, 2);
    return (struct character){FIRST_SUPPLEMENTARY + ((high & SURROGATE_BITS) << 10 | (low & SURROGATE_BITS)), 4, true,
                              strict && !is_surrogate(low, LOW_SURROGATE)};
}

ALWAYS_INLINE struct character read_utf32(struct cpu *cpu, uint32_t r)
{
    uint32_t value = fetch_character(cpu, r, 0, 4);
    return (struct character){value, 4, value >= FIRST_SUPPLEMENTARY,
                              value > LAST_CHARACTER || is_surrogate(value, HIGH_SURROGATE)};
}

/* Returns the encoded bytes, and their number in `length`. */
ALWAYS_INLINE uint32_t encode(struct character character, enum encoding encoding, uint32_t *length)
{
    uint32_t value = character.value;
    if (encoding == UTF8) {
        static const uint32_t marks[] = {[2] = 0xC080, [3] = 0xE08080, [4] = 0xF0808080};
        *length = utf8_length(value);
        uint32_t spread = (value & 0x3F) | (value << 2 & 0x3F00) | (value << 4 & 0x3F0000) | (value << 6 & 0x7000000);
        return *length == 1 ? value : marks[*length] | spread;
    }
    *length = character.supplementary ? 4 : encoding;
    if (encoding == UTF32 || !character.supplementary)
        return value;
    value -= FIRST_SUPPLEMENTARY;
    return (HIGH_SURROGATE | (value >> 10 & SURROGATE_BITS)) << 16 | LOW_SURROGATE | (value & SURROGATE_BITS);
}

ALWAYS_INLINE uint8_t convert(struct cpu *cpu, const struct insn *insn, enum encoding from, enum encoding to)
{
    uint32_t target = even(cpu, insn->r1), source = even(cpu, insn->r2);
    bool strict = from != UTF32 && insn->m3 & 1 && has_refinement(cpu, FACILITY_TRANSLATION_3_PLUS);
    for (int done = 0; stream_length(cpu, source) >= from; done++) {
        if (done == STREAM_QUOTA)
            return CC_UNFINISHED;
        struct character character = from == UTF8    ? read_utf8(cpu, source, strict)
                                     : from == UTF16 ? read_utf16(cpu, source, strict)
                                                     : read_utf32(cpu, source);
        if (character.invalid)
            return CC_INVALID;
        if (character.length > stream_length(cpu, source))
            break;
        uint32_t length, bytes = encode(character, to, &length);
        if (length > stream_length(cpu, target))
            return CC_TARGET_ENDED;
        store_character(cpu, target, bytes, length);
        stream_advance(cpu, target, length);
        stream_advance(cpu, source, character.length);
    }
    return CC_SOURCE_ENDED;
}

DOES(CU12, cpu->cc = convert(cpu, insn, UTF8, UTF16))
DOES(CU14, cpu->cc = convert(cpu, insn, UTF8, UTF32))
DOES(CU21, cpu->cc = convert(cpu, insn, UTF16, UTF8))
DOES(CU24, cpu->cc = convert(cpu, insn, UTF16, UTF32))
DOES(CU41, cpu->cc = convert(cpu, insn, UTF32, UTF8))
DOES(CU42, cpu->cc = convert(cpu, insn, UTF32, UTF16))
