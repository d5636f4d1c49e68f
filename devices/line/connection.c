/* A line's TCP connection. A leased line calls its peer while it is enabled, and takes the peer's call at any time.
 * A switched line answers during an Enable, and calls during a Dial. */
#include <stdio.h>
#include <unistd.h>

#include "devices/line/line.h"
#include "devices/link/listener.h"
#include "devices/link/peer.h"

enum { RETRY_MILLISECONDS = 250 };

static void wake_guest(struct link *link, struct wire *wire)
{
    (void)wire;
    link_wake(link, &line_of_link(link)->member.device);
}

static void hang_up(struct link *link, struct wire *wire, const char *cause)
{
    struct line *line = line_of_link(link);
    if (link->up) {
        line->discipline->receive(line);
        line->discipline->disconnected(line);
    }
    if (cause)
        link_went_down(link, cause);
    link->up = line->dialling = line->hanging_up = false;
    wake_guest(link, wire);
    wire_close(&line->wire);
    link_timer_set(&line->call_timer, RETRY_MILLISECONDS);
}

static void on_connected(struct link *link, struct wire *wire)
{
    struct line *line = line_of_link(link);
    const struct net_address address = address_of_socket(wire_socket(wire), true);
    if (!line_is_leased(&line->settings))
        net_format(&address, link->peer);
    line->dialling = false;
    line->block_is_complete = false;
    evbuffer_drain(line->block, SIZE_MAX);
    link_went_up(link, line->settings.start_stop ? "start-stop" : "BSC");
    line->discipline->connected(line);
    wake_guest(link, wire);
}

static void on_received(struct link *link, struct wire *wire)
{
    struct line *line = line_of_link(link);
    /* The limit is on silence, not on the length of a block. */
    if (line->reading && line->command_timer.deadline)
        line_set_limit(line, line->settings.read_limit);
    line->discipline->receive(line);
    wake_guest(link, wire);
}

static const struct wire_events wire_events = {on_connected, on_received, wake_guest, hang_up};

static void on_call_timer(struct link *link)
{
    struct line *line = line_of_link(link);
    const bool is_leased = line_is_leased(&line->settings);
    struct error error;
    if (line->hanging_up) {
        const bool dials_again = line->dialling;
        hang_up(link, line->wire, NULL);
        line->dialling = dials_again;
    }
    if (line->wire || !(is_leased ? line->enabled || line->enabling : line->dialling))
        return;
    line->has_called = true;
    error_set(&error, "cut by the operator");
    if (!link->cut && (!is_leased || peer_next_address(line->peer, line->settings.far.port, &line->number, &error)))
        line->wire = wire_dial(link, &line->number, NULL, &wire_events, &error);
    if (!line->wire)
        hang_up(link, NULL, error.text);
}

/* When the two ends of a leased line call each other at once, both keep the call of the one that comes first. */
static bool comes_first(const struct line *line, int socket)
{
    if (line->settings.local.port != line->settings.far.port)
        return line->settings.local.port < line->settings.far.port;
    return address_comes_first(socket);
}

/* Why a call is not taken, or null. */
static const char *refusal(struct line *line, int socket, const struct net_address *caller)
{
    if (line->link.cut)
        return "the line is cut";
    if (!line_is_leased(&line->settings))
        return line->wire ? "the line is in use" : line->enabling ? NULL : "the guest has not enabled the line";
    if (!peer_has_address(line->peer, caller))
        return "it is not the line's rhost";
    return line->wire && line->has_called && comes_first(line, socket) ? "the line is in use" : NULL;
}

static void on_caller(void *context, int socket, const struct net_address *caller)
{
    struct line *line = context;
    char text[NET_TEXT_SIZE];
    link_lock(&line->link);
    const char *cause = refusal(line, socket, caller);
    if (cause) {
        link_note(&line->link, "refused a call from %s: %s", net_format(caller, text), cause);
        if (line->settings.start_stop)
            dprintf(socket, "No answer: %s.\r\n", cause);
        close(socket);
    } else {
        hang_up(&line->link, line->wire, NULL);
        line->wire = wire_adopt(&line->link, socket, &wire_events);
        line->has_called = false;
        on_connected(&line->link, line->wire);
    }
    link_unlock(&line->link);
}

static void on_cut(struct link *link)
{
    if (link->cut)
        hang_up(link, line_of_link(link)->wire, "cut by the operator");
}

void line_reconsider(struct line *line)
{
    link_timer_set(&line->call_timer, 0);
}

void line_send(struct line *line, const uint8_t *bytes, size_t length)
{
    link_record(&line->link, LINK_SENT, bytes, length);
    wire_send(line->wire, bytes, length);
}

void line_begin(struct link *link)
{
    struct line *line = line_of_link(link);
    link->cut_changed = on_cut;
    link_timer_init(&line->call_timer, link, on_call_timer);
    if (line->listener)
        listener_start(line->listener, link->loop, on_caller, line);
}

void line_end(struct link *link)
{
    struct line *line = line_of_link(link);
    hang_up(link, line->wire, NULL);
    listener_close(line->listener);
    link_timer_free(&line->call_timer);
    link_timer_free(&line->command_timer);
}
