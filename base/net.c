#include "base/net.h"

#include <arpa/inet.h>
#include <errno.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <stdio.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include "base/bytes.h"
#include "base/parse.h"

enum { STREAM = SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, MAPPED_BITS = 96 };

#define MAPPED(a, b)            \
    {                           \
        [10] = 0xFF, 0xFF, a, b \
    }

bool net_parse_port(const char *text, uint16_t *port, struct error *error)
{
    uint64_t value;
    if (!parse_decimal(text, 1, UINT16_MAX, &value))
        return FAIL(error, "\"%s\" is not a port; give a decimal number from 1 to 65535", text);
    *port = (uint16_t)value;
    return true;
}

bool net_parse_endpoint(const char *text, uint16_t default_port, struct net_endpoint *endpoint, struct error *error)
{
    *endpoint = (struct net_endpoint){.port = default_port};
    if (text[strspn(text, "0123456789")] == '\0')
        return net_parse_port(text, &endpoint->port, error);

    const bool bracketed = text[0] == '[';
    const char *host = text + bracketed;
    const size_t length = strcspn(host, bracketed ? "]" : ":");
    if (bracketed && !host[length])
        return FAIL(error, "\"%s\" has no closing bracket; write [ADDRESS]:PORT", text);
    const char *rest = host + length + bracketed;
    if (length >= sizeof endpoint->host)
        return FAIL(error, "the host name is longer than %d characters; shorten it", NET_HOST_SIZE - 1);
    memcpy(endpoint->host, host, length);
    if (!*rest && default_port)
        return true;
    if (*rest != ':' || strchr(rest + 1, ':'))
        return FAIL(error, "\"%s\" is not an address; write PORT, HOST:PORT or [IPV6]:PORT", text);
    return net_parse_port(rest + 1, &endpoint->port, error);
}

bool net_parse_network(const char *text, struct net_network *network, struct error *error)
{
    char address[INET6_ADDRSTRLEN + 1];
    const size_t length = strcspn(text, "/");
    snprintf(address, sizeof address, "%.*s", (int)length, text);
    *network = (struct net_network){MAPPED(0, 0), 0};
    const bool four = inet_pton(AF_INET, address, network->prefix + 12) == 1;
    const uint64_t most = four ? 32 : 128;
    uint64_t bits = most;
    if ((!four && inet_pton(AF_INET6, address, network->prefix) != 1) ||
        (text[length] && !parse_decimal(text + length + 1, 0, most, &bits)))
        return FAIL(error, "\"%s\" is not a network; write an address such as 10.1.2.3, 10.1.0.0/16 or fd00::/8", text);
    network->bits = (uint8_t)(bits + (four ? MAPPED_BITS : 0));
    return true;
}

bool net_is_literal(const char *host)
{
    struct in6_addr ip;
    return strcmp(host, "localhost") == 0 || inet_pton(AF_INET, host, &ip) == 1 || inet_pton(AF_INET6, host, &ip) == 1;
}

bool net_resolve(const struct net_endpoint *endpoint, struct net_addresses *addresses, struct error *error)
{
    char port[8];
    snprintf(port, sizeof port, "%u", endpoint->port);
    const struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    struct addrinfo *found;
    const int status = getaddrinfo(endpoint->host[0] ? endpoint->host : NULL, port, &hints, &found);
    if (status != 0)
        return FAIL(error, "cannot find host %s: %s; check the name", endpoint->host, gai_strerror(status));
    addresses->count = 0;
    for (const struct addrinfo *each = found; each && addresses->count < NET_ADDRESSES_MOST; each = each->ai_next) {
        struct net_address *address = &addresses->list[addresses->count++];
        memcpy(&address->storage, each->ai_addr, each->ai_addrlen);
        address->length = each->ai_addrlen;
    }
    freeaddrinfo(found);
    return true;
}

bool net_unix_address(const char *path, struct net_address *address, struct error *error)
{
    struct sockaddr_un local = {.sun_family = AF_UNIX};
    if (strlen(path) >= sizeof local.sun_path)
        return FAIL(error, "%s is too long for a socket; use a path under %zu bytes", path, sizeof local.sun_path);
    memcpy(local.sun_path, path, strlen(path));
    memcpy(&address->storage, &local, sizeof local);
    address->length = sizeof local;
    return true;
}

