/* Adapters and lines: their state, cutting and healing, and capture. */
#include <strings.h>

#include "devices/link/link.h"
#include "node/operator/groups.h"

static json_t *describe_link(struct device *device)
{
    json_t *link = link_describe(link_of(device));
    json_object_update_new(
        link, json_pack("{so si}", "device", json_sprintf("%04X", device->number), "subsystem", device->subsystem));
    return link;
}

/* Devices that share an adapter are one link, known by the first of them. */
static json_t *describe_links(const struct machine *machine)
{
    json_t *links = json_array();
    for (size_t i = 0; i < machine->attachment_count; i++) {
        const struct link *link = link_of(machine->attachments[i].device);
        size_t first = 0;
        while (link && link_of(machine->attachments[first].device) != link)
            first++;
        if (link && first == i)
            json_array_append_new(links, describe_link(machine->attachments[i].device));
    }
    return links;
}

static void describe(struct desk *desk, void *state, json_t *status)
{
    (void)state;
    json_object_set_new(status, "links", describe_links(desk_machine(desk)));
}

static bool complete_adapter(struct machine *machine, struct attachment attachment, struct error *error)
{
    struct link *link = link_of(attachment.device);
    uint16_t numbers[LINK_DEVICES_MOST];
    const size_t count = link && link->list_missing ? link->list_missing(link, numbers) : 0;
    for (size_t i = 0; i < count; i++) {
        const struct device_statement statement = {.subsystem = attachment.device->subsystem,
                                                   .number = numbers[i],
                                                   .type = attachment.type,
                                                   .count = attachment.operands.count,
                                                   .operands = (const char *const *)attachment.operands.items};
        if (!machine_attach(machine, &statement, error)) {
            error_add_place(error, "the %s at %s", link->type, link->name);
            return false;
        }
    }
    return true;
}

/* A configuration may name only the first device of an adapter. */
static bool start(struct desk *desk, void *state, struct error *error)
{
    (void)state;
    struct machine *machine = desk_machine(desk);
    bool good = true;
    pthread_mutex_lock(&machine->lock);
    for (size_t i = 0; good && i < machine->attachment_count; i++)
        good = complete_adapter(machine, machine->attachments[i], error);
    pthread_mutex_unlock(&machine->lock);
    return good;
}

static void show(const json_t *link)
{
    const char *device, *type, *state;
    json_int_t subsystem, sent, received, dropped;
    json_unpack((json_t *)link, "{ss ss ss sI sI sI sI}", "device", &device, "type", &type, "state", &state,
                "subsystem", &subsystem, "sent", &sent, "received", &received, "dropped", &dropped);
    const char *peer = json_string_value(json_object_get(link, "peer"));
    const char *error = json_string_value(json_object_get(link, "error"));
    log_message("HPX5010I", "%d:%s %s %s, peer %s, sent %lld, received %lld, dropped %lld%s%s", (int)subsystem, device,
                type, state, peer ? peer : "none", sent, received, dropped, error ? "; last error: " : "",
                error ? error : "");
}

static bool show_all(struct call *call)
{
    json_t *links = describe_links(call->machine);
    for (size_t i = 0; i < json_array_size(links); i++)
        show(json_array_get(links, i));
    if (!json_array_size(links))
        log_message("HPX5010I", "This node has no links");
    json_decref(links);
    return true;
}

static bool control(struct call *call)
{
    enum { STATUS, CUT, HEAL, CAPTURE, DEBUG };
    int action = STATUS;
    if (call->count && !call_choice(call, 0, "STATUS CUT HEAL CAPTURE DEBUG", &action))
        return false;
    if (action == DEBUG) {
        log_message("HPX5011I", "Links have no debugging mode; use 'ctc capture DEVICE FILE' or 't+DEVICE'");
        return true;
    }
    if (action == STATUS && call->count < 2)
        return show_all(call);
    if (call->count != (action == CAPTURE ? 3 : 2))
        return call_misused(call);
    const struct attachment *attachment = call_device(call, 1);
    if (!attachment)
        return false;
    struct link *link = link_of(attachment->device);
    if (!link)
        return FAIL(call->error, "%04X is a %s, not a link; 'ctc' lists the links", attachment->device->number,
                    attachment->type);
    if (action == CUT || action == HEAL)
        link_set_cut(link, action == CUT);
    if (action == CAPTURE &&
        !link_set_capture(link, strcasecmp(call->operands[2], "OFF") == 0 ? NULL : call->operands[2], call->error))
        return false;
    json_t *description = describe_link(attachment->device);
    show(description);
    json_decref(description);
    return true;
}

static const struct verb verbs[] = {
    {"ctc ptp qeth", control, 0, OPERANDS_ANY, 0, "[STATUS|CUT|HEAL DEVICE] | CAPTURE DEVICE FILE|OFF",
     "Show links, cut or heal one, or capture its traffic", "DEBUG only points to CAPTURE", 0},
};

const struct verb_group links_verbs = {"Links", verbs, COUNT_OF(verbs), .start = start, .describe = describe};
