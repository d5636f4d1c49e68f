#include "devices/unit/writer.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "base/text.h"
#include "devices/common.h"
#include "devices/unit/sockdev.h"

enum { SPOOL_OPEN = 0xF7, SPOOL_CLOSE = 0xFF, SPOOL_NAME_MOST = 255 };
enum { CONTROL_UNIT = 0x2821, STALL_MILLISECONDS = 1000 };

static bool take_option(struct writer_options *options, const char *word)
{
    if (word_among(word, "append noclear"))
        options->append = true;
    else if (word_among(word, "crlf"))
        options->crlf = true;
    else if (word_among(word, "sockdev"))
        options->sockdev = true;
    else if (word_among(word, "handshake"))
        options->handshake = true;
    else
        return false;
    return true;
}

static bool check_target(const struct writer_options *options, struct error *error)
{
    if (options->handshake && (options->pipe || options->sockdev))
        return FAIL(error, "handshake names files, so it cannot go with a pipe or sockdev; drop one of them");
    if (options->sockdev && (options->append || options->pipe || !options->target))
        return FAIL(error, "sockdev takes a socket, and no append; write PORT, HOST:PORT or a path");
    if (!options->target)
        return true;
    if (options->sockdev)
        return sockdev_check(options->target, error);
    return options->pipe ? pipe_outlet_check(options->target, error) : file_outlet_check(options->target, error);
}

bool writer_parse(size_t count, const char *const *operands, struct writer_options *options, struct option_reader own,
                  struct error *error)
{
    *options = (struct writer_options){.pipe = count && operands[0][0] == '|'};
    size_t next = 1;
    const char *target = count ? operands[0] + options->pipe : "*";
    if (options->pipe && !*target && count > 1)
        target = operands[next++];
    for (; next < count; next++) {
        if (take_option(options, operands[next]) || own.read(own.context, operands[next], error))
            continue;
        if (options->pipe)
            error_add_place(error, "if a program has arguments, put quotes around the bar and all of them");
        return false;
    }
    if (options->pipe || strcmp(target, "*") != 0)
        options->target = alloc_string(target + (options->pipe ? strspn(target, " \t") : 0));
    if (check_target(options, error))
        return true;
    free(options->target);
    return false;
}

bool writer_check(const struct device_statement *statement, struct option_reader own, struct error *error)
{
    struct writer_options options;
    if (!writer_parse(statement->count, statement->operands, &options, own, error))
        return false;
    free(options.target);
    return true;
}

struct writer *writer_of(struct device *device)
{
    return CONTAINER_OF(device, struct writer, device);
}

void writer_start(struct writer *writer, struct device device, const char *type, const struct device_services *services)
{
    writer->device = device;
    writer->type = device_type_code(type);
    writer->services = *services;
    writer->notifier = notifier_create(&writer->device, services->loop);
    writer->unwritten = evbuffer_new();
    pthread_mutex_init(&writer->lock, NULL);
}

static bool release(struct writer *writer, struct error *error)
{
    notifier_wake_when_writable(writer->notifier, -1);
    return !writer->outlet || writer->outlet->ops->release(writer->outlet, error);
}

enum flow { FLOW_DONE, FLOW_FULL, FLOW_FAILED };

/* Opens the outlet if need be, and writes what it will take now. */
static enum flow flush(struct writer *writer, int *descriptor, struct error *error)
{
    error_set(error, "it has nowhere to write; name a file with devinit");
    *descriptor = writer->outlet ? writer->outlet->ops->descriptor(writer->outlet, error) : -1;
    while (*descriptor >= 0 && evbuffer_get_length(writer->unwritten)) {
        if (evbuffer_write(writer->unwritten, *descriptor) >= 0 || errno == EINTR)
            continue;
        if (errno == EAGAIN)
            return FLOW_FULL;
        const int cause = errno;
        release(writer, error);
        error_set(error, "cannot write: %s; mend that, then give `start %04X` or devinit", strerror(cause),
                  writer->device.number);
        return FLOW_FAILED;
    }
    return *descriptor >= 0 ? FLOW_DONE : FLOW_FAILED;
}

