/* The commands of a 2703 line. */
#include "devices/line/line.h"

#include <arpa/inet.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "config.h"
#include "devices/line/drivers.h"
#include "devices/link/listener.h"
#include "devices/link/peer.h"

enum line_command {
    LINE_WRITE = 0x01,
    LINE_READ = 0x02,
    LINE_PREPARE = 0x06,
    LINE_POLL = 0x09,
    LINE_INHIBIT = 0x0A,
    LINE_BREAK = 0x0D,
    LINE_SET_ADDRESS = 0x13, /* and 17, 1B and 1F, which choose a speed on a 2702 */
    LINE_ADDRESS_PREPARE = 0x1E,
    LINE_SET_MODE = 0x23,
    LINE_ENABLE = 0x27,
    LINE_DIAL = 0x29,
    LINE_DISABLE = 0x2F,
};

static struct line *of_device(struct device *device)
{
    return CONTAINER_OF(device, struct line, member.device);
}

static enum command_progress fail(struct line *line, struct command *command, uint8_t sense)
{
    return command_fail(&line->member.device, command, sense);
}

static void on_time_out(struct link *link)
{
    line_of_link(link)->timed_out = true;
    link_wake(link, &line_of_link(link)->member.device);
}

void line_set_limit(struct line *line, int32_t milliseconds)
{
    line->timed_out = false;
    if (milliseconds == NO_TIME_LIMIT)
        link_timer_stop(&line->command_timer);
    else
        link_timer_set(&line->command_timer, (uint32_t)milliseconds);
}

static enum command_progress enable(struct line *line, struct command *command)
{
    if (line->settings.dials && !line->settings.answers)
        return fail(line, command, SENSE_INTERVENTION_REQUIRED);
    if (!command->repeated) {
        line->enabling = true;
        line_set_limit(line, line->settings.enable_limit);
        line_reconsider(line);
    }
    line->enabled = line->link.up && !line->hanging_up;
    if (line->enabled)
        return command_end_immediate(command);
    return line->timed_out ? fail(line, command, SENSE_INTERVENTION_REQUIRED) : COMMAND_WAITING;
}

static void disable(struct line *line)
{
    line->enabled = line->writes_transparent = line->block_is_complete = line->interrupted = false;
    line->mode = MODE_CONTROL;
    evbuffer_drain(line->block, SIZE_MAX);
    line->hanging_up = line->wire && !line_is_leased(&line->settings);
    line_reconsider(line);
}

/* Five numbers, a digit to a byte, with a separator after each but perhaps the last: an IPv4 address and a port. */
static bool take_number(struct line *line, struct command *command)
{
    enum { FIELDS = 5, DIGITS_MOST = 64 };
    uint8_t digits[DIGITS_MOST];
    uint32_t fields[FIELDS + 1] = {0}, address = 0;
    size_t field = 0;
    const size_t count = command_take_up_to(command, digits, sizeof digits);
    for (size_t i = 0; i < count; i++) {
        const uint8_t digit = digits[i] & 0x0F;
        if (field == FIELDS || (digit > 9 && digit != 0x0C && digit != 0x0D))
            return false;
        if (digit > 9)
            field++;
        else if ((fields[field] = fields[field] * 10 + digit) > (field < 4 ? UINT8_MAX : UINT16_MAX))
            return false;
    }
    for (size_t i = 0; i < 4; i++)
        address = address << 8 | fields[i];
    const struct sockaddr_in inet = {.sin_family = AF_INET, .sin_port = htons(fields[4]), .sin_addr = {htonl(address)}};
    memcpy(&line->number.storage, &inet, sizeof inet);
    line->number.length = sizeof inet;
    net_format(&line->number, line->link.peer);
    return fields[4];
}

static enum command_progress dial(struct line *line, struct command *command)
{
    if (!command->repeated) {
        if (!line->settings.dials || line->enabled)
            return fail(line, command, SENSE_COMMAND_REJECT);
        if (!take_number(line, command))
            return fail(line, command, SENSE_DATA_CHECK);
        line->hanging_up = line->wire;
        line->dialling = true;
        line_reconsider(line);
    }
    if (line->dialling)
        return COMMAND_WAITING;
    line->enabled = line->link.up;
    return line->enabled ? command_end(command, 0) : fail(line, command, SENSE_INTERVENTION_REQUIRED);
}

