/* Stores from registers and from immediate fields. */
#include "node/cpu/instructions/general/operands.h"
#include "node/cpu/rows/transfer.h"

DOES(ST, store32(cpu, indexed_address(cpu, insn), R1, insn->b2))
SAME_AS(STY, ST)
DOES(STG, store64(cpu, indexed_address(cpu, insn), G1, insn->b2))
DOES(STH, store16(cpu, indexed_address(cpu, insn), R1, insn->b2))
SAME_AS(STHY, STH)
DOES(STC, store8(cpu, indexed_address(cpu, insn), R1, insn->b2))
SAME_AS(STCY, STC)
DOES(STFH, store32(cpu, indexed_address(cpu, insn), H1, insn->b2))
DOES(STHH, store16(cpu, indexed_address(cpu, insn), H1, insn->b2))
DOES(STCH, store8(cpu, indexed_address(cpu, insn), H1, insn->b2))

DOES(STRV, store32(cpu, indexed_address(cpu, insn), __builtin_bswap32(R1), insn->b2))
DOES(STRVG, store64(cpu, indexed_address(cpu, insn), __builtin_bswap64(G1), insn->b2))
DOES(STRVH, store16(cpu, indexed_address(cpu, insn), __builtin_bswap16(R1), insn->b2))

DOES(STRL, store32(cpu, aligned(cpu, relative_address(cpu, insn), 4), R1, SPACE_INSTRUCTION))
DOES(STGRL, store64(cpu, aligned(cpu, relative_address(cpu, insn), 8), G1, SPACE_INSTRUCTION))
DOES(STHRL, store16(cpu, relative_address(cpu, insn), R1, SPACE_INSTRUCTION))

INSTRUCTION(STOC)
{
    if (mask_selects(insn->m3, cpu->cc))
        store32(cpu, based_address(cpu, insn), R1, insn->b2);
}

INSTRUCTION(STOCG)
{
    if (mask_selects(insn->m3, cpu->cc))
        store64(cpu, based_address(cpu, insn), G1, insn->b2);
}

DOES(MVI, store8(cpu, based_address(cpu, insn), insn->i8, insn->b2))
SAME_AS(MVIY, MVI)
DOES(MVHHI, store16(cpu, second_address(cpu, insn), insn->sil.i16, insn->b2))
DOES(MVHI, store32(cpu, second_address(cpu, insn), insn->sil.i16, insn->b2))
DOES(MVGHI, store64(cpu, second_address(cpu, insn), insn->sil.i16, insn->b2))

static void store_under_mask(struct cpu *cpu, const struct insn *insn, uint32_t word)
{
    uint8_t bytes[4];
    const uint32_t count = select_bytes(word, insn->m3, bytes);
    if (count)
        store_bytes(cpu, based_address(cpu, insn), bytes, count, insn->b2);
}

DOES(STCM, store_under_mask(cpu, insn, R1))
SAME_AS(STCMY, STCM)
DOES(STCMH, store_under_mask(cpu, insn, H1))

ALWAYS_INLINE void store_multiple(struct cpu *cpu, const struct insn *insn, uint64_t address, uint32_t size,
                                  void (*put)(const struct cpu *, uint32_t, uint8_t *))
{
    uint8_t spare[128];
    const uint32_t count = register_count(insn), first = insn->r1, length = count * size;
    const bool in_place = page_room(cpu, address, length) == length;
    uint8_t *to = LIKELY(in_place) ? store_pointer(cpu, address, length, insn->b2) : spare;
    for (uint32_t i = 0; i < count; i++)
        put(cpu, (first + i) % 16, to + size * i);
    if (UNLIKELY(!in_place))
        store_bytes(cpu, address, spare, length, insn->b2);
}

static void put_right_half(const struct cpu *cpu, uint32_t r, uint8_t *to)
{
    store_be32(to, gr32(cpu, r));
}

static void put_left_half(const struct cpu *cpu, uint32_t r, uint8_t *to)
{
    store_be32(to, gr_high(cpu, r));
}

static void put_whole(const struct cpu *cpu, uint32_t r, uint8_t *to)
{
    store_be64(to, cpu->gr[r]);
}

static void put_access_register(const struct cpu *cpu, uint32_t r, uint8_t *to)
{
    store_be32(to, cpu->ar[r]);
}

DOES(STM, store_multiple(cpu, insn, based_address(cpu, insn), 4, put_right_half))
SAME_AS(STMY, STM)
DOES(STMH, store_multiple(cpu, insn, based_address(cpu, insn), 4, put_left_half))
DOES(STMG, store_multiple(cpu, insn, based_address(cpu, insn), 8, put_whole))
DOES(STAM, store_multiple(cpu, insn, aligned(cpu, based_address(cpu, insn), 4), 4, put_access_register))
SAME_AS(STAMY, STAM)
