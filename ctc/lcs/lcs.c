/* The guest reads and writes blocks of frames. A frame starts with the offset of the next one (two bytes), its type
 * and its port; an offset of zero ends the block. A frame of type 0 is a command, which is answered in kind. */
#include "ctc/lcs/lcs.h"

#include <strings.h>

#include "base/log.h"
#include "ctc/block.h"
#include "ctc/host/group.h"
#include "ctc/lcs/oat.h"

enum { FRAME_HEADER_SIZE = 4, FRAME_CONTROL = 0, FRAME_ETHERNET = 1, USUAL_BLOCK_SIZE = 0x5000 };

/* Offsets in a command, after the frame's header. */
enum {
    AT_CODE = 0,
    AT_INITIATOR = 1,
    AT_RESULT = 4,
    AT_LAN_TYPE = 6,
    AT_PORT = 7,
    AT_BLOCK_SIZE = 8,
    AT_ASSISTS_SUPPORTED = 10,
    AT_ASSISTS_ENABLED = 12,
    AT_MAC = 18,
    COMMAND_SIZE = 16,
    STATISTICS_SIZE = 60,
    COMMAND_MOST = 512,
};

enum lcs_command {
    LCS_TIMING = 0x00,
    LCS_START_LAN = 0x01,
    LCS_STOP_LAN = 0x02,
    LCS_STATISTICS = 0x04,
    LCS_START_UP = 0x07,
    LCS_SHUT_DOWN = 0x08,
    LCS_QUERY_ASSISTS = 0xB2,
    LCS_JOIN_GROUP = 0xB4,
    LCS_LEAVE_GROUP = 0xB5,
};

enum { INITIATOR_STATION = 1, RESULT_REFUSED = 1, ASSIST_MULTICAST = 0x0040 };
enum { ARP_TARGET_ADDRESS = 24 };

struct lcs_port {
    struct lcs *lcs;
    struct uplink *uplink;
    uint8_t mac[MAC_SIZE];
};

/* What goes with an entry of the table, whose devices are members 2n and 2n + 1. */
struct pair {
    bool started;
    struct evbuffer *queue;
};

struct lcs {
    struct group group;
    struct oat oat;
    struct lcs_port ports[LCS_PORTS];
    struct pair pairs[OAT_ENTRIES_MOST];
    uint8_t block[BLOCK_MOST + 1];
};

static void enqueue(struct lcs *lcs, size_t index, uint16_t type, struct span frame)
{
    struct evbuffer *queue = lcs->pairs[index].queue;
    /* Answers have room of their own, so that traffic cannot crowd them out. */
    if (evbuffer_get_length(queue) >= (type == FRAME_CONTROL ? 2 : 1) * (size_t)GROUP_QUEUE_MOST) {
        lcs->group.link.dropped++;
        return;
    }
    block_enqueue(queue, (struct segment){type, frame});
    link_wake(&lcs->group.link, group_device(&lcs->group, 2 * index));
    link_wake(&lcs->group.link, group_device(&lcs->group, 2 * index + 1));
}

/* The IPv4 address that a frame is for; 0 if it is for everyone, or is not IPv4. */
static uint32_t addressee(struct span frame)
{
    const uint16_t type = load_be16(frame.data + ETHERNET_TYPE_OFFSET);
    const size_t offset = ETHERNET_HEADER_SIZE + (type == TYPE_ARP ? ARP_TARGET_ADDRESS : IPV4_DESTINATION);
    const bool is_for_one = type == TYPE_ARP || (type == TYPE_IPV4 && !(frame.data[0] & 1));
    return is_for_one && frame.length >= offset + 4 ? load_be32(frame.data + offset) : 0;
}

