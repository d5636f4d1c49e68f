/* The storage-to-storage instructions on fields of up to 256 bytes. */
#include "node/cpu/instructions/general/fields.h"

#include "node/cpu/rows/characters.h"

#define LENGTH (insn->l1 + 1U)

void move_whole_doublewords(uint8_t *to, const uint8_t *from, uint32_t length)
{
    const uint32_t head = (uint32_t)min_size(-(uintptr_t)to % 8, length), tail = (length - head) % 8;
    if (head)
        move_short(to, from, head);
    memmove(to + head, from + head, length - head - tail);
    if (tail)
        move_short(to + length - tail, from + length - tail, tail);
}

static uint64_t move_stretch(uint8_t *to, const uint8_t *from, uint32_t length)
{
    move_left_to_right(to, from, length);
    return 0;
}

void move_field(struct cpu *cpu, uint64_t to, uint32_t to_space, uint64_t from, uint32_t from_space, uint32_t length)
{
    check_store(cpu, to, length, to_space);
    const struct field source = fetch_field(cpu, from, length, from_space);
    for_each_stretch(store_field(cpu, to, length, to_space), source, length, move_stretch);
}

INSTRUCTION(MVC)
{
    const uint64_t to = first_address(cpu, insn), from = second_address(cpu, insn);
    const struct tlb_entry *source = tlb_entry_of(cpu, from);
    if (LIKELY(source->fetch_tag == tlb_tag(cpu, from, LENGTH, insn->b2) && page_room(cpu, to, LENGTH) == LENGTH)) {
        const uint8_t *bytes = (const uint8_t *)(source->to_host + from);
        move_left_to_right(store_pointer(cpu, to, LENGTH, insn->b1), bytes, LENGTH);
    } else {
        move_field(cpu, to, insn->b1, from, insn->b2, LENGTH);
    }
}

ALWAYS_INLINE uint64_t combine_fields(struct cpu *cpu, const struct insn *insn,
                                      uint64_t (*operate)(uint8_t *, const uint8_t *, uint32_t))
{
    const struct field from = fetch_field(cpu, second_address(cpu, insn), LENGTH, insn->b2);
    const struct field to = store_field(cpu, first_address(cpu, insn), LENGTH, insn->b1);
    return LIKELY(!to.rest && !from.rest) ? operate(to.first, from.first, LENGTH)
                                          : for_each_stretch(to, from, LENGTH, operate);
}

/* Defines a function that replaces each byte `a` by an expression in it and `b`, and ORs the results. */
#define COMBINER(name, expression)                                                \
    static uint64_t name(uint8_t *to, const uint8_t *from, uint32_t length)       \
    {                                                                             \
        uint64_t any = 0;                                                         \
        uint32_t i = 0;                                                           \
        for (; i + 8 <= length && !overlaps_destructively(to, from, 8); i += 8) { \
            const uint64_t a = load_le64(to + i), b = load_le64(from + i);        \
            store_le64(to + i, expression);                                       \
            any |= (expression);                                                  \
        }                                                                         \
        for (; i < length; i++) {                                                 \
            const uint64_t a = to[i], b = from[i];                                \
            any |= to[i] = (uint8_t)(expression);                                 \
        }                                                                         \
        return any;                                                               \
    }

#define ZONES UINT64_C(0xF0F0F0F0F0F0F0F0)

COMBINER(and_bytes, (a & b))
COMBINER(or_bytes, (a | b))
COMBINER(xor_bytes, (a ^ b))
COMBINER(move_numerics, ((a & ZONES) | (b & ~ZONES)))
COMBINER(move_zones, ((a & ~ZONES) | (b & ZONES)))

static uint64_t xor_or_clear(uint8_t *to, const uint8_t *from, uint32_t length)
{
    if (to != from || length <= 8)
        return xor_bytes(to, from, length);
    memset(to, 0, length);
    return 0;
}

DOES(NC, cpu->cc = combine_fields(cpu, insn, and_bytes) != 0)
DOES(OC, cpu->cc = combine_fields(cpu, insn, or_bytes) != 0)
DOES(XC, cpu->cc = combine_fields(cpu, insn, xor_or_clear) != 0)
DOES(MVN, combine_fields(cpu, insn, move_numerics))
DOES(MVZ, combine_fields(cpu, insn, move_zones))

