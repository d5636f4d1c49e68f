/* The 3270 display, the SYSG console and the 3287 printer, on a local control unit. The screen is the client's; this
 * side passes commands on, and keeps only what the client sent when a key was pressed. */
#include <stdlib.h>

#include "base/alloc.h"
#include "devices/common.h"
#include "devices/drivers.h"
#include "devices/terminal/logo.h"
#include "devices/terminal/stream.h"
#include "devices/terminal/terminal.h"

enum local_command {
    WRITE = 0x01,
    READ_BUFFER = 0x02,
    ERASE_WRITE = 0x05,
    READ_MODIFIED = 0x06,
    SELECT = 0x0B,
    ERASE_WRITE_ALTERNATE = 0x0D,
    ERASE_UNPROTECTED = 0x0F,
    WRITE_STRUCTURED_FIELD = 0x11,
    SELECT_READ_BUFFER = 0x1B,
    SELECT_READ_MODIFIED_AT = 0x2B,
    SELECT_READ_BUFFER_AT = 0x3B,
    SELECT_WRITE = 0x4B,
};

enum {
    AID_NONE = 0x60,
    AID_STRUCTURED_FIELD = 0x88,
    AID_NONE_PRINTER = 0xE8,
    CONTROL_UNIT = 0x3274,
    UNIT_MODEL = 0x1D
};

struct display {
    struct terminal terminal;
    unsigned address; /* where the last write left the buffer */
    bool alternate;
    bool reading;       /* a read waits for the client's answer */
    unsigned abandoned; /* answers still to come for reads that were halted */
    uint8_t *input;
    size_t input_length;
};

static struct display *display_of(struct terminal *terminal)
{
    return CONTAINER_OF(terminal, struct display, terminal);
}

static void drop_input(struct display *display)
{
    free(display->input);
    display->input = NULL;
}

static void clear(struct terminal *terminal)
{
    drop_input(display_of(terminal));
    display_of(terminal)->reading = false;
}

static void connected(struct terminal *terminal, const struct client *client)
{
    struct display *display = display_of(terminal);
    display->address = display->abandoned = 0;
    display->alternate = false;
    if (terminal->kind != TERMINAL_DISPLAY)
        return;
    uint8_t record[LOGO_RECORD_MOST];
    const struct logo_context context = {&terminal->server->services, &terminal->device, client->type};
    session_send(terminal->session, logo_draw(&terminal->server->logo, &context, record));
}

static void received(struct terminal *terminal, struct span record)
{
    struct display *display = display_of(terminal);
    if (display->abandoned) {
        display->abandoned--;
        return;
    }
    if (!display->reading && record.data[0] == AID_NONE) /* an answer that a key overtook */
        return;
    drop_input(display);
    display->input = memcpy(alloc_bytes(record.length), record.data, record.length);
    display->input_length = record.length;
    if (display->reading)
        notifier_wake(terminal->notifier);
    else
        notifier_signal(terminal->notifier, UNIT_ATTENTION);
}

/* On a real control unit a chained command goes on from the buffer address that a write left. A client starts every
 * command afresh, so that has to be made up for here. */
static bool follows_write(const struct command *command)
{
    const uint8_t code = command->previous_code;
    return command->chained && (code == WRITE || code == ERASE_WRITE || code == ERASE_WRITE_ALTERNATE);
}

static enum command_progress write_screen(struct display *display, struct command *command, uint8_t remote)
{
    struct session *session = display->terminal.session;
    if (session_is_behind(session))
        return COMMAND_WAITING;
    uint8_t *buffer = alloc_bytes(1 + SET_ADDRESS_SIZE + RECORD_MOST), *data = buffer + 1 + SET_ADDRESS_SIZE;
    size_t length = remote == REMOTE_ERASE_UNPROTECTED ? 0 : command_take_up_to(command, data, RECORD_MOST);
    const bool goes_on = remote == REMOTE_WRITE && follows_write(command);
    if (goes_on && length > 1 && data[1] != ORDER_SET_BUFFER_ADDRESS) {
        data -= SET_ADDRESS_SIZE;
        length += SET_ADDRESS_SIZE;
        data[0] = data[SET_ADDRESS_SIZE];
        stream_set_address(data + 1, display->address);
    }
    data[-1] = remote;
    session_send(session, (struct span){data - 1, length + 1});

    if (remote == REMOTE_ERASE_WRITE || remote == REMOTE_ERASE_WRITE_ALTERNATE)
        display->alternate = remote == REMOTE_ERASE_WRITE_ALTERNATE;
    const unsigned cells = display->alternate ? session_client(session)->cells : SCREEN_ROWS * SCREEN_COLUMNS;
    if (length && remote != REMOTE_WRITE_STRUCTURED_FIELD)
        display->address = stream_address_after((struct span){data + 1, length - 1}, goes_on ? display->address : 0);
    if (cells)
        display->address %= cells;
    free(buffer);
    drop_input(display);
    command->immediate = remote == REMOTE_ERASE_UNPROTECTED;
    return command_end(command, 0);
}

