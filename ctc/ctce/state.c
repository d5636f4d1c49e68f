/* The 3088. Each side mirrors its commands to the other, and both apply one table. */
#include "ctc/ctce/side.h"

enum action {
    LOCAL, /* ends at once, and the other side does not hear of it */
    TELL,  /* ends at once */
    WAIT,  /* for a matching command; the other guest gets attention */
    DOZE,  /* the same with no attention */
    WAKE,  /* waits, and ends the other side's Prepare */
    MATCH, /* ends, and ends the other side's command */
    CLASH, /* is refused with busy and attention */
};

/* clang-format off */
static const enum action actions[ADAPTER_SET_EXTENDED + 1][SIDE_NOT_READY + 1] = {
    /* the other side is in:   Prepare Control Read   Write  nothing (twice) */
    [ADAPTER_WRITE]         = {WAKE,   CLASH,  MATCH, CLASH, WAIT,  WAIT},
    [ADAPTER_READ]          = {WAKE,   CLASH,  CLASH, MATCH, WAIT,  WAIT},
    [ADAPTER_READ_BACKWARD] = {WAKE,   CLASH,  CLASH, MATCH, WAIT,  WAIT},
    [ADAPTER_CONTROL]       = {WAKE,   CLASH,  CLASH, CLASH, WAIT,  WAIT},
    [ADAPTER_SENSE_COMMAND] = {LOCAL,  MATCH,  LOCAL, LOCAL, LOCAL, LOCAL},
    [ADAPTER_PREPARE]       = {MATCH,  LOCAL,  LOCAL, LOCAL, DOZE,  DOZE},
    [ADAPTER_WRITE_EOF]     = {TELL,   CLASH,  MATCH, CLASH, TELL,  TELL},
    [ADAPTER_NO_OPERATION]  = {TELL,   CLASH,  CLASH, CLASH, TELL,  TELL},
    [ADAPTER_SET_BASIC]     = {TELL,   CLASH,  CLASH, CLASH, TELL,  TELL},
    [ADAPTER_SET_EXTENDED]  = {TELL,   CLASH,  CLASH, CLASH, TELL,  TELL},
};

static const enum side_state waiting_states[ADAPTER_SET_EXTENDED + 1] = {
    [ADAPTER_WRITE] = SIDE_WRITE,     [ADAPTER_READ] = SIDE_READ, [ADAPTER_READ_BACKWARD] = SIDE_READ,
    [ADAPTER_CONTROL] = SIDE_CONTROL, [ADAPTER_PREPARE] = SIDE_PREPARE,
};
/* clang-format on */

enum { CODE_RESET = 0x00, CODE_SET_BASIC = 0x43, CODE_SET_EXTENDED = 0xC3 };

static bool is_waiting(enum side_state state)
{
    return state < SIDE_AVAILABLE;
}

static bool is_read(enum adapter_command kind)
{
    return kind == ADAPTER_READ || kind == ADAPTER_READ_BACKWARD;
}

static bool speaks_dialect_3(const struct ctce *ctce)
{
    return ctce->connection.inbound_dialect == DIALECT_3;
}

/* Once the guest knows of the other side's command, or that is gone, attention for it would mislead. */
static void withdraw_attention(struct ctce *ctce)
{
    ctce->member.device.moot_status = UNIT_ATTENTION;
    link_timer_stop(&ctce->adapter.attention_timer);
}

static void raise_attention(struct link *link)
{
    struct device *device = &ctce_of_link(link)->member.device;
    device->moot_status = 0;
    link_signal(link, device, UNIT_ATTENTION);
}

static void set_other(struct ctce *ctce, enum side_state state)
{
    ctce->adapter.other = state;
    withdraw_attention(ctce);
}

static void end_waiting(struct ctce *ctce, enum ending ending)
{
    ctce->adapter.own = SIDE_AVAILABLE;
    ctce->adapter.ending = ending;
    link_wake(&ctce->link, &ctce->member.device);
}

static void announce_ready(struct ctce *ctce)
{
    const uint8_t basic_code = speaks_dialect_3(ctce) ? CODE_SET_BASIC : COMMAND_NO_OPERATION;
    ctce_send(ctce, ctce->adapter.extended_mode ? CODE_SET_EXTENDED : basic_code, 1, false);
}