ALWAYS_INLINE uint8_t compare_bytes(const uint8_t *a, const uint8_t *b, uint32_t length)
{
    if (length > 16)
        return order_signed(memcmp(a, b, length), 0);
    if (length >= 8)
        return load_be64(a) != load_be64(b) ? order_unsigned(load_be64(a), load_be64(b))
                                            : order_unsigned(load_be64(a + length - 8), load_be64(b + length - 8));
    if (length >= 4)
        return order_unsigned((uint64_t)load_be32(a) << 32 | load_be32(a + length - 4),
                              (uint64_t)load_be32(b) << 32 | load_be32(b + length - 4));
    return order_unsigned(a[0] << 16 | a[length / 2] << 8 | a[length - 1],
                          b[0] << 16 | b[length / 2] << 8 | b[length - 1]);
}

/* A second page is touched only if the bytes before it are equal. */
INSTRUCTION(CLC)
{
    uint64_t a = first_address(cpu, insn), b = second_address(cpu, insn);
    uint8_t order;
    for (uint32_t left = LENGTH;;) {
        const uint32_t part = page_room(cpu, a, page_room(cpu, b, left));
        const uint8_t *first = fetch_pointer(cpu, a, insn->b1);
        order = compare_bytes(first, fetch_pointer(cpu, b, insn->b2), part);
        if (LIKELY(order || part == left))
            break;
        left -= part;
        a = wrap(cpu, a + part);
        b = wrap(cpu, b + part);
    }
    cpu->cc = order;
}

INSTRUCTION(MVCIN)
{
    uint8_t bytes[256];
    fetch_bytes(cpu, wrap(cpu, second_address(cpu, insn) - insn->l1), bytes, LENGTH, insn->b2);
    const struct field to = store_field(cpu, first_address(cpu, insn), LENGTH, insn->b1);
    for (uint32_t i = 0; i < LENGTH; i++)
        *field_byte(to, i) = bytes[insn->l1 - i];
}

/* Only the table entries that are used need be accessible. */
static __attribute__((noinline)) void translate_across_pages(struct cpu *cpu, const struct insn *insn)
{
    const uint64_t address = first_address(cpu, insn), table = second_address(cpu, insn);
    check_store(cpu, address, LENGTH, insn->b1);
    const struct field before = fetch_field(cpu, address, LENGTH, insn->b1);
    const uint8_t *entries[256];
    for (uint32_t i = 0; i < LENGTH; i++)
        entries[i] = fetch_pointer(cpu, wrap(cpu, table + *field_byte(before, i)), insn->b2);
    const struct field field = store_field(cpu, address, LENGTH, insn->b1);
    for (uint32_t i = 0; i < LENGTH; i++)
        *field_byte(field, i) = *entries[i];
}

INSTRUCTION(TR)
{
    const uint64_t address = first_address(cpu, insn), table = second_address(cpu, insn);
    const uint32_t length = LENGTH;
    if (UNLIKELY(page_room(cpu, address, length) < length || page_room(cpu, table, 256) < 256)) {
        translate_across_pages(cpu, insn);
        return;
    }
    const uint8_t *entries = fetch_pointer(cpu, table, insn->b2);
    uint8_t *bytes = store_pointer(cpu, address, length, insn->b1);
    for (uint32_t i = 0; i < length; i++)
        bytes[i] = entries[bytes[i]];
}

ALWAYS_INLINE void translate_and_test(struct cpu *cpu, const struct insn *insn, int32_t step)
{
    const uint64_t start = first_address(cpu, insn), table = second_address(cpu, insn);
    for (uint32_t i = 0; i < LENGTH; i++) {
        const uint64_t address = wrap(cpu, start + (uint64_t)((int64_t)i * step));
        const uint8_t function = fetch8(cpu, wrap(cpu, table + fetch8(cpu, address, insn->b1)), insn->b2);
        if (function) {
            const uint64_t kept = step < 0 ? cpu->gr[1] & ~cpu->address_mask : 0; /* TRTR leaves bit 32 too */
            insert_gr_address(cpu, 1, address);
            cpu->gr[1] |= kept;
            cpu->gr[2] = (cpu->gr[2] & ~UINT64_C(0xFF)) | function;
            cpu->cc = i == insn->l1 ? 2 : 1;
            return;
        }
    }
    cpu->cc = 0;
}

DOES(TRT, translate_and_test(cpu, insn, 1))
DOES(TRTR, translate_and_test(cpu, insn, -1))