static void set_option(int socket, int level, int name, int value)
{
    setsockopt(socket, level, name, &value, sizeof value);
}

/* Closes a socket that failed, keeping errno. */
static int abandon(int socket)
{
    const int cause = errno;
    close(socket);
    errno = cause;
    return -1;
}

static int listen_at(const struct net_address *address)
{
    const int family = address->storage.ss_family;
    const int listener = socket(family, STREAM, 0);
    if (listener < 0)
        return -1;
    if (family == AF_UNIX)
        fchmod(listener, S_IRWXU); /* bind gives the file this mode */
    else
        set_option(listener, SOL_SOCKET, SO_REUSEADDR, 1);
    if (family == AF_INET6)
        set_option(listener, IPPROTO_IPV6, IPV6_V6ONLY, 0);
    if (bind(listener, (const struct sockaddr *)&address->storage, address->length) != 0 ||
        listen(listener, SOMAXCONN) != 0)
        return abandon(listener);
    return listener;
}

/* Takes the first address that this host has, IPv4 before IPv6 because older peers know no other. */
static int listen_at_host(const char *host, uint16_t port, struct error *error)
{
    struct net_endpoint endpoint = {.port = port};
    struct net_addresses addresses;
    snprintf(endpoint.host, sizeof endpoint.host, "%s", host);
    if (!net_resolve(&endpoint, &addresses, error))
        return -1;
    const struct net_address *chosen = &addresses.list[0];
    for (size_t i = addresses.count; i-- > 0;)
        if (addresses.list[i].storage.ss_family == AF_INET)
            chosen = &addresses.list[i];
    const int listener = listen_at(chosen);
    if (listener < 0) {
        char text[NET_TEXT_SIZE];
        const int cause = errno;
        error_set(error, "cannot listen on %s: %s; %s", net_format(chosen, text), strerror(cause),
                  cause == EADDRINUSE ? "stop the program that has the port, or choose another"
                                      : "give an address of this host and a port above 1023");
        errno = cause;
    }
    return listener;
}

int net_listen(const struct net_endpoint *endpoint, struct error *error)
{
    if (endpoint->host[0])
        return listen_at_host(endpoint->host, endpoint->port, error);
    const int listener = listen_at_host("::", endpoint->port, error);
    return listener >= 0 ? listener : listen_at_host("0.0.0.0", endpoint->port, error);
}

static bool is_stale_socket(const char *path, const struct net_address *address)
{
    struct stat status;
    if (lstat(path, &status) != 0 || !S_ISSOCK(status.st_mode))
        return false;
    struct error ignored;
    const int probe = net_connect(address, &ignored);
    if (probe >= 0)
        close(probe);
    return probe < 0 && errno == ECONNREFUSED;
}

int net_listen_unix(const char *path, struct error *error)
{
    struct net_address address;
    if (!net_unix_address(path, &address, error))
        return -1;
    if (is_stale_socket(path, &address))
        unlink(path);
    const int listener = listen_at(&address);
    if (listener < 0)
        error_set(error, "cannot listen on %s: %s; stop the program that has it, or choose another path", path,
                  strerror(errno));
    return listener;
}

int net_accept(int listener, struct net_address *peer)
{
    struct net_address address = {.length = sizeof address.storage};
    const int accepted = accept4(listener, (struct sockaddr *)&address.storage, &address.length, STREAM & ~SOCK_STREAM);
    if (accepted >= 0 && address.storage.ss_family != AF_UNIX)
        set_option(accepted, IPPROTO_TCP, TCP_NODELAY, 1);
    if (peer)
        *peer = address;
    return accepted;
}

int net_connect(const struct net_address *address, struct error *error)
{
    int made = socket(address->storage.ss_family, STREAM, 0);
    if (made >= 0 && address->storage.ss_family != AF_UNIX)
        set_option(made, IPPROTO_TCP, TCP_NODELAY, 1);
    if (made >= 0 && connect(made, (const struct sockaddr *)&address->storage, address->length) != 0 &&
        errno != EINPROGRESS)
        made = abandon(made);
    if (made < 0) {
        const int cause = errno;
        error_set(error, "%s", strerror(cause));
        errno = cause;
    }
    return made;
}