static enum command_progress read_screen(struct display *display, struct command *command)
{
    const bool modified = command->code == READ_MODIFIED;
    if (!display->reading && display->terminal.kind == TERMINAL_PRINTER && !display->input) {
        const uint8_t nothing[INBOUND_HEADER_SIZE] = {AID_NONE_PRINTER, stream_code(0), stream_code(0)};
        command_give(command, nothing, sizeof nothing);
        return command_end(command, 0);
    }
    if (!display->reading && (!display->input || (!modified && display->input[0] != AID_STRUCTURED_FIELD))) {
        if (session_is_behind(display->terminal.session))
            return COMMAND_WAITING;
        drop_input(display);
        session_send(display->terminal.session,
                     (struct span){&(uint8_t){modified ? REMOTE_READ_MODIFIED : REMOTE_READ_BUFFER}, 1});
    }
    display->reading = !display->input;
    if (display->reading)
        return COMMAND_WAITING;
    const size_t header = min_size(INBOUND_HEADER_SIZE, display->input_length);
    struct span orders = {display->input + header, display->input_length - header};
    if (follows_write(command) && display->input[0] != AID_STRUCTURED_FIELD)
        orders = stream_from_address(orders, display->address, modified);
    command_give(command, display->input, header);
    command_give(command, orders.data, orders.length);
    drop_input(display);
    return command_end(command, 0);
}

static enum command_progress run_command(struct display *display, struct command *command)
{
    struct terminal *terminal = &display->terminal;
    const bool printer = terminal->kind == TERMINAL_PRINTER;
    if (command->code == COMMAND_SENSE)
        return command_sense(&terminal->device, command);
    if (command->code == COMMAND_SENSE_ID)
        return command_sense_id(command, CONTROL_UNIT, UNIT_MODEL, printer ? 0x3287 : 0x3278, printer ? 1 : 2);
    if (!terminal->session)
        return terminal_not_ready(terminal, command);
    switch (command->code) {
    case WRITE:
        return write_screen(display, command, REMOTE_WRITE);
    case ERASE_WRITE:
        return write_screen(display, command, REMOTE_ERASE_WRITE);
    case ERASE_WRITE_ALTERNATE:
        return write_screen(display, command, REMOTE_ERASE_WRITE_ALTERNATE);
    case ERASE_UNPROTECTED:
        return write_screen(display, command, REMOTE_ERASE_UNPROTECTED);
    case WRITE_STRUCTURED_FIELD:
        if (session_client(terminal->session)->extended)
            return write_screen(display, command, REMOTE_WRITE_STRUCTURED_FIELD);
        break;
    case READ_BUFFER:
    case READ_MODIFIED:
        return read_screen(display, command);
    case COMMAND_NO_OPERATION:
    case SELECT:
    case SELECT_READ_BUFFER:
    case SELECT_READ_MODIFIED_AT:
    case SELECT_READ_BUFFER_AT:
    case SELECT_WRITE:
        command->any_length = true;
        return command_end_immediate(command);
    default:
        break;
    }
    return command_fail(&terminal->device, command, SENSE_COMMAND_REJECT);
}

static enum command_progress execute(struct device *device, struct command *command)
{
    struct terminal *terminal = terminal_enter(device);
    const enum command_progress progress = run_command(display_of(terminal), command);
    terminal_leave(terminal);
    return progress;
}

static void halt(struct device *device)
{
    struct terminal *terminal = terminal_enter(device);
    struct display *display = display_of(terminal);
    if (display->reading) {
        display->abandoned += !display->input;
        clear(terminal);
    }
    terminal_leave(terminal);
}

static bool handles(const char *type)
{
    return word_among(type, "3270 3287 SYSG");
}

static struct device *open_display(const struct device_statement *statement, const struct device_services *services,
                                   struct error *error)
{
    static const struct terminal_events events = {connected, received, clear};
    static const struct device_ops ops = {.execute = execute,
                                          .halt = halt,
                                          .reset = terminal_reset,
                                          .reinit = terminal_reinit,
                                          .describe = terminal_describe,
                                          .close = terminal_close};
    struct terminal *terminal = &NEW(struct display)->terminal;
    terminal->device = device_for(statement, &ops, DEVICE_DISPLAY, 1);
    terminal->events = &events;
    terminal->kind = word_among(statement->type, "3287") ? TERMINAL_PRINTER : TERMINAL_DISPLAY;
    terminal->sysg = word_among(statement->type, "SYSG");
    terminal_prepare(terminal, services);
    return terminal_open(terminal, statement, error);
}

const struct device_driver display_driver = {handles, terminal_check, open_display};
