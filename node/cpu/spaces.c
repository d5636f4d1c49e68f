#include "node/cpu/spaces.h"

#include "base/bytes.h"
#include "node/cpu/complex.h"
#include "node/cpu/dat.h"

enum { ALET_PRIMARY, ALET_SECONDARY };

bool read_aste(const struct cpu *cpu, uint32_t origin, struct aste *aste)
{
    const uint32_t words = address_space_function(cpu) ? 16 : 4;
    const uint8_t *entry = table_entry(cpu, origin, 4 * words);
    *aste = (struct aste){.origin = origin};
    for (uint32_t i = 0; entry && i < words; i++)
        aste->word[i] = load_be32(entry + 4 * i);
    return entry != NULL;
}

enum exception check_authority(const struct cpu *cpu, const struct aste *aste, uint16_t index, enum authority needed,
                               enum exception refusal)
{
    if ((index & 0xFFF0) > (aste->word[ASTE_AUTHORITY_INDEX] & 0xFFF0))
        return refusal;
    const uint32_t origin = aste->word[ASTE_AUTHORITY_TABLE] & 0x7FFFFFFC;
    const uint8_t *entries = table_entry(cpu, (origin + index / 4U) & 0x7FFFFFFF, 1);
    if (!entries)
        return ADDRESSING;
    return *entries >> (6 - 2 * (index % 4)) & needed ? NO_EXCEPTION : refusal;
}

enum exception translate_alet(const struct cpu *cpu, uint32_t alet, const uint16_t *eax, struct aste *aste,
                              bool *fetch_only)
{
    if (alet & 0xFE000000)
        return ALET_SPECIFICATION;
    const uint32_t owner = cpu->cr[alet & 0x01000000 ? 5 : 2] & 0x7FFFFFC0;
    const uint8_t *designation = table_entry(cpu, owner + 4 * ASTE_ACCESS_LIST, 4);
    if (!designation)
        return ADDRESSING;
    const uint32_t list = load_be32(designation), number = alet & 0xFFFF;
    if (number / 8 > (list & 0x7F))
        return ALEN_TRANSLATION;
    const uint8_t *entry = table_entry(cpu, ((list & 0x7FFFFF80) + 16 * number) & 0x7FFFFFFF, 16);
    if (!entry)
        return ADDRESSING;
    if (entry[0] & 0x80)
        return ALEN_TRANSLATION;
    if (eax && entry[1] != (uint8_t)(alet >> 16))
        return ALE_SEQUENCE;

    if (!read_aste(cpu, load_be32(entry + 8) & 0x7FFFFFC0, aste))
        return ADDRESSING;
    if (aste->word[ASTE_AUTHORITY_TABLE] & 0x80000000)
        return ASTE_VALIDITY;
    if (aste->word[ASTE_SEQUENCE_NUMBER] != load_be32(entry + 12))
        return ASTE_SEQUENCE;
    *fetch_only = entry[0] & 2;
    if (eax && (entry[0] & 1) && load_be16(entry + 2) != *eax)
        return check_authority(cpu, aste, *eax, AUTHORITY_SECONDARY, EXTENDED_AUTHORITY);
    return NO_EXCEPTION;
}

enum exception find_virtual_space(const struct cpu *cpu, enum translation_mode mode, uint32_t r,
                                  struct address_space *space)
{
    if (mode != MODE_ACCESS_REGISTER) {
        *space = virtual_space(cpu, mode);
        return NO_EXCEPTION;
    }
    const uint32_t alet = r % 16 ? cpu->ar[r] : ALET_PRIMARY;
    if (alet <= ALET_SECONDARY) {
        *space = virtual_space(cpu, alet == ALET_PRIMARY ? MODE_PRIMARY : MODE_SECONDARY);
    } else {
        const uint16_t eax = (uint16_t)(cpu->cr[8] >> 16);
        struct aste aste;
        bool fetch_only = false;
        const enum exception exception = translate_alet(cpu, alet, &eax, &aste, &fetch_only);
        if (exception)
            return exception;
        *space = designated_space(cpu, aste_designation(cpu, &aste), MODE_ACCESS_REGISTER);
        space->traits |= fetch_only ? SPACE_FETCH_ONLY : 0;
    }
    space->access_register = r % 16;
    return NO_EXCEPTION;
}

enum exception find_space(const struct cpu *cpu, uint32_t which, struct address_space *space)
{
    const enum translation_mode mode = translation_mode(cpu);
    if (which >= SPACE_CHOSEN_1)
        *space = cpu->tlb.chosen[which - SPACE_CHOSEN_1];
    else if (cpu->uses_data_spaces && mode == MODE_ACCESS_REGISTER && which % 16 && which < 16 && cpu->ar[which])
        return sie_find_data_space(cpu, which, space);
    else if (which == SPACE_REAL || !cpu->translating)
        *space = real_space(cpu);
    else if (which == SPACE_INSTRUCTION)
        *space = virtual_space(cpu, mode == MODE_HOME ? MODE_HOME : MODE_PRIMARY);
    else
        return find_virtual_space(cpu, mode, which, space);
    return NO_EXCEPTION;
}

void space_exception(struct cpu *cpu, enum exception code, uint32_t r)
{
    cpu->exception.access_id = r % 16;
    program_exception(cpu, code);
}

uint32_t choose_space(struct cpu *cpu, enum space which, struct address_space space, uint8_t key)
{
    space.key = key;
    cpu->tlb.chosen[which - SPACE_CHOSEN_1] = space;
    cpu->context[which] = tlb_context(cpu, &space);
    return which;
}

uint32_t choose_key(struct cpu *cpu, enum space which, uint32_t r, uint8_t key)
{
    struct address_space space;
    const enum exception exception = find_space(cpu, r, &space);
    if (exception)
        space_exception(cpu, exception, r);
    return choose_space(cpu, which, space, key);
}

enum exception cpu_translate(struct cpu *cpu, uint64_t address, enum translation_mode mode, uint32_t access_register,
                             uint64_t *real)
{
    struct address_space space;
    const enum exception exception = find_virtual_space(cpu, mode, access_register, &space);
    if (exception)
        return exception;
    const struct translation translation = dat_translate(cpu, space.designation, address);
    *real = translation.large ? apply_prefix(cpu, translation.address) : translation.address;
    return translation.exception;
}
