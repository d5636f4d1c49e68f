/* A connection that carries messages, in the clear or under a key. Calls come from one thread at a time, and only
 * `link_put` and `link_flush` may come from another than the loop's. */
#pragma once

#include "base/loop.h"
#include "base/secure.h"
#include "shrd/wire.h"

struct link;

/* Takes the socket over. `activity` runs on the loop whenever `link_pump` has work. */
struct link *link_open(struct loop *loop, int socket, struct callback activity);
void link_close(struct link *link);

/* Encrypts from here on. What has been received and not consumed counts as the start of the exchange. */
void link_use_key(struct link *link, const struct secure_key *key, enum secure_role role);
void link_keep_alive(struct link *link, uint32_t seconds);

/* Receives and sends what the socket allows. False, with the cause, once the connection is over. */
bool link_pump(struct link *link, struct error *error);

/* The cause was that the peer has no key or another one. */
bool link_key_failed(const struct link *link);

/* The next whole message, which stays until it is consumed. */
bool link_peek(struct link *link, struct message *message);
void link_consume(struct link *link, const struct message *message);

/* Queues a message whose data is `message->data` and then `more`. */
void link_put(struct link *link, const struct message *message, struct span more);
/* Sends what the socket takes now, and leaves the rest, or a failure, to `link_pump`. */
void link_flush(struct link *link);
size_t link_unsent(const struct link *link);

/* Acknowledges what has arrived at once, for a peer that sends nothing more until then. */
void link_acknowledge(struct link *link);
