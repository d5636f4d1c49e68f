/* PROGRAM CALL, and the two ways back from it. */
#include "node/cpu/dat.h"
#include "node/cpu/instructions/linkage/stack.h"
#include "node/cpu/rows/linkage.h"
#include "node/cpu/trace.h"

enum { LARGE_NUMBER = 0x80000 };

enum entry_option {
    ENTRY_STACKS = 0x80,
    ENTRY_64_BITS = 0x40,
    ENTRY_SETS_KEY = 0x10,
    ENTRY_REPLACES_KEY_MASK = 0x08,
    ENTRY_SETS_EAX = 0x04,
    ENTRY_ACCESS_REGISTER_MODE = 0x02,
    ENTRY_SETS_SECONDARY = 0x01,
};

/* An entry-table entry. */
struct entry_point {
    struct moded_address target;
    bool problem_state;
    uint8_t options, key;
    uint16_t authorization_mask, asn, key_mask, extended_index;
    uint32_t aste;
    uint64_t parameter;
};

/* Raises special operation unless the primary space allows calls and transfers. */
static uint32_t linkage_table(struct cpu *cpu)
{
    const uint32_t word = cpu->architecture == ARCH_Z ? ASTE_LINKAGE_TABLE : ASTE_SHORT_LINKAGE_TABLE;
    const uint32_t designation =
        address_space_function(cpu) ? table_word(cpu, (cpu->cr[5] & ASTE_ORIGIN) + 4 * word) : (uint32_t)cpu->cr[5];
    require(cpu, designation & 0x80000000, SPECIAL_OPERATION);
    return designation;
}

static uint32_t find_entry_table(struct cpu *cpu, uint32_t table, uint32_t number)
{
    const uint32_t index = number >> 8;
    check_numbered(cpu, index / 32 > (table & 0x7F) ? LX_TRANSLATION : NO_EXCEPTION, number);
    const uint32_t entry = table_word(cpu, (table & 0x7FFFFF80) + 4 * index);
    check_numbered(cpu, entry & INVALID_BIT ? LX_TRANSLATION : NO_EXCEPTION, number);
    require(cpu, cpu->architecture != ARCH_S370 || !(entry & 0x7F000000), PC_TRANSLATION_SPECIFICATION);
    return entry;
}

/* A large number's bit 12 only marks it as large. */
static uint32_t numeric_part(const struct cpu *cpu, uint32_t number)
{
    return asn_reuse(cpu) ? number >> 20 << 19 | (number & (LARGE_NUMBER - 1)) : number;
}

static uint32_t find_reusable_entry_table(struct cpu *cpu, uint32_t table, uint32_t number)
{
    check_numbered(cpu, number >> 20 > (table & 0xFF) ? LFX_TRANSLATION : NO_EXCEPTION, number);
    const uint32_t first = table_word(cpu, (table & 0x7FFFFF00) + 4 * (numeric_part(cpu, number) >> 13));
    check_numbered(cpu, first & INVALID_BIT ? LFX_TRANSLATION : NO_EXCEPTION, number);
    const uint32_t at = (first & 0x7FFFFF00) + 8 * (number >> 8 & 31);
    const uint32_t second = table_word(cpu, at), sequence = table_word(cpu, at + 4);
    check_numbered(cpu, second & INVALID_BIT ? LSX_TRANSLATION : NO_EXCEPTION, number);
    check_numbered(cpu, sequence && sequence != gr_high(cpu, 15) ? LSTE_SEQUENCE : NO_EXCEPTION, number);
    return second;
}

static struct entry_point find_entry_point(struct cpu *cpu, uint32_t linkage, uint32_t number)
{
    const bool z = cpu->architecture == ARCH_Z;
    const uint32_t table = (asn_reuse(cpu) ? find_reusable_entry_table : find_entry_table)(cpu, linkage, number);
    const uint32_t index = number & 0xFF, words = address_space_function(cpu) ? 8 : 4;
    check_numbered(cpu, index / 4 > (table & 63) ? EX_TRANSLATION : NO_EXCEPTION, number);
    uint32_t word[8] = {0};
    for (uint32_t i = 0; i < words; i++)
        word[i] = table_word(cpu, (table & 0x7FFFFFC0) + 4 * (words * index + i));

