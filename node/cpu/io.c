#include "node/cpu/io.h"

#include "node/channel/interruption.h"
#include "node/cpu/access.h"
#include "node/cpu/io_codes.h"

enum { LOW_CSW = 64, LOW_IO_ADDRESS = 184 };

void io_store_csw(struct cpu *cpu, const struct s370_order *order)
{
    if (order->stored == CSW_WHOLE)
        memcpy(low_storage_to_change(cpu, LOW_CSW, CSW_SIZE), order->csw, CSW_SIZE);
    else if (order->stored == CSW_STATUS_ONLY)
        memcpy(low_storage_to_change(cpu, LOW_CSW + CSW_STATUS_OFFSET, 2), order->csw + CSW_STATUS_OFFSET, 2);
}

void io_store_interruption_code(struct cpu *cpu, const struct css_interruption *interruption)
{
    uint8_t *code = low_storage_to_change(cpu, LOW_IO_ADDRESS, 12);
    store_be32(code, interruption->id);
    store_be32(code + 4, interruption->parameter);
    store_be32(code + 8, interruption->identification);
}

/* In BC mode, channels 0 to 5 answer to their own PSW bits alone. */
static uint32_t enabled_channels(const struct cpu *cpu)
{
    const uint32_t first_six = 0xFC000000;
    const uint32_t by_register = cpu->psw.mask & PSW_IO ? (uint32_t)cpu->cr[2] : 0;
    return cpu->basic_control ? ((uint32_t)(cpu->psw.mask >> 32) & first_six) | (by_register & ~first_six)
                              : by_register;
}

static bool take_from_channel(struct cpu *cpu, uint32_t mask, uint16_t *code)
{
    struct s370_order order = {.set = cpu->channel_set};
    if (!s370_take_interruption(cpu->channels, mask, &order))
        return false;
    io_store_csw(cpu, &order);
    if (cpu->basic_control)
        *code = order.address;
    else
        store_be32(low_storage_to_change(cpu, LOW_IO_ADDRESS, 4), order.address);
    return true;
}

static bool take_from_subsystem(struct cpu *cpu, uint32_t mask)
{
    struct css_interruption interruption;
    if (!css_take_interruption(cpu->channels, mask, &interruption))
        return false;
    io_store_interruption_code(cpu, &interruption);
    return true;
}

enum io_offer io_take_interruption(struct cpu *cpu, uint16_t *code)
{
    const bool s370 = cpu->architecture == ARCH_S370;
    const uint32_t mask = s370 ? enabled_channels(cpu) : io_enabled_subclasses(cpu);
    const uint32_t pending = channels_pending_classes(cpu->channels, s370 ? cpu->channel_set : 0);
    if ((pending & mask) && (s370 ? take_from_channel(cpu, mask, code) : take_from_subsystem(cpu, mask)))
        return IO_TAKEN;
    return pending & ~mask ? IO_MASKED : IO_NONE;
}

bool io_take_channel_report_pending(struct cpu *cpu)
{
    return css_take_report_notice(cpu->channels);
}