static void on_frame(void *context, struct span frame)
{
    const struct lcs_port *port = context;
    struct lcs *lcs = port->lcs;
    const uint32_t address = addressee(frame);
    size_t best = 0;
    unsigned best_claim = OAT_NO;
    for (size_t i = 0; i < lcs->oat.entry_count; i++) {
        const struct oat_entry *entry = &lcs->oat.entries[i];
        if (&lcs->ports[entry->port] != port || !lcs->pairs[i].started)
            continue;
        const unsigned claim = entry->address == address ? OAT_PRIMARY + 1 : entry->role;
        if (!address) {
            enqueue(lcs, i, FRAME_ETHERNET, frame);
        } else if (claim > best_claim) {
            best = i;
            best_claim = claim;
        }
    }
    if (best_claim != OAT_NO)
        enqueue(lcs, best, FRAME_ETHERNET, frame);
}

static void answer_command(struct lcs *lcs, size_t index, struct span request)
{
    const uint8_t port = lcs->oat.entries[index].port;
    uint8_t reply[COMMAND_MOST] = {0};
    size_t length = request.length < COMMAND_SIZE ? COMMAND_SIZE : min_size(request.length, sizeof reply);
    memcpy(reply, request.data, min_size(request.length, sizeof reply));
    if (reply[AT_INITIATOR] == INITIATOR_STATION)
        return;
    bool accepted = true;
    switch (reply[AT_CODE]) {
    case LCS_START_UP:
        reply[AT_LAN_TYPE] = FRAME_ETHERNET;
        reply[AT_PORT] = port;
        store_be16(reply + AT_BLOCK_SIZE, USUAL_BLOCK_SIZE);
        break;
    case LCS_START_LAN:
        accepted = reply[AT_LAN_TYPE] == FRAME_ETHERNET;
        lcs->pairs[index].started |= accepted;
        break;
    case LCS_STOP_LAN:
    case LCS_SHUT_DOWN:
        lcs->pairs[index].started = false;
        break;
    case LCS_STATISTICS:
        length = STATISTICS_SIZE;
        memcpy(reply + AT_MAC, lcs->ports[port].mac, MAC_SIZE);
        break;
    case LCS_QUERY_ASSISTS:
        store_be16(reply + AT_ASSISTS_SUPPORTED, ASSIST_MULTICAST);
        store_be16(reply + AT_ASSISTS_ENABLED, ASSIST_MULTICAST);
        break;
    case LCS_TIMING:
    case LCS_JOIN_GROUP: /* every multicast frame is passed on anyway */
    case LCS_LEAVE_GROUP:
        break;
    default:
        accepted = false;
    }
    store_be16(reply + AT_RESULT, accepted ? 0 : RESULT_REFUSED);
    enqueue(lcs, index, FRAME_CONTROL, (struct span){reply, length});
}

static size_t next_offset(const uint8_t *block, size_t length, size_t at)
{
    return at + 2 <= length ? load_be16(block + at) : 0;
}

static enum command_progress write_block(struct lcs *lcs, size_t index, struct device *device, struct command *command)
{
    const uint8_t *block = lcs->block;
    const size_t length = command_take_up_to(command, lcs->block, sizeof lcs->block);
    for (size_t at = 0, next; (next = next_offset(block, length, at)); at = next)
        if (next < at + FRAME_HEADER_SIZE || next > length)
            return command_fail(device, command, SENSE_DATA_CHECK);
    for (size_t at = 0, next; (next = next_offset(block, length, at)); at = next) {
        const struct span frame = {block + at + FRAME_HEADER_SIZE, next - at - FRAME_HEADER_SIZE};
        if (block[at + 2] == FRAME_CONTROL)
            answer_command(lcs, index, frame);
        else if (block[at + 2] == FRAME_ETHERNET)
            uplink_send(lcs->ports[lcs->oat.entries[index].port].uplink, frame);
        else
            lcs->group.link.dropped++;
    }
    return command_end(command, 0);
}

