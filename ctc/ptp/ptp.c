#include "ctc/ptp/ptp.h"

#include "base/clock.h"
#include "ctc/ptp/partner.h"

enum { ANSWERS_MOST = 1 << 16 };

void partner_answer(struct partner *partner, size_t path, struct span answer)
{
    if (evbuffer_get_length(partner->paths[path].answers) < ANSWERS_MOST)
        block_enqueue(partner->paths[path].answers, (struct segment){0, answer});
    link_wake(&partner->group.link, group_device(&partner->group, path));
}

static size_t room_for_packets(const struct partner *partner)
{
    const size_t in_first_page = FIRST_PAGE_SIZE - MPC_HEADERS_SIZE;
    const size_t most = partner->guest_read_most;
    return most > FIRST_PAGE_SIZE + in_first_page ? most - FIRST_PAGE_SIZE : in_first_page;
}

static void on_packet(void *context, struct span packet)
{
    struct partner *partner = context;
    if (!partner->carries[ip_type(packet.data) == TYPE_IPV6] || packet.length > room_for_packets(partner) ||
        evbuffer_get_length(partner->packets) >= GROUP_QUEUE_MOST) {
        partner->group.link.dropped++;
        return;
    }
    block_enqueue(partner->packets, (struct segment){0, packet});
    link_wake(&partner->group.link, group_device(&partner->group, partner->reader));
}

/* Packets follow the headers if all fit in the first page, and otherwise start at the second. */
static void give_packets(struct partner *partner, struct command *command)
{
    uint8_t header[QUEUED_HEADER_SIZE], page[FIRST_PAGE_SIZE] = {0};
    size_t length = 0;
    while (evbuffer_copyout(partner->packets, header, sizeof header) == sizeof header &&
           (!length || length + load_be16(header) <= room_for_packets(partner))) {
        evbuffer_drain(partner->packets, sizeof header);
        length += (size_t)evbuffer_remove(partner->packets, partner->block + length, load_be16(header));
    }
    const struct mpc_request request = {MPC_TO_MANAGER, PROTOCOL_IP, .token = partner->protocols.guest_connection,
                                        .data = {partner->block, length}};
    const bool fits = MPC_HEADERS_SIZE + length <= FIRST_PAGE_SIZE;
    mpc_write_headers(page, ++partner->sequence, FIRST_PAGE_SIZE, &request);
    if (!fits)
        mpc_move_data(page, FIRST_PAGE_SIZE);
    command_give(command, page, fits ? MPC_HEADERS_SIZE : FIRST_PAGE_SIZE);
    command_give(command, partner->block, length);
}

static enum command_progress read_message(struct partner *partner, size_t path, struct command *command)
{
    struct evbuffer *answers = partner->paths[path].answers;
    if (block_give_bare(answers, command)) {
        if (!evbuffer_get_length(answers))
            partner_end_exchange(partner, path);
    } else if (path == partner->reader && evbuffer_get_length(partner->packets)) {
        give_packets(partner, command);
    } else {
        return COMMAND_WAITING;
    }
    return command_end(command, 0);
}

/* What is not understood is dropped: the other side of a real adapter could not refuse it either. */
static enum command_progress write_message(struct partner *partner, size_t path, struct command *command)
{
    const struct span message = {partner->message, command_take_up_to(command, partner->message, BLOCK_MOST)};
    struct mpc_reader reader;
    if (mpc_open(&reader, message, partner->joined))
        for (struct mpc_request request; mpc_next(&reader, &request);)
            partner_take_request(partner, &request);
    else if (!partner_take_identification(partner, path, message))
        partner->group.link.dropped++;
    return command_end(command, 0);
}

static enum command_progress execute(struct device *device, struct command *command)
{
    struct partner *partner = (struct partner *)member_of(device)->group;
    const size_t path = member_index(member_of(device));
    const enum adapter_command kind = adapter_decode(command->code, true);
    enum command_progress progress;
    link_lock(&partner->group.link);
    if (kind == ADAPTER_READ) {
        progress = read_message(partner, path, command);
    } else if (kind == ADAPTER_WRITE) {
        progress = write_message(partner, path, command);
    } else if (kind == ADAPTER_SENSE_COMMAND) {
        command_give(command, &partner->paths[path].waiting_command, 1);
        partner->paths[path].waiting_command = 0;
        progress = command_end(command, 0);
    } else {
        progress = adapter_answer(device, command, kind, MODEL_CTC);
    }
    link_unlock(&partner->group.link);
    return progress;
}

static void reset(struct device *device)
{
    struct partner *partner = (struct partner *)member_of(device)->group;
    struct path *path = &partner->paths[member_index(member_of(device))];
    link_lock(&partner->group.link);
    *path = (struct path){.answers = path->answers};
    evbuffer_drain(path->answers, SIZE_MAX);
    partner_forget_conversations(partner);
    link_unlock(&partner->group.link);
    memset(device->sense, 0, sizeof device->sense);
}

/* As the TOD clock would show it. */
static uint64_t time_of_day(void)
{
    const uint64_t microseconds_before_1970 = UINT64_C(2208988800000000);
    return (microseconds_before_1970 + clock_nanoseconds(CLOCK_REALTIME) / 1000) << 12;
}

static bool start(struct group *group, const struct device_statement *statement, struct error *error)
{
    struct partner *partner = (struct partner *)group;
    struct host_operands operands;
    partner->started_at = time_of_day();
    partner->packets = evbuffer_new();
    for (size_t i = 0; i < PATHS; i++)
        partner->paths[i].answers = evbuffer_new();
    link_timer_init(&partner->attention_timer, &group->link, partner_raise_attention);
    if (!host_parse_point_to_point(statement, &partner->settings, &operands, error) ||
        !group_add(group, statement->number, PATHS, error))
        return false;
    group_note_operands(group, &operands);
    partner->uplink = uplink_open(&group->link, &partner->settings, LAYER_IP, on_packet, partner, error);
    return partner->uplink;
}

static void free_timer(struct link *link)
{
    link_timer_free(&((struct partner *)link)->attention_timer);
}

static void stop(struct group *group)
{
    struct partner *partner = (struct partner *)group;
    uplink_close(partner->uplink);
    link_call(&group->link, free_timer);
    evbuffer_free(partner->packets);
    for (size_t i = 0; i < PATHS; i++)
        evbuffer_free(partner->paths[i].answers);
}

static struct device *open_device(const struct device_statement *statement, const struct device_services *services,
                                  struct error *error)
{
    static const struct device_ops ops = {
        .execute = execute, .reset = reset, .describe = link_device_describe, .close = group_close};
    static const struct group_kind kind = {"PTP", sizeof(struct partner), CAPTURE_IP, &ops, start, stop};
    return group_open(&kind, statement, services, error);
}

static bool handles(const char *type)
{
    return strcmp(type, "PTP") == 0;
}

const struct device_driver ptp_driver = {.handles = handles, .check = host_check_point_to_point, .open = open_device};
