/* The service processor's events: console lines in both directions, and the request to shut down. */
#include <stdlib.h>

#include "base/log.h"
#include "node/cpu/complex_state.h"

enum event_type {
    EVENT_COMMAND = 0x01,
    EVENT_MESSAGE = 0x02,
    EVENT_PRIORITY_COMMAND = 0x09,
    EVENT_PROGRAM_IDENTITY = 0x0B,
    EVENT_DISPLAY = 0x1B,
    EVENT_SHUTDOWN = 0x1D,
};

/* An event buffer starts with its length, type and flags. */
enum { EVENT_HEADER = 6, EVENT_TAKEN = 0x80 };

#define EVENT_BIT(type) (UINT32_C(0x80000000) >> ((type)-1))
#define EVENTS_WE_SEND (EVENT_BIT(EVENT_COMMAND) | EVENT_BIT(EVENT_PRIORITY_COMMAND) | EVENT_BIT(EVENT_SHUTDOWN))
#define EVENTS_WE_RECEIVE \
    (EVENT_BIT(EVENT_MESSAGE) | EVENT_BIT(EVENT_PRIORITY_COMMAND) | EVENT_BIT(EVENT_PROGRAM_IDENTITY))

bool service_guest_wants_display(const struct service_processor *service)
{
    return service->guest_receives & EVENT_BIT(EVENT_DISPLAY);
}

enum service_response service_set_masks(struct service_processor *service, uint8_t *block, uint32_t length)
{
    enum { MASKS = 12 };
    const uint32_t size = length >= MASKS ? load_be16(block + 10) : 0;
    if (size < 4 || MASKS + 4 * size > length)
        return RESPONSE_BAD_MASK_LENGTH;
    uint8_t *masks = block + MASKS;
    service->guest_receives = load_be32(masks);
    service->shutdown_offered |= (service->guest_receives & EVENT_BIT(EVENT_SHUTDOWN)) != 0;
    service->guest_sends = load_be32(masks + size);
    memset(masks + 2 * size, 0, 2 * size);
    const uint32_t display = service->display.device ? EVENT_BIT(EVENT_DISPLAY) : 0;
    store_be32(masks + 2 * size, EVENTS_WE_RECEIVE | display);
    store_be32(masks + 3 * size, EVENTS_WE_SEND | display);
    return RESPONSE_DONE;
}

/* Steps through things that each start with their own two-byte length; false at the end or at one that is wrong. */
static bool next_item(struct span *list, uint32_t least, struct span *item)
{
    const size_t length = list->length >= least ? load_be16(list->data) : 0;
    if (length < least || length > list->length)
        return false;
    *item = (struct span){list->data, length};
    *list = (struct span){list->data + length, list->length - length};
    return true;
}

static struct span after(struct span span, size_t header)
{
    return (struct span){span.data + header, span.length - header};
}

/* A message is a list of data blocks, each a list of objects, of which the text objects are lines. */
static void show_message(const struct service_processor *service, struct span blocks)
{
    enum { BLOCK_HEADER = 12, OBJECT_HEADER = 4, TEXT_OBJECT = 4, TEXT_HEADER = 10 };
    for (struct span block, objects, object; next_item(&blocks, BLOCK_HEADER, &block);) {
        for (objects = after(block, BLOCK_HEADER); next_item(&objects, OBJECT_HEADER, &object);) {
            if (load_be16(object.data + 2) != TEXT_OBJECT || object.length < TEXT_HEADER)
                continue;
            char *line = codepage_decode(service->codepage, after(object, TEXT_HEADER), ' ');
            log_message(NULL, "%s", line);
            free(line);
        }
    }
}

enum service_response service_write_events(struct service_processor *service, uint8_t *block, uint32_t length)
{
    enum service_response response = RESPONSE_BAD_EVENT;
    bool all_taken = true;
    for (struct span events = {block + SCCB_HEADER, length - SCCB_HEADER}, event;
         next_item(&events, EVENT_HEADER, &event);) {
        const uint8_t type = event.data[2];
        const bool display = type == EVENT_DISPLAY && service->display.device;
        const bool known = display || (type >= 1 && type <= 32 && (EVENTS_WE_RECEIVE & EVENT_BIT(type)));
        if (display && !service_display_write(&service->display, after(event, EVENT_HEADER)))
            return RESPONSE_BACKED_OUT;
        if (known && !display && type != EVENT_PROGRAM_IDENTITY)
            show_message(service, after(event, EVENT_HEADER));
        block[event.data - block + 3] |= known ? EVENT_TAKEN : 0;
        all_taken &= known;
        response = all_taken ? RESPONSE_DONE : RESPONSE_EVENTS_LEFT;
    }
    return response;
}

/* A command's text lies within three vectors and two subvectors, each headed by its length and its key. */
enum { COMMAND_WRAPPING = 3 * 4 + 2 * 2, SHUTDOWN_DATA = 3 };

static uint32_t event_size(const struct service_event *event)
{
    return EVENT_HEADER + (event->type == EVENT_SHUTDOWN ? SHUTDOWN_DATA : COMMAND_WRAPPING + event->length);
}

