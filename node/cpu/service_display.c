#include "node/cpu/service_display.h"

#include "node/cpu/complex_state.h"

enum { EVENT_INPUT = 0x00, EVENT_ATTENTION = 0x80, OPERATION_MASK = 0x03, READ = 0x02 };

static struct service_display *display_of(struct command *command)
{
    return CONTAINER_OF(command, struct service_display, command);
}

static size_t take(struct command *command, uint8_t *into, size_t length)
{
    struct span *output = &display_of(command)->output;
    length = min_size(length, output->length);
    memcpy(into, output->data, length);
    *output = (struct span){output->data + length, output->length - length};
    return length;
}

static size_t give(struct command *command, const uint8_t *from, size_t length)
{
    struct service_display *display = display_of(command);
    length = min_size(length, sizeof display->input - display->input_length);
    memcpy(display->input + display->input_length, from, length);
    display->input_length += length;
    return length;
}

static void abandon(struct service_display *display)
{
    if (display->reading)
        display->device->ops->halt(display->device);
    display->reading = display->answered = false;
}

void service_display_reset(struct service_display *display)
{
    abandon(display);
    display->attention = false;
}

/* A write never waits: one that a slow client holds up is refused, and the guest tries again. */
static bool run_command(struct service_display *display)
{
    struct command *command = &display->command;
    const bool done = display->device->ops->execute(display->device, command) == COMMAND_DONE;
    const bool reads = (command->code & OPERATION_MASK) == READ, good = !(command->status & UNIT_CHECK);
    display->reading = reads && !done;
    display->answered = reads && done && (good || command->repeated);
    command->repeated = true;
    return good && (done || reads);
}

bool service_display_write(struct service_display *display, struct span event)
{
    static const struct transfer_ops transfer = {.take = take, .give = give};
    if (!display->device || !event.length)
        return false;
    service_display_reset(display);
    display->command = (struct command){.transfer = &transfer, .code = event.data[0]};
    display->output = (struct span){event.data + 1, event.length - 1};
    display->input_length = 0;
    return run_command(display);
}

size_t service_display_read(struct service_display *display, uint8_t *to, size_t room)
{
    const bool answer = display->answered;
    const size_t length = answer ? display->input_length : 0;
    *(answer ? &display->answered : &display->attention) = false;
    if (1 + length > room)
        return 0;
    to[0] = answer ? EVENT_INPUT : EVENT_ATTENTION;
    memcpy(to + 1, display->input, length);
    return 1 + length;
}

/* A status of 0 is a wake. */
static void take_notice(struct device *device, uint8_t status)
{
    struct complex *complex = device->subchannel;
    struct service_processor *service = &complex->service;
    struct service_display *display = &service->display;
    pthread_mutex_lock(&service->lock);
    const bool had_event = service_display_has_event(display);
    if (display->reading && !status)
        run_command(display);
    display->attention |= status && display->device && service_guest_wants_display(service);
    const bool news = !had_event && service_display_has_event(display);
    service->signal_pending |= news;
    pthread_mutex_unlock(&service->lock);
    if (news)
        complex_signal(complex, SIGNAL_SERVICE);
}

static void wake(struct device *device)
{
    take_notice(device, 0);
}

void complex_set_display(struct complex *complex, struct device *device)
{
    static const struct device_port port = {.wake = wake, .signal = take_notice};
    struct service_display *display = &complex->service.display;
    pthread_mutex_lock(&complex->service.lock);
    service_display_reset(display);
    display->device = device;
    if (device) {
        device->subchannel = complex;
        device->port = &port;
    }
    pthread_mutex_unlock(&complex->service.lock);
}
