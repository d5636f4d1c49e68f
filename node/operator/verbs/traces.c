/* Watching the guest: program checks, instruction traces, steps and breakpoints.
 * CPUs read the settings without a lock, so they change only while the complex is paused. */
#include "node/operator/verbs/traces.h"

#include <inttypes.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/clock.h"
#include "base/parse.h"
#include "node/cpu/table.h"
#include "node/operator/display.h"
#include "node/operator/groups.h"
#include "node/operator/range.h"

struct watch {
    bool on, has_space;
    struct range range;
    uint16_t space; /* the primary ASN */
};

enum register_order { REGISTERS_LAST, REGISTERS_FIRST, NO_REGISTERS };

struct traces {
    uint64_t hidden; /* program checks: bit n - 1 for code n */
    struct watch trace, step;
    enum register_order order;
    _Atomic uint64_t last_check, checks_in_run; /* a run ends with a second that has none */
};

#define CODE(exception) (UINT64_C(1) << ((exception)-1))
#define ROUTINE \
    (CODE(SEGMENT_TRANSLATION) | CODE(PAGE_TRANSLATION) | CODE(TRACE_TABLE) | CODE(SPACE_SWITCH) | CODE(MONITOR_EVENT))
#define STACKS \
    (CODE(ASTE_VALIDITY) | CODE(ASTE_SEQUENCE) | CODE(STACK_FULL) | CODE(STACK_EMPTY) | CODE(STACK_OPERATION))
#define REGIONS (CODE(REGION_FIRST_TRANSLATION) | CODE(REGION_SECOND_TRANSLATION) | CODE(REGION_THIRD_TRANSLATION))

/* The program checks that each system causes in its ordinary work. */
static const char systems[] = "DEFAULT QUIET NULL OS/390 Z/OS VM VSE Z/VSE Z/VM LINUX OPENSOLARIS";
static const uint64_t ordinary_checks[] = {
    ROUTINE,
    UINT64_MAX,
    0,
    ROUTINE | STACKS | CODE(PRIVILEGED_OPERATION),
    ROUTINE | STACKS | CODE(PROTECTION) | CODE(DATA) | CODE(ASCE_TYPE) | CODE(REGION_THIRD_TRANSLATION),
    ROUTINE | CODE(OPERATION) | CODE(PRIVILEGED_OPERATION),
    ROUTINE | STACKS,
    ROUTINE | STACKS,
    ROUTINE | REGIONS | CODE(OPERATION) | CODE(PRIVILEGED_OPERATION),
    ROUTINE | REGIONS | CODE(PROTECTION),
    ROUTINE | REGIONS | CODE(PROTECTION),
};

static const struct range everywhere = {0, UINT64_MAX};

static void *create(struct desk *desk)
{
    (void)desk;
    struct traces *traces = NEW(struct traces);
    *traces = (struct traces){.hidden = ROUTINE, .trace.range = everywhere, .step.range = everywhere};
    return traces;
}

static bool covers(const struct watch *watch, const struct cpu *cpu, uint64_t address)
{
    return watch->on && address >= watch->range.first && address <= watch->range.last &&
           (!watch->has_space || (uint16_t)cpu->cr[4] == watch->space);
}

static void show_context(const struct traces *traces, struct cpu *cpu, uint64_t address, const uint8_t *bytes,
                         log_function *log)
{
    if (traces->order == REGISTERS_FIRST)
        display_registers(cpu, GENERAL_REGISTERS, log);
    if (bytes)
        display_instruction(cpu, address, bytes, log);
    if (traces->order == REGISTERS_LAST)
        display_registers(cpu, GENERAL_REGISTERS, log);
}

/* In a storm of program checks the details would bury everything else. */
static bool is_storm(struct traces *traces)
{
    enum { DETAILED_MOST = 20 };
    const uint64_t now = clock_now();
    if (now > atomic_exchange(&traces->last_check, now) + NANOSECONDS_PER_SECOND)
        traces->checks_in_run = 0;
    return ++traces->checks_in_run > DETAILED_MOST;
}

void traces_program_check(void *context, struct cpu *cpu, uint16_t code, uint64_t address, uint32_t length)
{
    struct traces *traces = desk_state(context, &traces_verbs);
    const uint16_t exception = code % PER_EVENT;
    const bool hidden = exception && exception <= MONITOR_EVENT ? traces->hidden & CODE(exception) : traces->hidden;
    if (hidden && !covers(&traces->trace, cpu, address) && !covers(&traces->step, cpu, address))
        return;
    log_message("HHC00801I", "Processor CP%02X: %s exception interruption code %04X ilc %u", cpu->number,
                exception_name(code), code, length);
    if (is_storm(traces))
        return;
    uint8_t bytes[6];
    const size_t got = length ? peek_storage(cpu, instruction_space(cpu), address, bytes, sizeof bytes) : 0;
    show_context(traces, cpu, address, got && got >= instruction_length(bytes[0]) ? bytes : NULL, log_message);
}

