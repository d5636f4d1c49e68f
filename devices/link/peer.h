/* The host at the far end of a link. Its name is looked up on a worker, and again while it cannot be reached, so a
 * peer may be down, unknown or moving. Calls on one peer come from one thread at a time, and never block. */
#pragma once

#include "base/net.h"
#include "base/workers.h"

struct peer;

struct peer *peer_create(const char *host, struct workers *workers);
void peer_destroy(struct peer *peer);

/* Where to call: each of its addresses in turn. Fails until the name is known. */
bool peer_next_address(struct peer *peer, uint16_t port, struct net_address *address, struct error *error);
/* Whatever the port. */
bool peer_has_address(struct peer *peer, const struct net_address *address);

/* HOST:PORT, with brackets round an IPv6 address. */
void peer_format(char *text, size_t size, const char *host, uint16_t port);

struct net_address address_of_socket(int socket, bool far_end);
/* True at exactly one end of a connection. */
bool address_comes_first(int socket);
uint16_t address_port(const struct net_address *address);
void address_set_port(struct net_address *address, uint16_t port);
/* The host's 16 bytes, with IPv4 in its mapped form. */
void address_host(const struct net_address *address, uint8_t *bytes);
