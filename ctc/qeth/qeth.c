#include "ctc/qeth/qeth.h"

#include "ctc/block.h"
#include "ctc/qeth/card.h"

enum card_command {
    CARD_WRITE = 0x01,
    CARD_READ = 0x02,
    CARD_ESTABLISH_QUEUES = 0x1B,
    CARD_ACTIVATE_QUEUES = 0x1F,
    CARD_READ_CONFIGURATION = 0xFA,
};

enum { CONFIGURATION_SIZE = 128 };

static struct card *card_of(struct device *device)
{
    return (struct card *)member_of(device)->group;
}

static uint32_t index_of(struct device *device)
{
    return (uint32_t)member_index(member_of(device));
}

/* Without the link's lock, and blocking. A failure leaves the card up, but losing every packet. */
static void change_layer(struct card *card, enum layer layer)
{
    struct link *link = &card->group.link;
    struct error error;
    link_lock(link);
    struct uplink *uplink = card->uplink;
    card->uplink = NULL;
    link_unlock(link);
    uplink_close(uplink);

    link_lock(link);
    card->layer = layer;
    card->route_count = 0;
    evbuffer_drain(card->inbound, SIZE_MAX);
    link_unlock(link);
    uplink = uplink_open(link, &card->settings, layer, card_receive, card, &error);
    link_lock(link);
    card->uplink = uplink;
    if (!uplink)
        link_went_down(link, error.text);
    link_unlock(link);
}

static enum command_progress write_message(struct card *card, struct device *device, struct command *command)
{
    struct message *held = &card->messages[index_of(device)];
    if (!command->repeated)
        held->length = command_take_up_to(command, held->bytes, sizeof held->bytes);
    const struct span message = {held->bytes, held->length};
    enum layer layer;
    if (!card->changing_layer && card_message_chooses_layer(card, message, &layer) &&
        (layer != card->layer || !card->uplink)) {
        if (!command->may_block)
            return COMMAND_NEEDS_THREAD;
        card->changing_layer = true;
        link_unlock(&card->group.link);
        change_layer(card, layer);
        link_lock(&card->group.link);
        card->changing_layer = false;
    }
    return card_take_message(card, index_of(device), message) ? command_end(command, 0)
                                                              : command_fail(device, command, SENSE_COMMAND_REJECT);
}

static enum command_progress read_answer(struct evbuffer *answers, struct command *command)
{
    if (!block_give_bare(answers, command))
        return COMMAND_WAITING;
    command->any_length = true;
    return command_end(command, 0);
}

static enum command_progress establish(struct card *card, struct device *device, struct command *command)
{
    uint8_t record[QDIO_RECORD_SIZE];
    const size_t length = command_take_up_to(command, record, sizeof record);
    if (card->qdio.active || !qdio_establish(&card->qdio, device, (struct span){record, length}))
        return command_fail(device, command, SENSE_COMMAND_REJECT);
    evbuffer_drain(card->inbound, SIZE_MAX);
    return command_end(command, 0);
}

/* This command lasts until the guest halts it. */
static enum command_progress activate(struct card *card, struct device *device, struct command *command)
{
    if (card->qdio.device != device)
        return command_fail(device, command, SENSE_COMMAND_REJECT);
    card->qdio.active = true;
    return COMMAND_WAITING;
}

/* The device, its control unit, the token of the whole card, and the general qualifier. */
static enum command_progress read_configuration(const struct card *card, const struct device *device,
                                                struct command *command)
{
    const uint16_t first = card->group.members[0].home;
    uint8_t bytes[CONFIGURATION_SIZE] = {[3 * ELEMENT_DESCRIPTOR_SIZE] = GENERAL_QUALIFIER};
    adapter_describe_element(bytes, 0xD0010600, "001732001", first, device->number);
    adapter_describe_element(bytes + ELEMENT_DESCRIPTOR_SIZE, 0xD0020000, "001731001", first, 0);
    adapter_describe_element(bytes + 2 * ELEMENT_DESCRIPTOR_SIZE, 0xF0000000, "001730005", first, 0);
    command_give(command, bytes, sizeof bytes);
    return command_end(command, 0);
}

static enum command_progress perform(struct card *card, struct device *device, struct command *command)
{
    /* clang-format off */
    static const uint8_t identity[] = {
        0xFF, 0x17, 0x31, 0x01, 0x17, 0x32, 0x01, 0x00,
        0x40, CARD_READ_CONFIGURATION, 0x00, CONFIGURATION_SIZE,
        0x43, CARD_ESTABLISH_QUEUES, QDIO_RECORD_SIZE >> 8, 0x00,
        0x44, CARD_ACTIVATE_QUEUES, 0x00, 0x00,
    };
    /* clang-format on */
    switch (command->code) {
    case CARD_WRITE:
        return write_message(card, device, command);
    case CARD_READ:
        return read_answer(card->answers[index_of(device)], command);
    case CARD_ESTABLISH_QUEUES:
        return establish(card, device, command);
    case CARD_ACTIVATE_QUEUES:
        return activate(card, device, command);
    case CARD_READ_CONFIGURATION:
        return read_configuration(card, device, command);
    case COMMAND_SENSE_ID:
        command_give(command, identity, sizeof identity);
        return command_end(command, 0);
    case COMMAND_SENSE:
        return command_sense(device, command);
    case COMMAND_NO_OPERATION:
        return command_end_immediate(command);
    default:
        return command_fail(device, command, SENSE_COMMAND_REJECT);
    }
}

