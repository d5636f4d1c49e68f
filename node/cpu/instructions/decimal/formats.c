/* Moves between the packed, zoned, ASCII and Unicode forms of decimal numbers. None checks its digits. */
#include "node/cpu/instructions/decimal/packed.h"
#include "node/cpu/rows/decimal.h"

enum rearrangement { TO_PACKED, TO_ZONED, WITH_OFFSET };

ALWAYS_INLINE uint8_t swap_halves(uint8_t byte)
{
    return (uint8_t)(byte << 4 | byte >> 4);
}

/* `last` is the rightmost byte of the target. */
ALWAYS_INLINE uint128 rearrange(enum rearrangement how, uint128 source, uint8_t last)
{
    switch (how) {
    case TO_PACKED:
        return (uint128)bcd_gather_wide(source) << 4 | (source >> 4 & 15);
    case TO_ZONED: {
        uint128 zoned = bcd_spread_wide((uint64_t)(source >> 8)) | wide_join(EVERY_BYTE(0xF0), EVERY_BYTE(0xF0));
        return zoned << 8 | swap_halves((uint8_t)source);
    }
    default:
        return source << 4 | (last & 15);
    }
}

/* Operands that overlap, or cross a page, go from right to left with each source byte fetched once, when first
 * needed. */
static void rearrange_bytewise(enum rearrangement how, struct field target, uint32_t target_length, struct field source,
                               uint32_t source_length)
{
    uint8_t last = *field_byte(target, target_length - 1);
    uint128 seen = 0;
    for (uint32_t stored = 0, fetched = 0; stored < target_length; stored++) {
        uint32_t needed = 1 + (how == TO_PACKED ? 2 * stored : how == TO_ZONED ? (stored + 1) / 2 : stored);
        for (; fetched < needed && fetched < source_length; fetched++)
            seen |= (uint128)*field_byte(source, source_length - 1 - fetched) << 8 * fetched;
        *field_byte(target, target_length - 1 - stored) = (uint8_t)(rearrange(how, seen, last) >> 8 * stored);
    }
}

ALWAYS_INLINE void move_digits(struct cpu *cpu, struct operand first, struct operand second, enum rearrangement how)
{
    struct field source = fetch_field(cpu, second.address, second.length, second.space);
    struct field target = work_field(cpu, first.address, first.length, first.space);
    const uint8_t *target_end = target.first + first.length, *source_end = source.first + second.length;
    bool apart = target.first >= source_end || source.first >= target_end;
    /* Only unpacking can overtake a source that ends no further right than its target. */
    if (LIKELY(!source.rest && !target.rest && (apart || (how != TO_ZONED && target_end >= source_end))))
        store_be_field(target.first, first.length,
                       rearrange(how, load_be_field(source.first, second.length), target_end[-1]));
    else
        rearrange_bytewise(how, target, first.length, source, second.length);
}

WITH_OPERANDS(PACK, move_digits(cpu, first, second, TO_PACKED))
WITH_OPERANDS(UNPK, move_digits(cpu, first, second, TO_ZONED))
WITH_OPERANDS(MVO, move_digits(cpu, first, second, WITH_OFFSET))

enum { MOST_CHARACTERS = 32, ASCII = 1, UNICODE = 2 };

static uint32_t text_length(struct cpu *cpu, const struct insn *insn, uint32_t width)
{
    uint32_t length = insn->l1 + 1U;
    require(cpu, length <= MOST_CHARACTERS * width && length % width == 0, SPECIFICATION);
    return length;
}

static void pack_text(struct cpu *cpu, const struct insn *insn, uint32_t width)
{
    uint32_t length = text_length(cpu, insn, width);
    uint8_t text[MOST_CHARACTERS * UNICODE];
    fetch_bytes(cpu, second_address(cpu, insn), text, length, insn->b2);
    uint128 digits = 0;
    for (uint32_t at = width - 1; at < length; at += width)
        digits = digits << 4 | (text[at] & 15);
    store_operand(cpu, (struct operand){first_address(cpu, insn), 16, insn->b1}, digits << 4 | SIGN_PLUS);
}

static void unpack_text(struct cpu *cpu, const struct insn *insn, uint32_t width)
{
    uint32_t length = text_length(cpu, insn, width);
    uint128 field = fetch_operand(cpu, (struct operand){second_address(cpu, insn), 16, insn->b2}), digits = field >> 4;
    uint8_t text[MOST_CHARACTERS * UNICODE] = {0};
    for (uint32_t end = length; end; end -= width, digits >>= 4)
        text[end - 1] = '0' | (digits & 15);
    store_bytes(cpu, first_address(cpu, insn), text, length, insn->b1);
    cpu->cc = sign_is_valid(field & 15) ? sign_is_minus(field & 15) : 3;
}

DOES(PKA, pack_text(cpu, insn, ASCII))
DOES(PKU, pack_text(cpu, insn, UNICODE))
DOES(UNPKA, unpack_text(cpu, insn, ASCII))
DOES(UNPKU, unpack_text(cpu, insn, UNICODE))
