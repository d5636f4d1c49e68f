/* Moves, comparisons and searches of two-byte characters, and the search for an equal substring. */
#include "node/cpu/instructions/stream.h"
#include "node/cpu/rows/text.h"

static void check_unicode_operands(struct cpu *cpu, const struct insn *insn)
{
    uint64_t lengths = stream_length(cpu, even(cpu, insn->r1)) | stream_length(cpu, even(cpu, insn->r3));
    require(cpu, lengths % 2 == 0, SPECIFICATION);
}

ALWAYS_INLINE uint32_t character_or_pad(struct cpu *cpu, uint32_t r, uint16_t pad)
{
    return stream_length(cpu, r) ? fetch_character(cpu, r, 0, 2) : pad;
}

/* Each operand that has not ended moves on by a character. */
ALWAYS_INLINE void step_both(struct cpu *cpu, const struct insn *insn)
{
    stream_advance(cpu, insn->r1, stream_length(cpu, insn->r1) ? 2 : 0);
    if (insn->r3 != insn->r1)
        stream_advance(cpu, insn->r3, stream_length(cpu, insn->r3) ? 2 : 0);
}

/* The bits that the addressing mode ignores are cleared even if an operand does not advance. */
static void finish_both(struct cpu *cpu, uint32_t first, uint32_t second, uint8_t cc)
{
    advance_address(cpu, first, 0);
    advance_address(cpu, second, 0);
    cpu->cc = cc;
}

INSTRUCTION(MVCLU)
{
    check_unicode_operands(cpu, insn);
    uint16_t pad = (uint16_t)based_address(cpu, insn);
    uint8_t cc = order_unsigned(stream_length(cpu, insn->r1), stream_length(cpu, insn->r3));
    for (int done = 0; done < STREAM_QUOTA && stream_length(cpu, insn->r1); done++) {
        store_character(cpu, insn->r1, character_or_pad(cpu, insn->r3, pad), 2);
        step_both(cpu, insn);
    }
    finish_both(cpu, insn->r1, insn->r3, stream_length(cpu, insn->r1) ? CC_UNFINISHED : cc);
}

INSTRUCTION(CLCLU)
{
    check_unicode_operands(cpu, insn);
    uint16_t pad = (uint16_t)based_address(cpu, insn);
    uint8_t cc = 0;
    for (int done = 0; !cc && (stream_length(cpu, insn->r1) || stream_length(cpu, insn->r3)); done++) {
        uint32_t first = character_or_pad(cpu, insn->r1, pad), second = character_or_pad(cpu, insn->r3, pad);
        cc = done == STREAM_QUOTA ? CC_UNFINISHED : order_unsigned(first, second);
        if (!cc)
            step_both(cpu, insn);
    }
    finish_both(cpu, insn->r1, insn->r3, cc);
}

INSTRUCTION(SRSTU)
{
    require(cpu, gr32(cpu, 0) <= UINT16_MAX, SPECIFICATION);
    /* An end address of the other parity falls within the last character. */
    uint64_t length = wrap(cpu, cpu->gr[insn->r1] - cpu->gr[insn->r2]), at = 0;
    for (; at < length && at < 2 * STREAM_QUOTA; at += 2) {
        if (fetch_character(cpu, insn->r2, at, 2) == gr32(cpu, 0)) {
            set_gr_address(cpu, insn->r1, cpu->gr[insn->r2] + at);
            cpu->cc = 1;
            return;
        }
    }
    if (at < length)
        advance_address(cpu, insn->r2, at);
    cpu->cc = at < length ? CC_UNFINISHED : 2;
}

/* A negative length counts as zero. */
static uint64_t signed_length(const struct cpu *cpu, uint32_t r)
{
    int64_t length = mode64(cpu) ? (int64_t)cpu->gr[r + 1] : (int32_t)gr32(cpu, r + 1);
    return length > 0 ? (uint64_t)length : 0;
}

/* Fewer than 256 bytes can be equal before it ends, so it always reaches an unequal byte at which it may stop. */
INSTRUCTION(CUSE)
{
    enum { CC_FOUND = 0, CC_ENDED_EQUAL = 1, CC_ENDED_UNEQUAL = 2 };
    uint32_t r1 = even(cpu, insn->r1), r2 = even(cpu, insn->r2);
    uint64_t length1 = signed_length(cpu, r1), length2 = signed_length(cpu, r2), at = 0, start = 0;
    uint64_t longer = length1 > length2 ? length1 : length2;
    uint8_t wanted = (uint8_t)cpu->gr[0], pad = (uint8_t)cpu->gr[1];
    for (; at - start < wanted && at < longer && start < STREAM_QUOTA; at++) {
        uint32_t first = at < length1 ? fetch_character(cpu, r1, at, 1) : pad;
        if (first != (at < length2 ? fetch_character(cpu, r2, at, 1) : pad))
            start = at + 1;
    }
    stream_advance(cpu, r1, min_size(start, length1));
    if (r2 != r1)
        stream_advance(cpu, r2, min_size(start, length2));
    cpu->cc = at - start == wanted ? CC_FOUND
              : at < longer        ? CC_UNFINISHED
              : start < at         ? CC_ENDED_EQUAL
                                   : CC_ENDED_UNEQUAL;
}
