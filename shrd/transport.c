#include "shrd/transport.h"

#include <errno.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/alloc.h"
#include "base/net.h"

enum {
    RECEIVE_SIZE = 64000,     /* with libevent's overhead, just under a power of two */
    BACKLOG_MOST = 96 * 1024, /* more than one message; reading pauses above it */
    WORTH_NOT_COPYING = 8192,
};

struct transport {
    int socket;
    struct callback activity;
    struct event *readable, *writable;
    bool paused, key_failed;
    struct evbuffer *in, *out;
    struct secure *secure;
    struct evbuffer *wire_in, *wire_out; /* the same as `in` and `out` without a key */
};

static void on_activity(evutil_socket_t socket, short what, void *context)
{
    (void)socket, (void)what;
    callback_run(((struct transport *)context)->activity);
}

struct transport *transport_open(struct loop *loop, int socket, struct callback activity)
{
    struct transport *transport = NEW(struct transport);
    transport->socket = socket;
    transport->activity = activity;
    transport->in = transport->wire_in = evbuffer_new();
    transport->out = transport->wire_out = evbuffer_new();
    transport->readable = event_new(loop_base(loop), socket, EV_READ | EV_PERSIST, on_activity, transport);
    transport->writable = event_new(loop_base(loop), socket, EV_WRITE, on_activity, transport);
    event_add(transport->readable, NULL);
    return transport;
}

void transport_close(struct transport *transport)
{
    event_free(transport->readable);
    event_free(transport->writable);
    close(transport->socket);
    if (transport->secure) {
        secure_free(transport->secure);
        evbuffer_free(transport->wire_in);
        evbuffer_free(transport->wire_out);
    }
    evbuffer_free(transport->in);
    evbuffer_free(transport->out);
    free(transport);
}

void transport_use_key(struct transport *transport, const struct secure_key *key, enum secure_role role)
{
    transport->in = evbuffer_new();
    transport->out = evbuffer_new();
    transport->secure = secure_start(key, role, transport->wire_out);
    event_active(transport->readable, EV_READ, 0);
}

void transport_keep_alive(struct transport *transport, uint32_t seconds)
{
    net_keep_alive(transport->socket, seconds);
}

static bool is_transient(int cause)
{
    return cause == EAGAIN || cause == EINTR;
}

static bool send_queued(struct transport *transport)
{
    if (transport->secure)
        secure_send(transport->secure, transport->out, transport->wire_out);
    if (!evbuffer_get_length(transport->wire_out))
        return true;
    const bool sound = evbuffer_write(transport->wire_out, transport->socket) >= 0 || is_transient(errno);
    if (evbuffer_get_length(transport->wire_out))
        event_add(transport->writable, NULL);
    return sound;
}

void transport_flush(struct transport *transport)
{
    send_queued(transport);
}

static bool receive(struct transport *transport, struct error *error)
{
    transport->paused = evbuffer_get_length(transport->in) > BACKLOG_MOST;
    if (transport->paused)
        return event_del(transport->readable) == 0;
    struct evbuffer_iovec room[2];
    const int pieces = evbuffer_reserve_space(transport->wire_in, RECEIVE_SIZE, room, 2);
    if (pieces < 1)
        return FAIL(error, "out of memory");
    const ssize_t received = readv(transport->socket, room, pieces);
    if (received <= 0)
        return (received < 0 && is_transient(errno)) ||
               FAIL(error, "%s", received ? strerror(errno) : "the other end closed the connection");
    const size_t in_first = min_size(room[0].iov_len, (size_t)received);
    room[0].iov_len = in_first;
    room[1].iov_len = (size_t)received - in_first;
    evbuffer_commit_space(transport->wire_in, room, room[1].iov_len ? 2 : 1);
    return true;
}

bool transport_pump(struct transport *transport, struct error *error)
{
    if (!receive(transport, error))
        return false;
    if (transport->secure &&
        !secure_receive(transport->secure, transport->wire_in, transport->in, transport->wire_out, error)) {
        transport->key_failed = true;
        send_queued(transport); /* so that the peer finds the same fault */
        return false;
    }
    return send_queued(transport) || FAIL(error, "%s", strerror(errno));
}

bool transport_key_failed(const struct transport *transport)
{
    return transport->key_failed;
}

bool transport_peek(struct transport *transport, struct message *message)
{
    const uint8_t *bytes = evbuffer_pullup(transport->in, WIRE_HEADER_SIZE);
    if (!bytes)
        return false;
    const size_t length = load_be16(bytes + 4);
    bytes = evbuffer_pullup(transport->in, (ev_ssize_t)(WIRE_HEADER_SIZE + length));
    if (!bytes)
        return false;
    *message = (struct message){
        bytes[0], bytes[1], load_be16(bytes + 2), load_be16(bytes + 6), {bytes + WIRE_HEADER_SIZE, length}};
    return true;
}

void transport_consume(struct transport *transport, const struct message *message)
{
    evbuffer_drain(transport->in, WIRE_HEADER_SIZE + message->data.length);
    if (transport->paused && evbuffer_get_length(transport->in) <= BACKLOG_MOST) {
        transport->paused = false;
        event_add(transport->readable, NULL);
    }
}

/* Sends a track straight from where it lies, behind the little that is queued. Returns what is left of it. */
static struct span send_directly(struct transport *transport, struct span bytes)
{
    const size_t queued = evbuffer_get_length(transport->out);
    if (transport->secure || bytes.length < WORTH_NOT_COPYING || queued > WORTH_NOT_COPYING)
        return bytes;
    const struct iovec pieces[] = {{evbuffer_pullup(transport->out, -1), queued}, {(void *)bytes.data, bytes.length}};
    const ssize_t sent = writev(transport->socket, pieces, COUNT_OF(pieces));
    if (sent <= 0)
        return bytes;
    const size_t of_queue = min_size((size_t)sent, queued), of_bytes = (size_t)sent - of_queue;
    evbuffer_drain(transport->out, of_queue);
    return (struct span){bytes.data + of_bytes, bytes.length - of_bytes};
}

void transport_put(struct transport *transport, const struct message *message, struct span more)
{
    uint8_t header[WIRE_HEADER_SIZE] = {message->code, message->flag};
    store_be16(header + 2, message->device);
    store_be16(header + 4, (uint16_t)(message->data.length + more.length));
    store_be16(header + 6, message->id);
    evbuffer_add(transport->out, header, sizeof header);
    if (message->data.length)
        evbuffer_add(transport->out, message->data.data, message->data.length);
    more = send_directly(transport, more);
    if (more.length)
        evbuffer_add(transport->out, more.data, more.length);
}

size_t transport_unsent(const struct transport *transport)
{
    return evbuffer_get_length(transport->out) + (transport->secure ? evbuffer_get_length(transport->wire_out) : 0);
}

void transport_acknowledge(struct transport *transport)
{
    const int on = 1;
    setsockopt(transport->socket, IPPROTO_TCP, TCP_QUICKACK, &on, sizeof on);
}
