/* The devices of a machine. */
#include <stdlib.h>

#include "base/alloc.h"
#include "base/symbols.h"
#include "node/channel/loan.h"
#include "node/cpu/service_display.h"
#include "node/machine.h"

static uint32_t rank(uint8_t subsystem, uint16_t number)
{
    return (uint32_t)subsystem << 16 | number;
}

/* Where the device is, or would go. */
static size_t position(const struct machine *machine, uint8_t subsystem, uint16_t number)
{
    size_t low = 0, high = machine->attachment_count;
    while (low < high) {
        const size_t middle = (low + high) / 2;
        const struct device *device = machine->attachments[middle].device;
        if (rank(device->subsystem, device->number) < rank(subsystem, number))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct attachment *machine_attachment(struct machine *machine, uint8_t subsystem, uint16_t number)
{
    const size_t at = position(machine, subsystem, number);
    if (at == machine->attachment_count)
        return NULL;
    const struct device *device = machine->attachments[at].device;
    return device->subsystem == subsystem && device->number == number ? &machine->attachments[at] : NULL;
}

static struct words operands_for(const struct device_statement *statement)
{
    struct words words = {.count = statement->count, .items = alloc_zeroed(statement->count + 1, sizeof(char *))};
    for (size_t i = 0; i < words.count; i++)
        words.items[i] = symbols_expand_device(statement->operands[i], statement->subsystem, statement->number);
    return words;
}

static struct device_statement with_operands(const struct machine *machine, const struct device_statement *statement,
                                             const struct words *operands)
{
    struct device_statement copy = *statement;
    copy.operands = (const char *const *)operands->items;
    copy.symbols = machine->services.symbols;
    return copy;
}

static bool name_device(struct error *error, uint16_t number)
{
    error_add_place(error, "%04X", number);
    return false;
}

static bool is_known(const struct machine *machine, const char *type, struct error *error)
{
    return machine_knows_type(machine, type) ||
           FAIL(error, "there is no device type %s; docs/reference.md lists them", type);
}

static bool is_free(struct machine *machine, uint8_t subsystem, uint16_t number, struct error *error)
{
    const struct attachment *holder = machine_attachment(machine, subsystem, number);
    return !holder || FAIL(error, "a %s already has this number; detach it or choose another", holder->type);
}

bool machine_check_device(struct machine *machine, const struct device_statement *statement, struct error *error)
{
    const struct device_driver *driver = built_in_driver(statement->type);
    struct words operands = operands_for(statement);
    const struct device_statement expanded = with_operands(machine, statement, &operands);
    const bool good = driver ? driver->check(&expanded, error) : is_known(machine, statement->type, error);
    words_free(&operands);
    return good || name_device(error, statement->number);
}

bool attachment_is_on_channel(const struct attachment *attachment)
{
    return strcmp(attachment->type, "SYSG") != 0;
}

static bool insert(struct machine *machine, struct attachment attachment, struct error *error)
{
    if (!attachment_is_on_channel(&attachment))
        complex_set_display(machine->complex, attachment.device);
    else if (channels_attach(machine->channels, attachment.device, error))
        channels_set_type(machine->channels, attachment.device, attachment.type);
    else
        return false;
    const size_t at = position(machine, attachment.device->subsystem, attachment.device->number);
    machine->attachments = alloc_resize(machine->attachments, machine->attachment_count + 1, sizeof attachment);
    memmove(&machine->attachments[at + 1], &machine->attachments[at],
            (machine->attachment_count++ - at) * sizeof attachment);
    machine->attachments[at] = attachment;
    machine->attachment_events.attached(machine->attachment_events.context, attachment.device);
    return true;
}

static struct attachment extract(struct machine *machine, struct attachment *place)
{
    const struct attachment attachment = *place;
    machine->attachment_events.detaching(machine->attachment_events.context, attachment.device);
    if (attachment_is_on_channel(&attachment))
        channels_detach(machine->channels, attachment.device);
    else
        complex_set_display(machine->complex, NULL);
    memmove(place, place + 1, (size_t)(machine->attachments + --machine->attachment_count - place) * sizeof *place);
    return attachment;
}

static bool discard(struct attachment attachment, struct error *error)
{
    const bool closed = !attachment.device || attachment.device->ops->close(attachment.device, error);
    free(attachment.type);
    words_free(&attachment.operands);
    return closed;
}

bool machine_attach(struct machine *machine, const struct device_statement *statement, struct error *error)
{
    const struct device_driver *driver = built_in_driver(statement->type);
    const struct added_driver *added = machine_added_driver(machine, statement->type);
    if (!is_known(machine, statement->type, error) || !is_free(machine, statement->subsystem, statement->number, error))
        return name_device(error, statement->number);
    struct attachment attachment = {.type = alloc_string(statement->type), .operands = operands_for(statement)};
    const struct device_statement expanded = with_operands(machine, statement, &attachment.operands);
    attachment.device =
        driver ? driver->open(&expanded, &machine->services, error) : added->open(added, &expanded, error);
    if (attachment.device) {
        /* A device that is already at work has set these itself, and may be reading them. */
        if (attachment.device->subsystem != statement->subsystem || attachment.device->number != statement->number) {
            attachment.device->subsystem = statement->subsystem;
            attachment.device->number = statement->number;
        }
        if (insert(machine, attachment, error))
            return true;
    }
    discard(attachment, &(struct error){0});
    return name_device(error, statement->number);
}

bool machine_detach(struct machine *machine, struct attachment *attachment, struct error *error)
{
    const uint16_t number = attachment->device->number;
    return discard(extract(machine, attachment), error) || name_device(error, number);
}

/* For a device that cannot take new operands in place: a new one, or failing that one like the old. */
static bool replace(struct machine *machine, struct attachment *attachment, struct device_statement *statement,
                    struct error *error)
{
    if (!machine_check_device(machine, statement, error))
        return false;
    struct attachment old = extract(machine, attachment);
    const bool good = (old.device->ops->close(old.device, error) || name_device(error, statement->number)) &&
                      machine_attach(machine, statement, error);
    if (!good) {
        statement->count = old.operands.count;
        statement->operands = (const char *const *)old.operands.items;
        machine_attach(machine, statement, &(struct error){0});
    }
    old.device = NULL;
    discard(old, error);
    return good;
}

bool machine_reinit(struct machine *machine, struct attachment *attachment, size_t count, const char *const *operands,
                    struct error *error)
{
    struct device *device = attachment->device;
    struct device_statement statement = {device->subsystem, device->number, attachment->type, count, operands, NULL};
    if (!device->ops->reinit)
        return replace(machine, attachment, &statement, error);
    struct words words = operands_for(&statement);
    machine->attachment_events.detaching(machine->attachment_events.context, device);
    const bool good = device->ops->reinit(device, count, (const char *const *)words.items, error);
    machine->attachment_events.attached(machine->attachment_events.context, device);
    words_free(good ? &attachment->operands : &words);
    if (good)
        attachment->operands = words;
    return good || name_device(error, device->number);
}

bool machine_renumber(struct machine *machine, struct attachment *attachment, uint16_t number, struct error *error)
{
    if (!is_free(machine, attachment->device->subsystem, number, error))
        return name_device(error, number);
    const struct attachment moved = extract(machine, attachment);
    const uint16_t old = moved.device->number;
    moved.device->number = number;
    if (insert(machine, moved, error))
        return true;
    moved.device->number = old;
    insert(machine, moved, &(struct error){0});
    return name_device(error, number);
}

json_t *machine_describe_device(struct machine *machine, const struct attachment *attachment)
{
    static const char *const classes[] = {
        [DEVICE_DISK] = "disk",       [DEVICE_TAPE] = "tape",       [DEVICE_READER] = "reader",
        [DEVICE_PUNCH] = "punch",     [DEVICE_PRINTER] = "printer", [DEVICE_CONSOLE] = "console",
        [DEVICE_DISPLAY] = "display", [DEVICE_LINK] = "link",       [DEVICE_LINE] = "line",
    };
    struct device *device = attachment->device;
    json_t *state = json_pack("{ss}", "summary", ""), *operands = json_array();
    for (size_t i = 0; i < attachment->operands.count; i++)
        json_array_append_new(operands, text_as_json(attachment->operands.items[i]));
    device->ops->describe(device, state);
    if (attachment_is_on_channel(attachment))
        channels_describe(machine->channels, device, state);
    json_object_update_new(state, json_pack("{so si so ss so sI}", "number", json_sprintf("%04X", device->number),
                                            "subsystem", device->subsystem, "type", text_as_json(attachment->type),
                                            "class", classes[device->class], "operands", operands, "ios",
                                            json_integer_value(json_object_get(state, "programs"))));
    return state;
}
