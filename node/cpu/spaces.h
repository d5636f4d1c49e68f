/* Which address space an operand is in: translation modes and access-register translation. */
#pragma once

#include "node/cpu/cpu.h"
#include "node/cpu/exceptions.h"
#include "node/cpu/per.h"

/* The ASN-second-table entry, in words. z/Architecture has a two-word ASCE, which moves the linkage table. */
enum aste_word {
    ASTE_AUTHORITY_TABLE = 0,
    ASTE_AUTHORITY_INDEX = 1,
    ASTE_DESIGNATION = 2,
    ASTE_SHORT_LINKAGE_TABLE = 3,
    ASTE_ACCESS_LIST = 4,
    ASTE_SEQUENCE_NUMBER = 5,
    ASTE_LINKAGE_TABLE = 6,
    ASTE_INSTANCE_NUMBER = 11,
};

struct aste {
    uint32_t origin;
    uint32_t word[16];
};

enum authority { AUTHORITY_PRIMARY = 2, AUTHORITY_SECONDARY = 1 };

static inline struct address_space designated_space(const struct cpu *cpu, uint64_t designation,
                                                    enum translation_mode mode)
{
    const uint8_t watched = cpu->per.enabled & PER_STORAGE_ALTERATION ? SPACE_STORES_WATCHED : 0;
    return (struct address_space){.designation = designation, .traits = watched, .key = cpu->key, .mode = mode};
}

static inline struct address_space real_space(const struct cpu *cpu)
{
    struct address_space space = designated_space(cpu, 0, MODE_PRIMARY);
    space.traits |= SPACE_UNTRANSLATED;
    return space;
}

/* The primary, secondary or home space, whether DAT is on or not. */
static inline struct address_space virtual_space(const struct cpu *cpu, enum translation_mode mode)
{
    return designated_space(cpu, cpu->cr[mode == MODE_HOME ? 13 : mode == MODE_SECONDARY ? 7 : 1], mode);
}

static inline struct address_space current_space(const struct cpu *cpu, enum translation_mode mode)
{
    return cpu->translating ? virtual_space(cpu, mode) : real_space(cpu);
}

/* The virtual space that base register `r` would address in `mode`. */
enum exception find_virtual_space(const struct cpu *cpu, enum translation_mode mode, uint32_t r,
                                  struct address_space *space);

/* The space that an enum space now stands for. */
enum exception find_space(const struct cpu *cpu, uint32_t which, struct address_space *space);

/* Raises an exception from either of the above for register `r`. */
_Noreturn void space_exception(struct cpu *cpu, enum exception code, uint32_t r);

/* For an instruction that names its own space or key: `which`, SPACE_CHOSEN_1 or 2, stands for it and is returned. */
uint32_t choose_space(struct cpu *cpu, enum space which, struct address_space space, uint8_t key);

/* As choose_space, for the space of base register `r` under another key. */
uint32_t choose_key(struct cpu *cpu, enum space which, uint32_t r, uint8_t key);

/* Finds the ASTE of an ALET other than 0 or 1. `eax` is the extended authorization index; null skips the checks of
 * sequence and authority, as BRANCH IN SUBSPACE GROUP does. */
enum exception translate_alet(const struct cpu *cpu, uint32_t alet, const uint16_t *eax, struct aste *aste,
                              bool *fetch_only);

bool read_aste(const struct cpu *cpu, uint32_t origin, struct aste *aste);

static inline uint64_t aste_designation(const struct cpu *cpu, const struct aste *aste)
{
    const uint64_t first = aste->word[ASTE_DESIGNATION];
    return cpu->architecture == ARCH_Z ? first << 32 | aste->word[ASTE_DESIGNATION + 1] : first;
}

/* Looks an authorization index up in a space's authority table: NO_EXCEPTION, ADDRESSING or `refusal`. */
enum exception check_authority(const struct cpu *cpu, const struct aste *aste, uint16_t index, enum authority needed,
                               enum exception refusal);

/* Whether the longer ASTE and entry-table entry, the linkage stack and access registers are in use. */
static inline bool address_space_function(const struct cpu *cpu)
{
    return cpu->architecture == ARCH_Z ||
           (cpu->architecture == ARCH_ESA390 && (cpu->cr[0] & CR0_ADDRESS_SPACE_FUNCTION));
}
