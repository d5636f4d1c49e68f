/* A connection that carries messages, in the clear or under a key. Calls come from one thread at a time, and only
 * `transport_put` and `transport_flush` may come from another than the loop's. */
#pragma once

#include "base/loop.h"
#include "base/secure.h"
#include "shrd/wire.h"

struct transport;

/* Takes the socket over. `activity` runs on the loop whenever `transport_pump` has work. */
struct transport *transport_open(struct loop *loop, int socket, struct callback activity);
void transport_close(struct transport *transport);

/* Encrypts from here on. What has been received and not consumed counts as the start of the exchange. */
void transport_use_key(struct transport *transport, const struct secure_key *key, enum secure_role role);
void transport_keep_alive(struct transport *transport, uint32_t seconds);

/* Receives and sends what the socket allows. False, with the cause, once the connection is over. */
bool transport_pump(struct transport *transport, struct error *error);

/* The cause was that the peer has no key or another one. */
bool transport_key_failed(const struct transport *transport);

/* The next whole message, which stays until it is consumed. */
bool transport_peek(struct transport *transport, struct message *message);
void transport_consume(struct transport *transport, const struct message *message);

/* Queues a message whose data is `message->data` and then `more`. */
void transport_put(struct transport *transport, const struct message *message, struct span more);
/* Sends what the socket takes now, and leaves the rest, or a failure, to `transport_pump`. */
void transport_flush(struct transport *transport);
size_t transport_unsent(const struct transport *transport);

/* Acknowledges what has arrived at once, for a peer that sends nothing more until then. */
void transport_acknowledge(struct transport *transport);
