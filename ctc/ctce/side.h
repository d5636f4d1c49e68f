/* What the files of this folder share. The link's lock guards all that changes. */
#pragma once

#include <sys/queue.h>

#include "ctc/adapter.h"
#include "ctc/ctce/frame.h"
#include "ctc/remote.h"
#include "devices/link/wire.h"

enum { SMALL_MOST = 4096 };

struct ctce_settings {
    struct remote remote;
    enum dialect dialect; /* unknown if the statement suits both */
    bool has_far_number;
    uint16_t far_number;
    uint64_t size, small; /* the longest and shortest frames; 0 for the dialect's own */
    uint64_t attention_delay;
    bool ficon;
};

/* How a waiting command has been ended by the other side. */
enum ending { ENDING_NONE, ENDING_MATCHED, ENDING_EOF, ENDING_COLLIDED, ENDING_RESET };

struct message {
    size_t length;
    uint8_t bytes[FRAME_DATA_MOST];
};

/* The 3088: our side, and what we know of the other. */
struct adapter_state {
    enum side_state own, other;
    uint8_t other_code;
    bool extended_mode;
    bool command_waits;
    enum ending ending;
    uint32_t eofs_to_read, eofs_unread; /* at our side; at the other */
    bool reset_unreported, told_not_ready;
    bool wins_collisions;
    /* The data of the other side's waiting Write; and of the one that our Read has matched. */
    struct message *offered, *delivered;
    struct message messages[2];
    struct link_timer attention_timer;
};

struct port;

/* One of a side's places on a listening port. */
struct port_member {
    LIST_ENTRY(port_member) link;
    struct port *port;
    struct ctce *ctce;
    enum dialect dialect;
};

struct connection {
    struct port_member members[2];
    struct peer *peer;
    struct link_timer timer;
    struct wire *inbound, *outbound;
    struct wire *candidate; /* an inbound connection that has yet to prove itself */
    struct greeting greeting;
    enum dialect inbound_dialect, outbound_dialect;
    bool peer_is_ours;
    bool active;            /* it makes and takes calls */
    bool has_complaint;     /* about the peer's calls, which says more than the failure of ours */
    uint64_t patient_until; /* a command waits for a link that is only starting */
    uint16_t sequence;
    uint8_t frame[FRAME_HEADER_MOST + FRAME_DATA_MOST];
};

struct ctce {
    struct link link;
    struct link_device member;
    struct ctce_settings settings;
    struct link_registry *registry;
    struct adapter_state adapter;
    struct connection connection;
};

static inline struct ctce *ctce_of_link(struct link *link)
{
    return CONTAINER_OF(link, struct ctce, link);
}

static inline struct ctce *ctce_of_device(struct device *device)
{
    return CONTAINER_OF(device, struct ctce, member.device);
}

/* statement.c */

bool ctce_parse(const struct device_statement *statement, struct ctce_settings *settings, struct error *error);

/* state.c */

void ctce_init_adapter(struct ctce *ctce);
enum command_progress ctce_execute(struct device *device, struct command *command);
void ctce_halt(struct device *device);
void ctce_reset(struct device *device);
void ctce_save(struct device *device, json_t *state);
bool ctce_restore(struct device *device, const json_t *state, struct error *error);
/* `data` is that of a Write. */
void ctce_receive(struct ctce *ctce, const struct frame *frame, struct span data);
void ctce_joined(struct ctce *ctce);
void ctce_parted(struct ctce *ctce);

/* identity.c */

enum command_progress ctce_identify(struct ctce *ctce, struct command *command, enum adapter_command kind);

/* connection.c, on the loop's thread but for the first four */

/* Where a Write's data goes before ctce_send, and how much of it the peer takes. */
uint8_t *ctce_frame_data(struct ctce *ctce, size_t *room);
void ctce_send(struct ctce *ctce, uint8_t code, uint16_t count, bool has_data);
bool ctce_is_starting(const struct ctce *ctce);
void ctce_init_connection(struct ctce *ctce);
void ctce_connect(struct link *link);
void ctce_disconnect(struct link *link);
void ctce_take_call(struct ctce *ctce, int socket, enum dialect dialect);

/* port.c */

/* From worst to best. */
enum greeting_fit {
    GREETING_OTHER_PORT,
    GREETING_OTHER_PAIR,
    GREETING_FROM_ANOTHER,
    GREETING_WANTS_ANOTHER,
    GREETING_FITS,
};

enum greeting_fit ctce_judge_greeting(const struct ctce *ctce, const struct greeting *greeting);

/* Without the link's lock. */
bool ctce_join_ports(struct ctce *ctce, struct error *error);
void ctce_leave_ports(struct ctce *ctce);
struct net_address ctce_source(const struct ctce *ctce, const struct net_address *destination, uint16_t port);
