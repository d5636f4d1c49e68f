/* How the node gets its web console, which lives in a higher layer. */
#pragma once

#include <jansson.h>

#include "base/net.h"

struct web_server;

struct web_server_ops {
    /* `credentials` is USER:PASSWORD, or null. `answer` takes requests of the control socket, on any thread. */
    struct web_server *(*start)(const struct net_endpoint *address, const char *credentials,
                                json_t *(*answer)(void *context, const json_t *request), void *context,
                                struct error *error);
    const char *(*url)(const struct web_server *server);
    /* Stops listening. One of its own requests may be the caller. */
    void (*close)(struct web_server *server);
    /* Waits for its requests. */
    void (*destroy)(struct web_server *server);
};