static enum command_progress read_block(struct lcs *lcs, size_t index, struct command *command)
{
    struct evbuffer *queue = lcs->pairs[index].queue;
    const size_t room = command->data_chained ? USUAL_BLOCK_SIZE : command->count;
    uint8_t header[QUEUED_HEADER_SIZE];
    size_t end = 0;
    while (evbuffer_copyout(queue, header, sizeof header) == sizeof header) {
        const size_t length = load_be16(header), size = FRAME_HEADER_SIZE + length + length % 2;
        if (end + size + 2 > room && end)
            break;
        evbuffer_drain(queue, sizeof header);
        if (size + 2 > room) {
            evbuffer_drain(queue, length);
            lcs->group.link.dropped++;
            continue;
        }
        uint8_t *frame = lcs->block + end;
        end += size;
        frame[size - 1] = 0;
        store_be16(frame, (uint16_t)end);
        frame[2] = header[3];
        frame[3] = lcs->oat.entries[index].port;
        evbuffer_remove(queue, frame + FRAME_HEADER_SIZE, length);
    }
    if (!end)
        return COMMAND_WAITING;
    store_be16(lcs->block + end, 0);
    command_give(command, lcs->block, end + 2);
    return command_end(command, 0);
}

static enum command_progress execute(struct device *device, struct command *command)
{
    struct lcs *lcs = (struct lcs *)member_of(device)->group;
    const size_t index = member_index(member_of(device)) / 2;
    const enum adapter_command kind = adapter_decode(command->code, true);
    if (kind != ADAPTER_READ && kind != ADAPTER_WRITE)
        return adapter_answer(device, command, kind, MODEL_LCS);
    link_lock(&lcs->group.link);
    const enum command_progress progress =
        kind == ADAPTER_READ ? read_block(lcs, index, command) : write_block(lcs, index, device, command);
    link_unlock(&lcs->group.link);
    return progress;
}

static struct pair *pair_of(struct device *device)
{
    return &((struct lcs *)member_of(device)->group)->pairs[member_index(member_of(device)) / 2];
}

static void reset(struct device *device)
{
    link_lock(link_of(device));
    pair_of(device)->started = false;
    evbuffer_drain(pair_of(device)->queue, SIZE_MAX);
    link_unlock(link_of(device));
    memset(device->sense, 0, sizeof device->sense);
}

static void save(struct device *device, json_t *state)
{
    link_lock(link_of(device));
    json_object_set_new(state, "started", json_boolean(pair_of(device)->started));
    link_unlock(link_of(device));
}

static bool restore(struct device *device, const json_t *state, struct error *error)
{
    (void)error;
    link_lock(link_of(device));
    pair_of(device)->started = json_is_true(json_object_get(state, "started"));
    link_unlock(link_of(device));
    return true;
}

struct lcs_settings {
    struct host_settings host;
    struct host_operands operands;
    struct oat oat;
};

static bool read_table(const char *path, const struct device_statement *statement, struct oat *oat, struct error *error)
{
    if (!oat_read(path, statement->symbols, oat, error))
        return false;
    for (size_t i = 0; i < oat->entry_count; i++)
        if (oat->entries[i].number / 2 == statement->number / 2)
            return true;
    return FAIL(error, "%s has no IP entry for this device; add one, or use a number that it has", path);
}

static bool parse(const struct device_statement *statement, struct lcs_settings *settings, struct error *error)
{
    enum { TABLE, MODE };
    static const struct host_option options[] = {
        {"-o --oat", OPTION_OF_KIND}, {"-e --mode", OPTION_OF_KIND},
        {"-n --dev", OPTION_DEVICE},  {"-x --if", OPTION_INTERFACE},
        {"-m --mac", OPTION_MAC},     {"--mtu", OPTION_MTU},
        {"-d --debug", OPTION_FLAG},  {"-s --distrc -t --maxtrc -k --kbuff -i --ibuff", OPTION_UNUSED},
        {NULL, OPTION_FLAG},
    };
    const struct host_operands *operands = &settings->operands;
    struct host_settings *host = &settings->host;
    if (!host_parse(statement, options, host, &settings->operands, error))
        return false;
    if (operands->values[MODE] && strcasecmp(operands->values[MODE], "IP") != 0)
        return FAIL(error, "an LCS in mode %s is not emulated; use mode IP", operands->values[MODE]);
    if (operands->count > 1)
        return FAIL(error, "'%s' is one operand too many; give the guest's address or an interface",
                    operands->words[1]);
    if (operands->count && !(strchr(operands->words[0], '.') ? host_parse_ipv4(operands->words[0], &host->guest, error)
                                                             : host_parse_interface(operands->words[0], host, error)))
        return false;
    if (operands->values[TABLE])
        return read_table(operands->values[TABLE], statement, &settings->oat, error);
    settings->oat = (struct oat){.entry_count = 1, .entries = {{statement->number, 0, OAT_PRIMARY, host->guest}}};
    settings->oat.has_mac[0] = host->has_mac;
    memcpy(settings->oat.macs[0], host->mac, MAC_SIZE);
    return true;
}