/* Writes what is left for as long as the outlet keeps taking it. */
static bool drain(struct writer *writer, struct error *error)
{
    int descriptor;
    enum flow flow = FLOW_DONE;
    while (evbuffer_get_length(writer->unwritten) && (flow = flush(writer, &descriptor, error)) == FLOW_FULL)
        if (poll(&(struct pollfd){descriptor, POLLOUT, 0}, 1, STALL_MILLISECONDS) == 0)
            return FAIL(error, "the last %zu bytes of output were not taken; check the program that reads them",
                        evbuffer_get_length(writer->unwritten));
    return flow == FLOW_DONE;
}

static struct outlet *open_outlet(struct writer *writer, const struct writer_options *options, struct error *error)
{
    const struct socket_outlet_owner owner = {&writer->device, writer->services.loop, writer->notifier, &writer->lock};
    if (options->sockdev)
        return socket_outlet_open(options->target, writer->outlet, owner, error);
    return options->pipe ? pipe_outlet_open(options->target, &writer->device)
                         : file_outlet_open(options->target, options->append, error);
}

bool writer_load(struct writer *writer, const struct writer_options *options, struct callback adopt,
                 struct error *error)
{
    struct outlet *outlet = options->target ? open_outlet(writer, options, error) : NULL, *old = writer->outlet;
    const bool failed = options->target && !outlet;
    free(options->target);
    if (failed)
        return false;
    struct error ending;
    pthread_mutex_lock(&writer->lock);
    drain(writer, &ending); /* whatever is left goes to the new outlet */
    if (!release(writer, &ending))
        device_log(&writer->device, "HPX4031E", "%s", ending.text);
    writer->outlet = outlet;
    writer->crlf = options->crlf;
    writer->handshake = options->handshake;
    writer->stopped = false;
    callback_run(adopt);
    pthread_mutex_unlock(&writer->lock);
    if (old)
        old->ops->destroy(old);
    device_wake(&writer->device);
    if (outlet && !options->sockdev)
        device_signal(&writer->device, UNIT_DEVICE_END);
    return true;
}

static enum flow flush_or_wait(struct writer *writer)
{
    struct error error;
    int descriptor;
    const enum flow flow = flush(writer, &descriptor, &error);
    if (flow == FLOW_FULL)
        notifier_wake_when_writable(writer->notifier, descriptor);
    if (flow == FLOW_FAILED)
        device_log(&writer->device, "HPX4030W", "not ready: %s", error.text);
    return flow;
}

enum command_progress writer_output(struct writer *writer, struct command *command,
                                    void (*compose)(struct writer *writer, struct command *command))
{
    if (!command->may_block)
        return COMMAND_NEEDS_THREAD;
    enum flow flow = FLOW_DONE;
    pthread_mutex_lock(&writer->lock);
    if (!writer->draining) {
        flow = writer->stopped ? FLOW_FAILED : flush_or_wait(writer);
        writer->draining = flow == FLOW_DONE;
        if (writer->draining)
            compose(writer, command);
        else if (flow == FLOW_FAILED)
            command_fail(&writer->device, command, SENSE_INTERVENTION_REQUIRED);
    }
    if (writer->draining) {
        flow = evbuffer_get_length(writer->unwritten) ? flush_or_wait(writer) : FLOW_DONE;
        writer->draining = flow == FLOW_FULL;
    }
    pthread_mutex_unlock(&writer->lock);
    return flow == FLOW_FULL ? COMMAND_WAITING : COMMAND_DONE;
}

void writer_add_text(struct writer *writer, uint8_t *characters, size_t length)
{
    for (size_t i = 0; i < length; i++)
        characters[i] = characters[i] ? writer->services.codepage->to_host[characters[i]] : ' ';
    while (length && characters[length - 1] == ' ')
        length--;
    evbuffer_add(writer->unwritten, characters, length);
}

void writer_end_line(struct writer *writer)
{
    evbuffer_add_printf(writer->unwritten, writer->crlf ? "\r\n" : "\n");
}