    const uint32_t identity = word[z ? 2 : 0];
    struct entry_point entry = {
        .target = {word[1] & 0x80000000 ? 31 : 24, word[1] & 0x7FFFFFFE},
        .problem_state = word[1] & 1,
        .options = (uint8_t)(word[4] >> 24),
        .key = word[4] >> 20 & 15,
        .authorization_mask = (uint16_t)(identity >> 16),
        .asn = (uint16_t)identity,
        .key_mask = (uint16_t)(word[3] >> 16),
        .extended_index = (uint16_t)word[4],
        .aste = word[5] & ASTE_ORIGIN,
        .parameter = z ? (uint64_t)word[6] << 32 | word[7] : word[2],
    };
    if (z && (entry.options & ENTRY_64_BITS))
        entry.target = (struct moded_address){64, (uint64_t)word[0] << 32 | (word[1] & ~1U)};
    else
        require(cpu, word[1] >> 24 == 0 || (entry.target.bits == 31 && cpu->architecture != ARCH_S370),
                PC_TRANSLATION_SPECIFICATION);
    return entry;
}

/* A trace entry says by two bits how it holds an address: with its mode bit, as a word, or as a doubleword. */
static uint32_t traced_form(struct moded_address address)
{
    return address.bits < 64 ? 0 : address.address >> 32 ? 3 : 2;
}

static void trace_address(struct trace_entry *trace, struct moded_address address, bool problem)
{
    trace_put(trace, address.address | (address.bits == 31 ? 0x80000000 : 0) | problem,
              traced_form(address) == 3 ? 8 : 4);
}

static void trace_call(const struct cpu *cpu, struct trace_entry *trace, uint32_t number, bool to_64)
{
    const struct moded_address resume = resume_point(cpu);
    if (asn_reuse(cpu) && (number & LARGE_NUMBER)) {
        const uint32_t form = traced_form(resume);
        trace_put(trace, (form == 3 ? 0x230E0000U : 0x22080000U | form << 16) | cpu->key << 20 | to_64, 4);
        trace_address(trace, resume, problem_state(cpu));
        trace_put(trace, number, 4);
    } else {
        trace_put(trace, (mode64(cpu) ? 0x22000000 : 0x21000000) | (uint32_t)cpu->key << 20 | number, 4);
        trace_put(trace, return_link(cpu) | problem_state(cpu), mode64(cpu) ? 8 : 4);
    }
}

static void set_problem_state(struct cpu *cpu, bool problem)
{
    cpu->psw.mask = (cpu->psw.mask & ~PSW_PROBLEM) | (problem ? PSW_PROBLEM : 0);
}

/* Returns the called-space identification. */
static uint32_t enter_called_space(struct cpu *cpu, const struct entry_point *entry, struct linkage *linkage)
{
    struct aste aste;
    require_asn_translation(cpu);
    check_numbered(
        cpu, address_space_function(cpu) ? load_aste(cpu, entry->aste, &aste) : translate_asn(cpu, entry->asn, &aste),
        entry->asn);
    check_numbered(cpu, make_primary(cpu, linkage, entry->asn, &aste), 0);
    return (uint32_t)entry->asn << 16 |
           (uint16_t)aste.word[asn_reuse(cpu) ? ASTE_INSTANCE_NUMBER : ASTE_SEQUENCE_NUMBER];
}

static void apply_stacking_options(struct cpu *cpu, const struct entry_point *entry, struct linkage *linkage)
{
    if (entry->options & ENTRY_REPLACES_KEY_MASK)
        linkage->key_mask = 0;
    if (entry->options & ENTRY_SETS_EAX)
        linkage->extended_index = entry->extended_index;
    if (entry->options & ENTRY_SETS_SECONDARY)
        linkage->secondary = linkage->primary;
    if (entry->options & ENTRY_SETS_KEY)
        psw_set_field(cpu, PSW_KEY_SHIFT, 4, entry->key);
    psw_set_field(cpu, PSW_SPACE_SHIFT, 2,
                  entry->options & ENTRY_ACCESS_REGISTER_MODE ? MODE_ACCESS_REGISTER : MODE_PRIMARY);
}

