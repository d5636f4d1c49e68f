/* Stream sockets over IPv4, IPv6 and Unix. Every socket made here is non-blocking and closed on exec. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/socket.h>

#include "base/error.h"

enum { NET_HOST_SIZE = 256, NET_TEXT_SIZE = 128, NET_ADDRESSES_MOST = 8 };

/* A place as users name it. An empty host is every interface. */
struct net_endpoint {
    char host[NET_HOST_SIZE];
    uint16_t port;
};

struct net_address {
    struct sockaddr_storage storage;
    socklen_t length;
};

struct net_addresses {
    size_t count;
    struct net_address list[NET_ADDRESSES_MOST];
};

/* A range of IP addresses. IPv4 is kept in its IPv6-mapped form. */
struct net_network {
    uint8_t prefix[16];
    uint8_t bits;
};

/* Decimal, 1 to 65535. */
bool net_parse_port(const char *text, uint16_t *port, struct error *error);
/* PORT, HOST:PORT or [IPV6]:PORT; also a host alone if `default_port` is not 0. */
bool net_parse_endpoint(const char *text, uint16_t default_port, struct net_endpoint *endpoint, struct error *error);
/* ADDRESS or ADDRESS/BITS. */
bool net_parse_network(const char *text, struct net_network *network, struct error *error);

/* An IP address or `localhost`: resolving it asks nobody. */
bool net_is_literal(const char *host);
/* Blocks while a name is looked up, so it belongs on a worker. */
bool net_resolve(const struct net_endpoint *endpoint, struct net_addresses *addresses, struct error *error);
bool net_unix_address(const char *path, struct net_address *address, struct error *error);

/* These return a socket, or -1. Every interface means both IPv4 and IPv6. `net_listen` may block on a name. */
int net_listen(const struct net_endpoint *endpoint, struct error *error);
/* For its owner alone. A socket file that nothing listens on is replaced. The caller removes the file. */
int net_listen_unix(const char *path, struct error *error);
/* Sets errno on failure. `peer` may be null. TCP sockets come without Nagle's delay, here and from `net_connect`. */
int net_accept(int listener, struct net_address *peer);
/* Starts to connect. Once the socket is writable, `net_connected` gives the outcome. */
int net_connect(const struct net_address *address, struct error *error);
bool net_connected(int socket, struct error *error);

/* Makes a TCP socket fail about `seconds` after its peer's host falls silent. */
void net_keep_alive(int socket, uint32_t seconds);

/* 192.0.2.1:3990, [2001:db8::1]:3990 or "local". Returns `text`. */
const char *net_format(const struct net_address *address, char text[NET_TEXT_SIZE]);
/* A Unix peer counts as 127.0.0.1 from here on. */
const char *net_format_host(const struct net_address *address, char text[NET_TEXT_SIZE]);
bool net_in_network(const struct net_address *address, const struct net_network *network);
bool net_is_loopback(const struct net_address *address);
/* Loopback, link-local or in a private range. */
bool net_is_private(const struct net_address *address);
