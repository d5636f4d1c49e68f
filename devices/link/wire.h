/* One TCP connection of a link, plain or keyed. Everything here runs with the link's lock held. A wire is made and
 * closed on the loop's thread, where its events also run; sending is from any thread and reaches the socket at once. */
#pragma once

#include "base/secure.h"
#include "devices/link/link.h"

struct wire;

/* Any of these may close the wire, and `failed` must. Only `failed` is required. */
struct wire_events {
    void (*connected)(struct link *link, struct wire *wire);
    /* There may be new input, or the key exchange may have moved on. */
    void (*received)(struct link *link, struct wire *wire);
    /* A backlog has gone. */
    void (*drained)(struct link *link, struct wire *wire);
    void (*failed)(struct link *link, struct wire *wire, const char *cause);
};

/* Takes over a connected socket. */
struct wire *wire_adopt(struct link *link, int socket, const struct wire_events *events);
/* Connects, from `source` if that is not null. A failure sets errno too. */
struct wire *wire_dial(struct link *link, const struct net_address *address, const struct net_address *source,
                       const struct wire_events *events, struct error *error);
/* Also sets the pointer to null, which it may be already. */
void wire_close(struct wire **place);

int wire_socket(const struct wire *wire);

/* All that follows, both ways, is encrypted. */
void wire_secure(struct wire *wire, const struct secure_key *key, enum secure_role role);
bool wire_is_connected(const struct wire *wire);
/* Connected, and past any key exchange. */
bool wire_is_open(const struct wire *wire);

void wire_send(struct wire *wire, const void *bytes, size_t length);
/* What the socket has not taken yet. */
size_t wire_backlog(const struct wire *wire);

/* The user drains this. Reading pauses while it holds much, so call wire_consumed after draining it elsewhere than
 * in `received`. */
struct evbuffer *wire_input(struct wire *wire);
void wire_consumed(struct wire *wire);

/* Sends a byte of TCP urgent data, which a peer that does not look for it never sees, and looks for the same as the
 * first thing that the peer sends. It counts as `received`. */
void wire_exchange_urgent(struct wire *wire);
bool wire_got_urgent(const struct wire *wire);
