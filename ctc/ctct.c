#include "ctc/ctct.h"

#include <errno.h>
#include <stdlib.h>
#include <strings.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/parse.h"
#include "ctc/adapter.h"
#include "ctc/block.h"
#include "ctc/ip.h"
#include "ctc/remote.h"
#include "devices/link/listener.h"
#include "devices/link/peer.h"
#include "devices/link/wire.h"

enum {
    SIZE_LEAST = 46,
    SIZE_MOST = 65536,
    QUEUE_MOST = 1 << 18,
    /* A peer that has not shown itself to be ours by then is Hercules. */
    GREETING_MILLISECONDS = 1000,
    KEY_MILLISECONDS = 5000,
    /* How long unframed bytes that are no IP packet wait for the rest of a buffer. */
    SETTLE_MILLISECONDS = 50,
};

static const char framing_mark[] = "HXCT\0\0\0\1";
enum { MARK_SIZE = sizeof framing_mark - 1 };

enum stream { STREAM_NONE, STREAM_UNKNOWN, STREAM_AWAITS_MARK, STREAM_FRAMED, STREAM_RAW };

struct settings {
    struct remote remote;
    uint64_t size;
    bool raw, pad;
};

struct ctct {
    struct link link;
    struct link_device member;
    struct settings settings;
    struct listener *listener;
    struct peer *peer;
    struct wire *wire;
    struct link_timer timer;
    enum stream stream;
    bool has_failed; /* at least once, so a command need not wait for the first call */
    bool after_ip;   /* the last unframed packet was IP, so zeros are padding */
    struct evbuffer *queue;

    bool extended_mode;
    /* Linux's driver never recovers from an outage that it is told of, so for an IP stack one only loses packets. */
    bool ip_stack;
    struct block block;
    uint8_t frame[2 * SIZE_MOST];
};

static struct ctct *of_link(struct link *link)
{
    return CONTAINER_OF(link, struct ctct, link);
}

static struct ctct *of_device(struct device *device)
{
    return CONTAINER_OF(device, struct ctct, member.device);
}

static void queue_packet(struct ctct *ctct, struct evbuffer *input, uint16_t type, size_t length)
{
    const struct span packet = {evbuffer_pullup(input, (ssize_t)length), length};
    link_record(&ctct->link, LINK_RECEIVED, packet.data, length);
    block_enqueue(ctct->queue, (struct segment){type, packet});
    evbuffer_drain(input, length);
}

static bool take_frame(struct ctct *ctct, struct evbuffer *input)
{
    uint8_t header[QUEUED_HEADER_SIZE];
    if (evbuffer_copyout(input, header, sizeof header) != sizeof header ||
        evbuffer_get_length(input) < sizeof header + load_be16(header))
        return false;
    evbuffer_drain(input, sizeof header);
    if (load_be16(header) && load_be16(header) <= SEGMENT_PACKET_MOST) {
        queue_packet(ctct, input, load_be16(header + 2), load_be16(header));
    } else {
        evbuffer_drain(input, load_be16(header));
        ctct->link.dropped++;
    }
    return true;
}

/* Hercules sends bare payloads. IP packets are told apart by their lengths; anything else goes a buffer at a time. */
static bool take_unframed(struct ctct *ctct, struct evbuffer *input, bool settled)
{
    uint8_t start[IPV4_HEADER_MOST];
    const size_t seen = (size_t)evbuffer_copyout(input, start, sizeof start), held = evbuffer_get_length(input);
    size_t zeros = 0;
    while (ctct->after_ip && zeros < seen && !start[zeros])
        zeros++;
    if (zeros || !held)
        return zeros && evbuffer_drain(input, zeros) == 0;

    const size_t length = ip_packet_length((struct span){start, seen});
    const bool is_ip = length && length <= SEGMENT_PACKET_MOST;
    const size_t buffer = min_size(ctct->settings.size, SEGMENT_PACKET_MOST);
    /* Only an IPv4 header proves itself. */
    const bool cut_in_header = held < IPV6_HEADER_SIZE && (start[0] >> 4 == 4 || start[0] >> 4 == 6);
    const bool more_is_due = ctct->after_ip ? is_ip || cut_in_header : is_ip && ip_type(start) == TYPE_IPV4;
    if (is_ip && held >= length) {
        ctct->after_ip = true;
        queue_packet(ctct, input, ip_type(start), length);
    } else if (more_is_due) {
        return false;
    } else if (settled || (held >= buffer && !is_ip)) {
        ctct->after_ip = false;
        queue_packet(ctct, input, TYPE_IPV4, min_size(held, buffer));
    } else {
        link_timer_set(&ctct->timer, SETTLE_MILLISECONDS);
        return false;
    }
    return true;
}

