/* Loads and inserts into general and access registers. */
#include "node/cpu/instructions/general/operands.h"
#include "node/cpu/rows/transfer.h"

DOES(LR, set_r1(cpu, insn, R2))
DOES(L, set_r1(cpu, insn, operand32(cpu, insn)))
SAME_AS(LY, L)
DOES(LGR, G1 = G2)
DOES(LG, G1 = operand64(cpu, insn))
DOES(LGFR, G1 = (int32_t)R2)
DOES(LGF, G1 = (int32_t)operand32(cpu, insn))
DOES(LLGFR, G1 = R2)
DOES(LLGF, G1 = operand32(cpu, insn))
DOES(LLGTR, G1 = R2 & 0x7FFFFFFF)
DOES(LLGT, G1 = operand32(cpu, insn) & 0x7FFFFFFF)
DOES(LFH, set_h1(cpu, insn, operand32(cpu, insn)))

DOES(LH, set_r1(cpu, insn, (int16_t)operand16(cpu, insn)))
SAME_AS(LHY, LH)
DOES(LGH, G1 = (int16_t)operand16(cpu, insn))
DOES(LHR, set_r1(cpu, insn, (int16_t)R2))
DOES(LGHR, G1 = (int16_t)R2)
DOES(LHH, set_h1(cpu, insn, (int16_t)operand16(cpu, insn)))
DOES(LLH, set_r1(cpu, insn, operand16(cpu, insn)))
DOES(LLGH, G1 = operand16(cpu, insn))
DOES(LLHR, set_r1(cpu, insn, (uint16_t)R2))
DOES(LLGHR, G1 = (uint16_t)R2)
DOES(LLHH, set_h1(cpu, insn, operand16(cpu, insn)))

DOES(LB, set_r1(cpu, insn, signed_byte(operand8(cpu, insn))))
DOES(LGB, G1 = signed_byte(operand8(cpu, insn)))
DOES(LBR, set_r1(cpu, insn, signed_byte(R2)))
DOES(LGBR, G1 = signed_byte(R2))
DOES(LBH, set_h1(cpu, insn, signed_byte(operand8(cpu, insn))))
DOES(LLC, set_r1(cpu, insn, operand8(cpu, insn)))
DOES(LLGC, G1 = operand8(cpu, insn))
DOES(LLCR, set_r1(cpu, insn, (uint8_t)R2))
DOES(LLGCR, G1 = (uint8_t)R2)
DOES(LLCH, set_h1(cpu, insn, operand8(cpu, insn)))

DOES(LHI, set_r1(cpu, insn, insn->i2))
DOES(LGHI, G1 = insn->i2)
SAME_AS(LGFI, LGHI)
DOES(LLIHF, G1 = (uint64_t)insn->i2 << 32)
DOES(LLILF, G1 = (uint32_t)insn->i2)
DOES(LLIHH, G1 = (uint64_t)(uint16_t)insn->i2 << 48)
DOES(LLIHL, G1 = (uint64_t)(uint16_t)insn->i2 << 32)
DOES(LLILH, G1 = (uint64_t)(uint16_t)insn->i2 << 16)
DOES(LLILL, G1 = (uint16_t)insn->i2)

ALWAYS_INLINE void insert_field(struct cpu *cpu, const struct insn *insn, uint64_t ones, uint32_t shift, uint64_t value)
{
    G1 = (G1 & ~(ones << shift)) | (value & ones) << shift;
}

DOES(IIHF, set_h1(cpu, insn, insn->i2))
SAME_AS(IILF, LHI)
DOES(IIHH, insert_field(cpu, insn, 0xFFFF, 48, insn->i2))
DOES(IIHL, insert_field(cpu, insn, 0xFFFF, 32, insn->i2))
DOES(IILH, insert_field(cpu, insn, 0xFFFF, 16, insn->i2))
DOES(IILL, insert_field(cpu, insn, 0xFFFF, 0, insn->i2))
DOES(IC, insert_field(cpu, insn, 0xFF, 0, operand8(cpu, insn)))
SAME_AS(ICY, IC)

