#include "node/cpu/dat.h"

#include "base/bytes.h"

static struct translation refused(enum exception exception, uint64_t entry)
{
    return (struct translation){.exception = exception, .entry = entry};
}

static struct translation beyond(enum exception exception, uint64_t entry)
{
    return (struct translation){.exception = exception, .beyond_table = true, .entry = entry};
}

bool dat_s370_sizes(const struct cpu *cpu, uint32_t *page_shift, uint32_t *segment_shift)
{
    const uint32_t page = cpu->cr[0] >> 22 & 3, segment = cpu->cr[0] >> 19 & 7;
    *page_shift = page == 1 ? 11 : 12;
    *segment_shift = segment == 0 ? 16 : 20;
    return (page == 1 || page == 2) && (segment == 0 || segment == 2);
}

static struct translation translate_s370(const struct cpu *cpu, uint32_t designation, uint32_t address)
{
    uint32_t page_shift, segment_shift;
    if (!dat_s370_sizes(cpu, &page_shift, &segment_shift))
        return refused(TRANSLATION_SPECIFICATION, 0);

    const uint32_t segment_index = (address & 0xFFFFFF) >> segment_shift;
    uint32_t at = (designation & 0xFFFFC0) + 4 * segment_index;
    if (segment_index / 16 > designation >> 24)
        return beyond(SEGMENT_TRANSLATION, at);
    const uint8_t *entry = table_entry(cpu, at, 4);
    if (!entry)
        return refused(ADDRESSING, at);
    const uint32_t segment = load_be32(entry);
    if (segment & 1)
        return refused(SEGMENT_TRANSLATION, at);
    if (segment & 0x0F000000)
        return refused(TRANSLATION_SPECIFICATION, at);

    const uint32_t within = address & ((1U << segment_shift) - 1);
    at = (segment & 0xFFFFF8) + 2 * (within >> page_shift);
    if (within >> (segment_shift - 4) > segment >> 28)
        return beyond(PAGE_TRANSLATION, at);
    if (!(entry = table_entry(cpu, at, 2)))
        return refused(ADDRESSING, at);
    const uint32_t page = load_be16(entry);
    if (page & (page_shift == 12 ? 8 : 4))
        return refused(PAGE_TRANSLATION, at);
    if (page_shift == 11 && (page & 2))
        return refused(TRANSLATION_SPECIFICATION, at);

    /* With 4K pages, two more bits of the entry extend real addresses to 26 bits. */
    const uint32_t frame = page_shift == 12 ? (page & 0xFFF0) << 8 | (page & 6) << 23 : (page & 0xFFF8) << 8;
    return (struct translation){
        .address = frame | (address & ((1U << page_shift) - 1)), .entry = at, .read_only = segment & 4};
}

static struct translation translate_esa390(const struct cpu *cpu, uint32_t designation, uint32_t address)
{
    if (!dat_esa_format_is_valid(cpu))
        return refused(TRANSLATION_SPECIFICATION, 0);

    const uint32_t segment_index = address >> 20 & 0x7FF;
    uint32_t at = ((designation & 0x7FFFF000) + 4 * segment_index) & 0x7FFFFFFF;
    if (segment_index / 16 > (designation & 0x7F))
        return beyond(SEGMENT_TRANSLATION, at);
    const uint8_t *entry = table_entry(cpu, at, 4);
    if (!entry)
        return refused(ADDRESSING, at);
    const uint32_t segment = load_be32(entry);
    if (segment & 0x20)
        return refused(SEGMENT_TRANSLATION, at);
    if ((segment & 0x80000000) || ((segment & 0x10) && (designation & ASCE_PRIVATE)))
        return refused(TRANSLATION_SPECIFICATION, at);