static void put_event(const struct service_event *event, uint8_t *to)
{
    static const uint16_t vectors[] = {0x1310, 0x1212, 0x1320};
    static const uint8_t subvectors[] = {0x31, 0x30};
    const uint8_t *end = to + event_size(event);
    memset(to, 0, event_size(event));
    store_be16(to, (uint16_t)(end - to));
    to[2] = event->type;
    if (event->type == EVENT_SHUTDOWN)
        return;
    to += EVENT_HEADER;
    for (size_t i = 0; i < COUNT_OF(vectors); i++, to += 4)
        store_be32(to, (uint32_t)(end - to) << 16 | vectors[i]);
    for (size_t i = 0; i < COUNT_OF(subvectors); i++, to += 2)
        store_be16(to, (uint16_t)((end - to) << 8 | subvectors[i]));
    memcpy(to, event->text, event->length);
}

/* Returns the size of the next event, or 0 if it does not fit. */
static uint32_t put_next_event(struct service_processor *service, uint8_t *to, uint32_t room)
{
    const struct service_event *event = &service->events[service->first_event];
    if (service->event_count) {
        if (event_size(event) > room)
            return 0;
        put_event(event, to);
        service->first_event = (service->first_event + 1) % SERVICE_EVENTS_MOST;
        service->event_count--;
        return event_size(event);
    }
    const size_t length =
        room > EVENT_HEADER ? service_display_read(&service->display, to + EVENT_HEADER, room - EVENT_HEADER) : 0;
    if (!length)
        return 0;
    store_be16(to, (uint16_t)(EVENT_HEADER + length));
    to[2] = EVENT_DISPLAY;
    return (uint32_t)(EVENT_HEADER + length);
}

bool service_has_events(const struct service_processor *service)
{
    return service->event_count || service_display_has_event(&service->display);
}

/* One event at a time: the signal that ends the read says whether there are more. */
enum service_response service_read_events(struct service_processor *service, uint8_t *block, uint32_t length)
{
    enum { VARIABLE_LENGTH = 0x80 };
    if (!service_has_events(service))
        return RESPONSE_NO_EVENTS;
    memset(block + SCCB_HEADER, 0, length - SCCB_HEADER);
    const uint32_t size = put_next_event(service, block + SCCB_HEADER, length - SCCB_HEADER);
    if (!size)
        return RESPONSE_EVENT_TOO_LONG;
    if (block[5] & VARIABLE_LENGTH)
        store_be16(block, (uint16_t)(SCCB_HEADER + size));
    block[5] &= ~VARIABLE_LENGTH;
    return service_has_events(service) ? RESPONSE_MORE_EVENTS : RESPONSE_DONE;
}

static struct service_event *queue_event(struct service_processor *service, enum event_type type)
{
    struct service_event *event =
        &service->events[(service->first_event + service->event_count++) % SERVICE_EVENTS_MOST];
    event->type = type;
    event->length = 0;
    service->signal_pending = true;
    return event;
}

/* A line too long for one event goes in pieces that end in ^n, which tells Linux that the line goes on. */
static bool queue_line(struct service_processor *service, enum event_type type, const char *text, struct error *error)
{
    enum { LINE_MOST = 4096, PIECE = SERVICE_TEXT_MOST - 2 };
    static const uint8_t goes_on[] = {0x5F, 0x95};
    uint8_t line[LINE_MOST];
    size_t left = codepage_encode(service->codepage, text, line, sizeof line);
    if (!(service->guest_receives & EVENT_BIT(type)))
        return FAIL(error, "the guest is not reading %scommands from the system console; wait until it has started",
                    type == EVENT_COMMAND ? "" : "priority ");
    if (left > sizeof line)
        return FAIL(error, "the line has %zu characters; the system console takes up to %d", left, LINE_MOST);
    if (service->event_count + left / PIECE + 1 >= SERVICE_EVENTS_MOST)
        return FAIL(error, "the guest has not read the lines before this one; type it again when it has");
    for (const uint8_t *next = line;; next += PIECE, left -= PIECE) {
        struct service_event *event = queue_event(service, type);
        event->length = (uint8_t)min_size(left, SERVICE_TEXT_MOST);
        memcpy(event->text, next, event->length);
        if (left <= SERVICE_TEXT_MOST)
            return true;
        memcpy(event->text + PIECE, goes_on, sizeof goes_on);
    }
}

bool complex_console_input(struct complex *complex, const char *text, bool priority, struct error *error)
{
    pthread_mutex_lock(&complex->service.lock);
    const bool queued = queue_line(&complex->service, priority ? EVENT_PRIORITY_COMMAND : EVENT_COMMAND, text, error);
    pthread_mutex_unlock(&complex->service.lock);
    complex_signal(complex, SIGNAL_SERVICE);
    return queued;
}

bool service_guest_can_shut_down(struct service_processor *service)
{
    pthread_mutex_lock(&service->lock);
    const bool offered = service->shutdown_offered;
    pthread_mutex_unlock(&service->lock);
    return offered;
}

bool complex_request_shutdown(struct complex *complex)
{
    struct service_processor *service = &complex->service;
    if (!service_guest_can_shut_down(service))
        return false;
    pthread_mutex_lock(&service->lock);
    if (service->event_count < SERVICE_EVENTS_MOST)
        queue_event(service, EVENT_SHUTDOWN);
    pthread_mutex_unlock(&service->lock);
    complex_signal(complex, SIGNAL_SERVICE);
    return true;
}
