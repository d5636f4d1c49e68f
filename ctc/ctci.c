#include "ctc/ctci.h"

#include "ctc/block.h"
#include "ctc/host/group.h"

enum { DEVICES = 2 };

/* The guest decides which device reads and which writes. */
struct ctci {
    struct group group;
    struct uplink *uplink;
    struct evbuffer *queue;
    struct block block;
};

static void on_packet(void *context, struct span packet)
{
    struct ctci *ctci = context;
    if (evbuffer_get_length(ctci->queue) >= GROUP_QUEUE_MOST || packet.length > SEGMENT_PACKET_MOST) {
        ctci->group.link.dropped++;
        return;
    }
    block_enqueue(ctci->queue, (struct segment){ip_type(packet.data), packet});
    for (size_t i = 0; i < DEVICES; i++)
        link_wake(&ctci->group.link, group_device(&ctci->group, i));
}

static enum command_progress write_block(struct ctci *ctci, struct device *device, struct command *command)
{
    if (!block_take(&ctci->block, command))
        return command_fail(device, command, SENSE_DATA_CHECK);
    for (struct segment segment; block_next(&ctci->block, &segment);)
        uplink_send(ctci->uplink, segment.packet);
    return command_end(command, 0);
}

static enum command_progress read_block(struct ctci *ctci, struct command *command)
{
    if (!evbuffer_get_length(ctci->queue))
        return COMMAND_WAITING;
    block_give(&ctci->block, command, ctci->queue, true);
    return command_end(command, 0);
}

static enum command_progress execute(struct device *device, struct command *command)
{
    struct ctci *ctci = (struct ctci *)member_of(device)->group;
    const enum adapter_command kind = adapter_decode(command->code, true);
    if (kind != ADAPTER_READ && kind != ADAPTER_WRITE)
        return adapter_answer(device, command, kind, MODEL_CTC);
    if (block_is_handshake(command))
        return block_answer_handshake(command);
    link_lock(&ctci->group.link);
    const enum command_progress progress =
        kind == ADAPTER_READ ? read_block(ctci, command) : write_block(ctci, device, command);
    link_unlock(&ctci->group.link);
    return progress;
}

static void reset(struct device *device)
{
    struct ctci *ctci = (struct ctci *)member_of(device)->group;
    link_lock(&ctci->group.link);
    evbuffer_drain(ctci->queue, SIZE_MAX);
    link_unlock(&ctci->group.link);
    memset(device->sense, 0, sizeof device->sense);
}

static bool start(struct group *group, const struct device_statement *statement, struct error *error)
{
    struct ctci *ctci = (struct ctci *)group;
    struct host_settings settings;
    struct host_operands operands;
    ctci->queue = evbuffer_new();
    if (!host_parse_point_to_point(statement, &settings, &operands, error) ||
        !group_add(group, statement->number, DEVICES, error))
        return false;
    group_note_operands(group, &operands);
    ctci->uplink = uplink_open(&group->link, &settings, LAYER_IP, on_packet, ctci, error);
    return ctci->uplink;
}

static void stop(struct group *group)
{
    struct ctci *ctci = (struct ctci *)group;
    uplink_close(ctci->uplink);
    evbuffer_free(ctci->queue);
}

static struct device *open_device(const struct device_statement *statement, const struct device_services *services,
                                  struct error *error)
{
    static const struct device_ops ops = {
        .execute = execute, .reset = reset, .describe = link_device_describe, .close = group_close};
    static const struct group_kind kind = {"CTCI", sizeof(struct ctci), CAPTURE_IP, &ops, start, stop};
    return group_open(&kind, statement, services, error);
}

static bool handles(const char *type)
{
    return strcmp(type, "CTCI") == 0;
}

const struct device_driver ctci_driver = {.handles = handles, .check = host_check_point_to_point, .open = open_device};
