/* EDIT and EDIT AND MARK. The pattern is edited in a copy, so an exception in the source changes nothing. */
#include "node/cpu/instructions/decimal/packed.h"
#include "node/cpu/rows/decimal.h"

enum { DIGIT_SELECTOR = 0x20, SIGNIFICANCE_STARTER = 0x21, FIELD_SEPARATOR = 0x22, ZONE = 0xF0, NO_DIGIT = 16 };

struct editor {
    uint64_t address; /* of the source's first byte beyond `end` */
    const uint8_t *next, *end;
    unsigned held; /* the right digit of the last source byte, or NO_DIGIT */
    uint8_t fill;
    bool significant;
    bool nonzero; /* the current field */
    int mark;     /* where a nonzero digit last began significance, or -1 */
};

ALWAYS_INLINE uint8_t next_source_byte(struct cpu *cpu, struct editor *editor, uint32_t space)
{
    if (UNLIKELY(editor->next == editor->end)) {
        uint32_t room = page_room(cpu, editor->address, 256);
        editor->next = fetch_pointer(cpu, editor->address, space);
        editor->end = editor->next + room;
        editor->address = wrap(cpu, editor->address + room);
    }
    return *editor->next++;
}

ALWAYS_INLINE uint8_t edit_digit(struct cpu *cpu, struct editor *editor, uint32_t space, uint8_t pattern, int at)
{
    unsigned digit = editor->held;
    bool plus = false;
    editor->held = NO_DIGIT;
    if (digit == NO_DIGIT) {
        unsigned byte = next_source_byte(cpu, editor, space), right = byte & 15;
        digit = byte >> 4;
        if (digit > 9)
            data_exception(cpu, DXC_DECIMAL_OPERAND);
        if (sign_is_valid(right))
            plus = !sign_is_minus(right);
        else
            editor->held = right;
    }
    if (digit && !editor->significant)
        editor->mark = at;
    bool shown = editor->significant || digit;
    editor->nonzero |= digit != 0;
    editor->significant = (shown || pattern == SIGNIFICANCE_STARTER) && !plus;
    return shown ? ZONE | digit : editor->fill;
}

/* Four digit selectors over two source bytes that hold no sign are edited together. */
ALWAYS_INLINE bool edit_four_digits(struct editor *editor, uint8_t *pattern, int at)
{
    if (load_be32(pattern) != (uint32_t)EVERY_BYTE(DIGIT_SELECTOR) || editor->held != NO_DIGIT ||
        editor->end - editor->next < 2 || bcd_faults(load_be16(editor->next)))
        return false;
    uint32_t digits = (uint32_t)bcd_spread(load_be16(editor->next)), shown = UINT32_MAX;
    editor->next += 2;
    if (!editor->significant) {
        int zeros = digits ? __builtin_clz(digits) / 8 : 4;
        shown = (uint32_t)((uint64_t)UINT32_MAX >> 8 * zeros);
        editor->significant = digits;
        editor->mark = digits ? at + zeros : editor->mark;
    }
    editor->nonzero |= digits != 0;
    store_be32(pattern, ((digits | EVERY_BYTE(ZONE)) & shown) | (EVERY_BYTE(editor->fill) & ~shown));
    return true;
}

/* Returns the mark. */
static int edit(struct cpu *cpu, const struct insn *insn)
{
    uint64_t address = first_address(cpu, insn);
    int length = insn->l1 + 1;
    uint8_t text[256];
    fetch_bytes(cpu, address, text, length, insn->b1);
    struct editor editor = {.address = second_address(cpu, insn), .held = NO_DIGIT, .fill = text[0], .mark = -1};
    for (int at = 0; at < length; at++) {
        uint8_t pattern = text[at];
        if (pattern == DIGIT_SELECTOR && at + 4 <= length && edit_four_digits(&editor, text + at, at)) {
            at += 3;
        } else if (pattern == DIGIT_SELECTOR || pattern == SIGNIFICANCE_STARTER) {
            text[at] = edit_digit(cpu, &editor, insn->b2, pattern, at);
        } else if (pattern == FIELD_SEPARATOR) {
            text[at] = editor.fill;
            editor.significant = editor.nonzero = false;
        } else if (!editor.significant) {
            text[at] = editor.fill;
        }
    }
    store_bytes(cpu, address, text, length, insn->b1);
    cpu->cc = editor.nonzero ? 2 - editor.significant : 0;
    return editor.mark;
}

DOES(ED, edit(cpu, insn))

INSTRUCTION(EDMK)
{
    int mark = edit(cpu, insn);
    if (mark >= 0)
        insert_gr_address(cpu, 1, first_address(cpu, insn) + mark);
}
