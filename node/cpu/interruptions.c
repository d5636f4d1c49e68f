#include "node/cpu/interruptions.h"

#include "node/cpu/access.h"
#include "node/cpu/checks.h"
#include "node/cpu/complex_state.h"
#include "node/cpu/io.h"
#include "node/cpu/sie/sie.h"
#include "node/cpu/timers.h"

enum low_address {
    LOW_EXTERNAL_PARAMETER = 0x80,
    LOW_EXTERNAL_SENDER = 0x84,
    LOW_EXTERNAL_CODE = 0x86,
    LOW_SUPERVISOR_CALL = 0x88,
    LOW_PROGRAM = 0x8C,
};

enum external_code {
    EXTERNAL_INTERRUPT_KEY = 0x0040,
    EXTERNAL_INTERVAL_TIMER = 0x0080,
    EXTERNAL_VIRTUAL_TIMER = 0x0100,
    EXTERNAL_CLOCK_COMPARATOR = 0x1004,
    EXTERNAL_CPU_TIMER = 0x1005,
    EXTERNAL_EMERGENCY = 0x1201,
    EXTERNAL_CALL = 0x1202,
    EXTERNAL_SERVICE = 0x2401,
};

#define CHANNEL_REPORT_PENDING BIT(9)

void interrupt(struct cpu *cpu, enum interruption class, uint16_t code, uint32_t length)
{
    if (UNLIKELY(cpu->host))
        sie_interrupt(cpu, class == INTERRUPTION_EXTERNAL, code, length);
    const bool z = cpu->architecture == ARCH_Z;
    const uint32_t old = z ? 0x120 + 16 * class : class == INTERRUPTION_RESTART ? 8 : 0x10 + 8 * class;
    const uint32_t new = z ? old + 0x80 : class == INTERRUPTION_RESTART ? 0 : old + 0x40;

    uint8_t *image = low_storage_to_change(cpu, old, psw_size(cpu));
    psw_store(cpu, image);
    if (cpu->basic_control) {
        store_be16(image + 2, code);
        image[4] |= length / 2 << 6;
    } else if (class == INTERRUPTION_EXTERNAL) {
        store_be16(low_storage_to_change(cpu, LOW_EXTERNAL_CODE, 2), code);
    } else if (class == INTERRUPTION_SUPERVISOR_CALL || class == INTERRUPTION_PROGRAM) {
        const uint32_t where = class == INTERRUPTION_PROGRAM ? LOW_PROGRAM : LOW_SUPERVISOR_CALL;
        store_be32(low_storage_to_change(cpu, where, 4), length << 16 | code);
    }
    cpu->resuming = false;
    psw_load(cpu, low_storage(cpu, new));
}

static bool interrupt_external(struct cpu *cpu, uint16_t code, uint16_t sender)
{
    if (cpu->host)
        sie_route_external_interruption(cpu);
    if (!cpu->basic_control || code == EXTERNAL_EMERGENCY || code == EXTERNAL_CALL)
        store_be16(low_storage_to_change(cpu, LOW_EXTERNAL_SENDER, 2), sender);
    interrupt(cpu, INTERRUPTION_EXTERNAL, code, 0);
    return true;
}

static bool take_emergency_signal(struct cpu *cpu)
{
    cpu_clear_signals(cpu, SIGNAL_EMERGENCY);
    const uint64_t senders = cpu->emergency_senders;
    if (!senders)
        return false;
    const uint16_t sender = (uint16_t)__builtin_ctzll(senders);
    cpu->emergency_senders &= ~(UINT64_C(1) << sender);
    if (cpu->emergency_senders != 0)
        cpu->signals |= SIGNAL_EMERGENCY;
    return interrupt_external(cpu, EXTERNAL_EMERGENCY, sender);
}

static bool take_external(struct cpu *cpu, uint32_t signals)
{
    /* First, while the virtual machine whose timer ran out is still the one that runs. */
    if (signals & SIGNAL_VIRTUAL_TIMER) {
        cpu_clear_signals(cpu, SIGNAL_VIRTUAL_TIMER);
        if (problem_state(cpu))
            return interrupt_external(cpu, EXTERNAL_VIRTUAL_TIMER, 0);
    }
    cpu_clear_signals(cpu, signals & (SIGNAL_INTERRUPT_KEY | SIGNAL_INTERVAL_TIMER));
    const bool key = (signals & SIGNAL_INTERRUPT_KEY) && atomic_exchange(&cpu->complex->interrupt_key, false);
    const uint16_t code =
        (key ? EXTERNAL_INTERRUPT_KEY : 0) | (signals & SIGNAL_INTERVAL_TIMER ? EXTERNAL_INTERVAL_TIMER : 0);
    if (code)
        return interrupt_external(cpu, code, 0);
    if ((signals & SIGNAL_EMERGENCY) && take_emergency_signal(cpu))
        return true;
    if (signals & SIGNAL_EXTERNAL_CALL) {
        cpu_clear_signals(cpu, SIGNAL_EXTERNAL_CALL);
        const uint16_t caller = atomic_exchange(&cpu->external_caller, 0);
        if (caller)
            return interrupt_external(cpu, EXTERNAL_CALL, caller - 1);
    }
    if (signals & SIGNAL_CLOCK_COMPARATOR)
        return interrupt_external(cpu, EXTERNAL_CLOCK_COMPARATOR, 0);
    if (signals & SIGNAL_CPU_TIMER)
        return interrupt_external(cpu, EXTERNAL_CPU_TIMER, 0);
    if (signals & SIGNAL_SERVICE) {
        cpu_clear_signals(cpu, SIGNAL_SERVICE);
        uint32_t parameter;
        if (service_take_signal(&cpu->complex->service, &parameter)) {
            store_be32(low_storage_to_change(cpu, LOW_EXTERNAL_PARAMETER, 4), parameter);
            return interrupt_external(cpu, EXTERNAL_SERVICE, 0);
        }
    }
    return false;
}

static bool take_machine_check(struct cpu *cpu)
{
    cpu_clear_signals(cpu, SIGNAL_MACHINE_CHECK);
    if (!io_take_channel_report_pending(cpu))
        return false;
    interrupt_machine_check(cpu, CHANNEL_REPORT_PENDING);
    return true;
}

static bool take_io(struct cpu *cpu)
{
    cpu_clear_signals(cpu, SIGNAL_IO);
    uint16_t code = 0;
    const enum io_offer offer = io_take_interruption(cpu, &code);
    /* After one there may be more: either way, look again when a PSW next allows any. */
    cpu->io_masked = offer != IO_NONE;
    if (offer == IO_TAKEN)
        interrupt(cpu, INTERRUPTION_IO, code, 0);
    return offer == IO_TAKEN;
}

bool take_interruption(struct cpu *cpu, uint32_t signals)
{
    return ((signals & SIGNAL_DAMAGE) && take_damage(cpu)) ||
           ((signals & SIGNAL_MACHINE_CHECK) && take_machine_check(cpu)) || take_external(cpu, signals) ||
           ((signals & SIGNAL_IO) && take_io(cpu));
}

void cpu_halt(struct cpu *cpu, const char *cause)
{
    const struct complex_events *events = &cpu->complex->events;
    cpu_stop(cpu);
    if (events->halted)
        events->halted(events->context, cpu, cause);
}
