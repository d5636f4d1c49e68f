#include "devices/link/listener.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/alloc.h"
#include "devices/link/peer.h"

struct listener {
    int socket;
    struct net_address address;
    struct acceptor *acceptor;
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

void listener_start(struct listener *listener, struct loop *loop, acceptor_handler *handler, void *context)
{
    listener->acceptor = acceptor_start(loop, listener->socket, handler, context);
}

void listener_close(struct listener *listener)
{
    if (!listener)
        return;
    acceptor_stop(listener->acceptor);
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
