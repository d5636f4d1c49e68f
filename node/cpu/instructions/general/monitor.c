/* MONITOR CALL, which interrupts or, with the enhanced-monitor facility, counts. */
#include "node/cpu/instruction.h"
#include "node/cpu/protection.h"
#include "node/cpu/rows/branch.h"
#include "node/cpu/spaces.h"

enum { LOW_COUNTER_ORIGIN = 0x100, LOW_COUNTER_COUNT = 0x108, LOW_UNCOUNTED = 0x10C };

/* A counter is in the home space, whether DAT is on or not, and no key applies. Null if it cannot be changed. */
static uint8_t *counter_at(struct cpu *cpu, uint64_t address, uint32_t size)
{
    struct address_space home = virtual_space(cpu, MODE_HOME);
    home.key = 0;
    const struct location location = locate(cpu, &home, address, true);
    if (location.exception)
        return NULL;
    storage_note_change(cpu->storage, location.absolute, size);
    return cpu->storage->bytes + location.absolute;
}

/* An array of halfwords carries into an array of words that follows it. */
static bool count_event(struct cpu *cpu, uint64_t code)
{
    const uint64_t origin = load_be64(low_storage(cpu, LOW_COUNTER_ORIGIN)) & ~UINT64_C(7);
    const uint64_t count = load_be32(low_storage(cpu, LOW_COUNTER_COUNT));
    uint8_t *low = code < count ? counter_at(cpu, origin + 2 * code, 2) : NULL;
    if (!low)
        return false;
    if (load_be16(low) == UINT16_MAX) {
        uint8_t *high = counter_at(cpu, origin + 4 * ((count + 1) / 2 + code), 4);
        if (!high)
            return false;
        store_be32(high, load_be32(high) + 1);
    }
    store_be16(low, load_be16(low) + 1);
    return true;
}

INSTRUCTION(MC)
{
    require(cpu, insn->i8 < 16, SPECIFICATION);
    if (!(cpu->cr[8] & BIT(48 + insn->i8)))
        return;
    if (!has_facility(cpu, FACILITY_ENHANCED_MONITOR) || !(cpu->cr[8] & BIT(16 + insn->i8))) {
        cpu->exception.monitor_class = insn->i8;
        cpu->exception.monitor_code = based_address(cpu, insn);
        program_exception(cpu, MONITOR_EVENT);
    }
    if (!count_event(cpu, based_address(cpu, insn))) {
        uint8_t *uncounted = low_storage_to_change(cpu, LOW_UNCOUNTED, 4);
        store_be32(uncounted, load_be32(uncounted) + 1);
    }
}
