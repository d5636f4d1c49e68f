/* Storage accesses that the TLB could not vouch for. */
#include "node/cpu/access.h"

#include "node/cpu/beside_code.h"
#include "node/cpu/protection.h"
#include "node/cpu/sie/sie.h"
#include "node/cpu/spaces.h"

static struct address_space enter_space(struct cpu *cpu, uint32_t which)
{
    struct address_space space;
    const enum exception exception = find_space(cpu, which, &space);
    if (exception)
        space_exception(cpu, exception, which);
    if (cpu->context[which] == CONTEXT_UNKNOWN)
        cpu->context[which] = tlb_context(cpu, &space);
    return space;
}

static struct location locate_or_fail(struct cpu *cpu, const struct address_space *space, uint64_t address, bool store)
{
    const struct location location = locate(cpu, space, address, store);
    if (location.exception)
        access_exception(cpu, space, address, store, location);
    return location;
}

static struct tlb_entry *remember(struct cpu *cpu, uint64_t address, uint32_t which, uint64_t absolute)
{
    struct tlb_entry *entry = tlb_entry_of(cpu, address);
    const uintptr_t to_host = (uintptr_t)(cpu->storage->bytes + absolute) - address;
    /* Another context's right to store stays good as long as the entry maps the same page to the same frame. */
    if (entry->to_host != to_host || (entry->fetch_tag ^ address) & cpu->page_mask)
        *entry = (struct tlb_entry){.to_host = to_host};
    entry->fetch_tag = tlb_tag(cpu, address, 1, which);
    return entry;
}

const uint8_t *fetch_pointer_miss(struct cpu *cpu, uint64_t address, uint32_t space)
{
    const struct address_space found = enter_space(cpu, space);
    const struct tlb_entry *entry = tlb_entry_of(cpu, address);
    if (entry->fetch_tag == tlb_tag(cpu, address, 1, space))
        return (const uint8_t *)(entry->to_host + address);
    const struct location location = locate_or_fail(cpu, &found, address, false);
    storage_touch(cpu->storage, location.absolute, KEY_REFERENCED);
    if (location.whole_page)
        remember(cpu, address, space, location.absolute);
    return cpu->storage->bytes + location.absolute;
}

static bool page_holds_code(const struct cpu *cpu, uint64_t absolute)
{
    _Atomic uint64_t *frames = &cpu->storage->decoded_by[(absolute & cpu->page_mask) >> FRAME_SHIFT];
    return frames[0] || (cpu->page_shift > FRAME_SHIFT && frames[1]);
}

static uint8_t *translate_for_store(struct cpu *cpu, uint64_t address, uint32_t length, uint32_t which)
{
    const struct address_space space = enter_space(cpu, which);
    const uint64_t absolute = locate_or_fail(cpu, &space, address, true).absolute;
    storage_touch(cpu->storage, absolute, KEY_REFERENCED | KEY_CHANGED);
    struct tlb_entry *entry = remember(cpu, address, which, absolute);
    if (space.traits & SPACE_STORES_WATCHED)
        per_note_store(cpu, &space, address, length);
    else if (is_low_address(cpu, address & cpu->page_mask) || page_holds_code(cpu, absolute))
        entry->guarded_tag = entry->fetch_tag;
    else
        entry->store_tag = entry->fetch_tag;
    return cpu->storage->bytes + absolute;
}

static __attribute__((noinline)) uint8_t *store_pointer_slowly(struct cpu *cpu, uint64_t address, uint32_t length,
                                                               uint32_t space)
{
    struct tlb_entry *entry = tlb_entry_of(cpu, address);
    uint8_t *host = (uint8_t *)(entry->to_host + address);
    if (entry->guarded_tag != tlb_tag(cpu, address, 1, space) || is_protected_low_address(cpu, address))
        host = translate_for_store(cpu, address, length, space);
    /* The page may have lost the last of its code, and then needs no guard. */
    if (code_before_store(cpu, (uint64_t)(host - cpu->storage->bytes), length))
        entry->guarded_tag = 0;
    return host;
}

uint8_t *store_pointer_miss(struct cpu *cpu, uint64_t address, uint32_t length, uint32_t space)
{
    if (LIKELY(may_store_beside_code(cpu, address, length, space)))
        return (uint8_t *)(tlb_entry_of(cpu, address)->to_host + address);
    return store_pointer_slowly(cpu, address, length, space);
}