/* Under the lock. The file of an open is made at once, so that an empty spool file leaves one too. */
static enum command_progress change_spool_file(struct writer *writer, struct command *command)
{
    if (!writer->handshake || !writer->outlet)
        return command_fail(&writer->device, command, SENSE_COMMAND_REJECT);
    struct error error;
    if (!drain(writer, &error) || !release(writer, &error)) {
        device_log(&writer->device, "HPX4030W", "not ready: %s", error.text);
        return command_fail(&writer->device, command, SENSE_INTERVENTION_REQUIRED);
    }
    uint8_t field[SPOOL_NAME_MOST];
    const size_t length = command->code == SPOOL_OPEN ? command_take_up_to(command, field, sizeof field) : 0;
    for (size_t i = 0; i < length; i++)
        field[i] = field[i] ? field[i] : EBCDIC_BLANK;
    char *name = codepage_decode(writer->services.codepage, (struct span){field, length}, '_');
    file_outlet_name(writer->outlet, name);
    free(name);
    if (command->code == SPOOL_CLOSE)
        return command_end_immediate(command);
    return flush_or_wait(writer) == FLOW_DONE ? command_end(command, 0)
                                              : command_fail(&writer->device, command, SENSE_INTERVENTION_REQUIRED);
}

enum command_progress writer_other_command(struct writer *writer, struct command *command)
{
    switch (command->code) {
    case COMMAND_NO_OPERATION:
        return command_end_immediate(command);
    case COMMAND_SENSE:
        return command_sense(&writer->device, command);
    case COMMAND_SENSE_ID:
        return command_sense_id(command, CONTROL_UNIT, 1, writer->type, 1);
    case SPOOL_OPEN:
    case SPOOL_CLOSE:
        if (!command->may_block)
            return COMMAND_NEEDS_THREAD;
        pthread_mutex_lock(&writer->lock);
        change_spool_file(writer, command);
        pthread_mutex_unlock(&writer->lock);
        return COMMAND_DONE;
    default:
        return command_fail(&writer->device, command, SENSE_COMMAND_REJECT);
    }
}

void writer_halt(struct device *device)
{
    writer_of(device)->draining = false;
}

void writer_set_stopped(struct device *device, bool stopped)
{
    struct writer *writer = writer_of(device);
    pthread_mutex_lock(&writer->lock);
    writer->stopped = stopped;
    if (!stopped && evbuffer_get_length(writer->unwritten))
        flush_or_wait(writer);
    pthread_mutex_unlock(&writer->lock);
    if (!stopped)
        device_signal(device, UNIT_DEVICE_END);
}

void writer_save(struct device *device, json_t *state)
{
    struct writer *writer = writer_of(device);
    state_set_number(state, "stopped", writer->stopped);
    if (writer->outlet)
        file_outlet_save(writer->outlet, state);
}

bool writer_restore(struct device *device, const json_t *state, struct error *error)
{
    (void)error;
    struct writer *writer = writer_of(device);
    writer->stopped = state_number(state, "stopped");
    if (writer->outlet)
        file_outlet_restore(writer->outlet, state);
    return true;
}

void writer_describe(struct device *device, json_t *state)
{
    struct writer *writer = writer_of(device);
    state_set_text(state, "summary", "no file");
    pthread_mutex_lock(&writer->lock);
    if (writer->outlet)
        writer->outlet->ops->describe(writer->outlet, state);
    if (writer->stopped)
        state_set_text(state, "summary", "%s, stopped", json_string_value(json_object_get(state, "summary")));
    json_object_set_new(state, "stopped", json_boolean(writer->stopped));
    pthread_mutex_unlock(&writer->lock);
}

bool writer_close(struct device *device, struct error *error)
{
    struct writer *writer = writer_of(device);
    pthread_mutex_lock(&writer->lock);
    bool good = drain(writer, error);
    good = release(writer, error) && good;
    pthread_mutex_unlock(&writer->lock);
    if (writer->outlet)
        writer->outlet->ops->destroy(writer->outlet);
    notifier_destroy(writer->notifier);
    evbuffer_free(writer->unwritten);
    free(writer);
    return good;
}
