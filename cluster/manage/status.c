#include "cluster/manage/status.h"

#include <string.h>

#include "base/bytes.h"
#include "cluster/timing.h"

enum { STATUS_VERSION = 1 };

/* A missing field becomes null, so that scripts always find the same ones. */
static void copy_field(json_t *to, const char *key, const json_t *from, const char *name)
{
    json_t *value = json_object_get(from, name);
    json_object_set(to, key, value ? value : json_null());
}

static json_t *rate_of(const json_t *state, const char *counter)
{
    const json_t *now = json_object_get(state, "machine"), *before = json_object_get(state, "earlier");
    const double seconds = get_real(now, "time") - get_real(before, "time");
    if (!get_flag(now, "ok") || !before || seconds <= 0)
        return json_null();
    return json_integer(llround(fmax(get_real(now, counter) - get_real(before, counter), 0) / seconds));
}

static json_t *compose_node(const json_t *node, const json_t *state)
{
    const json_t *machine = json_object_get(state, "machine");
    const bool silent = machine && !get_flag(machine, "ok"), running = get_flag(state, "running");
    const json_t *trouble = !get_flag(state, "ok") ? state : silent ? machine : NULL;
    json_t *result =
        json_pack("{ss ss ss ss ss}", "name", get_text(node, "name"), "host",
                  get_text(json_object_get(node, "host"), "name"), "engine", get_text(node, "engine"), "state",
                  trouble == state ? "unreachable"
                  : silent         ? "unresponsive"
                                   : get_text(state, "state"),
                  "detail", trouble ? get_text(trouble, "error") : get_text(state, "detail"));
    copy_field(result, "awaits", running ? state : NULL, "awaits");
    copy_field(result, "pid", get_integer(state, "pid") ? state : NULL, "pid");
    json_object_set_new(result, "restarts", json_integer(get_integer(state, "restarts")));
    copy_field(result, "uptime", machine, "uptime");
    copy_field(result, "cpu", machine, "state");
    copy_field(result, "architecture", machine, "architecture");
    copy_field(result, "instructions", machine, "instructions");
    copy_field(result, "ios", machine, "ios");
    json_object_set_new(result, "instruction_rate", rate_of(state, "instructions"));
    json_object_set_new(result, "io_rate", rate_of(state, "ios"));
    copy_field(result, "guest", node, "guest");
    copy_field(result, "cpu_serial", node, "cpu_serial");
    copy_field(result, "console_port", node, "console_port");
    return result;
}

static const json_t *state_of(const json_t *plan, const json_t *states, const char *name)
{
    EACH_JSON (node, json_object_get(plan, "nodes"))
        if (has_text(node, "name", name))
            return json_array_get(states, node_index);
    return NULL;
}

/* A server knows its clients by their system names, and its own guest as "device NUMBER". */
static json_t *node_for_system(const json_t *plan, const char *server, const json_t *system)
{
    if (!json_is_string(system))
        return json_null();
    if (strncmp(text_of(system), "device ", strlen("device ")) == 0)
        return json_string(server);
    const json_t *node = find_object(json_object_get(plan, "nodes"), "system", text_of(system));
    return json_string(node ? get_text(node, "name") : text_of(system));
}

json_t *status_served_volume(const json_t *machine, const char *device)
{
    return find_object(json_object_get(machine, "volumes"), "device", device);
}

json_t *status_link_end(const json_t *machine, const char *device)
{
    return find_object(json_object_get(machine, "links"), "device", device);
}

static const char *served_state(const json_t *state, const json_t *served)
{
    return served || (get_flag(state, "answers") && has_text(state, "engine", "hercules")) ? "serving"
           : get_flag(state, "ok") && !get_flag(state, "answers")                          ? "down"
                                                                                           : "unknown";
}

static json_t *compose_volume(const json_t *plan, const json_t *states, const json_t *volume)
{
    const char *server = get_text(volume, "server"), *device = get_text(volume, "device");
    const json_t *state = state_of(plan, states, server);
    const json_t *served = status_served_volume(json_object_get(state, "machine"), device);
    const json_t *before = status_served_volume(json_object_get(state, "earlier"), device);
    json_t *waiters = json_array(), *users = json_array();
    EACH_JSON (waiter, json_object_get(served, "waiters"))
        json_array_append_new(waiters, node_for_system(plan, server, waiter));
    EACH_JSON (client, json_object_get(volume, "clients"))
        json_array_append(users, json_object_get(client, "node"));
    json_t *result = json_pack(
        "{ss ss ss ss ss so so sb so sb}", "name", get_text(volume, "name"), "type", get_text(volume, "type"), "server",
        server, "device", device, "state", served_state(state, served), "nodes", users, "holder",
        node_for_system(plan, server, json_object_get(served, "holder")), "reserved", get_flag(served, "reserved"),
        "waiters", waiters, "idle", before && get_integer(before, "turns") == get_integer(served, "turns"));
    copy_field(result, "reads", served, "reads");
    copy_field(result, "writes", served, "writes");
    copy_field(result, "read_rate", served, "reads_per_second");
    copy_field(result, "write_rate", served, "writes_per_second");
    json_t *fenced = json_array();
    EACH_JSON (system, json_object_get(json_object_get(state, "machine"), "fenced"))
        json_array_append_new(fenced, node_for_system(plan, server, system));
    json_object_set_new(result, "fenced", fenced);
    return result;
}

