/* The address table of an LCS: which pair of devices uses which port, and gets which addresses.
 *
 *   DEVICE IP PORT [PRI|SEC|NO [ADDRESS]]        DEVICE SNA PORT
 *   HWADD PORT MAC                               ROUTE PORT NETWORK NETMASK
 *
 * A line that starts with * or # is a comment. */
#pragma once

#include "base/symbols.h"
#include "ctc/host/settings.h"

enum { LCS_PORTS = 4, OAT_ENTRIES_MOST = 32, OAT_ROUTES_MOST = 64 };

/* Who gets packets for an address that no entry has. In order of preference. */
enum oat_role { OAT_NO, OAT_SECONDARY, OAT_PRIMARY };

struct oat_entry {
    uint16_t number; /* either device of the pair */
    uint8_t port;
    enum oat_role role;
    uint32_t address;
};

struct oat_route {
    uint8_t port;
    uint32_t network, netmask;
};

struct oat {
    size_t entry_count, route_count, sna_count;
    struct oat_entry entries[OAT_ENTRIES_MOST];
    struct oat_route routes[OAT_ROUTES_MOST];
    bool has_mac[LCS_PORTS];
    uint8_t macs[LCS_PORTS][MAC_SIZE];
};

/* `symbols` may be null. */
bool oat_read(const char *path, struct symbols *symbols, struct oat *oat, struct error *error);
