/* The telnet server through which clients reach a node's 3270, 3287, SYSG, 1052 and 3215 devices.
 * These calls come from the operator, one at a time. */
#pragma once

#include "base/net.h"
#include "devices/driver.h"

enum terminal_port { PORT_CONSOLES, PORT_SYSG, TERMINAL_PORTS };

struct keep_alive {
    int idle_seconds, interval_seconds, probes;
};

struct terminals *terminals_create(const struct device_services *services);
void terminals_destroy(struct terminals *server);

/* From now on, a port listens as soon as it has a device to offer. */
bool terminals_start(struct terminals *server, struct error *error);

/* Port 0 is none. A failure keeps the old port; clients stay connected in any case. */
bool terminals_set_port(struct terminals *server, enum terminal_port port, const struct net_endpoint *endpoint,
                        struct error *error);
/* As a statement gives it, or NO. Returns `text`. */
const char *terminals_port(const struct terminals *server, enum terminal_port port, char text[NET_HOST_SIZE + 8]);

/* These apply to later connections. A null path is the built-in logo. */
void terminals_set_keep_alive(struct terminals *server, struct keep_alive keep_alive);
struct keep_alive terminals_keep_alive(const struct terminals *server);
bool terminals_set_logo(struct terminals *server, const char *path, struct error *error);