bool traces_before_instruction(void *context, struct cpu *cpu, const uint8_t *bytes)
{
    const struct traces *traces = desk_state(context, &traces_verbs);
    const bool stops = covers(&traces->step, cpu, cpu->psw.address);
    if (stops || covers(&traces->trace, cpu, cpu->psw.address))
        show_context(traces, cpu, cpu->psw.address, bytes, log_trace);
    return !stops;
}

void traces_apply(struct desk *desk)
{
    const struct traces *traces = desk_state(desk, &traces_verbs);
    for (struct cpu *cpu = NULL; (cpu = machine_next_cpu(desk->machine, cpu));)
        cpu_set_traced(cpu, traces->trace.on || traces->step.on);
}

void traces_step(struct desk *desk)
{
    const struct traces *traces = desk_state(desk, &traces_verbs);
    struct cpu *cpu = complex_cpu(desk->machine->complex, desk->cpu);
    if (!traces->step.on || !cpu || desk->machine->closed)
        return;
    complex_pause(desk->machine->complex);
    if (!in_disabled_wait(cpu))
        cpu_start(cpu);
    complex_resume(desk->machine->complex);
}

static bool tailor(struct call *call)
{
    struct traces *traces = call->state;
    uint64_t hidden = traces->hidden;
    for (size_t i = 0; i < call->count; i++) {
        const char sign = call->operands[i][0];
        const int system = choice_index(call->operands[i] + (sign == '+' || sign == '-'), systems);
        if (system < 0)
            return FAIL(call->error, "%s is not a known system; write one of %s", call->operands[i], systems);
        hidden = sign == '-' ? hidden & ~ordinary_checks[system] : (sign == '+' ? hidden : 0) | ordinary_checks[system];
    }
    traces->hidden = hidden;
    const char *name = systems;
    for (size_t i = 0; i < COUNT_OF(ordinary_checks); i++, name += strcspn(name, " ") + 1)
        if (ordinary_checks[i] == hidden)
            return call_show(call, "%.*s", (int)strcspn(name, " "), name);
    return call_show(call, "a mixture; see pgmtrace");
}

static bool trace_checks(struct call *call)
{
    struct traces *traces = call->state;
    if (call->count) {
        const char *text = call->operands[0];
        uint64_t code;
        if (!parse_hex(text + (*text == '-' || *text == '+'), MONITOR_EVENT, &code) || !code)
            return FAIL(call->error, "%s is not an interruption code; write 1 to 40, after - to hide it", text);
        traces->hidden = *text == '-' ? traces->hidden | CODE(code) : traces->hidden & ~CODE(code);
    }
    char list[3 * MONITOR_EVENT + 1] = " none", *end = list;
    for (unsigned code = 1; code <= MONITOR_EVENT; code++)
        if (traces->hidden & CODE(code))
            end += sprintf(end, " %02X", code);
    return call_show(call, "hiding%s", list);
}

static bool trace_options(struct call *call)
{
    static const char *const names[] = {"TRADITIONAL", "REGSFIRST", "NOREGS"};
    struct traces *traces = call->state;
    for (size_t i = 0; i < call->count; i++) {
        int choice;
        if (!call_choice(call, i, "TRADITIONAL REGSFIRST NOREGS NOCH9OFLOW", &choice))
            return false;
        if (choice <= NO_REGISTERS)
            traces->order = (enum register_order)choice;
        else
            log_message("HPX8005I", "NOCH9OFLOW has no effect here: a CCW trace shows every status");
    }
    return call_show(call, "%s", names[traces->order]);
}

enum watch_variant { STEPS = 1, TURNS_ON = 2, TURNS_OFF = 4, NAMES_DEVICES = 8 };

static bool trace_ccws(struct call *call)
{
    const struct attachment *attachment = call->count == 1 || call_misused(call) ? call_device(call, 0) : NULL;
    if (!attachment)
        return false;
    const bool on = call->verb->variant & TURNS_ON;
    if (!attachment_is_on_channel(attachment))
        return FAIL(call->error, "SYSG has no channel programs to trace; name another device");
    channels_trace(call->machine->channels, attachment->device, on);
    log_message("HPX8040I", "the CCW trace of %04X is %s", attachment->device->number, on ? "on" : "off");
    return true;
}