static void take_packets(struct ctct *ctct, size_t queue_most, bool settled)
{
    if (!ctct->link.up)
        return;
    struct evbuffer *input = wire_input(ctct->wire);
    link_timer_stop(&ctct->timer);
    while (evbuffer_get_length(ctct->queue) < queue_most &&
           (ctct->stream == STREAM_FRAMED ? take_frame(ctct, input) : take_unframed(ctct, input, settled)))
        continue;
    wire_consumed(ctct->wire);
}

static void wake_guest(struct link *link, struct wire *wire)
{
    (void)wire;
    link_wake(link, &of_link(link)->member.device);
}

static void fail(struct link *link, struct wire *wire, const char *cause)
{
    struct ctct *ctct = of_link(link);
    take_packets(ctct, 4 * QUEUE_MOST, true);
    link_went_down(link, cause);
    wake_guest(link, wire);
    wire_close(&ctct->wire);
    ctct->stream = STREAM_NONE;
    ctct->has_failed = true;
    remote_schedule_call(&ctct->timer);
}

static void go_up(struct ctct *ctct, enum stream stream)
{
    ctct->stream = stream;
    ctct->after_ip = false;
    link_timer_stop(&ctct->timer);
    link_went_up(&ctct->link, stream == STREAM_RAW ? "unframed" : ctct->settings.remote.keyed ? "keyed" : "framed");
    wake_guest(&ctct->link, ctct->wire);
}

/* Finds out whether the peer frames its packets. Returns why the connection is of no use, or null. */
static const char *negotiate(struct ctct *ctct, bool timed_out)
{
    struct evbuffer *input = wire_input(ctct->wire);
    const size_t held = evbuffer_get_length(input);
    if (ctct->stream == STREAM_UNKNOWN && wire_got_urgent(ctct->wire)) {
        wire_send(ctct->wire, framing_mark, MARK_SIZE);
        ctct->stream = STREAM_AWAITS_MARK;
        link_timer_set(&ctct->timer, KEY_MILLISECONDS);
        timed_out = false;
    }
    if (ctct->stream == STREAM_UNKNOWN && held >= SECURE_MAGIC_SIZE &&
        secure_is_greeting(evbuffer_pullup(input, SECURE_MAGIC_SIZE)))
        return "it uses a key; give both ends the same key=";
    if (ctct->stream == STREAM_UNKNOWN && (held || timed_out)) {
        go_up(ctct, STREAM_RAW);
    } else if (ctct->stream == STREAM_AWAITS_MARK && held >= MARK_SIZE) {
        if (memcmp(evbuffer_pullup(input, MARK_SIZE), framing_mark, MARK_SIZE) != 0)
            return "it does not frame its packets as we do; give both ends the same options";
        evbuffer_drain(input, MARK_SIZE);
        go_up(ctct, STREAM_FRAMED);
    } else if (ctct->stream == STREAM_AWAITS_MARK && timed_out) {
        return "it did not finish its greeting; give both ends the same key=, or none";
    }
    return NULL;
}

static void advance(struct ctct *ctct, bool timed_out)
{
    const bool was_up = ctct->link.up;
    const char *cause = was_up ? NULL : negotiate(ctct, timed_out);
    if (was_up && ctct->stream == STREAM_RAW && wire_got_urgent(ctct->wire))
        cause = "its greeting came late";
    if (cause) {
        ctct->stream = STREAM_NONE;
        fail(&ctct->link, ctct->wire, cause);
        return;
    }
    take_packets(ctct, QUEUE_MOST, timed_out && was_up);
    if (evbuffer_get_length(ctct->queue))
        wake_guest(&ctct->link, ctct->wire);
}

static void on_received(struct link *link, struct wire *wire)
{
    (void)wire;
    advance(of_link(link), false);
}

static void on_connected(struct link *link, struct wire *wire)
{
    struct ctct *ctct = of_link(link);
    if (ctct->settings.remote.keyed) {
        /* When both ends call at once TCP makes one connection, with two callers. */
        const enum secure_role role = address_comes_first(wire_socket(wire)) ? SECURE_CALLER : SECURE_LISTENER;
        wire_secure(wire, &ctct->settings.remote.key, role);
        wire_send(wire, framing_mark, MARK_SIZE);
        ctct->stream = STREAM_AWAITS_MARK;
        link_timer_set(&ctct->timer, KEY_MILLISECONDS);
    } else if (ctct->settings.raw) {
        go_up(ctct, STREAM_RAW);
    } else {
        wire_exchange_urgent(wire);
        ctct->stream = STREAM_UNKNOWN;
        link_timer_set(&ctct->timer, GREETING_MILLISECONDS);
    }
}

static const struct wire_events wire_events = {on_connected, on_received, wake_guest, fail};

