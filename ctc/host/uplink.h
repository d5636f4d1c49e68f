/* An adapter's way to the host: a TUN or TAP interface, or a user-mode network. */
#pragma once

#include "ctc/host/settings.h"
#include "devices/link/link.h"

enum layer { LAYER_ETHERNET, LAYER_IP };
enum { PACKET_MOST = 65535 };

struct uplink;

struct uplink_ops {
    /* With the link's lock. False if the packet was not taken. */
    bool (*send)(struct uplink *uplink, struct span packet);
    /* With the link's lock. Has the host send a range of IPv4 addresses this way. */
    bool (*add_route)(struct uplink *uplink, uint32_t network, uint32_t netmask, struct error *error);
    void (*close)(struct uplink *uplink);
};

/* Runs on any thread with the link's lock held, even inside uplink_send. */
typedef void uplink_receiver(void *context, struct span packet);

/* The first member of each kind. */
struct uplink {
    const struct uplink_ops *ops;
    struct link *link;
    enum layer layer;
    uplink_receiver *receiver;
    void *context;
    char name[IF_NAMESIZE];
    uint32_t host_address; /* as the guest sees it; 0 if it has none in IPv4 */
};

/* These two may block, and are called without the link's lock. `uplink_close` takes null. */
struct uplink *uplink_open(struct link *link, const struct host_settings *settings, enum layer layer,
                           uplink_receiver *receiver, void *context, struct error *error);
void uplink_close(struct uplink *uplink);

/* With the link's lock. */
void uplink_send(struct uplink *uplink, struct span packet);

/* For the kinds. `base` is copied to the start of what they make. */
struct uplink *tunnel_open(const struct uplink *base, const struct host_settings *settings, struct error *error);
struct uplink *user_network_open(const struct uplink *base, const struct host_settings *settings, struct error *error);
void uplink_deliver(struct uplink *uplink, struct span packet);