DOES(LA, set_gr_length(cpu, insn->r1, indexed_address(cpu, insn)))
SAME_AS(LAY, LA)
DOES(LARL, set_gr_length(cpu, insn->r1, relative_address(cpu, insn)))

INSTRUCTION(LAE)
{
    static const uint32_t alets[] = {[MODE_PRIMARY] = 0, [MODE_SECONDARY] = 1, [MODE_HOME] = 2};
    const enum translation_mode mode = translation_mode(cpu);
    meaning_LA(cpu, insn);
    access_register_set(cpu, insn->r1,
                        mode == MODE_ACCESS_REGISTER && insn->b2 != NO_REGISTER ? cpu->ar[insn->b2] : alets[mode]);
}
SAME_AS(LAEY, LAE)

DOES(LRL, set_r1(cpu, insn, relative32(cpu, insn)))
DOES(LGRL, G1 = relative64(cpu, insn))
DOES(LGFRL, G1 = (int32_t)relative32(cpu, insn))
DOES(LLGFRL, G1 = relative32(cpu, insn))
DOES(LHRL, set_r1(cpu, insn, (int16_t)relative16(cpu, insn)))
DOES(LGHRL, G1 = (int16_t)relative16(cpu, insn))
DOES(LLHRL, set_r1(cpu, insn, relative16(cpu, insn)))
DOES(LLGHRL, G1 = relative16(cpu, insn))

ALWAYS_INLINE int64_t tested(struct cpu *cpu, int64_t value)
{
    cpu->cc = order_signed(value, 0);
    return value;
}

DOES(LTR, set_r1(cpu, insn, tested(cpu, (int32_t)R2)))
DOES(LT, set_r1(cpu, insn, tested(cpu, (int32_t)operand32(cpu, insn))))
DOES(LTGR, G1 = tested(cpu, G2))
DOES(LTG, G1 = tested(cpu, operand64(cpu, insn)))
DOES(LTGFR, G1 = tested(cpu, (int32_t)R2))
DOES(LTGF, G1 = tested(cpu, (int32_t)operand32(cpu, insn)))

DOES(LRV, set_r1(cpu, insn, __builtin_bswap32(operand32(cpu, insn))))
DOES(LRVG, G1 = __builtin_bswap64(operand64(cpu, insn)))
DOES(LRVH, insert_field(cpu, insn, 0xFFFF, 0, __builtin_bswap16(operand16(cpu, insn))))
DOES(LRVR, set_r1(cpu, insn, __builtin_bswap32(R2)))
DOES(LRVGR, G1 = __builtin_bswap64(G2))

DOES(LOCR, set_r1(cpu, insn, mask_selects(insn->m3, cpu->cc) ? R2 : R1))
DOES(LOCGR, G1 = mask_selects(insn->m3, cpu->cc) ? G2 : G1)
DOES(LOC, set_r1(cpu, insn, mask_selects(insn->m3, cpu->cc) ? fetch32(cpu, based_address(cpu, insn), insn->b2) : R1))
DOES(LOCG, G1 = mask_selects(insn->m3, cpu->cc) ? fetch64(cpu, based_address(cpu, insn), insn->b2) : G1)

static void trap_if_zero(struct cpu *cpu, uint64_t loaded)
{
    if (!loaded)
        data_exception(cpu, DXC_TRAP);
}

DOES(LAT, (meaning_L(cpu, insn), trap_if_zero(cpu, R1)))
DOES(LGAT, (meaning_LG(cpu, insn), trap_if_zero(cpu, G1)))
DOES(LFHAT, (meaning_LFH(cpu, insn), trap_if_zero(cpu, H1)))
DOES(LLGFAT, (meaning_LLGF(cpu, insn), trap_if_zero(cpu, G1)))
DOES(LLGTAT, (meaning_LLGT(cpu, insn), trap_if_zero(cpu, G1)))

