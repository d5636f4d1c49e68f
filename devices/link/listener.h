/* A listening TCP socket on the loop. Its port can also be the source of calls that wire_dial makes. */
#pragma once

#include "base/acceptor.h"

struct listener;

/* Callers wait until listener_start. */
struct listener *listener_open(const struct net_endpoint *endpoint, struct error *error);
void listener_start(struct listener *listener, struct loop *loop, acceptor_handler *handler, void *context);
/* On the loop's thread, once started. Null is allowed. */
void listener_close(struct listener *listener);

/* Where a call to `destination` should come from: the listener's address if it has one of that family, and `port`. */
struct net_address listener_source(const struct listener *listener, const struct net_address *destination,
                                   uint16_t port);
