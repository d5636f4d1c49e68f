/* Adding, changing and listing devices. */
#include <stdlib.h>
#include <strings.h>

#include "base/alloc.h"
#include "base/numbers.h"
#include "node/operator/groups.h"

static bool attach(struct call *call)
{
    struct device_numbers numbers;
    if (!parse_device_numbers(call->operands[0], &numbers, call->error))
        return false;
    char *type = text_upper(alloc_string(call->operands[1]));
    bool good = true;
    for (size_t i = 0; good && i < numbers.count; i++) {
        const struct device_statement statement = {numbers.subsystem, numbers.items[i],   type,
                                                   call->count - 2,   call->operands + 2, NULL};
        good = machine_attach(call->machine, &statement, call->error);
        if (good)
            log_message("HPX8080I", "%04X is attached as a %s", statement.number, type);
    }
    free(type);
    free(numbers.items);
    return good;
}

static bool detach(struct call *call)
{
    struct device_numbers numbers;
    int force;
    if ((call->count > 1 && !call_choice(call, 1, "FORCE", &force)) ||
        !parse_device_numbers(call->operands[0], &numbers, call->error))
        return false;
    bool good = true;
    for (size_t i = 0; good && i < numbers.count; i++)
        good = machine_attachment(call->machine, numbers.subsystem, numbers.items[i]) ||
               FAIL(call->error, "there is no device %04X; `devlist` shows them", numbers.items[i]);
    for (size_t i = 0; good && i < numbers.count; i++) {
        good = machine_detach(call->machine, machine_attachment(call->machine, numbers.subsystem, numbers.items[i]),
                              call->error);
        log_message("HPX8081I", "%04X is detached", numbers.items[i]);
    }
    free(numbers.items);
    return good;
}

static bool reinitialize(struct call *call)
{
    struct attachment *attachment = call_device(call, 0);
    if (!attachment)
        return false;
    const uint16_t number = attachment->device->number;
    struct words operands =
        call->count > 1 ? words_copy(call->count - 1, call->operands + 1)
                        : words_copy(attachment->operands.count, (const char *const *)attachment->operands.items);
    const bool good =
        machine_reinit(call->machine, attachment, operands.count, (const char *const *)operands.items, call->error);
    words_free(&operands);
    if (good)
        log_message("HPX8082I", "%04X is initialized", number);
    return good;
}

static bool renumber(struct call *call)
{
    struct attachment *attachment = call_device(call, 0);
    uint8_t subsystem;
    uint16_t number;
    if (!attachment || !parse_device_number(call->operands[1], &subsystem, &number, call->error))
        return false;
    if (strchr(call->operands[1], ':') && subsystem != attachment->device->subsystem)
        return FAIL(call->error, "a device cannot move to another subsystem; detach it and attach it there");
    if (!machine_renumber(call->machine, attachment, number, call->error))
        return false;
    log_message("HPX8083I", "%s is now %04X", call->operands[0], number);
    return true;
}

static bool attention(struct call *call)
{
    const struct attachment *attachment = call_device(call, 0);
    if (!attachment)
        return false;
    device_signal(attachment->device, UNIT_ATTENTION);
    log_message("HPX8084I", "%04X has signalled attention", attachment->device->number);
    return true;
}

static const char *text_of(const json_t *state, const char *field)
{
    const char *text = json_string_value(json_object_get(state, field));
    return text ? text : "";
}

static bool is_selected(const json_t *state, const struct device *device, const char *filter)
{
    /* Hercules' names are in the order of enum device_class. */
    if (choice_index(filter, "DASD TAPE RDR PCH PRT CON DSP CTCA LINE") == (int)device->class ||
        strcasecmp(filter, text_of(state, "class")) == 0 || strcasecmp(filter, text_of(state, "type")) == 0)
        return true;
    struct device_numbers numbers;
    bool found = false;
    if (parse_device_numbers(filter, &numbers, &(struct error){0}))
        for (size_t i = 0; i < numbers.count; i++)
            found |= numbers.subsystem == device->subsystem && numbers.items[i] == device->number;
    free(numbers.items);
    return found;
}

static bool list(struct call *call)
{
    bool any = false;
    for (size_t i = 0; i < call->machine->attachment_count; i++) {
        const struct attachment *attachment = &call->machine->attachments[i];
        json_t *state = machine_describe_device(call->machine, attachment);
        if (!call->count || is_selected(state, attachment->device, call->operands[0])) {
            log_message("HHC02279I", "%u:%04X %s %s IO[%lld]%s%s", attachment->device->subsystem,
                        attachment->device->number, attachment->type, text_of(state, "summary"),
                        json_integer_value(json_object_get(state, "ios")),
                        json_is_true(json_object_get(state, "busy")) ? " busy" : "",
                        json_is_true(json_object_get(state, "pending")) ? " pending" : "");
            any = true;
        }
        json_decref(state);
    }
    if (!any && !call->count)
        log_message("HPX8085I", "there are no devices");
    return any || !call->count ||
           FAIL(call->error, "no device matches %s; give a number, type or class", call->operands[0]);
}

static bool inspect(struct call *call)
{
    const struct attachment *attachment = call_device(call, 0);
    if (!attachment)
        return false;
    json_t *state = machine_describe_device(call->machine, attachment), *value;
    const char *name;
    json_object_foreach(state, name, value)
    {
        char *text = json_dumps(value, JSON_ENCODE_ANY);
        log_message("HPX8086I", "%-16s %s", name, json_is_string(value) ? json_string_value(value) : text);
        free(text);
    }
    json_decref(state);
    return true;
}

static const struct verb verbs[] = {
    {"attach", attach, 2, OPERANDS_ANY, 0, "NUMBERS TYPE [OPERAND...]", "Add devices, as a device statement does", NULL,
     0},
    {"detach", detach, 1, 2, VERB_GUEST, "DEVICES", "Remove devices, abandoning what they are doing", NULL, 0},
    {"devinit", reinitialize, 1, OPERANDS_ANY, 0, "DEVICE [OPERAND...]",
     "Give a device new media or options, or the same again", NULL, 0},
    {"define", renumber, 2, 2, 0, "DEVICE NUMBER", "Give a device another number", NULL, 0},
    {"i", attention, 1, 1, VERB_GUEST, "DEVICE", "Make a device signal attention", NULL, 0},
    {"devlist", list, 0, 1, VERB_GUEST, "[DEVICES|TYPE|CLASS]", "List devices", NULL, 0},
    {"ds qd", inspect, 1, 1, VERB_GUEST, "DEVICE", "Show all that is known of a device",
     "Named fields, not control blocks", 0},
};

const struct verb_group devices_verbs = {"Devices", verbs, .count = COUNT_OF(verbs)};
