#include "cluster/host/relay.h"

#include <poll.h>
#include <stdio.h>
#include <unistd.h>

#include "base/net.h"
#include "cluster/lines.h"

enum { CONNECT_MILLISECONDS = 5000 };

int relay_connect(const json_t *target, struct error *error)
{
    struct net_endpoint endpoint = {.port = (uint16_t)get_integer(target, "port")};
    const char *address = get_text(target, "address");
    const bool everywhere = !*address || has_text(target, "address", "0.0.0.0") || has_text(target, "address", "::");
    snprintf(endpoint.host, sizeof endpoint.host, "%s", everywhere ? "127.0.0.1" : address);
    struct net_addresses addresses;
    const int socket = net_resolve(&endpoint, &addresses, error) ? net_connect(addresses.list, error) : -1;
    if (socket < 0)
        return -1;
    if (poll(&(struct pollfd){socket, POLLOUT, 0}, 1, CONNECT_MILLISECONDS) > 0 && net_connected(socket, error))
        return socket;
    close(socket);
    error_set(error, "nothing answers at port %u; see that the node runs and has a 3270 device", endpoint.port);
    return -1;
}

static bool pass(int from, int to)
{
    uint8_t bytes[16384];
    const ssize_t length = read(from, bytes, sizeof bytes);
    return length > 0 && send_bytes(to, bytes, (size_t)length);
}

void relay_run(const json_t *target)
{
    struct error unused; /* the other side sees the stream end */
    const int socket = relay_connect(target, &unused);
    if (socket < 0)
        return;
    struct pollfd sides[] = {{STDIN_FILENO, POLLIN, 0}, {socket, POLLIN, 0}};
    while (poll(sides, 2, -1) > 0 && (!sides[0].revents || pass(STDIN_FILENO, socket)) &&
           (!sides[1].revents || pass(socket, STDOUT_FILENO)))
        continue;
    close(socket);
}
