/* What the plex must know of a node's Hercules configuration. The node itself judges the rest. */
#pragma once

#include "base/net.h"
#include "base/symbols.h"
#include "cluster/plan/problems.h"

enum link_type { LINK_CTCT, LINK_CTCE };

/* The statements that set the TOD clock, on which all nodes must agree. */
enum { CLOCK_EPOCH, CLOCK_YEARS, CLOCK_ZONE, CLOCK_SETTINGS };
struct clock_setting {
    struct origin origin; /* with no file if it is not set */
    int64_t value;
};

struct config_line {
    struct origin origin;
    const char *text;
    const char *keyword; /* its first word */
};

struct config_device {
    struct origin origin;
    uint8_t subsystem;
    uint16_t number;
    bool is_disk;
    const char *type;
    const char *file; /* a local disk image, or a printer's or punch's output; else null */
    bool writes;
    const char *options; /* of a disk: the words after its file */
    const char *shadows;
    const char *server; /* HOST:PORT:DEVNUM of a remote disk, as written */
};

struct config_link {
    struct origin origin;
    enum link_type type;
    uint16_t device;
    uint16_t port, peer_port;
    const char *peer;
    int32_t peer_device; /* or -1 */
    uint32_t size;       /* or 0 */
};

/* A statement of which the last counts. */
struct config_setting {
    struct origin origin;
    const char *value; /* its first operand, or null */
};

struct config {
    bool present;
    LIST_OF(struct config_line) lines; /* without comments, and with included files in place */
    LIST_OF(struct config_device) devices;
    LIST_OF(struct config_link) links;
    struct config_setting disk_port, console_port, http_port, cpu_serial;
    struct clock_setting clock[CLOCK_SETTINGS];
};

/* Reads the file that `named_at` names. Included files are looked for in `folder`, which may be null. */
void config_read(struct config *config, struct problems *problems, struct origin named_at, const char *path,
                 const char *folder, struct symbols *symbols);

/* The port is 0 if the setting names none. */
struct net_endpoint config_endpoint(const struct config_setting *setting);
const char *config_clock_keyword(size_t setting);
/* A host name or an IP address, which can stand in a statement as it is. */
bool config_is_address(const char *text);
