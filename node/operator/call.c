/* What verbs share: reading operands and showing settings. */
#include <ctype.h>
#include <inttypes.h>
#include <stdlib.h>
#include <strings.h>

#include "base/alloc.h"
#include "base/numbers.h"
#include "base/parse.h"
#include "node/operator/verb.h"

static int name_length(const struct verb *verb)
{
    return (int)strcspn(verb->names, " ");
}

bool call_misused(struct call *call)
{
    const struct verb *verb = call->verb;
    return FAIL(call->error, "these operands do not fit; write %.*s %s", name_length(verb), verb->names,
                *verb->usage ? verb->usage : "alone");
}

bool call_choice(struct call *call, size_t operand, const char *choices, int *index)
{
    *index = choice_index(call->operands[operand], choices);
    return *index >= 0 || FAIL(call->error, "%s is not a choice; write one of %s", call->operands[operand], choices);
}

bool call_switch(struct call *call, size_t operand, bool *on)
{
    const int index = choice_index(call->operands[operand], "ON OFF ENABLE DISABLE YES NO ENA DISA ENABLED DISABLED");
    if (index < 0)
        return FAIL(call->error, "%s is neither on nor off; write ON or OFF", call->operands[operand]);
    *on = index % 2 == 0;
    return true;
}

bool call_decimal(struct call *call, size_t operand, uint64_t least, uint64_t most, uint64_t *value)
{
    return parse_decimal(call->operands[operand], least, most, value) ||
           FAIL(call->error, "%s does not fit; write a decimal number from %" PRIu64 " to %" PRIu64,
                call->operands[operand], least, most);
}

bool call_hex(struct call *call, size_t operand, uint64_t most, uint64_t *value)
{
    const char *text = call->operands[operand];
    return parse_hex(text + (strncasecmp(text, "0x", 2) == 0 ? 2 : 0), most, value) ||
           FAIL(call->error, "%s does not fit; write a hexadecimal number up to %" PRIX64, text, most);
}

bool call_seconds(struct call *call, size_t operand, double *seconds)
{
    const char *text = call->operands[operand];
    char *end;
    *seconds = strtod(text, &end);
    return (*text && !*end && !text[strspn(text, "0123456789.")] && *seconds <= 1e6) ||
           FAIL(call->error, "%s is not a time; write up to a million seconds, like 2 or 0.25", text);
}

struct attachment *call_device(struct call *call, size_t operand)
{
    uint8_t subsystem;
    uint16_t number;
    if (!parse_device_number(call->operands[operand], &subsystem, &number, call->error))
        return NULL;
    struct attachment *attachment = machine_attachment(call->machine, subsystem, number);
    if (!attachment)
        error_set(call->error, "there is no device %04X; `devlist` shows them", number);
    return attachment;
}

struct cpu *call_cpu(struct call *call)
{
    struct cpu *cpu = complex_cpu(call->machine->complex, call->cpu);
    if (!cpu)
        error_set(call->error, "CPU %02X is offline; give `cf on`, or choose another with `cpu`", call->cpu);
    return cpu;
}

bool call_needs_stop(struct call *call)
{
    return machine_is_stopped(call->machine) || FAIL(call->error, "a CPU is running; give `stopall` first");
}

void setting_changed(const char *name, const char *value)
{
    log_message("HHC02204I", "%-14s set to %s", name, value);
}

bool call_show(struct call *call, const char *format, ...)
{
    if (call->origin->configuration)
        return true;
    char value[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(value, sizeof value, format, arguments);
    va_end(arguments);
    char *name = text_upper(alloc_format("%.*s", name_length(call->verb), call->verb->names));
    if (call->count)
        setting_changed(name, value);
    else
        log_message("HHC02203I", "%-14s: %s", name, value);
    free(name);
    return true;
}
