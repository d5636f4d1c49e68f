/* What the files of this folder share. Functions are called with the link's lock held.
 *
 * A card has three devices. The guest sets it up with messages on two of them, one for writing and one for reading,
 * and then passes packets through queues in its own storage, which belong to the third. */
#pragma once

#include "ctc/host/group.h"
#include "ctc/mpc.h"
#include "ctc/qeth/qdio.h"

enum { CARD_DEVICES = 3, CONTROL_MOST = 4096, ROUTES_MOST = 64 };

struct message {
    size_t length;
    uint8_t bytes[CONTROL_MOST];
};

struct card {
    struct group group;
    struct host_settings settings;
    uint8_t mac[MAC_SIZE];
    struct uplink *uplink; /* null if the layer that the guest chose could not be had */
    enum layer layer;
    bool changing_layer;
    uint32_t route_count;

    struct evbuffer *answers[CARD_DEVICES]; /* in the form of ctc/block.h */
    uint32_t reader;                        /* the index of the device that reads them */
    uint32_t sequence, request_sequence;
    uint32_t guest_issuer, guest_manager, guest_connection; /* tokens */
    bool started;

    struct qdio qdio;
    struct evbuffer *inbound;
    struct message messages[CARD_DEVICES]; /* being written */
    uint8_t joined[CONTROL_MOST];
};

/* control.c */

/* The layer that a message chooses, if it does. */
bool card_message_chooses_layer(struct card *card, struct span message, enum layer *layer);
/* False if it is malformed. */
bool card_take_message(struct card *card, uint32_t device, struct span message);

/* assists.c */

/* Turns an IP-assist command into its reply, in place. Zeros follow it, as room for a longer one. Returns the
 * reply's length. */
size_t card_assist(struct card *card, uint8_t *command, size_t length);

/* packets.c */

void card_receive(void *context, struct span packet);
void card_send_queued(struct card *card, uint32_t queue_mask);
void card_deliver(struct card *card);