static enum command_progress refuse(struct ctce *ctce, struct command *command)
{
    struct adapter_state *adapter = &ctce->adapter;
    const uint8_t sense = SENSE_INTERVENTION_REQUIRED | (adapter->reset_unreported ? SENSE_INTERFACE_DISCONNECT : 0);
    adapter->reset_unreported = false;
    adapter->told_not_ready = true;
    return command_fail(&ctce->member.device, command, sense);
}

static enum command_progress clash(struct ctce *ctce, struct command *command)
{
    withdraw_attention(ctce);
    command->status = UNIT_BUSY | UNIT_ATTENTION;
    return COMMAND_DONE;
}

static void take_offer(struct adapter_state *adapter)
{
    struct message *offered = adapter->offered;
    adapter->offered = adapter->delivered;
    adapter->delivered = offered;
}

static void give_message(struct message *message, struct command *command, bool backward)
{
    /* The first byte sent goes to the highest address. */
    for (size_t i = 0; backward && i < message->length / 2; i++) {
        const uint8_t byte = message->bytes[i];
        message->bytes[i] = message->bytes[message->length - 1 - i];
        message->bytes[message->length - 1 - i] = byte;
    }
    command_give(command, message->bytes, message->length);
}

static enum command_progress complete(struct ctce *ctce, struct command *command, enum adapter_command kind)
{
    if (is_read(kind))
        give_message(ctce->adapter.delivered, command, kind == ADAPTER_READ_BACKWARD);
    else if (kind != ADAPTER_WRITE && kind != ADAPTER_SENSE_COMMAND)
        command->immediate = command->any_length = true;
    /* Dialect 3 hands the right of way to whoever last answered a Control. */
    if (kind == ADAPTER_CONTROL && speaks_dialect_3(ctce))
        ctce->adapter.wins_collisions = false;
    return command_end(command, 0);
}

static enum command_progress resume(struct ctce *ctce, struct command *command, enum adapter_command kind)
{
    const enum ending ending = ctce->adapter.ending;
    if (ending == ENDING_NONE)
        return COMMAND_WAITING;
    ctce->adapter.ending = ENDING_NONE;
    ctce->adapter.command_waits = false;
    if (ending == ENDING_MATCHED)
        return complete(ctce, command, kind);
    if (ending == ENDING_EOF)
        return command_end(command, UNIT_EXCEPTION);
    return ending == ENDING_COLLIDED ? clash(ctce, command) : refuse(ctce, command);
}

static void send_command(struct ctce *ctce, struct command *command, enum adapter_command kind)
{
    size_t count = command->count, room;
    if (kind == ADAPTER_WRITE) {
        uint8_t *data = ctce_frame_data(ctce, &room);
        count = command_take_up_to(command, data, room);
    }
    ctce_send(ctce, command->code, (uint16_t)count, kind == ADAPTER_WRITE);
}

static enum command_progress read_eof(struct ctce *ctce, struct command *command)
{
    ctce->adapter.eofs_to_read--;
    if (ctce->connection.peer_is_ours)
        send_command(ctce, command, ADAPTER_READ);
    return command_end(command, UNIT_EXCEPTION);
}

static enum command_progress act(struct ctce *ctce, struct command *command, enum adapter_command kind)
{
    struct adapter_state *adapter = &ctce->adapter;
    enum action action = actions[kind][adapter->other];
    if (action == CLASH)
        return clash(ctce, command);
    if (kind == ADAPTER_NO_OPERATION && speaks_dialect_3(ctce))
        action = LOCAL;
    if (kind == ADAPTER_SENSE_COMMAND) {
        command_give(command, &(uint8_t){is_waiting(adapter->other) ? adapter->other_code : 0}, 1);
        withdraw_attention(ctce);
        adapter->wins_collisions |= action == MATCH && speaks_dialect_3(ctce);
    }
    if (action == MATCH && is_read(kind))
        take_offer(adapter);
    if (action == MATCH || action == WAKE)
        set_other(ctce, SIDE_AVAILABLE);
    adapter->eofs_unread += kind == ADAPTER_WRITE_EOF && action == TELL && ctce->connection.peer_is_ours;
    adapter->command_waits = action == WAIT || action == DOZE || action == WAKE;
    if (adapter->command_waits)
        adapter->own = waiting_states[kind];
    if (action != LOCAL)
        send_command(ctce, command, kind);
    return adapter->command_waits ? COMMAND_WAITING : complete(ctce, command, kind);
}