static bool check(const struct device_statement *statement, struct error *error)
{
    struct lcs_settings settings;
    return parse(statement, &settings, error);
}

/* The statement's interface, host address and forwardings are for the first port that is opened. */
static bool open_port(struct lcs *lcs, const struct oat_entry *entry, struct host_settings *host, struct error *error)
{
    struct lcs_port *port = &lcs->ports[entry->port];
    host->guest = entry->address;
    host->has_mac = lcs->oat.has_mac[entry->port];
    memcpy(host->mac, lcs->oat.macs[entry->port], MAC_SIZE);
    host_choose_mac(host, port->mac);
    port->lcs = lcs;
    port->uplink = uplink_open(&lcs->group.link, host, LAYER_ETHERNET, on_frame, port, error);
    host->interface[0] = '\0';
    host->host = 0;
    host->host6.given = false;
    host->forward_count = 0;
    return port->uplink;
}

static bool add_route(struct lcs *lcs, struct oat_route route, struct error *error)
{
    struct uplink *uplink = lcs->ports[route.port].uplink;
    return !uplink || !route.network || uplink->ops->add_route(uplink, route.network, route.netmask, error);
}

static bool start(struct group *group, const struct device_statement *statement, struct error *error)
{
    struct lcs *lcs = (struct lcs *)group;
    struct lcs_settings settings;
    if (!parse(statement, &settings, error))
        return false;
    lcs->oat = settings.oat;
    group_note_operands(group, &settings.operands);
    if (lcs->oat.sna_count)
        log_message("HPX5004W", "%s LCS: SNA is not emulated, so its entries in the table are left out",
                    group->link.name);
    for (size_t i = 0; i < lcs->oat.entry_count; i++) {
        lcs->pairs[i].queue = evbuffer_new();
        if (!group_add(group, lcs->oat.entries[i].number & ~1, 2, error))
            return false;
    }
    for (const struct oat_entry *entry = lcs->oat.entries; entry < lcs->oat.entries + lcs->oat.entry_count; entry++)
        if (lcs->ports[entry->port].uplink
                ? !add_route(lcs, (struct oat_route){entry->port, entry->address, UINT32_MAX}, error)
                : !open_port(lcs, entry, &settings.host, error))
            return false;
    for (size_t i = 0; i < lcs->oat.route_count; i++)
        if (!add_route(lcs, lcs->oat.routes[i], error))
            return false;
    return true;
}

static void stop(struct group *group)
{
    struct lcs *lcs = (struct lcs *)group;
    for (size_t i = 0; i < LCS_PORTS; i++)
        uplink_close(lcs->ports[i].uplink);
    for (size_t i = 0; i < OAT_ENTRIES_MOST && lcs->pairs[i].queue; i++)
        evbuffer_free(lcs->pairs[i].queue);
}

static struct device *open_device(const struct device_statement *statement, const struct device_services *services,
                                  struct error *error)
{
    static const struct device_ops ops = {.execute = execute,
                                          .reset = reset,
                                          .save = save,
                                          .restore = restore,
                                          .describe = link_device_describe,
                                          .close = group_close};
    static const struct group_kind kind = {"LCS", sizeof(struct lcs), CAPTURE_ETHERNET, &ops, start, stop};
    return group_open(&kind, statement, services, error);
}

static bool handles(const char *type)
{
    return strcmp(type, "LCS") == 0 || strcmp(type, "8232") == 0;
}

const struct device_driver lcs_driver = {.handles = handles, .check = check, .open = open_device};
