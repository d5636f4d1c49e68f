/* The buttons of the machine: load, reset, start and stop. */
#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>

#include "base/codepage.h"
#include "base/numbers.h"
#include "node/operator/desk.h"
#include "node/operator/display.h"
#include "node/operator/groups.h"
#include "node/operator/verbs/identity.h"

static bool run_inner(struct call *call, const char *line, uint32_t cpu)
{
    struct origin inner = *call->origin;
    inner.depth++;
    pthread_mutex_lock(&call->machine->lock);
    const struct verb_match match = desk_find_verb(call->desk, line);
    const bool known = match.verb || desk_unknown_verb(call->desk, line, "command", call->error);
    pthread_mutex_unlock(&call->machine->lock);
    return known && desk_run(call->desk, match, &inner, cpu, false, call->error);
}

static bool own_command(struct call *call)
{
    return run_inner(call, call->text, call->cpu);
}

static bool choose_cpu(struct call *call)
{
    uint64_t number = call->cpu;
    if (call->count && !call_hex(call, 0, CPUS_MOST - 1, &number))
        return false;
    if (call->count < 2) {
        call->desk->cpu = (uint32_t)number;
        return call_show(call, "%02X", (unsigned)number);
    }
    return run_inner(call, call->text + strcspn(call->text, " \t"), (uint32_t)number);
}

static void take_parm(const struct call *call, size_t first, struct load_request *request)
{
    const struct codepage *codepage = call->machine->services.codepage;
    size_t length = 0;
    request->has_parm = true;
    for (size_t i = first; i < call->count; i++) {
        if (i > first && length < LOAD_PARM_SIZE)
            request->parm[length++] = codepage->to_guest[' '];
        for (const char *letter = call->operands[i]; *letter && length < LOAD_PARM_SIZE; letter++)
            request->parm[length++] = codepage->to_guest[toupper((uint8_t)*letter)];
    }
}

static bool ipl(struct call *call)
{
    struct load_request request = {.cpu = call->cpu, .clear = call->verb->variant};
    const char *source = call->operands[0], *load_parameter = NULL;
    if (!parse_device_number(source, &request.subsystem, &request.number, call->error))
        request.list = source;
    if (request.list && call->origin->guest && !call->desk->policy.trust_guest)
        return FAIL(call->error, "a guest may IPL only from a device; SHCMDOPT DIAG8 trusts it with the host's files");
    for (size_t i = 1; i < call->count && !request.has_parm; i++) {
        int option;
        if (!call_choice(call, i, "CLEAR LOADPARM PARM", &option))
            return false;
        if (option == 0)
            request.clear = true;
        else if (option == 2)
            take_parm(call, i + 1, &request);
        else if (!(load_parameter = call->operands[++i]))
            return call_misused(call);
    }
    complex_pause(call->machine->complex);
    const bool good = !load_parameter || identity_set_load_parameter(call->machine, load_parameter, call->error);
    complex_resume(call->machine->complex);
    return good && machine_load(call->machine, &request, call->error);
}

static bool reset(struct call *call)
{
    int clear = call->verb->variant;
    if (call->count && !call_choice(call, 0, "NORMAL CLEAR", &clear))
        return false;
    machine_reset(call->machine, clear);
    log_message("HPX8060I", "the system is reset%s", clear ? " and storage is clear" : "");
    return true;
}

enum button { START, STOP, RESTART, STORE_STATUS };

static bool press(struct call *call)
{
    static const struct {
        void (*act)(struct cpu *cpu);
        const char *outcome;
    } buttons[] = {
        [START] = {cpu_start, "is started"},
        [STOP] = {cpu_stop, "is stopped"},
        [RESTART] = {cpu_restart, "is restarted"},
        [STORE_STATUS] = {cpu_store_status, "has stored its status"},
    };
    const enum button button = (enum button)call->verb->variant;
    struct cpu *cpu = call_cpu(call);
    if (!cpu)
        return false;
    if (button == STORE_STATUS && cpu_activity(cpu) != CPU_STOPPED)
        return FAIL(call->error, "CPU %02X is running; give `stop` first", cpu->number);
    buttons[button].act(cpu);
    log_message("HPX8061I", "CPU %02X %s", cpu->number, buttons[button].outcome);
    return true;
}

static bool press_key(struct call *call)
{
    if (!call->count)
        return press(call);
    const struct attachment *attachment = call_device(call, 0);
    if (!attachment)
        return false;
    struct device *device = attachment->device;
    if (!device->ops->set_stopped)
        return FAIL(call->error, "%04X is a %s, which has no such key; name a printer or punch", device->number,
                    attachment->type);
    device->ops->set_stopped(device, call->verb->variant == STOP);
    log_message("HPX8061I", "%04X is %s", device->number, call->verb->variant == STOP ? "stopped" : "started");
    return true;
}

static bool press_all(struct call *call)
{
    const bool start = call->verb->variant == START;
    for (struct cpu *cpu = NULL; (cpu = machine_next_cpu(call->machine, cpu));)
        (start ? cpu_start : cpu_stop)(cpu);
    log_message("HPX8061I", "every CPU is %s", start ? "started" : "stopped");
    return true;
}

static bool interrupt_key(struct call *call)
{
    complex_press_interrupt_key(call->machine->complex);
    log_message("HPX8062I", "the interrupt key is pressed");
    return true;
}

