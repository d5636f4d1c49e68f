#include "devices/link/listener.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/alloc.h"
#include "devices/link/peer.h"

struct listener {
    int socket;
    struct net_address address;
    struct event *readable, *rest;
    listener_handler *handler;
    void *context;
};

struct listener *listener_open(const struct net_endpoint *endpoint, struct error *error)
{
    const int socket = net_listen(endpoint, error), on = 1;
    if (socket < 0)
        return NULL;
    /* Set only after the bind, this admits our own outgoing sockets but no second listener of ours. */
    setsockopt(socket, SOL_SOCKET, SO_REUSEPORT, &on, sizeof on);
    struct listener *listener = NEW(struct listener);
    listener->socket = socket;
    listener->address = address_of_socket(socket, false);
    return listener;
}

static void on_caller(evutil_socket_t socket, short what, void *context)
{
    (void)what;
    struct listener *listener = context;
    struct net_address caller;
    const int accepted = net_accept(socket, &caller);
    if (accepted >= 0) {
        listener->handler(listener->context, accepted, &caller);
    } else if (errno == EMFILE || errno == ENFILE) {
        event_del(listener->readable);
        evtimer_add(listener->rest, &(struct timeval){.tv_sec = 1});
    }
}

static void on_rested(evutil_socket_t unused, short what, void *context)
{
    (void)unused, (void)what;
    const struct listener *listener = context;
    event_add(listener->readable, NULL);
}

void listener_start(struct listener *listener, struct loop *loop, listener_handler *handler, void *context)
{
    listener->handler = handler;
    listener->context = context;
    listener->readable = event_new(loop_base(loop), listener->socket, EV_READ | EV_PERSIST, on_caller, listener);
    listener->rest = evtimer_new(loop_base(loop), on_rested, listener);
    event_add(listener->readable, NULL);
}

void listener_close(struct listener *listener)
{
    if (!listener)
        return;
    if (listener->readable) {
        event_free(listener->readable);
        event_free(listener->rest);
    }
    close(listener->socket);
    free(listener);
}

struct net_address listener_source(const struct listener *listener, const struct net_address *destination,
                                   uint16_t port)
{
    struct net_address source = listener->address;
    if (source.storage.ss_family != destination->storage.ss_family)
        source =
            (struct net_address){.storage.ss_family = destination->storage.ss_family, .length = destination->length};
    address_set_port(&source, port);
    return source;
}