INSTRUCTION(PC)
{
    const enum translation_mode mode = translation_mode(cpu);
    require(cpu, cpu->translating && (mode == MODE_PRIMARY || mode == MODE_ACCESS_REGISTER), SPECIAL_OPERATION);
    uint32_t number = (uint32_t)based_address(cpu, insn);
    number &= asn_reuse(cpu) && (number & LARGE_NUMBER) ? UINT32_MAX : 0xFFFFF;
    const struct entry_point entry = find_entry_point(cpu, linkage_table(cpu), number);
    const bool stacks = entry.options & ENTRY_STACKS, to_64 = entry.target.bits == 64;
    require(cpu, stacks || (mode == MODE_PRIMARY && to_64 == mode64(cpu)), SPECIAL_OPERATION);
    require(cpu, !problem_state(cpu) || (entry.authorization_mask & key_mask(cpu)), PRIVILEGED_OPERATION);

    const struct linkage old = current_linkage(cpu);
    struct linkage linkage = old;
    linkage.secondary = old.primary;
    const uint32_t called_space = entry.asn ? enter_called_space(cpu, &entry, &linkage) : 0;
    struct trace_entry trace = {.length = 0};
    if (tracing_spaces(cpu))
        trace_call(cpu, &trace, number, to_64);
    trace_put_mode_switch(cpu, &trace, to_64);
    const uint64_t traced = trace_store(cpu, &trace);

    if (stacks) {
        stack_push(cpu, true, resume_point(cpu),
                   (uint64_t)called_space << 32 | (to_64 ? 0x80000000 : 0) | numeric_part(cpu, number));
        apply_stacking_options(cpu, &entry, &linkage);
    } else {
        set_gr_length(cpu, 14, return_link(cpu) | problem_state(cpu));
        set_gr32(cpu, 3, (uint32_t)old.key_mask << 16 | old.primary.asn);
    }
    cpu->cr[12] = traced;
    linkage.key_mask |= entry.key_mask;
    set_problem_state(cpu, entry.problem_state);
    branch_setting_mode(cpu, entry.target);
    set_gr_length(cpu, 4, entry.parameter);
    commit_linkage(cpu, &linkage);
    if (entry.asn)
        check_space_switch(cpu, old.primary.designation, old.primary.asn, linkage.primary.designation);
}

static void transfer(struct cpu *cpu, const struct insn *insn, bool with_instance)
{
    require(cpu, cpu->translating && translation_mode(cpu) == MODE_PRIMARY, SPECIAL_OPERATION);
    linkage_table(cpu);
    const uint16_t asn = (uint16_t)R1;
    const struct moded_address target = within_mode(cpu, G2 & ~UINT64_C(1));
    struct trace_entry trace = {.length = 0};
    if (tracing_spaces(cpu)) {
        const uint32_t form = traced_form(target);
        trace_put(&trace,
                  (form == 3 ? 0x32000000U : 0x31000000U) | cpu->key << 20 | form << 18 | with_instance << 16 | asn, 4);
        trace_put(&trace, G2, form == 3 ? 8 : 4);
    }
    const uint64_t traced = trace_store(cpu, &trace);
    require(cpu, !problem_state(cpu) || (G2 & 1), PRIVILEGED_OPERATION);
    require(cpu, mode64(cpu) || R2 >> 24 == 0 || (target.bits == 31 && cpu->architecture != ARCH_S370), SPECIFICATION);

    const struct linkage old = current_linkage(cpu);
    struct linkage linkage = old;
    if (asn != old.primary.asn) {
        struct aste aste;
        require_asn_translation(cpu);
        check_numbered(cpu, translate_asn(cpu, asn, &aste), asn);
        require_named_instance(cpu, &aste, with_instance ? &G1 : NULL, false);
        check_numbered(cpu, check_authority(cpu, &aste, old.authority_index, AUTHORITY_PRIMARY, PRIMARY_AUTHORITY),
                       asn);
        check_numbered(cpu, make_primary(cpu, &linkage, asn, &aste), 0);
    }
    cpu->cr[12] = traced;
    linkage.secondary = linkage.primary;
    linkage.key_mask &= R1 >> 16;
    set_problem_state(cpu, G2 & 1);
    branch_setting_mode(cpu, target);
    commit_linkage(cpu, &linkage);
    if (asn != old.primary.asn)
        check_space_switch(cpu, old.primary.designation, old.primary.asn, linkage.primary.designation);
}

