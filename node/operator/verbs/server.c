/* The node's shared-device server, which offers every disk. */
#include "shrd/server.h"

#include <stdlib.h>

#include "base/alloc.h"
#include "devices/disk/disk.h"
#include "node/operator/groups.h"

struct sharing {
    struct shrd_server *server;
    bool wanted;
    struct net_endpoint address;
    char place[512]; /* of the statement */
};

static void *create(struct desk *desk)
{
    struct sharing *sharing = NEW(struct sharing);
    sharing->server = shrd_server_create(desk_machine(desk)->services.loop);
    sharing->address.port = SHRD_DEFAULT_PORT;
    return sharing;
}

static bool start(struct desk *desk, void *state, struct error *error)
{
    (void)desk;
    struct sharing *sharing = state;
    if (!sharing->wanted || shrd_server_listen(sharing->server, &sharing->address, error))
        return true;
    error_add_place(error, "%s: SHRDPORT", sharing->place);
    return false;
}

static bool is_shared(const struct device *device)
{
    return device->class == DEVICE_DISK && device->subsystem == 0;
}

static void attached(struct desk *desk, void *state, struct device *device)
{
    (void)desk;
    struct sharing *sharing = state;
    struct error error;
    if (is_shared(device) && !shrd_server_export(sharing->server, device->number, disk_arbiter(device), &error))
        log_message("HPX8100W", "%04X is not shared: %s", device->number, error.text);
}

static void detaching(struct desk *desk, void *state, struct device *device)
{
    (void)desk;
    struct sharing *sharing = state;
    if (is_shared(device))
        shrd_server_withdraw(sharing->server, device->number);
}

static void describe(struct desk *desk, void *state, json_t *status)
{
    (void)desk;
    struct sharing *sharing = state;
    json_object_set_new(status, "volumes", shrd_server_describe(sharing->server));
}

static void destroy(struct desk *desk, void *state)
{
    (void)desk;
    struct sharing *sharing = state;
    shrd_server_destroy(sharing->server);
    free(sharing);
}

static bool set_port(struct call *call)
{
    struct sharing *sharing = call->state;
    if (call->count) {
        struct net_endpoint address = sharing->address;
        const int keyword = choice_index(call->operands[0], "START STOP 0");
        const bool wanted = keyword <= 0;
        if ((keyword < 0 && !net_parse_endpoint(call->operands[0], 0, &address, call->error)) ||
            (!call->origin->configuration &&
             !shrd_server_listen(sharing->server, wanted ? &address : NULL, call->error)))
            return false;
        sharing->address = address;
        sharing->wanted = wanted;
        snprintf(sharing->place, sizeof sharing->place, "%s", call->origin->place ? call->origin->place : "");
    }
    return sharing->wanted ? call_show(call, "%s%s%u", sharing->address.host, *sharing->address.host ? ":" : "",
                                       sharing->address.port)
                           : call_show(call, "STOP");
}

static const struct verb verbs[] = {
    {"shrdport", set_port, 0, 1, VERB_STATEMENT, "[[ADDRESS:]PORT|START|STOP]", "Serve this node's disks to others",
     "Takes an address", 0},
};

const struct verb_group server_verbs = {"Shared disks",         verbs,
                                        COUNT_OF(verbs),        .create = create,
                                        .start = start,         .attached = attached,
                                        .detaching = detaching, .describe = describe,
                                        .destroy = destroy};
