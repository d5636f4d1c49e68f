#include "shrd/link.h"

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

struct link {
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
    callback_run(((struct link *)context)->activity);
}

struct link *link_open(struct loop *loop, int socket, struct callback activity)
{
    struct link *link = NEW(struct link);
    link->socket = socket;
    link->activity = activity;
    link->in = link->wire_in = evbuffer_new();
    link->out = link->wire_out = evbuffer_new();
    link->readable = event_new(loop_base(loop), socket, EV_READ | EV_PERSIST, on_activity, link);
    link->writable = event_new(loop_base(loop), socket, EV_WRITE, on_activity, link);
    event_add(link->readable, NULL);
    return link;
}

void link_close(struct link *link)
{
    event_free(link->readable);
    event_free(link->writable);
    close(link->socket);
    if (link->secure) {
        secure_free(link->secure);
        evbuffer_free(link->wire_in);
        evbuffer_free(link->wire_out);
    }
    evbuffer_free(link->in);
    evbuffer_free(link->out);
    free(link);
}

void link_use_key(struct link *link, const struct secure_key *key, enum secure_role role)
{
    link->in = evbuffer_new();
    link->out = evbuffer_new();
    link->secure = secure_start(key, role, link->wire_out);
    event_active(link->readable, EV_READ, 0);
}

void link_keep_alive(struct link *link, uint32_t seconds)
{
    net_keep_alive(link->socket, seconds);
}

static bool is_transient(int cause)
{
    return cause == EAGAIN || cause == EINTR;
}

static bool send_queued(struct link *link)
{
    if (link->secure)
        secure_send(link->secure, link->out, link->wire_out);
    if (!evbuffer_get_length(link->wire_out))
        return true;
    const bool sound = evbuffer_write(link->wire_out, link->socket) >= 0 || is_transient(errno);
    if (evbuffer_get_length(link->wire_out))
        event_add(link->writable, NULL);
    return sound;
}

void link_flush(struct link *link)
{
    send_queued(link);
}

static bool receive(struct link *link, struct error *error)
{
    link->paused = evbuffer_get_length(link->in) > BACKLOG_MOST;
    if (link->paused)
        return event_del(link->readable) == 0;
    struct evbuffer_iovec room[2];
    const int pieces = evbuffer_reserve_space(link->wire_in, RECEIVE_SIZE, room, 2);
    if (pieces < 1)
        return FAIL(error, "out of memory");
    const ssize_t received = readv(link->socket, room, pieces);
    if (received <= 0)
        return (received < 0 && is_transient(errno)) ||
               FAIL(error, "%s", received ? strerror(errno) : "the other end closed the connection");
    const size_t in_first = min_size(room[0].iov_len, (size_t)received);
    room[0].iov_len = in_first;
    room[1].iov_len = (size_t)received - in_first;
    evbuffer_commit_space(link->wire_in, room, room[1].iov_len ? 2 : 1);
    return true;
}

bool link_pump(struct link *link, struct error *error)
{
    if (!receive(link, error))
        return false;
    if (link->secure && !secure_receive(link->secure, link->wire_in, link->in, link->wire_out, error)) {
        link->key_failed = true;
        send_queued(link); /* so that the peer finds the same fault */
        return false;
    }
    return send_queued(link) || FAIL(error, "%s", strerror(errno));
}

bool link_key_failed(const struct link *link)
{
    return link->key_failed;
}

bool link_peek(struct link *link, struct message *message)
{
    const uint8_t *bytes = evbuffer_pullup(link->in, WIRE_HEADER_SIZE);
    if (!bytes)
        return false;
    const size_t length = load_be16(bytes + 4);
    bytes = evbuffer_pullup(link->in, (ev_ssize_t)(WIRE_HEADER_SIZE + length));
    if (!bytes)
        return false;
    *message = (struct message){
        bytes[0], bytes[1], load_be16(bytes + 2), load_be16(bytes + 6), {bytes + WIRE_HEADER_SIZE, length}};
    return true;
}

void link_consume(struct link *link, const struct message *message)
{
    evbuffer_drain(link->in, WIRE_HEADER_SIZE + message->data.length);
    if (link->paused && evbuffer_get_length(link->in) <= BACKLOG_MOST) {
        link->paused = false;
        event_add(link->readable, NULL);
    }
}

/* Sends a track straight from where it lies, behind the little that is queued. Returns what is left of it. */
static struct span send_directly(struct link *link, struct span bytes)
{
    const size_t queued = evbuffer_get_length(link->out);
    if (link->secure || bytes.length < WORTH_NOT_COPYING || queued > WORTH_NOT_COPYING)
        return bytes;
    const struct iovec pieces[] = {{evbuffer_pullup(link->out, -1), queued}, {(void *)bytes.data, bytes.length}};
    const ssize_t sent = writev(link->socket, pieces, COUNT_OF(pieces));
    if (sent <= 0)
        return bytes;
    const size_t of_queue = min_size((size_t)sent, queued), of_bytes = (size_t)sent - of_queue;
    evbuffer_drain(link->out, of_queue);
    return (struct span){bytes.data + of_bytes, bytes.length - of_bytes};
}

void link_put(struct link *link, const struct message *message, struct span more)
{
    uint8_t header[WIRE_HEADER_SIZE] = {message->code, message->flag};
    store_be16(header + 2, message->device);
    store_be16(header + 4, (uint16_t)(message->data.length + more.length));
    store_be16(header + 6, message->id);
    evbuffer_add(link->out, header, sizeof header);
    if (message->data.length)
        evbuffer_add(link->out, message->data.data, message->data.length);
    more = send_directly(link, more);
    if (more.length)
        evbuffer_add(link->out, more.data, more.length);
}

size_t link_unsent(const struct link *link)
{
    return evbuffer_get_length(link->out) + (link->secure ? evbuffer_get_length(link->wire_out) : 0);
}

void link_acknowledge(struct link *link)
{
    const int on = 1;
    setsockopt(link->socket, IPPROTO_TCP, TCP_QUICKACK, &on, sizeof on);
}