static enum command_progress give_block(struct line *line, struct command *command)
{
    const size_t length = evbuffer_get_length(line->block);
    const uint8_t *bytes = length ? evbuffer_pullup(line->block, -1) : line->bytes, status = line->block_status;
    const size_t given = command_give(command, bytes, length);
    link_record(&line->link, LINK_RECEIVED, bytes, given);
    evbuffer_drain(line->block, given);
    if (given < length)
        return command_end(command, 0);
    line->block_is_complete = false;
    line->block_status = 0;
    if (line->link.up)
        line->discipline->receive(line);
    return command_end(command, status);
}

static bool take_interruption(struct line *line)
{
    const bool interrupted = line->interrupted;
    line->interrupted = false;
    return interrupted;
}

static enum command_progress read_block(struct line *line, struct command *command)
{
    if (take_interruption(line))
        return fail(line, command, SENSE_INTERVENTION_REQUIRED);
    if (line->block_is_complete)
        return give_block(line, command);
    if (!line->link.up)
        return fail(line, command, SENSE_INTERVENTION_REQUIRED);
    line->reading = true;
    if (!command->repeated && command->code == LINE_READ)
        line_set_limit(line, line->settings.read_limit);
    if (!line->timed_out)
        return COMMAND_WAITING;
    /* A terminal's half-typed line is kept for the next Read. Half a block is of no use. */
    if (!line->settings.start_stop) {
        evbuffer_drain(line->block, SIZE_MAX);
        line->mode = MODE_CONTROL;
    }
    return fail(line, command, SENSE_TIME_OUT);
}

static enum command_progress prepare(struct line *line, struct command *command)
{
    if (take_interruption(line) || line->block_is_complete || evbuffer_get_length(line->block))
        return command_end_immediate(command);
    return line->link.up ? COMMAND_WAITING : fail(line, command, SENSE_INTERVENTION_REQUIRED);
}

static enum command_progress use_line(struct line *line, struct command *command)
{
    const uint8_t code = command->code;
    const bool writes = code == LINE_WRITE || code == LINE_BREAK;
    if (!line->enabled || (line->writes_transparent && !writes))
        return fail(line, command, SENSE_COMMAND_REJECT);
    if (code == LINE_READ || code == LINE_INHIBIT)
        return read_block(line, command);
    if (code == LINE_PREPARE || code == LINE_ADDRESS_PREPARE)
        return prepare(line, command);
    if (!writes && !(code == LINE_POLL && line->discipline->poll))
        return fail(line, command, SENSE_COMMAND_REJECT);
    if (!line->link.up || take_interruption(line))
        return fail(line, command, SENSE_INTERVENTION_REQUIRED);
    if (wire_backlog(line->wire))
        return COMMAND_WAITING;
    return writes ? line->discipline->write(line, command) : line->discipline->poll(line, command);
}

static enum command_progress perform(struct line *line, struct command *command)
{
    enum { ERROR_INDEX_MODE = 0x40, SPEED_BITS = 0x0C };
    static const uint8_t identity[] = {0xFF, 0x27, 0x03, 0x00};
    uint8_t mode = 0;
    switch ((command->code & ~SPEED_BITS) == LINE_SET_ADDRESS ? COMMAND_NO_OPERATION : command->code) {
    case COMMAND_NO_OPERATION:
        return command_end_immediate(command);
    case COMMAND_SENSE:
        return command_sense(&line->member.device, command);
    case COMMAND_SENSE_ID:
        command_give(command, identity, sizeof identity);
        return command_end(command, 0);
    case LINE_SET_MODE:
        command_take(command, &mode, 1);
        line->reports_errors = mode & ERROR_INDEX_MODE;
        return command_end(command, 0);
    case LINE_ENABLE:
        return enable(line, command);
    case LINE_DISABLE:
        disable(line);
        return command_end_immediate(command);
    case LINE_DIAL:
        return dial(line, command);
    default:
        return use_line(line, command);
    }
}

static void end_command(struct line *line)
{
    line->enabling = line->reading = line->polling = false;
    line_set_limit(line, NO_TIME_LIMIT);
}

