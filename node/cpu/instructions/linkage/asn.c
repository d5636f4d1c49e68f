#include "node/cpu/instructions/linkage/asn.h"

#include "node/cpu/dat.h"

struct linkage current_linkage(const struct cpu *cpu)
{
    return (struct linkage){
        .primary = {primary_asn(cpu), (uint32_t)(cpu->cr[4] >> 32), cpu->cr[1]},
        .secondary = {secondary_asn(cpu), (uint32_t)(cpu->cr[3] >> 32), cpu->cr[7]},
        .key_mask = key_mask(cpu),
        .authority_index = (uint16_t)(cpu->cr[4] >> 16),
        .extended_index = (uint16_t)(cpu->cr[8] >> 16),
        .primary_table = (uint32_t)cpu->cr[5],
    };
}

/* Without ASN reuse the left half of the register is not the instance number, and stays. */
static uint64_t naming_register(const struct cpu *cpu, uint32_t r, const struct named_space *space, uint16_t middle)
{
    return (asn_reuse(cpu) ? space->instance : cpu->cr[r] >> 32) << 32 | (uint32_t)middle << 16 | space->asn;
}

void commit_linkage(struct cpu *cpu, const struct linkage *linkage)
{
    cpu->cr[1] = linkage->primary.designation;
    cpu->cr[3] = naming_register(cpu, 3, &linkage->secondary, linkage->key_mask);
    cpu->cr[4] = naming_register(cpu, 4, &linkage->primary, linkage->authority_index);
    cpu->cr[5] = (cpu->cr[5] & ~(uint64_t)UINT32_MAX) | linkage->primary_table;
    cpu->cr[7] = linkage->secondary.designation;
    cpu->cr[8] = (cpu->cr[8] & ~UINT64_C(0xFFFF0000)) | (uint32_t)linkage->extended_index << 16;
    psw_changed(cpu);
}

void check_numbered(struct cpu *cpu, enum exception exception, uint32_t number)
{
    if (!exception)
        return;
    cpu->exception.translation_id = number;
    program_exception(cpu, exception);
}

uint32_t table_word(struct cpu *cpu, uint32_t real)
{
    const uint8_t *word = table_entry(cpu, real & (cpu->architecture == ARCH_S370 ? 0xFFFFFF : 0x7FFFFFFF), 4);
    if (!word)
        program_exception(cpu, ADDRESSING);
    return load_be32(word);
}

enum exception load_aste(struct cpu *cpu, uint32_t origin, struct aste *aste)
{
    require(cpu, read_aste(cpu, origin, aste), ADDRESSING);
    return aste->word[ASTE_AUTHORITY_TABLE] & INVALID_BIT ? ASX_TRANSLATION : NO_EXCEPTION;
}

static bool has_reserved_bits(const struct cpu *cpu, const struct aste *aste)
{
    const uint32_t *word = aste->word;
    if (cpu->architecture == ARCH_S370)
        return (word[0] & 0x7F000003) || (word[1] & 15) || (word[ASTE_SHORT_LINKAGE_TABLE] & 0x7F000000);
    return cpu->architecture == ARCH_ESA390 && ((word[0] & (address_space_function(cpu) ? 2 : 3)) || (word[1] & 15));
}

enum exception translate_asn(struct cpu *cpu, uint16_t asn, struct aste *aste)
{
    const uint32_t entry_size = address_space_function(cpu) ? 64 : 16;
    const uint32_t first = table_word(cpu, (uint32_t)(cpu->cr[14] << 12) + 4 * (asn >> 6));
    if (first & INVALID_BIT)
        return AFX_TRANSLATION;
    const uint32_t reserved = cpu->architecture == ARCH_S370     ? 0x7F00000F
                              : cpu->architecture == ARCH_ESA390 ? entry_size - 1
                                                                 : 0;
    require(cpu, !(first & reserved), ASN_TRANSLATION_SPECIFICATION);
    const enum exception exception =
        load_aste(cpu, ((first & -entry_size) + entry_size * (asn & 63)) & 0x7FFFFFFF, aste);
    require(cpu, exception || !has_reserved_bits(cpu, aste), ASN_TRANSLATION_SPECIFICATION);
    return exception;
}

enum exception load_subspace_aste(struct cpu *cpu, struct aste *aste)
{
    if (load_aste(cpu, table_word(cpu, duct_origin(cpu) + DUCT_SUBSPACE_ASTE) & ASTE_ORIGIN, aste))
        return ASTE_VALIDITY;
    return aste->word[ASTE_SEQUENCE_NUMBER] == table_word(cpu, duct_origin(cpu) + DUCT_SUBSPACE_SEQUENCE)
               ? NO_EXCEPTION
               : ASTE_SEQUENCE;
}

uint64_t subspace_designation(const struct cpu *cpu, const struct aste *subspace, uint64_t replaced)
{
    const uint64_t kept = ASCE_STORAGE_ALTERATION | (cpu->architecture == ARCH_Z ? ASCE_SPACE_SWITCH : BIT(32));
    return (aste_designation(cpu, subspace) & ~kept) | (replaced & kept);
}

enum exception space_of_aste(struct cpu *cpu, uint16_t asn, const struct aste *aste, struct named_space *space)
{
    *space = (struct named_space){asn, aste->word[ASTE_INSTANCE_NUMBER], aste_designation(cpu, aste)};
    if (!address_space_function(cpu) || !(space->designation & ASCE_SUBSPACE_GROUP) ||
        !(table_word(cpu, duct_origin(cpu) + DUCT_SUBSPACE_ASTE) & SUBSPACE_ACTIVE) ||
        (table_word(cpu, duct_origin(cpu) + DUCT_BASE_ASTE) & ASTE_ORIGIN) != aste->origin)
        return NO_EXCEPTION;
    struct aste subspace;
    const enum exception exception = load_subspace_aste(cpu, &subspace);
    space->designation = subspace_designation(cpu, &subspace, space->designation);
    return exception;
}

enum exception make_primary(struct cpu *cpu, struct linkage *linkage, uint16_t asn, const struct aste *aste)
{
    linkage->authority_index = (uint16_t)(aste->word[ASTE_AUTHORITY_INDEX] >> 16);
    linkage->primary_table = address_space_function(cpu) ? aste->origin : aste->word[ASTE_SHORT_LINKAGE_TABLE];
    return space_of_aste(cpu, asn, aste, &linkage->primary);
}

void require_instance(struct cpu *cpu, const struct aste *aste, uint32_t instance, bool as_secondary)
{
    if (!asn_reuse(cpu) || aste->word[ASTE_INSTANCE_NUMBER] == instance)
        return;
    cpu->exception.access_id = as_secondary ? 0x10 : 0x20;
    program_exception(cpu, ASTE_INSTANCE);
}

void require_named_instance(struct cpu *cpu, const struct aste *aste, const uint64_t *reg, bool as_secondary)
{
    enum { CONTROLLED = 2, REUSABLE = 1 };
    const uint32_t controls = asn_reuse(cpu) ? aste->word[ASTE_AUTHORITY_INDEX] : 0;
    require(cpu, reg ? !(problem_state(cpu) && (controls & CONTROLLED)) : !(controls & REUSABLE), SPECIAL_OPERATION);
    if (reg)
        require_instance(cpu, aste, (uint32_t)(*reg >> 32), as_secondary);
}