void fetch_field_across(struct cpu *cpu, uint64_t address, uint32_t length, uint32_t space, struct field *field)
{
    field->first_length = page_room(cpu, address, length);
    field->first = (uint8_t *)fetch_pointer(cpu, address, space);
    field->rest = (uint8_t *)fetch_pointer(cpu, wrap(cpu, address + field->first_length), space);
}

static void check_store_in_page(struct cpu *cpu, uint64_t address, uint32_t which)
{
    const struct tlb_entry *entry = tlb_entry_of(cpu, address);
    const uint64_t tag = tlb_tag(cpu, address, 1, which);
    if (entry->store_tag == tag || (entry->guarded_tag == tag && !is_protected_low_address(cpu, address)))
        return;
    const struct address_space space = enter_space(cpu, which);
    locate_or_fail(cpu, &space, address, true);
}

void check_store(struct cpu *cpu, uint64_t address, uint32_t length, uint32_t space)
{
    const uint32_t first_length = page_room(cpu, address, length);
    check_store_in_page(cpu, address, space);
    if (first_length < length)
        check_store_in_page(cpu, wrap(cpu, address + first_length), space);
}

void store_field_across(struct cpu *cpu, uint64_t address, uint32_t length, uint32_t space, struct field *field)
{
    check_store(cpu, address, length, space);
    field->first_length = page_room(cpu, address, length);
    field->first = store_pointer(cpu, address, field->first_length, space);
    field->rest = store_pointer(cpu, wrap(cpu, address + field->first_length), length - field->first_length, space);
}

void fetch_bytes(struct cpu *cpu, uint64_t address, void *into, uint32_t length, uint32_t space)
{
    const struct field field = fetch_field(cpu, address, length, space);
    memcpy(into, field.first, field.first_length);
    if (field.rest)
        memcpy((uint8_t *)into + field.first_length, field.rest, length - field.first_length);
}

void store_bytes(struct cpu *cpu, uint64_t address, const void *from, uint32_t length, uint32_t space)
{
    const struct field field = store_field(cpu, address, length, space);
    memcpy(field.first, from, field.first_length);
    if (field.rest)
        memcpy(field.rest, (const uint8_t *)from + field.first_length, length - field.first_length);
}

uint64_t fetch_number_miss(struct cpu *cpu, uint64_t address, uint32_t length, uint32_t space)
{
    if (page_room(cpu, address, length) < length) {
        uint8_t bytes[8] = {0};
        fetch_bytes(cpu, address, bytes + 8 - length, length, space);
        return load_be64(bytes);
    }
    /* One host access, so that another CPU's store is seen whole. */
    const uint8_t *host = fetch_pointer_miss(cpu, address, space);
    return length == 8 ? load_be64(host) : length == 4 ? load_be32(host) : load_be16(host);
}

void store_number_miss(struct cpu *cpu, uint64_t address, uint32_t length, uint64_t value, uint32_t space)
{
    if (page_room(cpu, address, length) < length) {
        uint8_t bytes[8];
        store_be64(bytes, value);
        store_bytes(cpu, address, bytes + 8 - length, length, space);
        return;
    }
    uint8_t *host = store_pointer_miss(cpu, address, length, space);
    if (length == 8)
        store_be64(host, value);
    else if (length == 4)
        store_be32(host, (uint32_t)value);
    else
        store_be16(host, (uint16_t)value);
}

static uint64_t low_absolute(const struct cpu *cpu, uint32_t address)
{
    return UNLIKELY(cpu->host) ? sie_low_address(cpu, address) : cpu->prefix + address;
}

const uint8_t *low_storage(struct cpu *cpu, uint32_t address)
{
    const uint64_t absolute = low_absolute(cpu, address);
    storage_touch(cpu->storage, absolute, KEY_REFERENCED);
    return cpu->storage->bytes + absolute;
}

uint8_t *low_storage_to_change(struct cpu *cpu, uint32_t address, uint32_t length)
{
    const uint64_t absolute = low_absolute(cpu, address);
    storage_touch(cpu->storage, absolute, KEY_REFERENCED | KEY_CHANGED);
    if (!code_is_unaffected(cpu, absolute, length))
        code_before_store(cpu, absolute, length);
    return cpu->storage->bytes + absolute;
}
