#include "devices/link/wire.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/alloc.h"

enum { INPUT_MOST = 1 << 18, READ_SIZE = 66 << 10, CONNECT_SECONDS = 3, SILENCE_SECONDS = 20 };

struct wire {
    struct link *link;
    const struct wire_events *events;
    int socket;
    bool connecting, paused, watches_urgent, got_urgent;
    struct event *readable, *writable;
    struct evbuffer *input, *output;
    struct secure *secure;
    struct evbuffer *sealed_input, *plain_output;
};

static bool is_transient(int cause)
{
    return cause == EAGAIN || cause == EINTR;
}

/* A failure here is left for the loop's thread, which meets it again. */
static void flush(struct wire *wire)
{
    if (wire->secure)
        secure_send(wire->secure, wire->plain_output, wire->output);
    if (evbuffer_get_length(wire->output) && !wire->connecting)
        evbuffer_write(wire->output, wire->socket);
    if (evbuffer_get_length(wire->output) && !wire->connecting)
        event_add(wire->writable, NULL);
}

static bool take_input(struct wire *wire, struct error *error)
{
    uint8_t bytes[READ_SIZE];
    const bool at_urgent = wire->watches_urgent && sockatmark(wire->socket) == 1;
    const ssize_t length = recv(wire->socket, bytes, at_urgent ? 1 : sizeof bytes, 0);
    if (length == 0)
        return FAIL(error, "it closed the connection");
    if (length < 0)
        return is_transient(errno) || FAIL(error, "%s", strerror(errno));
    wire->watches_urgent = false;
    wire->got_urgent |= at_urgent;
    if (at_urgent)
        return true;
    evbuffer_add(wire->secure ? wire->sealed_input : wire->input, bytes, length);
    if (wire->secure && !secure_receive(wire->secure, wire->sealed_input, wire->input, wire->output, error))
        return false;
    if (wire->secure)
        flush(wire);
    return true;
}

static void on_readable(evutil_socket_t socket, short what, void *context)
{
    (void)socket, (void)what;
    struct wire *wire = context;
    struct link *link = wire->link;
    struct error error;
    link_lock(link);
    if (evbuffer_get_length(wire->input) >= INPUT_MOST) {
        wire->paused = true;
        event_del(wire->readable);
    } else if (!take_input(wire, &error)) {
        wire->events->failed(link, wire, error.text);
    } else if (wire->events->received) {
        wire->events->received(link, wire);
    } else {
        evbuffer_drain(wire->input, SIZE_MAX);
    }
    link_unlock(link);
    loop_note_activity(link->loop);
}

static void finish_connecting(struct wire *wire, short what)
{
    struct error error;
    if ((what & EV_TIMEOUT) || !net_connected(wire->socket, &error)) {
        wire->events->failed(wire->link, wire, what & EV_TIMEOUT ? "no answer" : error.text);
        return;
    }
    wire->connecting = false;
    event_add(wire->readable, NULL);
    if (wire->events->connected)
        wire->events->connected(wire->link, wire);
}

static void on_writable(evutil_socket_t socket, short what, void *context)
{
    struct wire *wire = context;
    struct link *link = wire->link;
    link_lock(link);
    if (wire->connecting)
        finish_connecting(wire, what);
    else if (evbuffer_get_length(wire->output) && evbuffer_write(wire->output, socket) < 0 && !is_transient(errno))
        wire->events->failed(link, wire, strerror(errno));
    else if (evbuffer_get_length(wire->output))
        event_add(wire->writable, NULL);
    else if (wire->events->drained)
        wire->events->drained(link, wire);
    link_unlock(link);
}

/* Only unanswered probes count: a peer whose guest reads nothing for hours is still there. */
static void watch_for_silence(int socket)
{
    const int no_limit = 0, probes = 2;
    net_keep_alive(socket, SILENCE_SECONDS);
    setsockopt(socket, IPPROTO_TCP, TCP_USER_TIMEOUT, &no_limit, sizeof no_limit);
    setsockopt(socket, IPPROTO_TCP, TCP_KEEPCNT, &probes, sizeof probes);
}