static enum command_progress begin(struct ctce *ctce, struct command *command, enum adapter_command kind)
{
    struct adapter_state *adapter = &ctce->adapter;
    if (ctce_is_starting(ctce) || (ctce->link.up && wire_backlog(ctce->connection.outbound)))
        return COMMAND_WAITING;
    if ((kind == ADAPTER_SET_BASIC || kind == ADAPTER_SET_EXTENDED) && actions[kind][adapter->other] != CLASH)
        adapter->extended_mode = kind == ADAPTER_SET_EXTENDED;
    const bool becomes_ready = adapter->own == SIDE_NOT_READY;
    const bool other_is_absent = adapter->other == SIDE_NOT_READY && adapter->extended_mode;
    adapter->own = SIDE_AVAILABLE;
    /* Any other command that the other side hears of shows our state anyway. */
    const enum action action = actions[kind][adapter->other];
    const bool is_silent = other_is_absent || action == LOCAL || action == CLASH || kind == ADAPTER_NO_OPERATION;
    if (ctce->link.up && becomes_ready && is_silent)
        announce_ready(ctce);

    if (is_read(kind) && adapter->eofs_to_read)
        return read_eof(ctce, command);
    /* Guests look at the adapter with these two as they start, which may be before Hercules 3.13 has called. */
    const bool only_looks = kind == ADAPTER_NO_OPERATION || kind == ADAPTER_SENSE_COMMAND;
    return other_is_absent || (!ctce->link.up && !only_looks) ? refuse(ctce, command) : act(ctce, command, kind);
}

enum command_progress ctce_execute(struct device *device, struct command *command)
{
    struct ctce *ctce = ctce_of_device(device);
    const enum adapter_command kind = adapter_decode(command->code, ctce->adapter.extended_mode);
    if (kind > ADAPTER_SET_EXTENDED)
        return ctce_identify(ctce, command, kind);
    link_lock(&ctce->link);
    const enum command_progress progress =
        ctce->adapter.command_waits ? resume(ctce, command, kind) : begin(ctce, command, kind);
    link_unlock(&ctce->link);
    return progress;
}

static void become_not_ready(struct ctce *ctce)
{
    struct adapter_state *adapter = &ctce->adapter;
    const bool was_ready = adapter->own != SIDE_NOT_READY;
    adapter->own = SIDE_NOT_READY;
    adapter->command_waits = false;
    adapter->ending = ENDING_NONE;
    if (was_ready && ctce->link.up && !speaks_dialect_3(ctce))
        ctce_send(ctce, CODE_RESET, 0, false);
}

void ctce_halt(struct device *device)
{
    struct ctce *ctce = ctce_of_device(device);
    link_lock(&ctce->link);
    become_not_ready(ctce);
    link_unlock(&ctce->link);
}

void ctce_reset(struct device *device)
{
    struct ctce *ctce = ctce_of_device(device);
    link_lock(&ctce->link);
    become_not_ready(ctce);
    ctce->adapter.extended_mode = ctce->adapter.reset_unreported = ctce->adapter.told_not_ready = false;
    ctce->adapter.eofs_to_read = 0;
    memset(device->sense, 0, sizeof device->sense);
    link_unlock(&ctce->link);
}

void ctce_save(struct device *device, json_t *state)
{
    struct ctce *ctce = ctce_of_device(device);
    link_lock(&ctce->link);
    json_object_update_new(state, json_pack("{sb sb}", "extended", ctce->adapter.extended_mode, "ready",
                                            ctce->adapter.own != SIDE_NOT_READY));
    link_unlock(&ctce->link);
}

/* To the guest, the time between was a reset of the other side. */
bool ctce_restore(struct device *device, const json_t *state, struct error *error)
{
    (void)error;
    struct ctce *ctce = ctce_of_device(device);
    link_lock(&ctce->link);
    ctce->adapter.extended_mode = json_is_true(json_object_get(state, "extended"));
    if (json_is_true(json_object_get(state, "ready"))) {
        ctce->adapter.own = SIDE_AVAILABLE;
        ctce->adapter.reset_unreported = true;
        announce_ready(ctce);
    }
    link_unlock(&ctce->link);
    return true;
}

