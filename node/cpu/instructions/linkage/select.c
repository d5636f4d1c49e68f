/* Choosing the primary and secondary spaces, and subspaces, without a call. */
#include "node/cpu/dat.h"
#include "node/cpu/instructions/general/modes.h"
#include "node/cpu/instructions/linkage/asn.h"
#include "node/cpu/rows/linkage.h"
#include "node/cpu/trace.h"

static void set_secondary(struct cpu *cpu, const struct insn *insn, bool with_instance)
{
    require_translation(cpu);
    require_asn_translation(cpu);
    const uint16_t asn = (uint16_t)R1;
    struct trace_entry trace = {.length = 0};
    if (tracing_spaces(cpu))
        trace_put(&trace, 0x10000000U | with_instance << 16 | asn, 4);
    const uint64_t traced = trace_store(cpu, &trace);

    struct linkage linkage = current_linkage(cpu);
    linkage.secondary = linkage.primary;
    if (asn != linkage.primary.asn) {
        struct aste aste;
        check_numbered(cpu, translate_asn(cpu, asn, &aste), asn);
        require_named_instance(cpu, &aste, with_instance ? &G1 : NULL, true);
        check_numbered(
            cpu, check_authority(cpu, &aste, linkage.authority_index, AUTHORITY_SECONDARY, SECONDARY_AUTHORITY), asn);
        check_numbered(cpu, space_of_aste(cpu, asn, &aste, &linkage.secondary), 0);
    }
    cpu->cr[12] = traced;
    commit_linkage(cpu, &linkage);
}

DOES(SSAR, set_secondary(cpu, insn, false))
DOES(SSAIR, set_secondary(cpu, insn, true))

static uint64_t asn_and_instance(struct cpu *cpu, uint32_t r)
{
    require_translation(cpu);
    require_extraction_authority(cpu);
    return cpu->cr[r] & ~UINT64_C(0xFFFF0000);
}

DOES(EPAIR, G1 = asn_and_instance(cpu, 4))
DOES(ESAIR, G1 = asn_and_instance(cpu, 3))

enum parameter_option { FORCE_TRANSLATION = 4, USE_GIVEN_INDEX = 2, SKIP_AUTHORIZATION = 1 };

static bool find_instance(struct cpu *cpu, const struct named_space *wanted, struct aste *aste)
{
    return !translate_asn(cpu, wanted->asn, aste) &&
           (!asn_reuse(cpu) || aste->word[ASTE_INSTANCE_NUMBER] == wanted->instance);
}

/* Returns the condition code. */
static uint8_t find_parameters(struct cpu *cpu, const struct linkage *given, uint64_t options, struct linkage *linkage)
{
    struct aste aste;
    if ((options & FORCE_TRANSLATION) || given->primary.asn != linkage->primary.asn) {
        if (!find_instance(cpu, &given->primary, &aste) || make_primary(cpu, linkage, given->primary.asn, &aste))
            return 1;
        if (wants_space_switch_event(cpu, cpu->cr[1]) || wants_space_switch_event(cpu, linkage->primary.designation))
            return 3;
    }
    linkage->key_mask = given->key_mask;
    if (options & USE_GIVEN_INDEX)
        linkage->authority_index = given->authority_index;
    if (given->secondary.asn == given->primary.asn) {
        linkage->secondary = linkage->primary;
        return asn_reuse(cpu) && given->secondary.instance != linkage->primary.instance ? 2 : 0;
    }
    if (!(options & FORCE_TRANSLATION) && (options & SKIP_AUTHORIZATION) &&
        given->secondary.asn == linkage->secondary.asn)
        return 0;
    if (!find_instance(cpu, &given->secondary, &aste) ||
        space_of_aste(cpu, given->secondary.asn, &aste, &linkage->secondary))
        return 2;
    const enum exception refusal =
        options & SKIP_AUTHORIZATION
            ? NO_EXCEPTION
            : check_authority(cpu, &aste, linkage->authority_index, AUTHORITY_SECONDARY, SECONDARY_AUTHORITY);
    require(cpu, refusal != ADDRESSING, ADDRESSING);
    return refusal ? 2 : 0;
}

