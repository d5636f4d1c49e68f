/* SIGNAL PROCESSOR. An order that changes another CPU's state is carried out at once, with the complex paused. */
#include "node/cpu/complex_state.h"
#include "node/cpu/instructions/general/operands.h"
#include "node/cpu/interruptions.h"
#include "node/cpu/rows/control.h"

enum order {
    ORDER_SENSE = 0x01,
    ORDER_EXTERNAL_CALL = 0x02,
    ORDER_EMERGENCY_SIGNAL = 0x03,
    ORDER_START = 0x04,
    ORDER_STOP = 0x05,
    ORDER_RESTART = 0x06,
    ORDER_INITIAL_PROGRAM_RESET = 0x07,
    ORDER_PROGRAM_RESET = 0x08,
    ORDER_STOP_AND_STORE_STATUS = 0x09,
    ORDER_INITIAL_MICROPROGRAM_LOAD = 0x0A,
    ORDER_INITIAL_RESET = 0x0B,
    ORDER_RESET = 0x0C,
    ORDER_SET_PREFIX = 0x0D,
    ORDER_STORE_STATUS_AT = 0x0E,
    ORDER_SET_ARCHITECTURE = 0x12,
    ORDER_CONDITIONAL_EMERGENCY = 0x13,
    ORDER_SENSE_RUNNING = 0x15,
};

enum order_status {
    ACCEPTED = 0,
    INVALID_ORDER = 0x002,
    STOPPED = 0x040,
    EXTERNAL_CALL_PENDING = 0x080,
    INVALID_PARAMETER = 0x100,
    INCORRECT_STATE = 0x200,
    NOT_RUNNING = 0x400,
};

static bool order_exists(const struct cpu *cpu, uint8_t order)
{
    switch (order) {
    case ORDER_INITIAL_PROGRAM_RESET:
    case ORDER_PROGRAM_RESET:
    case ORDER_INITIAL_MICROPROGRAM_LOAD:
        return cpu->architecture == ARCH_S370;
    case ORDER_SET_PREFIX:
    case ORDER_STORE_STATUS_AT:
        return cpu->architecture != ARCH_S370;
    case ORDER_SET_ARCHITECTURE:
        return cpu->complex->configured == ARCH_Z;
    case ORDER_CONDITIONAL_EMERGENCY:
    case ORDER_SENSE_RUNNING:
        return has_facility(cpu, FACILITY_SENSE_RUNNING);
    default:
        return order >= ORDER_SENSE && order <= ORDER_RESET;
    }
}

static enum order_status signal_emergency(const struct cpu *cpu, struct cpu *target)
{
    target->emergency_senders |= UINT64_C(1) << cpu->number;
    cpu_signal(target, SIGNAL_EMERGENCY);
    return ACCEPTED;
}

static enum order_status signal_if_needed(const struct cpu *cpu, struct cpu *target, uint16_t asn)
{
    const uint64_t mask = target->psw.mask;
    const bool disabled = !(mask & PSW_IO) || !(mask & PSW_EXTERNAL);
    const bool in_space = (uint16_t)target->cr[4] == asn || (uint16_t)target->cr[3] == asn;
    const bool needed = disabled || (mask & PSW_WAIT ? target->psw.address != 0 : in_space);
    return needed ? signal_emergency(cpu, target) : INCORRECT_STATE;
}

static enum order_status set_architecture(struct cpu *cpu, uint8_t code)
{
    const enum architecture wanted = code == 0 ? ARCH_ESA390 : ARCH_Z;
    FOR_EACH_CPU (other, cpu->complex)
        if (other != cpu && !other->stopped)
            return INCORRECT_STATE;
    if (code > 2 || wanted == cpu->architecture)
        return INVALID_PARAMETER;
    FOR_EACH_CPU (each, cpu->complex) {
        cpu_enter_architecture(each, wanted);
        each->psw.mask =
            (each->psw.mask & ~(PSW_SHORT_FORM | PSW_EXTENDED_ADDRESSING)) | (wanted == ARCH_Z ? 0 : PSW_SHORT_FORM);
        each->psw.address &= 0x7FFFFFFF;
        psw_changed(each);
        prefix_set(each, prefix_from(each, (uint32_t)each->prefix));
    }
    return ACCEPTED;
}