DOES(PT, transfer(cpu, insn, false))
DOES(PTI, transfer(cpu, insn, true))

static void restore_linkage(struct cpu *cpu, const struct state_entry *entry, struct linkage *linkage)
{
    const uint8_t *saved = entry->bytes + STATE_LINKAGE;
    const uint16_t secondary = load_be16(saved + 2), primary = load_be16(saved + 6);
    struct aste aste;
    linkage->key_mask = load_be16(saved);
    linkage->extended_index = load_be16(saved + 4);
    if (primary != linkage->primary.asn) {
        require_asn_translation(cpu);
        check_numbered(cpu, translate_asn(cpu, primary, &aste), primary);
        require_instance(cpu, &aste, load_be32(entry->bytes + STATE_INSTANCES + 4), false);
        check_numbered(cpu, make_primary(cpu, linkage, primary, &aste), 0);
    }
    linkage->secondary = linkage->primary;
    if (secondary != primary) {
        require_asn_translation(cpu);
        check_numbered(cpu, translate_asn(cpu, secondary, &aste), secondary);
        require_instance(cpu, &aste, load_be32(entry->bytes + STATE_INSTANCES), true);
        check_numbered(cpu,
                       check_authority(cpu, &aste, linkage->authority_index, AUTHORITY_SECONDARY, SECONDARY_AUTHORITY),
                       secondary);
        check_numbered(cpu, space_of_aste(cpu, secondary, &aste, &linkage->secondary), 0);
    }
    linkage->primary.instance = load_be32(entry->bytes + STATE_INSTANCES + 4);
    linkage->secondary.instance = load_be32(entry->bytes + STATE_INSTANCES);
}

static struct moded_address resumed_by(const struct cpu *cpu, const uint8_t *psw)
{
    const uint64_t mask = load_be64(psw);
    const uint32_t bits = mask & PSW_EXTENDED_ADDRESSING ? 64 : mask & PSW_BASIC_ADDRESSING ? 31 : 24;
    return (struct moded_address){bits, cpu->architecture == ARCH_Z ? load_be64(psw + 8) : mask & 0x7FFFFFFF};
}

INSTRUCTION(PR)
{
    require(cpu, translation_mode(cpu) != MODE_HOME, SPECIAL_OPERATION);
    struct state_entry entry = {0};
    uint8_t psw[16];
    stack_read(cpu, true, &entry);
    saved_psw(cpu, &entry, psw);
    const struct moded_address target = resumed_by(cpu, psw);
    const struct linkage old = current_linkage(cpu);
    struct linkage linkage = old;
    if (entry.is_call)
        restore_linkage(cpu, &entry, &linkage);

    struct trace_entry trace = {.length = 0};
    if (entry.is_call && tracing_spaces(cpu)) {
        const uint32_t to = traced_form(target), from = traced_form(resume_point(cpu));
        trace_put(&trace,
                  (0x32U + (to == 3) + (from == 3)) << 24 | (uint32_t)cpu->key << 20 | to << 18 | from << 16 |
                      linkage.primary.asn,
                  4);
        trace_address(&trace, target, load_be64(psw) & PSW_PROBLEM);
        trace_address(&trace, resume_point(cpu), false);
    }
    trace_put_mode_switch(cpu, &trace, target.bits == 64);
    const uint64_t traced = trace_store(cpu, &trace);
    stack_pop(cpu, &entry);

    cpu->cr[12] = traced;
    restore_registers(cpu, &entry, 2, 14, true);
    store_be64(psw, (load_be64(psw) & ~PSW_PER) | (cpu->psw.mask & PSW_PER));
    branch_to(cpu, target.address);
    psw_load(cpu, psw);
    commit_linkage(cpu, &linkage);
    if (linkage.primary.asn != old.primary.asn)
        check_space_switch(cpu, old.primary.designation, old.primary.asn, linkage.primary.designation);
}