INSTRUCTION(LASP)
{
    require_asn_translation(cpu);
    const uint64_t address = aligned(cpu, first_address(cpu, insn), 8), first = fetch64(cpu, address, insn->b1);
    const uint64_t secondary = asn_reuse(cpu) ? first : first >> 32;
    const uint64_t primary = asn_reuse(cpu) ? fetch64(cpu, wrap(cpu, address + 8), insn->b1) : (uint32_t)first;
    const struct linkage given = {
        .primary = {(uint16_t)primary, (uint32_t)(primary >> 32), 0},
        .secondary = {(uint16_t)secondary, (uint32_t)(secondary >> 32), 0},
        .key_mask = (uint16_t)(secondary >> 16),
        .authority_index = (uint16_t)(primary >> 16),
    };
    struct linkage linkage = current_linkage(cpu);
    cpu->cc = find_parameters(cpu, &given, second_address(cpu, insn), &linkage);
    if (cpu->cc == 0)
        commit_linkage(cpu, &linkage);
}

static void find_subspace(struct cpu *cpu, uint32_t r, uint32_t alet, uint32_t base, struct aste *aste)
{
    enum { IS_BASE_SPACE = 1 };
    if (alet == 0) {
        load_aste(cpu, base, aste);
    } else if (alet == 1) {
        require(cpu, table_word(cpu, duct_origin(cpu) + DUCT_SUBSPACE_ASTE) & ASTE_ORIGIN, SPECIAL_OPERATION);
        check_numbered(cpu, load_subspace_aste(cpu, aste), 0);
    } else {
        bool fetch_only;
        const enum exception exception = translate_alet(cpu, alet, NULL, aste, &fetch_only);
        if (exception)
            space_exception(cpu, exception, r);
        require(cpu,
                aste->origin == base || ((aste_designation(cpu, aste) & ASCE_SUBSPACE_GROUP) &&
                                         !(aste->word[ASTE_AUTHORITY_TABLE] & IS_BASE_SPACE)),
                SPECIAL_OPERATION);
    }
}

INSTRUCTION(BSG)
{
    require(cpu, cpu->translating && address_space_function(cpu), SPECIAL_OPERATION);
    const uint32_t alet = insn->r2 ? cpu->ar[insn->r2] : 0, duct = duct_origin(cpu);
    const struct moded_address target = within_mode(cpu, G2);
    struct trace_entry trace = {.length = 0};
    if (tracing_spaces(cpu)) {
        trace_put(&trace, (mode64(cpu) ? 0x42000000 : 0x41000000) | (alet >> 1 & 0x800000) | (alet & 0x7FFFFF), 4);
        trace_put(&trace, mode64(cpu) ? target.address : with_mode(target), mode64(cpu) ? 8 : 4);
    } else if (tracing_branches(cpu)) {
        trace_put_branch(&trace, target.address, target.bits > 24);
    }
    const uint64_t traced = trace_store(cpu, &trace);

    const uint32_t base = table_word(cpu, duct + DUCT_BASE_ASTE) & ASTE_ORIGIN;
    require(cpu, base == (cpu->cr[5] & ASTE_ORIGIN), SPECIAL_OPERATION);
    struct aste aste;
    find_subspace(cpu, insn->r2, alet, base, &aste);
    const bool to_base = alet != 1 && aste.origin == base;
    const uint32_t real = duct_space(cpu);
    const uint32_t last = table_word(cpu, duct + DUCT_SUBSPACE_ASTE);
    store32(cpu, duct + DUCT_SUBSPACE_ASTE,
            to_base ? last & ~SUBSPACE_ACTIVE : (alet == 1 ? last : aste.origin) | SUBSPACE_ACTIVE, real);
    if (!to_base)
        store32(cpu, duct + DUCT_SUBSPACE_SEQUENCE, aste.word[ASTE_SEQUENCE_NUMBER], real);

    struct linkage linkage = current_linkage(cpu);
    linkage.primary.designation = to_base ? aste_designation(cpu, &aste) : subspace_designation(cpu, &aste, cpu->cr[1]);
    linkage.secondary = linkage.primary;
    cpu->cr[12] = traced;
    if (insn->r1)
        set_gr_length(cpu, insn->r1, return_link(cpu));
    branch_setting_mode(cpu, target);
    commit_linkage(cpu, &linkage);
}
