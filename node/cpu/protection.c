#include "node/cpu/protection.h"

#include "node/cpu/dat.h"

enum { OVERRIDDEN_KEY = 9, OVERRIDDEN_ADDRESSES = 2048 };

static struct location refusal(enum exception exception, uint8_t cause)
{
    return (struct location){.exception = exception, .cause = cause};
}

static bool is_private(const struct cpu *cpu, const struct address_space *space)
{
    return (cpu->architecture != ARCH_S370 && (space->designation & ASCE_PRIVATE)) || (space->traits & SPACE_OF_HOST);
}

static struct location check_key(const struct cpu *cpu, const struct address_space *space, uint64_t address,
                                 uint64_t absolute, bool store)
{
    const uint8_t key = *storage_key(cpu->storage, absolute);
    const uint64_t overrides = cpu->architecture == ARCH_S370 ? 0 : cpu->cr[0];
    if (key_allows(key, space->key, store) ||
        ((overrides & CR0_STORAGE_PROTECTION_OVERRIDE) && key >> 4 == OVERRIDDEN_KEY))
        return (struct location){.whole_page = true, .absolute = absolute};
    if (!store && (overrides & CR0_FETCH_PROTECTION_OVERRIDE) && address < OVERRIDDEN_ADDRESSES &&
        !is_private(cpu, space))
        return (struct location){.absolute = absolute};
    return refusal(PROTECTION, 0);
}

struct location locate(const struct cpu *cpu, const struct address_space *space, uint64_t address, bool store)
{
    if (store && is_protected_low_address(cpu, address) && !is_private(cpu, space))
        return refusal(PROTECTION, 0);
    if (store && (space->traits & SPACE_FETCH_ONLY))
        return refusal(PROTECTION, CAUSE_ACCESS_LIST);

    if (UNLIKELY(space->traits & SPACE_OF_HOST))
        return check_key(cpu, space, address, sie_locate_in_space(cpu, space->designation, address, store), store);

    struct translation translation = {.address = address};
    if (!(space->traits & SPACE_UNTRANSLATED))
        translation = dat_translate(cpu, space->designation, address);
    if (translation.exception)
        return refusal(translation.exception, 0);
    if (store && translation.read_only)
        return refusal(PROTECTION, CAUSE_DAT);
    uint64_t absolute = translation.large ? translation.address : apply_prefix(cpu, translation.address);
    if (!reach_absolute(cpu, &absolute, store))
        return refusal(ADDRESSING, 0);
    return check_key(cpu, space, address, absolute, store);
}

void access_exception(struct cpu *cpu, const struct address_space *space, uint64_t address, bool store,
                      struct location location)
{
    uint64_t id = address & cpu->page_mask;
    if (cpu->architecture == ARCH_S370)
        id |= space->mode == MODE_SECONDARY ? 0x80000000 : 0;
    else
        id |= location.cause | space->mode;
    if (has_facility(cpu, FACILITY_ACCESS_INDICATION))
        id |= store ? BIT(53) : BIT(52);
    cpu->exception.translation_id = id;
    cpu->exception.access_id = space->access_register;
    program_exception(cpu, location.exception);
}