    const uint32_t page_index = address >> 12 & 0xFF;
    at = ((segment & 0x7FFFFFC0) + 4 * page_index) & 0x7FFFFFFF;
    if (page_index / 16 > (segment & 15))
        return beyond(PAGE_TRANSLATION, at);
    if (!(entry = table_entry(cpu, at, 4)))
        return refused(ADDRESSING, at);
    const uint32_t page = load_be32(entry);
    if (page & 0x400)
        return refused(PAGE_TRANSLATION, at);
    if (page & 0x80000900)
        return refused(TRANSLATION_SPECIFICATION, at);
    return (struct translation){
        .address = (page & 0x7FFFF000) | (address & 0xFFF), .entry = at, .read_only = page & 0x200};
}

#define ENTRY_LARGE BIT(53)
#define ENTRY_PROTECTED BIT(54)
#define ENTRY_INVALID BIT(58)
#define ENTRY_COMMON BIT(59)
#define PAGE_INVALID BIT(53)

static struct translation translate_z_page(const struct cpu *cpu, uint64_t segment, uint64_t address, bool read_only)
{
    const uint64_t at = (segment & ~UINT64_C(0x7FF)) + 8 * (address >> 12 & 0xFF);
    const uint8_t *entry = table_entry(cpu, at, 8);
    if (!entry)
        return refused(ADDRESSING, at);
    const uint64_t page = load_be64(entry);
    if (page & PAGE_INVALID)
        return (struct translation){.exception = PAGE_TRANSLATION, .entry = at, .protected_above = read_only};
    if ((page & BIT(52)) || ((page & BIT(55)) && !enhanced_dat(cpu)))
        return refused(TRANSLATION_SPECIFICATION, at);
    return (struct translation){.address = (page & ~UINT64_C(0xFFF)) | (address & 0xFFF),
                                .entry = at,
                                .protected_above = read_only,
                                .read_only = read_only || (page & ENTRY_PROTECTED)};
}

static struct translation translate_z(const struct cpu *cpu, uint64_t asce, uint64_t address)
{
    static const enum exception missing[] = {SEGMENT_TRANSLATION, REGION_THIRD_TRANSLATION, REGION_SECOND_TRANSLATION,
                                             REGION_FIRST_TRANSLATION};
    if (asce & ASCE_REAL_SPACE)
        return (struct translation){.address = address};
    uint32_t level = asce >> 2 & 3;
    if (level < 3 && address >> (31 + 11 * level))
        return beyond(ASCE_TYPE, 0);

    /* An ASCE is laid out as a region entry is, but for the table offset. */
    uint64_t above = asce & ~UINT64_C(0xC0);
    bool read_only = false;
    for (;; level--) {
        const uint64_t index = address >> (20 + 11 * level) & 0x7FF;
        const uint64_t at = (above & ~UINT64_C(0xFFF)) + 8 * index;
        if (index >> 9 > (above & 3) || index >> 9 < (above >> 6 & 3))
            return beyond(missing[level], at);
        const uint8_t *entry = table_entry(cpu, at, 8);
        if (!entry)
            return refused(ADDRESSING, at);
        above = load_be64(entry);
        if (above & ENTRY_INVALID)
            return refused(missing[level], at);
        if ((above >> 2 & 3) != level || (level == 0 && (above & ENTRY_COMMON) && (asce & ASCE_PRIVATE)))
            return refused(TRANSLATION_SPECIFICATION, at);
        read_only |= (above & ENTRY_PROTECTED) && (level == 0 || enhanced_dat(cpu));
        if (level == 0 && (above & ENTRY_LARGE) && enhanced_dat(cpu))
            return (struct translation){.address = (above & ~UINT64_C(0xFFFFF)) | (address & 0xFFFFF),
                                        .entry = at,
                                        .read_only = read_only,
                                        .protected_above = read_only,
                                        .large = true};
        if (level == 0)
            return translate_z_page(cpu, above, address, read_only);
    }
}

struct translation dat_translate(const struct cpu *cpu, uint64_t designation, uint64_t address)
{
    switch (cpu->architecture) {
    case ARCH_S370:
        return translate_s370(cpu, (uint32_t)designation, (uint32_t)address);
    case ARCH_ESA390:
        return translate_esa390(cpu, (uint32_t)designation, (uint32_t)address);
    default:
        return translate_z(cpu, designation, address);
    }
}