static enum order_status use_stopped_cpu(struct cpu *target, enum order order, uint32_t parameter)
{
    const uint64_t address = order == ORDER_SET_PREFIX ? prefix_from(target, parameter) : parameter & 0x7FFFFE00;
    if (!target->stopped)
        return INCORRECT_STATE;
    if (order == ORDER_SET_PREFIX ? !prefix_is_available(target, address)
                                  : !storage_holds(target->storage, address, 512))
        return INVALID_PARAMETER;
    (order == ORDER_SET_PREFIX ? prefix_set : cpu_store_status_at)(target, address);
    return ACCEPTED;
}

/* An operating system turns the machine off by stopping its last CPU. */
static void stop(struct cpu *cpu, struct cpu *target)
{
    struct complex *complex = cpu->complex;
    cpu_stop(target);
    FOR_EACH_CPU (each, complex)
        if (!each->stopped)
            return;
    if (service_guest_can_shut_down(&complex->service) && complex->events.power_off)
        complex->events.power_off(complex->events.context);
}

static enum order_status obey_paused(struct cpu *cpu, struct cpu *target, enum order order, uint32_t parameter)
{
    const struct complex_events *events = &cpu->complex->events;
    switch (order) {
    case ORDER_START:
        cpu_start(target);
        break;
    case ORDER_STOP:
        stop(cpu, target);
        break;
    case ORDER_RESTART:
        cpu_restart(target);
        break;
    case ORDER_STOP_AND_STORE_STATUS:
        cpu_stop(target);
        cpu_store_status(target);
        break;
    case ORDER_INITIAL_PROGRAM_RESET:
    case ORDER_INITIAL_MICROPROGRAM_LOAD:
    case ORDER_PROGRAM_RESET:
        /* The channels that are reset are the target's, and all are CPU 0's unless sets have been switched. */
        if (target->channel_set == 0 && events->reset_io)
            events->reset_io(events->context);
        (order == ORDER_PROGRAM_RESET ? cpu_reset : cpu_initial_reset)(target);
        break;
    case ORDER_INITIAL_RESET:
        cpu_initial_reset(target);
        break;
    case ORDER_RESET:
        cpu_reset(target);
        break;
    case ORDER_SET_ARCHITECTURE:
        return set_architecture(cpu, (uint8_t)parameter);
    case ORDER_CONDITIONAL_EMERGENCY:
        return signal_if_needed(cpu, target, (uint16_t)parameter);
    default:
        return use_stopped_cpu(target, order, parameter);
    }
    return ACCEPTED;
}

static uint32_t obey(struct cpu *cpu, struct cpu *target, enum order order, uint32_t parameter)
{
    uint16_t nobody = 0;
    switch (order) {
    case ORDER_SENSE:
        return (target->external_caller ? EXTERNAL_CALL_PENDING : 0) |
               (cpu_activity(target) == CPU_STOPPED ? STOPPED : 0);
    case ORDER_SENSE_RUNNING:
        return cpu_activity(target) == CPU_RUNNING ? ACCEPTED : NOT_RUNNING;
    case ORDER_EXTERNAL_CALL:
        if (!atomic_compare_exchange_strong(&target->external_caller, &nobody, cpu->number + 1))
            return EXTERNAL_CALL_PENDING;
        cpu_signal(target, SIGNAL_EXTERNAL_CALL);
        return ACCEPTED;
    case ORDER_EMERGENCY_SIGNAL:
        return signal_emergency(cpu, target);
    default:
        break;
    }
    /* While this CPU waits its turn, another may reset or restart it. */
    const uint32_t resets = cpu->resets;
    const uint64_t next = cpu->psw.address;
    complex_pause(cpu->complex);
    const bool overtaken = cpu->resets != resets || cpu->psw.address != next;
    const enum order_status status = overtaken ? ACCEPTED : obey_paused(cpu, target, order, parameter);
    complex_resume(cpu->complex);
    return status;
}

INSTRUCTION(SIGP)
{
    const uint8_t order = (uint8_t)based_address(cpu, insn);
    const bool exists = order_exists(cpu, order);
    struct cpu *target = exists && order == ORDER_SET_ARCHITECTURE ? cpu : complex_cpu(cpu->complex, (uint16_t)R3);
    const uint32_t r1 = insn->r1, parameter = gr32(cpu, r1 | 1);
    if (!target) {
        cpu->cc = 3;
        return;
    }
    cpu->cc = 0; /* before the order, which may store this CPU's own PSW */
    const uint32_t status = exists ? obey(cpu, target, (enum order)order, parameter) : INVALID_ORDER;
    if (status) {
        set_gr32(cpu, r1, status);
        cpu->cc = 1;
    }
}