bool net_connected(int socket, struct error *error)
{
    int cause = 0;
    socklen_t length = sizeof cause;
    if (getsockopt(socket, SOL_SOCKET, SO_ERROR, &cause, &length) != 0)
        cause = errno;

    /* With no listener, TCP can join a socket to itself when the port is one that it also hands out. */
    struct net_address near = {.length = sizeof near.storage}, far = near;
    if (!cause && getsockname(socket, (struct sockaddr *)&near.storage, &near.length) == 0 &&
        getpeername(socket, (struct sockaddr *)&far.storage, &far.length) == 0 &&
        memcmp(&near.storage, &far.storage, sizeof near.storage) == 0)
        cause = ECONNREFUSED;
    return !cause || FAIL(error, "%s", strerror(cause));
}

void net_keep_alive(int socket, uint32_t seconds)
{
    const int step = seconds < 4 ? 1 : (int)(seconds / 4);
    set_option(socket, SOL_SOCKET, SO_KEEPALIVE, 1);
    set_option(socket, IPPROTO_TCP, TCP_KEEPIDLE, 2 * step);
    set_option(socket, IPPROTO_TCP, TCP_KEEPINTVL, step);
    set_option(socket, IPPROTO_TCP, TCP_USER_TIMEOUT, (int)seconds * 1000);
}

static struct in6_addr as_ipv6(const struct net_address *address)
{
    if (address->storage.ss_family == AF_INET6)
        return ((const struct sockaddr_in6 *)&address->storage)->sin6_addr;
    struct in6_addr mapped = {.s6_addr = {[10] = 0xFF, 0xFF, 127, 0, 0, 1}};
    if (address->storage.ss_family == AF_INET)
        memcpy(mapped.s6_addr + 12, &((const struct sockaddr_in *)&address->storage)->sin_addr, 4);
    return mapped;
}

const char *net_format_host(const struct net_address *address, char text[NET_TEXT_SIZE])
{
    const struct in6_addr ip = as_ipv6(address);
    const bool four = IN6_IS_ADDR_V4MAPPED(&ip);
    return inet_ntop(four ? AF_INET : AF_INET6, ip.s6_addr + (four ? 12 : 0), text, NET_TEXT_SIZE);
}

const char *net_format(const struct net_address *address, char text[NET_TEXT_SIZE])
{
    char host[NET_TEXT_SIZE];
    net_format_host(address, host);
    const uint16_t port = ntohs(((const struct sockaddr_in *)&address->storage)->sin_port); /* same place in both */
    if (address->storage.ss_family == AF_UNIX)
        snprintf(text, NET_TEXT_SIZE, "local");
    else
        snprintf(text, NET_TEXT_SIZE, strchr(host, ':') ? "[%.64s]:%u" : "%.64s:%u", host, port);
    return text;
}

bool net_in_network(const struct net_address *address, const struct net_network *network)
{
    const struct in6_addr ip = as_ipv6(address);
    const size_t whole = network->bits / 8U;
    const unsigned rest = network->bits % 8U;
    return memcmp(ip.s6_addr, network->prefix, whole) == 0 &&
           (!rest || (ip.s6_addr[whole] ^ network->prefix[whole]) >> (8 - rest) == 0);
}

static bool in_any(const struct net_address *address, const struct net_network *networks, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if (net_in_network(address, &networks[i]))
            return true;
    return false;
}

bool net_is_loopback(const struct net_address *address)
{
    static const struct net_network loopback[] = {{MAPPED(127, 0), MAPPED_BITS + 8}, {{[15] = 1}, 128}};
    return in_any(address, loopback, COUNT_OF(loopback));
}

bool net_is_private(const struct net_address *address)
{
    static const struct net_network ranges[] = {
        {MAPPED(10, 0), MAPPED_BITS + 8},
        {MAPPED(172, 16), MAPPED_BITS + 12},
        {MAPPED(192, 168), MAPPED_BITS + 16},
        {MAPPED(169, 254), MAPPED_BITS + 16},
        {{0xFC}, 7},
        {{0xFE, 0x80}, 10},
    };
    return net_is_loopback(address) || in_any(address, ranges, COUNT_OF(ranges));
}