static void call(struct ctct *ctct)
{
    const struct remote *remote = &ctct->settings.remote;
    struct net_address address;
    struct error error;
    if (peer_next_address(ctct->peer, remote->far.port, &address, &error)) {
        const struct net_address source = listener_source(ctct->listener, &address, remote->local.port);
        ctct->wire = wire_dial(&ctct->link, &address, &source, &wire_events, &error);
        /* These two ports are joined already: the peer's call is waiting to be accepted. */
        if (!ctct->wire && errno == EADDRNOTAVAIL && ctct->has_failed) {
            remote_schedule_call(&ctct->timer);
            return;
        }
    }
    if (!ctct->wire)
        fail(&ctct->link, NULL, error.text);
}

static void on_timer(struct link *link)
{
    struct ctct *ctct = of_link(link);
    if (ctct->stream != STREAM_NONE)
        advance(ctct, true);
    else if (!ctct->wire && !link->cut)
        call(ctct);
}

static void on_caller(void *context, int socket, const struct net_address *caller)
{
    struct ctct *ctct = context;
    char text[NET_TEXT_SIZE];
    link_lock(&ctct->link);
    if (ctct->link.cut) {
        close(socket);
    } else if (!peer_has_address(ctct->peer, caller) || address_port(caller) != ctct->settings.remote.far.port) {
        link_note(&ctct->link, "refused a call from %s, which is not %s; check the ports and hosts of both ends",
                  net_format(caller, text), ctct->link.peer);
        close(socket);
    } else {
        if (ctct->link.up)
            fail(&ctct->link, ctct->wire, "it called again");
        wire_close(&ctct->wire);
        ctct->wire = wire_adopt(&ctct->link, socket, &wire_events);
        on_connected(&ctct->link, ctct->wire);
    }
    link_unlock(&ctct->link);
}

static void on_cut(struct link *link)
{
    struct ctct *ctct = of_link(link);
    if (link->cut)
        fail(link, ctct->wire, "cut by the operator");
    else if (!ctct->wire)
        call(ctct);
}

static void send_packet(struct ctct *ctct, struct segment segment)
{
    const size_t length = segment.packet.length, size = ctct->settings.size;
    link_record(&ctct->link, LINK_SENT, segment.packet.data, length);
    if (ctct->stream == STREAM_FRAMED) {
        store_be16(ctct->frame, (uint16_t)length);
        store_be16(ctct->frame + 2, segment.type);
        memcpy(ctct->frame + QUEUED_HEADER_SIZE, segment.packet.data, length);
        wire_send(ctct->wire, ctct->frame, QUEUED_HEADER_SIZE + length);
        return;
    }
    const size_t padding = ctct->settings.pad ? (size - length % size) % size : 0;
    memcpy(ctct->frame, segment.packet.data, length);
    memset(ctct->frame + length, 0, padding);
    wire_send(ctct->wire, ctct->frame, length + padding);
}

static bool is_coming_up(const struct ctct *ctct)
{
    return !ctct->link.up && (ctct->stream != STREAM_NONE || !ctct->has_failed);
}

static enum command_progress write_block(struct ctct *ctct, struct command *command)
{
    struct device *device = &ctct->member.device;
    const bool can_send = ctct->link.up && wire_backlog(ctct->wire) < QUEUE_MOST;
    if (!ctct->ip_stack && !can_send)
        return ctct->link.up || is_coming_up(ctct) ? COMMAND_WAITING
                                                   : command_fail(device, command, SENSE_INTERVENTION_REQUIRED);
    if (!block_take(&ctct->block, command))
        return command_fail(device, command, SENSE_DATA_CHECK);
    for (struct segment segment; block_next(&ctct->block, &segment);)
        if (!can_send)
            ctct->link.dropped++;
        else if (segment.packet.length)
            send_packet(ctct, segment);
    return command_end(command, 0);
}

static enum command_progress read_block(struct ctct *ctct, struct command *command)
{
    if (!evbuffer_get_length(ctct->queue))
        return ctct->link.up || is_coming_up(ctct) || ctct->ip_stack
                   ? COMMAND_WAITING
                   : command_fail(&ctct->member.device, command, SENSE_INTERVENTION_REQUIRED);
    block_give(&ctct->block, command, ctct->queue, ctct->ip_stack);
    take_packets(ctct, QUEUE_MOST, false);
    return command_end(command, 0);
}

static enum command_progress execute(struct device *device, struct command *command)
{
    struct ctct *ctct = of_device(device);
    const enum adapter_command kind = adapter_decode(command->code, ctct->extended_mode);
    if (kind == ADAPTER_SET_BASIC || kind == ADAPTER_SET_EXTENDED)
        ctct->extended_mode = kind == ADAPTER_SET_EXTENDED;
    if (kind != ADAPTER_READ && kind != ADAPTER_WRITE)
        return adapter_answer(device, command, kind, MODEL_CTC);
    if (block_is_handshake(command)) {
        ctct->ip_stack |= ctct->extended_mode;
        return block_answer_handshake(command);
    }
    link_lock(&ctct->link);
    const enum command_progress progress =
        kind == ADAPTER_READ ? read_block(ctct, command) : write_block(ctct, command);
    link_unlock(&ctct->link);
    return progress;
}