static uint32_t insert_under_mask(struct cpu *cpu, const struct insn *insn, uint32_t word)
{
    uint8_t bytes[4] = {0};
    const uint32_t count = (uint32_t)__builtin_popcount(insn->m3);
    /* Even an empty mask tests one byte for access. */
    fetch_bytes(cpu, based_address(cpu, insn), bytes, count ? count : 1, insn->b2);
    for (uint32_t i = 0, next = 0; i < 4; i++)
        if (insn->m3 & 8U >> i)
            word = (word & ~(0xFF000000 >> 8 * i)) | (uint32_t)bytes[next++] << (24 - 8 * i);
    cpu->cc = count ? order_signed((int32_t)load_be32(bytes), 0) : 0;
    return word;
}

INSTRUCTION(ICM)
{
    if (insn->m3 == 15)
        set_r1(cpu, insn, tested(cpu, (int32_t)fetch32(cpu, based_address(cpu, insn), insn->b2)));
    else
        set_r1(cpu, insn, insert_under_mask(cpu, insn, R1));
}
SAME_AS(ICMY, ICM)
DOES(ICMH, set_h1(cpu, insn, insert_under_mask(cpu, insn, H1)))

/* The operand of a load multiple: in place, or copied to `spare` if it is in two pages. */
ALWAYS_INLINE const uint8_t *whole_operand(struct cpu *cpu, const struct insn *insn, uint64_t address, uint32_t size,
                                           uint8_t *spare)
{
    const uint32_t length = register_count(insn) * size;
    if (LIKELY(page_room(cpu, address, length) == length))
        return fetch_pointer(cpu, address, insn->b2);
    fetch_bytes(cpu, address, spare, length, insn->b2);
    return spare;
}

ALWAYS_INLINE void load_words(struct cpu *cpu, const struct insn *insn, uint64_t address,
                              void (*set)(struct cpu *, uint32_t, uint32_t))
{
    uint8_t spare[64];
    const uint8_t *words = whole_operand(cpu, insn, address, 4, spare);
    for (uint32_t i = 0, count = register_count(insn), first = insn->r1; i < count; i++)
        set(cpu, (first + i) % 16, load_be32(words + 4 * i));
}

DOES(LM, load_words(cpu, insn, based_address(cpu, insn), set_gr32))
SAME_AS(LMY, LM)
DOES(LMH, load_words(cpu, insn, based_address(cpu, insn), set_gr_high))
DOES(LAM, load_words(cpu, insn, aligned(cpu, based_address(cpu, insn), 4), access_register_set))
SAME_AS(LAMY, LAM)

INSTRUCTION(LMG)
{
    uint8_t spare[128];
    const uint8_t *doublewords = whole_operand(cpu, insn, based_address(cpu, insn), 8, spare);
    for (uint32_t i = 0, count = register_count(insn), first = insn->r1; i < count; i++)
        cpu->gr[(first + i) % 16] = load_be64(doublewords + 8 * i);
}

INSTRUCTION(LMD)
{
    uint8_t high[64], low[64];
    const uint32_t count = register_count(insn);
    fetch_bytes(cpu, first_address(cpu, insn), high, 4 * count, insn->b1);
    fetch_bytes(cpu, second_address(cpu, insn), low, 4 * count, insn->b2);
    for (uint32_t i = 0; i < count; i++)
        cpu->gr[(insn->r1 + i) % 16] = (uint64_t)load_be32(high + 4 * i) << 32 | load_be32(low + 4 * i);
}

DOES(CPYA, access_register_set(cpu, insn->r1, cpu->ar[insn->r2]))
DOES(SAR, access_register_set(cpu, insn->r1, R2))
DOES(EAR, set_r1(cpu, insn, cpu->ar[insn->r2]))
