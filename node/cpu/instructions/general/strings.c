/* Operands of any length, described by registers. These work a page at a time and update the registers as they go,
 * so an instruction that meets an exception can be resumed. */
#include "node/cpu/instructions/general/fields.h"
#include "node/cpu/instructions/general/operands.h"
#include "node/cpu/rows/characters.h"

/* After about this many bytes an instruction that can end with condition code 3 does so. */
enum { BYTES_AT_ONCE = 0x10000 };

/* An address in an even register, and a length in the bits of the odd one that `length_bits` selects. */
struct long_operand {
    uint32_t r;
    uint64_t length_bits;
};

static struct long_operand short_length(struct cpu *cpu, uint32_t r)
{
    return (struct long_operand){even(cpu, r), 0xFFFFFF};
}

static struct long_operand full_length(struct cpu *cpu, uint32_t r)
{
    return (struct long_operand){even(cpu, r), cpu->address_mask | UINT32_MAX};
}

static uint64_t remaining(const struct cpu *cpu, struct long_operand operand)
{
    return cpu->gr[operand.r + 1] & operand.length_bits;
}

/* How much of `most` is in the operand's present page; all of it if the operand is used up and pads. */
static uint64_t stretch(const struct cpu *cpu, struct long_operand operand, uint64_t most)
{
    const uint64_t left = remaining(cpu, operand);
    return left ? page_room(cpu, gr_address(cpu, operand.r), min_size(left, most)) : most;
}

/* Null if the operand is used up. */
static const uint8_t *source_bytes(struct cpu *cpu, struct long_operand operand)
{
    return remaining(cpu, operand) ? fetch_pointer(cpu, gr_address(cpu, operand.r), operand.r) : NULL;
}

static void advance(struct cpu *cpu, struct long_operand operand, uint64_t count)
{
    count = remaining(cpu, operand) ? count : 0;
    set_gr_address(cpu, operand.r, cpu->gr[operand.r] + count);
    cpu->gr[operand.r + 1] -= count;
}

static void advance_both(struct cpu *cpu, struct long_operand first, struct long_operand second, uint64_t count)
{
    advance(cpu, first, count);
    if (second.r != first.r)
        advance(cpu, second, count);
}

static uint8_t move_long(struct cpu *cpu, struct long_operand to, struct long_operand from, uint8_t pad, uint64_t limit)
{
    const uint8_t order = order_unsigned(remaining(cpu, to), remaining(cpu, from));
    for (uint64_t done = 0; remaining(cpu, to) && done < limit;) {
        const uint32_t count = (uint32_t)stretch(cpu, from, stretch(cpu, to, UINT64_MAX));
        const uint8_t *source = source_bytes(cpu, from);
        uint8_t *target = store_pointer(cpu, gr_address(cpu, to.r), count, to.r);
        if (source)
            move_left_to_right(target, source, count);
        else
            memset(target, pad, count);
        advance_both(cpu, to, from, count);
        done += count;
    }
    advance_both(cpu, to, from, 0);
    return remaining(cpu, to) ? 3 : order;
}

static bool in_one_space(const struct cpu *cpu, uint32_t r1, uint32_t r2)
{
    return !cpu->translating || translation_mode(cpu) != MODE_ACCESS_REGISTER ||
           (r1 ? cpu->ar[r1] : 0) == (r2 ? cpu->ar[r2] : 0);
}

INSTRUCTION(MVCL)
{
    const struct long_operand to = short_length(cpu, insn->r1), from = short_length(cpu, insn->r2);
    const uint64_t distance = wrap(cpu, G1 - G2);
    if (distance && distance < min_size(remaining(cpu, to), remaining(cpu, from)) && in_one_space(cpu, to.r, from.r)) {
        advance_both(cpu, to, from, 0);
        cpu->cc = 3;
    } else {
        cpu->cc = move_long(cpu, to, from, gr32(cpu, from.r + 1) >> 24, UINT64_MAX);
    }
}

DOES(MVCLE, cpu->cc = move_long(cpu, full_length(cpu, insn->r1), full_length(cpu, insn->r3),
                                (uint8_t)based_address(cpu, insn), BYTES_AT_ONCE))

/* A null operand is all padding. */
static uint32_t equal_length(const uint8_t *a, const uint8_t *b, uint8_t pad, uint32_t count)
{
    const uint64_t pads = pad * UINT64_C(0x0101010101010101);
    uint32_t i = 0;
    while (i + 8 <= count && (a ? load_le64(a + i) : pads) == (b ? load_le64(b + i) : pads))
        i += 8;
    while (i < count && (a ? a[i] : pad) == (b ? b[i] : pad))
        i++;
    return i;
}

static uint8_t compare_long(struct cpu *cpu, struct long_operand first, struct long_operand second, uint8_t pad,
                            uint64_t limit)
{
    for (uint64_t done = 0; remaining(cpu, first) || remaining(cpu, second);) {
        if (done >= limit)
            return 3;
        const uint32_t count = (uint32_t)stretch(cpu, second, stretch(cpu, first, UINT32_MAX));
        const uint8_t *a = source_bytes(cpu, first), *b = source_bytes(cpu, second);
        const uint32_t equal = equal_length(a, b, pad, count);
        advance_both(cpu, first, second, equal);
        if (equal < count)
            return order_unsigned(a ? a[equal] : pad, b ? b[equal] : pad);
        done += count;
    }
    advance_both(cpu, first, second, 0);
    return 0;
}