static struct wire *create(struct link *link, int socket, const struct wire_events *events)
{
    struct event_base *base = loop_base(link->loop);
    struct wire *wire = NEW(struct wire);
    wire->link = link;
    wire->events = events;
    wire->socket = socket;
    wire->readable = event_new(base, socket, EV_READ | EV_PERSIST, on_readable, wire);
    wire->writable = event_new(base, socket, EV_WRITE, on_writable, wire);
    wire->input = evbuffer_new();
    wire->output = evbuffer_new();
    wire->sealed_input = evbuffer_new();
    wire->plain_output = evbuffer_new();
    watch_for_silence(socket);
    return wire;
}

struct wire *wire_adopt(struct link *link, int socket, const struct wire_events *events)
{
    struct wire *wire = create(link, socket, events);
    event_add(wire->readable, NULL);
    return wire;
}

/* The source port may be one that we also listen on: see listener.c. */
static bool bind_source(int socket, const struct net_address *source)
{
    const int on = 1;
    setsockopt(socket, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
    setsockopt(socket, SOL_SOCKET, SO_REUSEPORT, &on, sizeof on);
    return bind(socket, (const struct sockaddr *)&source->storage, source->length) == 0;
}

struct wire *wire_dial(struct link *link, const struct net_address *address, const struct net_address *source,
                       const struct wire_events *events, struct error *error)
{
    const int on = 1, made = socket(address->storage.ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (made < 0 || setsockopt(made, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on) != 0 ||
        (source && !bind_source(made, source)) ||
        (connect(made, (const struct sockaddr *)&address->storage, address->length) != 0 && errno != EINPROGRESS)) {
        const int cause = errno;
        error_set(error, "%s", strerror(cause));
        if (made >= 0)
            close(made);
        errno = cause;
        return NULL;
    }
    struct wire *wire = create(link, made, events);
    wire->connecting = true;
    event_add(wire->writable, &(struct timeval){.tv_sec = CONNECT_SECONDS});
    return wire;
}

void wire_close(struct wire **place)
{
    struct wire *wire = *place;
    if (!wire)
        return;
    *place = NULL;
    event_free(wire->readable);
    event_free(wire->writable);
    close(wire->socket);
    if (wire->secure)
        secure_free(wire->secure);
    evbuffer_free(wire->input);
    evbuffer_free(wire->output);
    evbuffer_free(wire->sealed_input);
    evbuffer_free(wire->plain_output);
    free(wire);
}

int wire_socket(const struct wire *wire)
{
    return wire->socket;
}

void wire_secure(struct wire *wire, const struct secure_key *key, enum secure_role role)
{
    wire->secure = secure_start(key, role, wire->output);
    flush(wire);
}

bool wire_is_connected(const struct wire *wire)
{
    return !wire->connecting;
}

bool wire_is_open(const struct wire *wire)
{
    return wire && !wire->connecting && (!wire->secure || secure_established(wire->secure));
}

void wire_send(struct wire *wire, const void *bytes, size_t length)
{
    if (wire->secure) {
        evbuffer_add(wire->plain_output, bytes, length);
        flush(wire);
        return;
    }
    const ssize_t result = evbuffer_get_length(wire->output) ? 0 : send(wire->socket, bytes, length, MSG_NOSIGNAL);
    const size_t sent = result < 0 ? 0 : (size_t)result;
    if (sent < length) {
        evbuffer_add(wire->output, (const uint8_t *)bytes + sent, length - sent);
        event_add(wire->writable, NULL);
    }
}

size_t wire_backlog(const struct wire *wire)
{
    return evbuffer_get_length(wire->output);
}

struct evbuffer *wire_input(struct wire *wire)
{
    return wire->input;
}

void wire_consumed(struct wire *wire)
{
    if (wire->paused && evbuffer_get_length(wire->input) < INPUT_MOST) {
        wire->paused = false;
        event_add(wire->readable, NULL);
    }
}

void wire_exchange_urgent(struct wire *wire)
{
    /* Kept in the stream, the peer's byte makes the socket readable, which libevent can wait for. */
    const int on = 1;
    setsockopt(wire->socket, SOL_SOCKET, SO_OOBINLINE, &on, sizeof on);
    wire->watches_urgent = true;
    send(wire->socket, "", 1, MSG_OOB | MSG_NOSIGNAL);
}

bool wire_got_urgent(const struct wire *wire)
{
    return wire->got_urgent;
}