/* Packets that have come stay queued: the peer may have sent them while this guest was being loaded. */
static void reset(struct device *device)
{
    of_device(device)->extended_mode = of_device(device)->ip_stack = false;
    memset(device->sense, 0, sizeof device->sense);
}

static void save(struct device *device, json_t *state)
{
    const struct ctct *ctct = of_device(device);
    json_object_update_new(state, json_pack("{sb sb}", "extended", ctct->extended_mode, "ip_stack", ctct->ip_stack));
}

static bool restore(struct device *device, const json_t *state, struct error *error)
{
    (void)error;
    of_device(device)->extended_mode = json_is_true(json_object_get(state, "extended"));
    of_device(device)->ip_stack = json_is_true(json_object_get(state, "ip_stack"));
    return true;
}

static void begin(struct link *link)
{
    struct ctct *ctct = of_link(link);
    listener_start(ctct->listener, link->loop, on_caller, ctct);
    call(ctct);
}

static void end(struct link *link)
{
    struct ctct *ctct = of_link(link);
    wire_close(&ctct->wire);
    listener_close(ctct->listener);
    link_timer_free(&ctct->timer);
}

static bool close_device(struct device *device, struct error *error)
{
    (void)error;
    struct ctct *ctct = of_device(device);
    link_call(&ctct->link, end);
    peer_destroy(ctct->peer);
    evbuffer_free(ctct->queue);
    link_destroy(&ctct->link);
    free(ctct);
    return true;
}

static const struct device_ops ops = {.execute = execute,
                                      .reset = reset,
                                      .save = save,
                                      .restore = restore,
                                      .describe = link_device_describe,
                                      .close = close_device};

static bool parse(const struct device_statement *statement, struct settings *settings, struct error *error)
{
    struct remote *remote = &settings->remote;
    *settings = (struct settings){0};
    if (!remote_parse(statement, remote, error))
        return false;
    if (remote->count < 4)
        return FAIL(error, "CTCT needs four operands; write CTCT LPORT RHOST RPORT SIZE");
    if (!net_parse_port(remote->operands[0], &remote->local.port, error) ||
        !remote_parse_host(remote->operands[1], remote, error) ||
        !net_parse_port(remote->operands[2], &remote->far.port, error))
        return false;
    if (!parse_decimal(remote->operands[3], SIZE_LEAST, SIZE_MOST, &settings->size))
        return FAIL(error, "'%s' is not a buffer size; give %d to %d", remote->operands[3], SIZE_LEAST, SIZE_MOST);
    for (size_t i = 4; i < remote->count; i++) {
        if (strcasecmp(remote->operands[i], "pad") == 0)
            settings->pad = true;
        else if (strcasecmp(remote->operands[i], "raw") == 0)
            settings->raw = true;
        else
            return FAIL(error, "CTCT has no option '%s'; it takes pad, raw, bind= and key=", remote->operands[i]);
    }
    return !(remote->keyed && settings->raw) || FAIL(error, "a keyed link is always framed; remove raw or key=");
}

static bool check(const struct device_statement *statement, struct error *error)
{
    struct settings settings;
    return parse(statement, &settings, error);
}

static struct device *open_device(const struct device_statement *statement, const struct device_services *services,
                                  struct error *error)
{
    struct settings settings;
    struct listener *listener =
        parse(statement, &settings, error) ? listener_open(&settings.remote.local, error) : NULL;
    if (!listener)
        return NULL;
    struct ctct *ctct = NEW(struct ctct);
    link_init(&ctct->link, "CTCT", statement, services->loop, CAPTURE_IP);
    link_device_init(&ctct->member, &ctct->link, &ops, statement, ADAPTER_SENSE_LENGTH);
    link_timer_init(&ctct->timer, &ctct->link, on_timer);
    peer_format(ctct->link.peer, sizeof ctct->link.peer, settings.remote.far.host, settings.remote.far.port);
    ctct->link.cut_changed = on_cut;
    ctct->settings = settings;
    ctct->listener = listener;
    ctct->peer = peer_create(settings.remote.far.host, services->workers);
    ctct->queue = evbuffer_new();
    link_call(&ctct->link, begin);
    return &ctct->member.device;
}

static bool handles(const char *type)
{
    return strcmp(type, "CTCT") == 0;
}

const struct device_driver ctct_driver = {.handles = handles, .check = check, .open = open_device};