DOES(CLCL, cpu->cc = compare_long(cpu, short_length(cpu, insn->r1), short_length(cpu, insn->r2),
                                  gr32(cpu, insn->r2 | 1) >> 24, UINT64_MAX))
DOES(CLCLE, cpu->cc = compare_long(cpu, full_length(cpu, insn->r1), full_length(cpu, insn->r3),
                                   (uint8_t)based_address(cpu, insn), BYTES_AT_ONCE))

static uint8_t ending_character(struct cpu *cpu)
{
    require(cpu, gr32(cpu, 0) <= 0xFF, SPECIFICATION);
    return (uint8_t)cpu->gr[0];
}

/* The string instructions must do 256 bytes before they may stop with condition code 3; they stop at the next page. */
enum { STRING_BYTES_LEAST = 256 };

static void stop_strings_at(struct cpu *cpu, const struct insn *insn, uint64_t first, uint64_t second, uint8_t cc)
{
    set_gr_address(cpu, insn->r1, first);
    set_gr_address(cpu, insn->r2, second);
    cpu->cc = cc;
}

INSTRUCTION(MVST)
{
    const uint8_t end = ending_character(cpu);
    const uint64_t to = gr_address(cpu, insn->r1), from = gr_address(cpu, insn->r2);
    const uint32_t room = page_room(cpu, to, page_room(cpu, from, UINT32_MAX));
    const uint8_t *source = fetch_pointer(cpu, from, insn->r2), *last = memchr(source, end, room);
    const uint32_t count = last ? (uint32_t)(last - source) + 1 : room;
    memmove(store_pointer(cpu, to, count, insn->r1), source, count);
    if (last) {
        set_gr_address(cpu, insn->r1, to + count - 1);
        cpu->cc = 1;
    } else {
        stop_strings_at(cpu, insn, to + count, from + count, 3);
    }
}

INSTRUCTION(CLST)
{
    const uint8_t end = ending_character(cpu);
    uint64_t first = gr_address(cpu, insn->r1), second = gr_address(cpu, insn->r2);
    for (uint32_t done = 0, room; done < STRING_BYTES_LEAST; done += room) {
        room = page_room(cpu, first, page_room(cpu, second, UINT32_MAX));
        const uint8_t *a = fetch_pointer(cpu, first, insn->r1), *b = fetch_pointer(cpu, second, insn->r2);
        uint32_t i = 0;
        while (i < room && a[i] == b[i] && a[i] != end)
            i++;
        if (i < room) {
            if (a[i] == b[i])
                cpu->cc = 0;
            else
                stop_strings_at(cpu, insn, first + i, second + i, a[i] == end || (b[i] != end && a[i] < b[i]) ? 1 : 2);
            return;
        }
        first = wrap(cpu, first + room);
        second = wrap(cpu, second + room);
    }
    stop_strings_at(cpu, insn, first, second, 3);
}

INSTRUCTION(SRST)
{
    const uint8_t wanted = ending_character(cpu);
    const uint64_t end = gr_address(cpu, insn->r1);
    uint64_t at = gr_address(cpu, insn->r2);
    const uint32_t limit =
        page_room(cpu, at, UINT32_MAX) > STRING_BYTES_LEAST ? page_room(cpu, at, UINT32_MAX) : STRING_BYTES_LEAST;
    for (uint32_t done = 0, room; at != end; done += room, at = wrap(cpu, at + room)) {
        if (done == limit) {
            set_gr_address(cpu, insn->r2, at);
            cpu->cc = 3;
            return;
        }
        room = page_room(cpu, at, min_size(wrap(cpu, end - at), limit - done));
        const uint8_t *bytes = fetch_pointer(cpu, at, insn->r2), *found = memchr(bytes, wanted, room);
        if (found) {
            set_gr_address(cpu, insn->r1, at + (uint64_t)(found - bytes));
            cpu->cc = 1;
            return;
        }
    }
    cpu->cc = 2;
}

INSTRUCTION(CKSM)
{
    const struct long_operand operand = full_length(cpu, insn->r2);
    uint64_t sum = R1;
    for (uint32_t done = 0, count; remaining(cpu, operand) && done < BYTES_AT_ONCE; done += count) {
        uint8_t word[4] = {0};
        const uint8_t *words = word;
        count = (uint32_t)stretch(cpu, operand, UINT32_MAX) & ~3U;
        if (count)
            words = source_bytes(cpu, operand);
        else
            fetch_bytes(cpu, gr_address(cpu, operand.r), word, count = min_size(remaining(cpu, operand), 4), operand.r);
        for (uint32_t i = 0; i < count; i += 4)
            sum += load_be32(words + i);
        while (sum >> 32)
            sum = (sum >> 32) + (uint32_t)sum;
        if (insn->r1 / 2 != operand.r / 2)
            set_r1(cpu, insn, sum);
        advance(cpu, operand, count);
    }
    advance(cpu, operand, 0);
    cpu->cc = remaining(cpu, operand) ? 3 : 0;
}
