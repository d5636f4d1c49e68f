/* Listening sockets. */
#include <stdio.h>
#include <unistd.h>

#include "base/acceptor.h"
#include "base/log.h"
#include "shrd/server/state.h"

struct unix_path {
    char text[sizeof SHRD_UNIX_PATH + 8];
};

static struct unix_path unix_path(uint16_t port)
{
    struct unix_path path;
    snprintf(path.text, sizeof path.text, SHRD_UNIX_PATH, port);
    return path;
}

/* The oldest connection that has named no volume makes room, so that idle strangers cannot keep clients out. */
static void evict_stranger(struct shrd_server *server)
{
    struct connection *oldest = TAILQ_FIRST(&server->connections);
    while (oldest->session)
        oldest = TAILQ_NEXT(oldest, member);
    connection_close(oldest);
}

static void admit(void *context, int accepted, const struct net_address *peer)
{
    struct shrd_server *server = context;
    const bool full = server->connection_count >= CONNECTIONS_MOST;
    if (full && !server->stranger_count) {
        log_message("HPX2004E",
                    "a client was turned away: this server has %d connections; spread the volumes over more",
                    CONNECTIONS_MOST);
        close(accepted);
        return;
    }
    if (full || server->stranger_count >= STRANGERS_MOST)
        evict_stranger(server);
    connection_open(server, accepted, peer);
}

static void replace_listener(struct shrd_server *server, struct listener *listener, int socket)
{
    if (listener->acceptor) {
        acceptor_stop(listener->acceptor);
        close(listener->socket);
    }
    *listener = (struct listener){socket, NULL};
    if (socket >= 0)
        listener->acceptor = acceptor_start(server->loop, socket, admit, server);
}

struct listen_call {
    struct shrd_server *server;
    int tcp, local;
};

static void replace_listeners(void *context)
{
    const struct listen_call *call = context;
    struct shrd_server *server = call->server;
    if (server->local.acceptor)
        unlink(unix_path(server->endpoint.port).text);
    replace_listener(server, &server->tcp, call->tcp);
    replace_listener(server, &server->local, call->local);
    server->started = true;
    keep_ticking(server);
}

bool shrd_server_listen(struct shrd_server *server, const struct net_endpoint *address, struct error *error)
{
    struct listen_call call = {server, -1, -1};
    const struct callback replace = {replace_listeners, &call};
    if (!address || address->port == server->endpoint.port)
        loop_call(server->loop, replace);
    if (!address)
        return true;
    call.tcp = net_listen(address, error);
    if (call.tcp < 0)
        return false;
    struct error trouble;
    call.local = net_listen_unix(unix_path(address->port).text, &trouble);
    if (call.local < 0)
        log_message("HPX2002W", "clients must name 127.0.0.1 rather than localhost: %s", trouble.text);
    loop_call(server->loop, replace);
    server->endpoint = *address;
    log_message("HPX2001I", "serving disks on %s%sport %u", address->host, address->host[0] ? " " : "", address->port);
    return true;
}
