/* Address-space numbers: from an ASN to its space, and the control registers that name the current spaces. */
#pragma once

#include "node/cpu/instructions/control/authority.h"
#include "node/cpu/spaces.h"

#define CR14_ASN_TRANSLATION BIT(44)

/* Words of the dispatchable-unit control table, by offset. */
enum duct_field { DUCT_BASE_ASTE = 0, DUCT_SUBSPACE_ASTE = 4, DUCT_SUBSPACE_SEQUENCE = 12, DUCT_TRAP_CONTROL = 44 };

enum { ASTE_ORIGIN = 0x7FFFFFC0 };
#define INVALID_BIT UINT32_C(0x80000000)
#define SUBSPACE_ACTIVE UINT32_C(0x80000000)

struct named_space {
    uint16_t asn;
    uint32_t instance;
    uint64_t designation;
};

/* Control registers 1, 3, 4, 5, 7 and 8, for an instruction to work on until nothing more can go wrong. */
struct linkage {
    struct named_space primary, secondary;
    uint16_t key_mask, authority_index, extended_index;
    uint32_t primary_table; /* the primary ASTE, or without the address-space function the linkage table */
};

struct linkage current_linkage(const struct cpu *cpu);
void commit_linkage(struct cpu *cpu, const struct linkage *linkage);

static inline bool asn_reuse(const struct cpu *cpu)
{
    return has_facility(cpu, FACILITY_ASN_LX_REUSE) && (cpu->cr[0] & CR0_ASN_LX_REUSE);
}

static inline void require_asn_translation(struct cpu *cpu)
{
    require(cpu, cpu->cr[14] & CR14_ASN_TRANSLATION, SPECIAL_OPERATION);
}

/* Raises an exception that reports an ASN or a PC number, unless it is NO_EXCEPTION. */
void check_numbered(struct cpu *cpu, enum exception exception, uint32_t number);

/* A word of a table, by real address. */
uint32_t table_word(struct cpu *cpu, uint32_t real);

static inline uint32_t duct_origin(const struct cpu *cpu)
{
    return cpu->cr[2] & ASTE_ORIGIN;
}

/* Stores in the dispatchable-unit control table are not subject to keys, and are no PER events. */
static inline uint32_t duct_space(struct cpu *cpu)
{
    return choose_space(cpu, SPACE_CHOSEN_1, (struct address_space){.traits = SPACE_UNTRANSLATED}, 0);
}

/* These return the exceptions that LOAD ADDRESS SPACE PARAMETERS turns into condition codes, and raise the rest. */
enum exception translate_asn(struct cpu *cpu, uint16_t asn, struct aste *aste);
enum exception load_aste(struct cpu *cpu, uint32_t origin, struct aste *aste);
/* The space of an ASTE, or the subspace that stands in for it in this dispatchable unit. */
enum exception space_of_aste(struct cpu *cpu, uint16_t asn, const struct aste *aste, struct named_space *space);
enum exception make_primary(struct cpu *cpu, struct linkage *linkage, uint16_t asn, const struct aste *aste);

/* The last subspace that this dispatchable unit entered. */
enum exception load_subspace_aste(struct cpu *cpu, struct aste *aste);

/* A subspace's designation takes its event controls from the space that it stands in for. */
uint64_t subspace_designation(const struct cpu *cpu, const struct aste *subspace, uint64_t replaced);

/* With ASN reuse, raises ASTE instance unless the space has that instance number. */
void require_instance(struct cpu *cpu, const struct aste *aste, uint32_t instance, bool as_secondary);

/* For SSAR and PT, which may not name a reusable space; and for their forms with the instance in `reg`'s left half. */
void require_named_instance(struct cpu *cpu, const struct aste *aste, const uint64_t *reg, bool as_secondary);
