#include "ctc/host/uplink.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "config.h"

static struct uplink *open_kind(const struct uplink *base, const struct host_settings *settings, struct error *error)
{
    if (!settings->user_mode)
        return tunnel_open(base, settings, error);
#ifdef HAVE_SLIRP
    return user_network_open(base, settings, error);
#else
    error_set(error, "this build has no user-mode network; install libslirp-dev and build again");
    return NULL;
#endif
}

struct uplink *uplink_open(struct link *link, const struct host_settings *settings, enum layer layer,
                           uplink_receiver *receiver, void *context, struct error *error)
{
    const struct uplink base = {.link = link, .layer = layer, .receiver = receiver, .context = context};
    struct uplink *uplink = open_kind(&base, settings, error);
    if (uplink) {
        link_lock(link);
        snprintf(link->peer, sizeof link->peer, "%s", uplink->name);
        link_went_up(link, layer == LAYER_IP ? "IP" : "Ethernet");
        link_unlock(link);
    }
    return uplink;
}

void uplink_close(struct uplink *uplink)
{
    if (uplink)
        uplink->ops->close(uplink);
}

/* An adapter that can work at either layer is captured as Ethernet. */
static void record(const struct uplink *uplink, enum link_direction direction, struct span packet)
{
    struct link *link = uplink->link;
    if (!link->capture || link->capture_kind != CAPTURE_ETHERNET || uplink->layer == LAYER_ETHERNET) {
        link_record(link, direction, packet.data, packet.length);
        return;
    }
    uint8_t *frame = alloc_zeroed(ETHERNET_HEADER_SIZE + packet.length, 1);
    store_be16(frame + ETHERNET_TYPE_OFFSET, ip_type(packet.data));
    memcpy(frame + ETHERNET_HEADER_SIZE, packet.data, packet.length);
    link_record(link, direction, frame, ETHERNET_HEADER_SIZE + packet.length);
    free(frame);
}

static bool may_pass(const struct uplink *uplink, struct span packet)
{
    const size_t least = uplink->layer == LAYER_IP ? IPV4_HEADER_LEAST : ETHERNET_HEADER_SIZE;
    return !uplink->link->cut && packet.length >= least && packet.length <= PACKET_MOST;
}

void uplink_send(struct uplink *uplink, struct span packet)
{
    const bool passes = may_pass(uplink, packet);
    if (passes)
        record(uplink, LINK_SENT, packet);
    if (!passes || !uplink->ops->send(uplink, packet))
        uplink->link->dropped++;
}

void uplink_deliver(struct uplink *uplink, struct span packet)
{
    if (!may_pass(uplink, packet)) {
        uplink->link->dropped++;
        return;
    }
    record(uplink, LINK_RECEIVED, packet);
    uplink->receiver(uplink->context, packet);
}