static enum command_progress execute(struct device *device, struct command *command)
{
    struct line *line = of_device(device);
    link_lock(&line->link);
    const enum command_progress progress = perform(line, command);
    if (progress == COMMAND_DONE)
        end_command(line);
    link_unlock(&line->link);
    return progress;
}

static void halt(struct device *device)
{
    struct line *line = of_device(device);
    link_lock(&line->link);
    if (line->dialling)
        disable(line);
    line->dialling = false;
    line->halted = true;
    end_command(line);
    link_unlock(&line->link);
}

/* Access methods tell a command that they halted from one that ended by its unit exception. */
static enum command_progress finish(struct device *device, struct command *command)
{
    struct line *line = of_device(device);
    command->status |= line->halted ? UNIT_EXCEPTION : 0;
    line->halted = false;
    return COMMAND_DONE;
}

static void reset(struct device *device)
{
    struct line *line = of_device(device);
    link_lock(&line->link);
    disable(line);
    line->reports_errors = false;
    link_unlock(&line->link);
    memset(device->sense, 0, sizeof device->sense);
}

static void save(struct device *device, json_t *state)
{
    struct line *line = of_device(device);
    link_lock(&line->link);
    json_object_update_new(state,
                           json_pack("{sb sb}", "enabled", line->enabled, "reports_errors", line->reports_errors));
    link_unlock(&line->link);
}

static bool restore(struct device *device, const json_t *state, struct error *error)
{
    (void)error;
    struct line *line = of_device(device);
    link_lock(&line->link);
    line->enabled = json_is_true(json_object_get(state, "enabled"));
    line->reports_errors = json_is_true(json_object_get(state, "reports_errors"));
    line_reconsider(line);
    link_unlock(&line->link);
    return true;
}

static bool close_device(struct device *device, struct error *error)
{
    (void)error;
    struct line *line = of_device(device);
    link_call(&line->link, line_end);
    if (line->peer)
        peer_destroy(line->peer);
    evbuffer_free(line->block);
    link_destroy(&line->link);
    free(line);
    return true;
}

/* Null if the statement is of no use. */
static const struct discipline *prepare_line(const struct device_statement *statement, struct line_settings *settings,
                                             struct error *error)
{
    if (!line_parse(statement, settings, error))
        return NULL;
    if (!settings->start_stop)
        return &bsc_discipline;
#ifdef HAVE_TELNET
    return &start_stop_discipline;
#else
    error_set(error, "this build has no telnet terminals; install libtelnet-dev and build again");
    return NULL;
#endif
}

static struct device *open_device(const struct device_statement *statement, const struct device_services *services,
                                  struct error *error)
{
    static const struct device_ops ops = {.execute = execute,
                                          .finish = finish,
                                          .halt = halt,
                                          .reset = reset,
                                          .save = save,
                                          .restore = restore,
                                          .describe = link_device_describe,
                                          .close = close_device};
    struct line *line = NEW(struct line);
    const struct line_settings *settings = &line->settings;
    line->discipline = prepare_line(statement, &line->settings, error);
    const bool listens = settings->answers || !settings->dials;
    line->listener = line->discipline && listens ? listener_open(&settings->local, error) : NULL;
    if (!line->discipline || (listens && !line->listener)) {
        free(line);
        return NULL;
    }
    link_init(&line->link, "2703", statement, services->loop, CAPTURE_LINE);
    link_device_init(&line->member, &line->link, &ops, statement, 1);
    link_timer_init(&line->command_timer, &line->link, on_time_out);
    line->member.device.class = DEVICE_LINE;
    line->block = evbuffer_new();
    if (line_is_leased(settings)) {
        line->peer = peer_create(settings->far.host, services->workers);
        peer_format(line->link.peer, sizeof line->link.peer, settings->far.host, settings->far.port);
    }
    link_call(&line->link, line_begin);
    return &line->member.device;
}

static bool check(const struct device_statement *statement, struct error *error)
{
    struct line_settings settings;
    return prepare_line(statement, &settings, error);
}

static bool handles(const char *type)
{
    return strcmp(type, "2703") == 0;
}

const struct device_driver line_driver = {.handles = handles, .check = check, .open = open_device};