static enum command_progress execute(struct device *device, struct command *command)
{
    link_lock(link_of(device));
    const enum command_progress progress = perform(card_of(device), device, command);
    link_unlock(link_of(device));
    return progress;
}

static bool signal_adapter(struct device *device, enum queue_signal signal, uint32_t queue_mask)
{
    struct card *card = card_of(device);
    link_lock(&card->group.link);
    const bool active = card->qdio.active && card->qdio.device == device;
    if (active && signal == QUEUES_HAVE_OUTPUT)
        card_send_queued(card, queue_mask);
    else if (active)
        card_deliver(card);
    link_unlock(&card->group.link);
    return active;
}

static void halt(struct device *device)
{
    struct card *card = card_of(device);
    link_lock(&card->group.link);
    card->qdio.active &= card->qdio.device != device;
    link_unlock(&card->group.link);
}

static void reset(struct device *device)
{
    struct card *card = card_of(device);
    link_lock(&card->group.link);
    evbuffer_drain(card->answers[index_of(device)], SIZE_MAX);
    card->started = false;
    if (card->qdio.device == device)
        card->qdio.device = NULL;
    link_unlock(&card->group.link);
    memset(device->sense, 0, sizeof device->sense);
}

/* A resumed card has forgotten its queues. It refuses to go on with them, and the guest then sets it up again. */
static const struct device_ops ops = {.execute = execute,
                                      .halt = halt,
                                      .reset = reset,
                                      .signal_adapter = signal_adapter,
                                      .describe = link_device_describe,
                                      .close = group_close};

static bool parse(const struct device_statement *statement, struct host_settings *settings,
                  struct host_operands *operands, struct error *error)
{
    static const struct host_option options[] = {
        {"iface", OPTION_DEVICE},    {"ifname", OPTION_INTERFACE},
        {"hwaddr", OPTION_MAC},      {"ipaddr ipaddr6", OPTION_HOST},
        {"netmask", OPTION_NETMASK}, {"mtu", OPTION_MTU},
        {"chpid", OPTION_UNUSED},    {"debug nodebug debugpacket debugdata debugupdown", OPTION_FLAG},
        {NULL, OPTION_FLAG},
    };
    return host_parse(statement, options, settings, operands, error) &&
           (!operands->count || FAIL(error, "QETH has no option '%s'; see docs/networking.md", operands->words[0]));
}

static bool check(const struct device_statement *statement, struct error *error)
{
    struct host_settings settings;
    struct host_operands operands;
    return parse(statement, &settings, &operands, error);
}

static bool start(struct group *group, const struct device_statement *statement, struct error *error)
{
    struct card *card = (struct card *)group;
    struct host_operands operands;
    card->inbound = evbuffer_new();
    for (size_t i = 0; i < CARD_DEVICES; i++)
        card->answers[i] = evbuffer_new();
    if (!parse(statement, &card->settings, &operands, error) ||
        !group_add(group, statement->number, CARD_DEVICES, error))
        return false;
    group_note_operands(group, &operands);
    host_choose_mac(&card->settings, card->mac);
    /* The layer is not known yet, but what is wrong with the host should be. A ready-made interface suits only one. */
    card->uplink = uplink_open(&group->link, &card->settings, LAYER_ETHERNET, card_receive, card, error);
    if (!card->uplink && *card->settings.interface) {
        card->layer = LAYER_IP;
        card->uplink = uplink_open(&group->link, &card->settings, LAYER_IP, card_receive, card, &(struct error){0});
    }
    return card->uplink;
}

static void stop(struct group *group)
{
    struct card *card = (struct card *)group;
    uplink_close(card->uplink);
    evbuffer_free(card->inbound);
    for (size_t i = 0; i < CARD_DEVICES; i++)
        evbuffer_free(card->answers[i]);
}

static struct device *open_device(const struct device_statement *statement, const struct device_services *services,
                                  struct error *error)
{
    static const struct group_kind kind = {"QETH", sizeof(struct card), CAPTURE_ETHERNET, &ops, start, stop};
    return group_open(&kind, statement, services, error);
}

static bool handles(const char *type)
{
    return strcmp(type, "QETH") == 0 || strcmp(type, "OSA") == 0 || strcmp(type, "OSD") == 0;
}

const struct device_driver qeth_driver = {.handles = handles, .check = check, .open = open_device};