static bool machine_check(struct call *call)
{
    static const enum machine_check kinds[] = {CHECK_SYSTEM_DAMAGE,   CHECK_PROCESSING_DAMAGE, CHECK_RECOVERY,
                                               CHECK_EXTERNAL_DAMAGE, CHECK_DEGRADATION,       CHECK_WARNING};
    int kind;
    struct cpu *cpu =
        call_choice(call, 0, "SYSTEM PROCESSING RECOVERY EXTERNAL DEGRADATION WARNING", &kind) ? call_cpu(call) : NULL;
    if (!cpu)
        return false;
    log_message("HPX8066I", "CPU %02X %s", cpu->number,
                cpu_raise_machine_check(cpu, kinds[kind]) ? "has a machine check pending"
                                                          : "was disabled for machine checks, and has stopped");
    return true;
}

static bool request_shutdown(struct call *call)
{
    if (!complex_request_shutdown(call->machine->complex))
        return FAIL(call->error, "the guest has not offered to shut down on request; use its own command, or `quit`");
    log_message("HPX8063I", "the guest has been asked to shut down");
    return true;
}

static bool show_cpus(struct call *call)
{
    for (struct cpu *cpu = NULL; (cpu = machine_next_cpu(call->machine, cpu));)
        log_message("HPX8064I", "CPU %02X %-13s PSW %s, %" PRIu64 " instructions", cpu->number, cpu_state_name(cpu),
                    psw_as_text(cpu).text, cpu->instructions);
    return true;
}

static bool show_pending(struct call *call)
{
    static const struct {
        enum cpu_signal signal;
        const char *name;
    } kinds[] = {
        {SIGNAL_DAMAGE, "machine check"},
        {SIGNAL_MACHINE_CHECK, "channel report"},
        {SIGNAL_IO, "I/O"},
        {SIGNAL_INTERVAL_TIMER, "interval timer"},
        {SIGNAL_INTERRUPT_KEY, "interrupt key"},
        {SIGNAL_EMERGENCY, "emergency signal"},
        {SIGNAL_EXTERNAL_CALL, "external call"},
        {SIGNAL_CLOCK_COMPARATOR, "clock comparator"},
        {SIGNAL_CPU_TIMER, "CPU timer"},
        {SIGNAL_SERVICE, "service signal"},
    };
    show_cpus(call);
    for (const struct cpu *cpu = NULL; (cpu = machine_next_cpu(call->machine, cpu));)
        for (size_t i = 0; i < COUNT_OF(kinds); i++)
            if (cpu->signals & kinds[i].signal)
                log_message("HPX8065I", "CPU %02X has yet to look at: %s", cpu->number, kinds[i].name);
    for (size_t i = 0; i < call->machine->attachment_count; i++) {
        const struct attachment *attachment = &call->machine->attachments[i];
        json_t *state = machine_describe_device(call->machine, attachment);
        const bool busy = json_is_true(json_object_get(state, "busy"));
        if (busy || json_is_true(json_object_get(state, "pending")))
            log_message("HPX8065I", "device %04X %s", attachment->device->number,
                        busy ? "is busy" : "has status pending");
        json_decref(state);
    }
    return true;
}

enum { BUTTON = VERB_GUEST | VERB_PAUSED };

static const struct verb verbs[] = {
    {"ipl", ipl, 1, OPERANDS_ANY, VERB_GUEST, "DEVICE|FILE [CLEAR] [LOADPARM TEXT] [PARM TEXT...]",
     "Load from a device or a .ins list; PARM goes to the general registers",
     "Needs no stop first; a slow device does not hold up commands", false},
    {"iplc", ipl, 1, OPERANDS_ANY, VERB_GUEST, "DEVICE|FILE [LOADPARM TEXT] [PARM TEXT...]", "Clear storage and load",
     NULL, true},
    {"sysreset", reset, 0, 1, VERB_GUEST, "[NORMAL|CLEAR]", "Stop and reset the CPUs and devices",
     "Needs no stop first", false},
    {"sysclear", reset, 0, 0, VERB_GUEST, "", "Reset, and clear storage and registers", "Needs no stop first", true},
    {"cpu", choose_cpu, 0, OPERANDS_ANY, VERB_GUEST | VERB_UNLOCKED, "[HEX [VERB...]]",
     "Choose the CPU that commands act on, or give it one command", NULL, 0},
    {"herc", own_command, 1, 1, VERB_GUEST | VERB_UNLOCKED | VERB_TEXT, "VERB...",
     "Give a command that is never passed to a console", NULL, 0},
    {"start", press_key, 0, 1, BUTTON, "[DEVICE]", "Start the CPU, or a printer or punch", NULL, START},
    {"stop", press_key, 0, 1, BUTTON, "[DEVICE]", "Stop the CPU, or a printer or punch", NULL, STOP},
    {"startall", press_all, 0, 0, BUTTON, "", "Start every CPU", NULL, START},
    {"stopall", press_all, 0, 0, BUTTON, "", "Stop every CPU", NULL, STOP},
    {"restart", press, 0, 0, BUTTON, "", "Press the restart key", NULL, RESTART},
    {"store", press, 0, 0, BUTTON, "", "Store the stopped CPU's status", NULL, STORE_STATUS},
    {"ext", interrupt_key, 0, 0, VERB_GUEST, "", "Press the interrupt key", NULL, 0},
    {"mck", machine_check, 1, 1, BUTTON, "SYSTEM|PROCESSING|RECOVERY|EXTERNAL|DEGRADATION|WARNING",
     "Give the CPU a machine check, to try the guest's recovery", "Ours", 0},
    {"ssd", request_shutdown, 0, 0, VERB_GUEST, "", "Ask the guest to shut down", NULL, 0},
    {"qproc", show_cpus, 0, 0, BUTTON, "", "Show each CPU's state", NULL, 0},
    {"ipending", show_pending, 0, 0, BUTTON, "", "Show what waits to interrupt", NULL, 0},
};

const struct verb_group controls_verbs = {"Loading, starting and stopping", verbs, .count = COUNT_OF(verbs)};