static json_t *compose_end(const json_t *plan, const json_t *states, const json_t *end)
{
    const json_t *state = state_of(plan, states, get_text(end, "node"));
    const json_t *device = status_link_end(json_object_get(state, "machine"), get_text(end, "device"));
    const bool stopped = get_flag(state, "ok") && !get_flag(state, "answers");
    json_t *result = json_pack("{ss ss ss}", "node", get_text(end, "node"), "device", get_text(end, "device"), "state",
                               *get_text(device, "state") ? get_text(device, "state")
                               : stopped                  ? "down"
                                                          : "unknown");
    copy_field(result, "sent", device, "sent");
    copy_field(result, "received", device, "received");
    copy_field(result, "error", device, "error");
    return result;
}

/* The worse end decides, but one that can be seen speaks for one that cannot. */
static json_t *compose_link(const json_t *plan, const json_t *states, const json_t *link)
{
    static const char *const precedence[] = {"cut", "down", "up", "unknown"};
    json_t *ends = json_array();
    EACH_JSON (end, json_object_get(link, "ends"))
        json_array_append_new(ends, compose_end(plan, states, end));
    size_t first = 0;
    while (first + 1 < COUNT_OF(precedence) && !find_object(ends, "state", precedence[first]))
        first++;
    const json_t *near = json_array_get(ends, 0);
    return json_pack("{so ss ss so}", "name", json_sprintf("%s:%s", get_text(near, "node"), get_text(near, "device")),
                     "type", get_text(link, "type"), "state", precedence[first], "ends", ends);
}

json_t *status_compose(const json_t *plan, const json_t *states)
{
    json_t *nodes = json_array(), *volumes = json_array(), *links = json_array();
    bool healthy = true;
    EACH_JSON (node, json_object_get(plan, "nodes")) {
        json_t *composed = compose_node(node, json_array_get(states, node_index));
        healthy &= has_text(composed, "state", "ready");
        json_array_append_new(nodes, composed);
    }
    EACH_JSON (volume, json_object_get(plan, "volumes"))
        json_array_append_new(volumes, compose_volume(plan, states, volume));
    EACH_JSON (link, json_object_get(plan, "links"))
        json_array_append_new(links, compose_link(plan, states, link));
    json_t *deadlocks = status_find_deadlocks(volumes);
    healthy &=
        !json_array_size(deadlocks) && !find_object(links, "state", "down") && !find_object(links, "state", "cut");
    return json_pack("{si ss sf sb so so so so}", "version", STATUS_VERSION, "name", get_text(plan, "name"), "time",
                     seconds_since_1970(), "healthy", healthy, "nodes", nodes, "volumes", volumes, "links", links,
                     "deadlocks", deadlocks);
}

/* The offset is good to half the round trip. The connection is open by now, so logging in is no part of that. */
static json_t *measure_host(struct hosts *hosts, const json_t *node)
{
    const double sent = seconds_since_1970();
    json_t *reply = hosts_call_one(hosts, node_request(node, "clock", NULL));
    const double round_trip = seconds_since_1970() - sent;
    const json_t *host = json_object_get(node, "host");
    const bool good = get_flag(reply, "ok"), here = !*get_text(host, "ssh");
    json_t *result = json_pack(
        "{ss sb ss so so}", "name", get_text(host, "name"), "reachable", good, "error", get_text(reply, "error"),
        "clock_offset", good ? json_real(here ? 0 : get_real(reply, "time") - sent - round_trip / 2) : json_null(),
        "round_trip", good ? json_real(here ? 0 : round_trip) : json_null());
    json_decref(reply);
    return result;
}

json_t *status_gather(struct hosts *hosts, const json_t *plan)
{
    json_t *nodes = json_object_get(plan, "nodes"), *measured = json_array();
    json_t *states =
        hosts_call_each(hosts, nodes, "state", json_pack("{sb sf}", "machine", true, "interval", STATUS_INTERVAL));
    json_t *status = status_compose(plan, states);
    json_decref(states);
    EACH_JSON (node, nodes)
        if (!find_object(measured, "name", get_text(json_object_get(node, "host"), "name")))
            json_array_append_new(measured, measure_host(hosts, node));
    json_object_set_new(status, "hosts", measured);
    return status;
}
