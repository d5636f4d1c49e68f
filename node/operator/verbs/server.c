/* The node's shared-device server, which offers every disk. */
#include "shrd/server.h"

#include <stdlib.h>
#include <strings.h>

#include "base/alloc.h"
#include "devices/disk/disk.h"
#include "node/operator/groups.h"
#include "shrd/backup.h"
#include "shrd/client.h"
#include "shrd/locate.h"
#include "shrd/report.h"

enum { CACHE_MOST_MEBIBYTES = 1 << 20, HOLD_MOST_SECONDS = 3600 };

struct sharing {
    struct shrd_server *server;
    bool wanted;
    struct net_endpoint address;
    char place[512]; /* of the statement */
    struct access access;
    uint64_t fence_seconds;
    struct backups backups;
};

static void *create(struct desk *desk)
{
    struct sharing *sharing = NEW(struct sharing);
    sharing->server = shrd_server_create(desk_machine(desk)->services.loop);
    sharing->address.port = SHRD_DEFAULT_PORT;
    sharing->fence_seconds = SHRD_FENCE_SECONDS;
    return sharing;
}

static bool start(struct desk *desk, void *state, struct error *error)
{
    (void)desk;
    struct sharing *sharing = state;
    if (shrd_server_listen(sharing->server, sharing->wanted ? &sharing->address : NULL, error))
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
    if (!is_shared(device))
        return;
    shrd_server_withdraw(sharing->server, device->number);
    backup_forget(&sharing->backups, device->number);
}

static uint16_t number_of(const json_t *volume)
{
    return (uint16_t)strtoul(json_string_value(json_object_get(volume, "device")), NULL, 16);
}