static bool set_watch(struct call *call)
{
    const int variant = call->verb->variant;
    if (variant & NAMES_DEVICES && call->count && call->text[-1] != ' ' && call->text[-1] != '\t')
        return trace_ccws(call);
    struct traces *traces = call->state;
    struct watch *watch = variant & STEPS ? &traces->step : &traces->trace, wanted = *watch;
    uint64_t space = 0;
    if (call->count) {
        if (!parse_range(call->operands[0], 1, &wanted.range, call->error) ||
            (call->count > 1 && !call_hex(call, 1, UINT16_MAX, &space)))
            return false;
        wanted.range = strcmp(call->operands[0], "0") == 0 ? everywhere : wanted.range;
        wanted.has_space = call->count > 1;
        wanted.space = (uint16_t)space;
    }
    wanted.on = variant & TURNS_ON || (wanted.on && !(variant & TURNS_OFF));
    *watch = wanted;
    traces_apply(call->desk);
    char place[80] = "everywhere";
    if (wanted.range.first != everywhere.first || wanted.range.last != everywhere.last)
        snprintf(place, sizeof place, "from %" PRIX64 " to %" PRIX64, wanted.range.first, wanted.range.last);
    if (wanted.has_space)
        snprintf(strchr(place, '\0'), 24, " in address space %04X", wanted.space);
    log_message("HPX8041I", "instruction %s is %s, %s", variant & STEPS ? "stepping" : "tracing",
                wanted.on ? "on" : "off", place);
    return true;
}

static bool go(struct call *call)
{
    struct traces *traces = call->state;
    traces->step.on = false;
    traces_apply(call->desk);
    for (struct cpu *cpu = NULL; (cpu = machine_next_cpu(call->machine, cpu));)
        if (cpu->number == call->cpu || cpu->resuming)
            cpu_start(cpu);
    return true;
}

enum { SETTING = VERB_STATEMENT | VERB_GUEST | VERB_PAUSED, WATCH = VERB_GUEST | VERB_PAUSED };

static const struct verb verbs[] = {
    {"ostailor", tailor, 0, OPERANDS_ANY, SETTING, "[[+|-]SYSTEM...]",
     "Hide the program checks that are routine for OS/390, Z/OS, VM, Z/VM, VSE, Z/VSE, LINUX, OPENSOLARIS or DEFAULT; "
     "QUIET hides all and NULL none",
     NULL, 0},
    {"pgmtrace", trace_checks, 0, 1, SETTING, "[[-]CODE]", "Show or hide one kind of program check", NULL, 0},
    {"traceopt", trace_options, 0, 2, SETTING, "[TRADITIONAL|REGSFIRST|NOREGS]",
     "Say where a trace shows the registers", NULL, 0},
    {"t t?", set_watch, 0, 2, WATCH, "[RANGE [ASID]]", "Show or set where instructions are traced; 0 is everywhere",
     NULL, 0},
    {"t+", set_watch, 0, 2, WATCH | VERB_JOINED, "[RANGE [ASID]]",
     "Trace instructions; t+DEVICE, with no blank, traces that device's CCWs", "No t+CKD or t+CPU",
     TURNS_ON | NAMES_DEVICES},
    {"t-", set_watch, 0, 2, WATCH | VERB_JOINED, "[RANGE [ASID]]",
     "End the instruction trace; t-DEVICE ends a CCW trace", NULL, TURNS_OFF | NAMES_DEVICES},
    {"s s? b?", set_watch, 0, 2, WATCH, "[RANGE [ASID]]", "Show or set where the CPUs step; 0 is everywhere", NULL,
     STEPS},
    {"s+ b+", set_watch, 0, 2, WATCH, "[RANGE [ASID]]",
     "Stop before each instruction; an empty command or `start` runs the next", NULL, STEPS | TURNS_ON},
    {"b", set_watch, 1, 2, WATCH, "RANGE [ASID]", "Set a breakpoint", NULL, STEPS | TURNS_ON},
    {"s- b-", set_watch, 0, 2, WATCH, "[RANGE [ASID]]", "Stop stepping and remove the breakpoint", NULL,
     STEPS | TURNS_OFF},
    {"g", go, 0, 0, WATCH, "", "Stop stepping and run on", NULL, 0},
};

const struct verb_group traces_verbs = {"Traces and breakpoints", verbs, COUNT_OF(verbs), .create = create};