static void other_was_reset(struct ctce *ctce)
{
    struct adapter_state *adapter = &ctce->adapter;
    adapter->reset_unreported |= adapter->other != SIDE_NOT_READY || is_waiting(adapter->own);
    adapter->eofs_unread = 0;
    set_other(ctce, SIDE_NOT_READY);
    if (is_waiting(adapter->own))
        end_waiting(ctce, ENDING_RESET);
}

static void other_is_ready(struct ctce *ctce)
{
    struct adapter_state *adapter = &ctce->adapter;
    if (!is_waiting(adapter->own) && (adapter->extended_mode || adapter->told_not_ready))
        link_signal(&ctce->link, &ctce->member.device, UNIT_DEVICE_END);
    adapter->told_not_ready = false;
    adapter->reset_unreported &= adapter->ending == ENDING_RESET;
    adapter->other = SIDE_AVAILABLE;
}

static void other_waits(struct ctce *ctce, const struct frame *frame, bool with_attention)
{
    set_other(ctce, frame->state);
    ctce->adapter.other_code = frame->code;
    if (with_attention && ctce->settings.attention_delay)
        link_timer_set(&ctce->adapter.attention_timer, (uint32_t)ctce->settings.attention_delay);
    else if (with_attention)
        raise_attention(&ctce->link);
}

/* A frame may have crossed one of ours, so the table is applied to our own state rather than taken on trust. */
void ctce_receive(struct ctce *ctce, const struct frame *frame, struct span data)
{
    struct adapter_state *adapter = &ctce->adapter;
    if (frame->state == SIDE_NOT_READY) {
        other_was_reset(ctce);
        return;
    }
    if (adapter->other == SIDE_NOT_READY)
        other_is_ready(ctce);
    const enum adapter_command kind = adapter_decode(frame->code, !data.data);
    if (kind > ADAPTER_SET_EXTENDED || (kind == ADAPTER_WRITE && !data.data))
        return;
    if (is_read(kind) && adapter->eofs_unread) {
        adapter->eofs_unread--;
        return;
    }
    if (data.data) {
        adapter->offered->length = data.length;
        memcpy(adapter->offered->bytes, data.data, data.length);
    }

    const enum action action = actions[kind][adapter->own];
    if (action == MATCH) {
        if (kind == ADAPTER_WRITE)
            take_offer(adapter);
        set_other(ctce, SIDE_AVAILABLE);
        end_waiting(ctce, kind == ADAPTER_WRITE_EOF ? ENDING_EOF : ENDING_MATCHED);
    } else if (!is_waiting(frame->state) || action == LOCAL || (action == CLASH && adapter->wins_collisions)) {
        adapter->eofs_to_read += kind == ADAPTER_WRITE_EOF;
        set_other(ctce, SIDE_AVAILABLE);
    } else {
        other_waits(ctce, frame, action == WAIT);
        if (is_waiting(adapter->own))
            end_waiting(ctce, action == CLASH ? ENDING_COLLIDED : ENDING_MATCHED);
    }
}

void ctce_joined(struct ctce *ctce)
{
    if (ctce->adapter.own != SIDE_NOT_READY)
        announce_ready(ctce);
    /* In basic mode, a side that is not ready counts as available. */
    if (ctce->adapter.told_not_ready && !ctce->adapter.extended_mode)
        other_is_ready(ctce);
    link_wake(&ctce->link, &ctce->member.device);
}

void ctce_parted(struct ctce *ctce)
{
    other_was_reset(ctce);
    link_wake(&ctce->link, &ctce->member.device);
}

void ctce_init_adapter(struct ctce *ctce)
{
    struct adapter_state *adapter = &ctce->adapter;
    adapter->own = adapter->other = SIDE_NOT_READY;
    adapter->offered = &adapter->messages[0];
    adapter->delivered = &adapter->messages[1];
    link_timer_init(&adapter->attention_timer, &ctce->link, raise_attention);
}
