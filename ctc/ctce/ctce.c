#include "ctc/ctce/ctce.h"

#include <stdio.h>
#include <stdlib.h>

#include "base/alloc.h"
#include "ctc/ctce/side.h"
#include "devices/link/peer.h"

static void destroy(struct ctce *ctce)
{
    link_call(&ctce->link, ctce_disconnect);
    ctce_leave_ports(ctce);
    peer_destroy(ctce->connection.peer);
    link_destroy(&ctce->link);
    free(ctce);
}

static bool close_device(struct device *device, struct error *error)
{
    (void)error;
    destroy(ctce_of_device(device));
    return true;
}

static const struct device_ops ops = {.execute = ctce_execute,
                                      .halt = ctce_halt,
                                      .reset = ctce_reset,
                                      .save = ctce_save,
                                      .restore = ctce_restore,
                                      .describe = link_device_describe,
                                      .close = close_device};

static struct device *open_device(const struct device_statement *statement, const struct device_services *services,
                                  struct error *error)
{
    struct ctce *ctce = NEW(struct ctce);
    if (!ctce_parse(statement, &ctce->settings, error)) {
        free(ctce);
        return NULL;
    }
    const struct net_endpoint *far = &ctce->settings.remote.far;
    const int prefix = ctce->settings.has_far_number ? sprintf(ctce->link.peer, "%04X=", ctce->settings.far_number) : 0;
    peer_format(ctce->link.peer + prefix, sizeof ctce->link.peer - prefix, far->host, far->port);
    link_init(&ctce->link, "CTCE", statement, services->loop, CAPTURE_CTCE);
    link_device_init(&ctce->member, &ctce->link, &ops, statement, ADAPTER_SENSE_LENGTH);
    ctce->registry = services->links;
    ctce->connection.peer = peer_create(far->host, services->workers);
    ctce_init_adapter(ctce);
    ctce_init_connection(ctce);
    if (!ctce_join_ports(ctce, error)) {
        destroy(ctce);
        return NULL;
    }
    link_call(&ctce->link, ctce_connect);
    return &ctce->member.device;
}

static bool check(const struct device_statement *statement, struct error *error)
{
    struct ctce_settings settings;
    return ctce_parse(statement, &settings, error);
}

static bool handles(const char *type)
{
    return strcmp(type, "CTCE") == 0;
}

const struct device_driver ctce_driver = {.handles = handles, .check = check, .open = open_device};