static void describe(struct desk *desk, void *state, json_t *status)
{
    (void)desk;
    struct sharing *sharing = state;
    json_t *volumes = shrd_server_describe(sharing->server);
    for (size_t i = 0; i < json_array_size(volumes); i++)
        backup_describe(&sharing->backups, number_of(json_array_get(volumes, i)), json_array_get(volumes, i));
    json_object_set_new(status, "volumes", volumes);
    json_object_set_new(status, "fenced", shrd_server_fenced(sharing->server));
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

static bool set_key(struct call *call)
{
    struct sharing *sharing = call->state;
    if (call->count) {
        struct secure_key key = {0};
        const bool has_key = choice_index(call->operands[0], "OFF") < 0;
        if (has_key && !secure_key_load(call->operands[0], &key, call->error))
            return false;
        sharing->access.has_key = has_key;
        sharing->access.key = key;
        shrd_server_set_access(sharing->server, &sharing->access);
    }
    return call_show(call, sharing->access.has_key ? "a key is set" : "OFF");
}

static bool show_networks(struct call *call, const struct access *access)
{
    char *text = alloc_string(access->rule_count ? "" : "NONE");
    for (size_t i = 0; i < access->rule_count; i++) {
        char *longer = alloc_format("%s%s%s%s", text, i ? ", " : "", access->rules[i].name,
                                    access->rules[i].read_only ? " RO" : "");
        free(text);
        text = longer;
    }
    call_show(call, "%s", text);
    free(text);
    return true;
}

static bool allow(struct call *call)
{
    struct sharing *sharing = call->state;
    struct access access = sharing->access;
    const int mode = call->count > 1 ? choice_index(call->operands[call->count - 1], "RW RO READONLY") : -1;
    for (size_t i = 0; i < call->count - (mode >= 0); i++)
        if (choice_index(call->operands[i], "NONE") == 0)
            access.rule_count = 0;
        else if (!access_allow(&access, call->operands[i], mode > 0, call->error))
            return false;
    sharing->access = access;
    shrd_server_set_access(sharing->server, &access);
    return show_networks(call, &access);
}

/* Servers and clients have already acted on the old value. */
static bool refuse_change(struct call *call)
{
    return FAIL(call->error, "this cannot change while the node runs; put it in the configuration and restart");
}

static bool set_name(struct call *call)
{
    char *name = locator_clients(call->machine->services.locator)->name;
    if (call->count) {
        const char *wanted = call->operands[0];
        if (!call->origin->configuration)
            return refuse_change(call);
        size_t length = 0;
        while (wanted[length] > ' ' && wanted[length] <= '~' && wanted[length] != '#')
            length++;
        if (!length || wanted[length] || length >= SYSTEM_NAME_SIZE)
            return FAIL(call->error,
                        "\"%s\" cannot be a system's name; use up to %d ASCII characters, with no blank or #", wanted,
                        SYSTEM_NAME_SIZE - 1);
        memcpy(name, wanted, length + 1);
    }
    return call_show(call, "%s", name);
}

static bool set_fence_time(struct call *call)
{
    struct sharing *sharing = call->state;
    if (call->count) {
        if (!call->origin->configuration)
            return refuse_change(call);
        if (!call_decimal(call, 0, 1, SHRD_FENCE_SECONDS_MOST, &sharing->fence_seconds))
            return false;
        shrd_server_set_fence_time(sharing->server, (uint32_t)sharing->fence_seconds);
    }
    return call_show(call, "%ju", (uintmax_t)sharing->fence_seconds);
}

static bool set_cache(struct call *call)
{
    struct client_pool *clients = locator_clients(call->machine->services.locator);
    uint64_t mebibytes = clients->cache_limit >> 20;
    if (call->count && !call_decimal(call, 0, 0, CACHE_MOST_MEBIBYTES, &mebibytes))
        return false;
    clients->cache_limit = (size_t)mebibytes << 20;
    return call_show(call, "%ju", (uintmax_t)mebibytes);
}

static struct device *named_disk(struct call *call, size_t operand)
{
    const struct attachment *attachment = call_device(call, operand);
    if (attachment && is_shared(attachment->device))
        return attachment->device;
    if (attachment)
        error_set(call->error, "%s is not a shared disk; `shrd` alone lists them", call->operands[operand]);
    return NULL;
}

static bool show_volumes(struct call *call, struct sharing *sharing)
{
    const struct device *only = call->count ? named_disk(call, 0) : NULL;
    if (call->count && !only)
        return false;
    json_t *volumes = shrd_server_describe(sharing->server), *fenced = shrd_server_fenced(sharing->server);
    for (size_t i = 0; i < json_array_size(volumes); i++) {
        const json_t *volume = json_array_get(volumes, i);
        if (!only || number_of(volume) == only->number)
            report_volume(volume);
    }
    if (!json_array_size(volumes))
        log_message("HPX2051I", "this node has no disks");
    for (size_t i = 0; i < json_array_size(fenced); i++)
        log_message("HPX2052I", "%s is fenced", json_string_value(json_array_get(fenced, i)));
    json_decref(volumes);
    json_decref(fenced);
    return true;
}

static bool fence(struct call *call, struct sharing *sharing)
{
    char *system = text_to_utf8(call->operands[1]);
    log_message("HPX2053I", "%s is fenced until `shrd unfence`; it was using %zu of the volumes", system,
                shrd_server_fence(sharing->server, system, true));
    free(system);
    return true;
}

static bool unfence(struct call *call, struct sharing *sharing)
{
    char *system = text_to_utf8(call->operands[1]);
    log_message("HPX2054I", "%s %s", system,
                shrd_server_fence(sharing->server, system, false) ? "may connect again" : "was not fenced");
    free(system);
    return true;
}

static bool hold(struct call *call, struct sharing *sharing)
{
    uint64_t seconds;
    if (!call_decimal(call, 1, 1, HOLD_MOST_SECONDS, &seconds) ||
        !shrd_server_hold(sharing->server, (uint32_t)seconds, call->error))
        return false;
    log_message("HPX2055I", "every local volume is still until `shrd release`, or for %ju seconds", (uintmax_t)seconds);
    return true;
}

static bool release(struct call *call, struct sharing *sharing)
{
    if (!shrd_server_release(sharing->server))
        return FAIL(call->error, "the volumes were not on hold, or the hold had lapsed; start again with `shrd hold`");
    log_message("HPX2056I", "writes go on");
    return true;
}

static bool copy(struct call *call, struct sharing *sharing)
{
    struct device *disk = named_disk(call, 1);
    if (!disk || !backup_start(&sharing->backups, disk->number, arbiter_volume(disk_arbiter(disk)), call->operands[2],
                               call->error))
        return false;
    log_message("HPX2058I", "%04X: copying to %s, which appears when it is whole", disk->number, call->operands[2]);
    return true;
}

static bool control(struct call *call)
{
    static const struct action {
        bool (*run)(struct call *call, struct sharing *sharing);
        size_t operands;
    } actions[] = {{fence, 2}, {unfence, 2}, {hold, 2}, {release, 1}, {copy, 3}};
    const int index = call->count ? choice_index(call->operands[0], "FENCE UNFENCE HOLD RELEASE COPY") : -1;
    if (index < 0 && call->count && strncasecmp(call->operands[0], "trace", strlen("trace")) == 0) {
        log_message("HPX2057I", "there is no trace table for shared disks; `shrd` shows their state");
        return true;
    }
    if (index < 0)
        return call->count > 1 ? call_misused(call) : show_volumes(call, call->state);
    return call->count == actions[index].operands ? actions[index].run(call, call->state) : call_misused(call);
}

static const struct verb verbs[] = {
    {"shrdport", set_port, 0, 1, VERB_STATEMENT, "[[ADDRESS:]PORT|START|STOP]", "Serve this node's disks to others",
     "Takes an address", 0},
    {"shrdkey", set_key, 0, 1, VERB_STATEMENT, "[FILE|OFF]", "Admit clients that have this key, and encrypt", "Ours",
     0},
    {"shrdallow", allow, 0, OPERANDS_ANY, VERB_STATEMENT, "[NETWORK... [RO]|NONE]",
     "Admit clients without a key from these networks", "Ours", 0},
    {"shrdfence", set_fence_time, 0, 1, VERB_STATEMENT, "[SECONDS]", "How long a silent client keeps its reserve",
     "Ours", 0},
    {"shrdname", set_name, 0, 1, VERB_STATEMENT, "[NAME]", "This system's name at its disk servers", "Ours", 0},
    {"shrdcache", set_cache, 0, 1, VERB_STATEMENT, "[MEBIBYTES]", "The size of the cache of remote disks", "Ours", 0},
    {"shrd", control, 0, 3, 0, "[DEVNUM|FENCE NAME|UNFENCE NAME|HOLD SECONDS|RELEASE|COPY DEVNUM FILE]",
     "Show who has each disk, fence a system, or hold the disks still and copy them", "Hercules' only sets a trace", 0},
};

const struct verb_group server_verbs = {"Shared disks",         verbs,
                                        COUNT_OF(verbs),        .create = create,
                                        .start = start,         .attached = attached,
                                        .detaching = detaching, .describe = describe,
                                        .destroy = destroy};
