#include <errno.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/acceptor.h"
#include "base/alloc.h"
#include "base/net.h"
#include "devices/common.h"
#include "devices/unit/outlet.h"
#include "devices/unit/sockdev.h"

enum { KEEP_ALIVE_SECONDS = 60, DISCARD_SIZE = 4096 };

struct socket_outlet {
    struct outlet outlet;
    struct socket_outlet_owner owner;
    struct sockdev sockdev;
    struct acceptor *acceptor;
    int client;
    char client_name[NET_TEXT_SIZE];
};

static struct socket_outlet *socket_of(struct outlet *outlet)
{
    return CONTAINER_OF(outlet, struct socket_outlet, outlet);
}

static void drop_client(struct socket_outlet *socket)
{
    if (socket->client < 0)
        return;
    notifier_wake_when_writable(socket->owner.notifier, -1);
    notifier_wake(socket->owner.notifier);
    close(socket->client);
    socket->client = -1;
    device_log(socket->owner.device, "HPX4021I", "%s has disconnected", socket->client_name);
}

/* Asked before each write, because the first write to a client that has gone would seem to work. */
static bool has_client(struct socket_outlet *socket)
{
    uint8_t discarded[DISCARD_SIZE];
    const ssize_t got = socket->client < 0 ? 0 : recv(socket->client, discarded, sizeof discarded, 0);
    if (got == 0 || (got < 0 && errno != EAGAIN))
        drop_client(socket);
    return socket->client >= 0;
}

static void admit(void *context, int client, const struct net_address *peer)
{
    struct socket_outlet *socket = context;
    char name[NET_TEXT_SIZE];
    pthread_mutex_lock(socket->owner.lock);
    if (has_client(socket)) {
        device_log(socket->owner.device, "HPX4022W", "refused %s: %s is connected; disconnect it first",
                   net_format(peer, name), socket->client_name);
        close(client);
    } else {
        socket->client = client;
        net_keep_alive(client, KEEP_ALIVE_SECONDS);
        device_log(socket->owner.device, "HPX4020I", "%s has connected", net_format(peer, socket->client_name));
        notifier_signal(socket->owner.notifier, UNIT_DEVICE_END);
    }
    pthread_mutex_unlock(socket->owner.lock);
}

static int descriptor(struct outlet *outlet, struct error *error)
{
    struct socket_outlet *socket = socket_of(outlet);
    if (!has_client(socket))
        error_set(error, "nothing is connected to %s; connect a client", socket->sockdev.place);
    return socket->client;
}

static bool release(struct outlet *outlet, struct error *error)
{
    (void)error;
    drop_client(socket_of(outlet));
    return true;
}

static void describe(struct outlet *outlet, json_t *state)
{
    struct socket_outlet *socket = socket_of(outlet);
    const bool connected = has_client(socket);
    state_set_text(state, "socket", "%s", socket->sockdev.place);
    state_set_text(state, "summary", "socket %s, %s", socket->sockdev.place,
                   connected ? socket->client_name : "no client");
    json_object_set_new(state, "connected", json_boolean(connected));
}

static void stop_listening(void *context)
{
    struct socket_outlet *socket = context;
    acceptor_stop(socket->acceptor);
    if (socket->client >= 0)
        close(socket->client);
}

static void destroy(struct outlet *outlet)
{
    struct socket_outlet *socket = socket_of(outlet);
    loop_call(socket->owner.loop, (struct callback){stop_listening, socket});
    sockdev_close(&socket->sockdev);
    free(socket);
}

struct outlet *socket_outlet_open(const char *place, struct outlet *previous, struct socket_outlet_owner owner,
                                  struct error *error)
{
    static const struct outlet_ops ops = {descriptor, release, describe, destroy};
    struct sockdev sockdev;
    if (!sockdev_open(&sockdev, place, previous && previous->ops == &ops ? &socket_of(previous)->sockdev : NULL, error))
        return NULL;
    struct socket_outlet *socket = NEW(struct socket_outlet);
    *socket = (struct socket_outlet){{&ops}, owner, sockdev, .client = -1};
    socket->acceptor = acceptor_start(owner.loop, sockdev.listener, admit, socket);
    return &socket->outlet;
}
