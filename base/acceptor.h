/* Takes the connections of a listening socket on a loop. When descriptors run out it says so and rests, and the callers
 * wait their turn. */
#pragma once

#include "base/loop.h"
#include "base/net.h"

struct acceptor;

/* Runs on the loop's thread, and owns the socket. */
typedef void acceptor_handler(void *context, int socket, const struct net_address *peer);

/* Any thread may call. `listener` stays the caller's. */
struct acceptor *acceptor_start(struct loop *loop, int listener, acceptor_handler *handler, void *context);

/* On the loop's thread. Null is allowed. */
void acceptor_stop(struct acceptor *acceptor);
