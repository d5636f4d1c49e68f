/* Dynamic address translation: a walk of the guest's tables, with no side effect. */
#pragma once

#include "node/cpu/cpu.h"
#include "node/cpu/exceptions.h"
#include "node/cpu/sie/sie.h"

/* Bits of an ASCE, and of an ESA/390 segment-table designation. */
#define ASCE_SUBSPACE_GROUP BIT(54)
#define ASCE_PRIVATE BIT(55)
#define ASCE_STORAGE_ALTERATION BIT(56)
#define ASCE_SPACE_SWITCH BIT(57)
#define ASCE_REAL_SPACE BIT(58)

struct translation {
    enum exception exception;
    bool beyond_table; /* the exception is for an index past its table, not for an invalid entry */
    bool read_only;
    bool protected_above; /* z/Architecture: by a segment or region entry */
    bool large;           /* `address` is absolute, and `entry` is a segment-table entry */
    uint64_t address;
    uint64_t entry; /* real address of the last table entry */
};

struct translation dat_translate(const struct cpu *cpu, uint64_t designation, uint64_t address);

/* S/370: log2 of the page and segment sizes in control register 0; false if they are not valid. */
bool dat_s370_sizes(const struct cpu *cpu, uint32_t *page_shift, uint32_t *segment_shift);

/* ESA/390: whether control register 0 holds the one valid translation format. */
static inline bool dat_esa_format_is_valid(const struct cpu *cpu)
{
    return (cpu->cr[0] & 0x00F80000) == 0x00B00000;
}

static inline bool enhanced_dat(const struct cpu *cpu)
{
    return (cpu->cr[0] & CR0_ENHANCED_DAT) && has_facility(cpu, FACILITY_ENHANCED_DAT);
}

/* Whether the CPU's storage has an absolute address, which for a guest is turned into its host's. */
static inline bool reach_absolute(const struct cpu *cpu, uint64_t *absolute, bool store)
{
    return UNLIKELY(cpu->host) ? sie_locate(cpu, absolute, store) : *absolute < cpu->storage->size;
}

/* A table entry by real address, with no protection; null if storage does not hold it. */
static inline const uint8_t *table_entry(const struct cpu *cpu, uint64_t real, uint32_t size)
{
    uint64_t absolute = apply_prefix(cpu, real);
    if (!reach_absolute(cpu, &absolute, false) || !storage_holds(cpu->storage, absolute, size))
        return NULL;
    storage_touch(cpu->storage, absolute, KEY_REFERENCED);
    return cpu->storage->bytes + absolute;
}
