#include "devices/link/peer.h"

#include <arpa/inet.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/alloc.h"
#include "base/bytes.h"
#include "base/clock.h"

enum { LOOKUP_SECONDS = 2 };

struct peer {
    pthread_mutex_t lock;
    struct workers *workers;
    struct net_endpoint endpoint;
    bool numeric, looking, destroyed;
    uint64_t looked_at;
    struct net_addresses addresses;
    size_t turn;
    struct error error;
};

/* Drops the lock. A lookup that outlasts its peer is the one to free it. */
static void release(struct peer *peer)
{
    const bool unused = peer->destroyed && !peer->looking;
    pthread_mutex_unlock(&peer->lock);
    if (unused) {
        pthread_mutex_destroy(&peer->lock);
        free(peer);
    }
}

static void look_up(void *context)
{
    struct peer *peer = context;
    struct net_addresses addresses;
    struct error error;
    const bool found = net_resolve(&peer->endpoint, &addresses, &error);
    pthread_mutex_lock(&peer->lock);
    if (found)
        peer->addresses = addresses;
    else
        peer->error = error;
    peer->looking = false;
    peer->looked_at = clock_now();
    release(peer);
}

static void refresh(struct peer *peer)
{
    const bool fresh =
        peer->looked_at && clock_now() - peer->looked_at < LOOKUP_SECONDS * (uint64_t)NANOSECONDS_PER_SECOND;
    if (peer->numeric || peer->looking || fresh)
        return;
    peer->looking = true;
    workers_submit(peer->workers, (struct callback){look_up, peer});
}

struct peer *peer_create(const char *host, struct workers *workers)
{
    struct peer *peer = NEW(struct peer);
    struct in6_addr number;
    pthread_mutex_init(&peer->lock, NULL);
    peer->workers = workers;
    snprintf(peer->endpoint.host, sizeof peer->endpoint.host, "%s", host);
    error_set(&peer->error, "its name is being looked up");
    peer->numeric = inet_pton(AF_INET, host, &number) == 1 || inet_pton(AF_INET6, host, &number) == 1;
    if (peer->numeric)
        net_resolve(&peer->endpoint, &peer->addresses, &peer->error);
    refresh(peer);
    return peer;
}

void peer_destroy(struct peer *peer)
{
    pthread_mutex_lock(&peer->lock);
    peer->destroyed = true;
    release(peer);
}

bool peer_next_address(struct peer *peer, uint16_t port, struct net_address *address, struct error *error)
{
    pthread_mutex_lock(&peer->lock);
    refresh(peer);
    const bool known = peer->addresses.count;
    if (known) {
        *address = peer->addresses.list[peer->turn++ % peer->addresses.count];
        address_set_port(address, port);
    } else {
        *error = peer->error;
    }
    pthread_mutex_unlock(&peer->lock);
    return known;
}

bool peer_has_address(struct peer *peer, const struct net_address *address)
{
    uint8_t wanted[16], known[16];
    bool found = false;
    address_host(address, wanted);
    pthread_mutex_lock(&peer->lock);
    for (size_t i = 0; i < peer->addresses.count && !found; i++) {
        address_host(&peer->addresses.list[i], known);
        found = memcmp(wanted, known, sizeof known) == 0;
    }
    if (!found)
        refresh(peer);
    pthread_mutex_unlock(&peer->lock);
    return found;
}

void peer_format(char *text, size_t size, const char *host, uint16_t port)
{
    snprintf(text, size, strchr(host, ':') ? "[%s]:%u" : "%s:%u", host, port);
}

struct net_address address_of_socket(int socket, bool far_end)
{
    struct net_address address = {.length = sizeof address.storage};
    struct sockaddr *place = (struct sockaddr *)&address.storage;
    far_end ? getpeername(socket, place, &address.length) : getsockname(socket, place, &address.length);
    return address;
}

bool address_comes_first(int socket)
{
    uint8_t ends[2][18];
    for (int far = 0; far < 2; far++) {
        const struct net_address address = address_of_socket(socket, far);
        address_host(&address, ends[far]);
        store_be16(ends[far] + 16, address_port(&address));
    }
    return memcmp(ends[0], ends[1], sizeof ends[0]) < 0;
}

/* The port is at the same offset in both families. */
uint16_t address_port(const struct net_address *address)
{
    struct sockaddr_in inet;
    memcpy(&inet, &address->storage, sizeof inet);
    return ntohs(inet.sin_port);
}

void address_set_port(struct net_address *address, uint16_t port)
{
    const in_port_t value = htons(port);
    memcpy((char *)&address->storage + offsetof(struct sockaddr_in, sin_port), &value, sizeof value);
}

void address_host(const struct net_address *address, uint8_t *bytes)
{
    const char *storage = (const char *)&address->storage;
    if (address->storage.ss_family == AF_INET6) {
        memcpy(bytes, storage + offsetof(struct sockaddr_in6, sin6_addr), 16);
    } else {
        memset(bytes, 0, 10);
        memset(bytes + 10, 0xFF, 2);
        memcpy(bytes + 12, storage + offsetof(struct sockaddr_in, sin_addr), 4);
    }
}
