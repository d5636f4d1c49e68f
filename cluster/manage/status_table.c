/* The status of a plex, for people. */
#include "cluster/manage/status.h"
#include "cluster/quote.h"
#include "cluster/table.h"

static const char *number(struct arena *arena, const json_t *object, const char *key, double unit, int decimals)
{
    const json_t *value = json_object_get(object, key);
    return json_is_number(value) ? arena_format(arena, "%.*f", decimals, json_number_value(value) / unit) : "";
}

static const char *duration(struct arena *arena, const json_t *seconds)
{
    const long long whole = (long long)json_number_value(seconds);
    if (!json_is_number(seconds))
        return "";
    if (whole < 3600)
        return arena_format(arena, "%lldm%02llds", whole / 60, whole % 60);
    if (whole < 86400)
        return arena_format(arena, "%lldh%02lldm", whole / 3600, whole / 60 % 60);
    return arena_format(arena, "%lldd%02lldh", whole / 86400, whole / 3600 % 24);
}

static void print_nodes(FILE *out, struct arena *arena, const json_t *status)
{
    json_t *table = table_create("NODE HOST STATE CPU MIPS IO/S UPTIME RESTARTS 3270 NOTE");
    EACH_JSON (node, json_object_get(status, "nodes")) {
        const char *note = has_text(node, "state", "unreachable") ? "" : get_text(node, "detail");
        if (*get_text(node, "awaits"))
            note = arena_format(arena, "waiting for \"%s\"", get_text(node, "awaits"));
        else if (!*note && has_text(node, "engine", "hercules"))
            note = "stock Hercules";
        table_add(table, (const char *const[]){
                             get_text(node, "name"), get_text(node, "host"), get_text(node, "state"),
                             get_text(node, "cpu"), number(arena, node, "instruction_rate", 1e6, 1),
                             number(arena, node, "io_rate", 1, 0), duration(arena, json_object_get(node, "uptime")),
                             number(arena, node, "restarts", 1, 0), number(arena, node, "console_port", 1, 0), note});
    }
    table_print(table, out, "");
}

static void print_volumes(FILE *out, struct arena *arena, const json_t *status)
{
    json_t *table = table_create("VOLUME SERVER DEVICE STATE READS/S WRITES/S HOLDER WAITERS NOTE");
    EACH_JSON (volume, json_object_get(status, "volumes")) {
        const char *fenced = join_list(arena, json_object_get(volume, "fenced"), ",");
        table_add(table, (const char *const[]){get_text(volume, "name"), get_text(volume, "server"),
                                               get_text(volume, "device"), get_text(volume, "state"),
                                               number(arena, volume, "read_rate", 1, 0),
                                               number(arena, volume, "write_rate", 1, 0),
                                               arena_format(arena, "%s%s", get_text(volume, "holder"),
                                                            get_flag(volume, "reserved") ? " (reserved)" : ""),
                                               join_list(arena, json_object_get(volume, "waiters"), ","),
                                               *fenced ? arena_format(arena, "fenced: %s", fenced) : ""});
    }
    table_print(table, out, "\n");
}

static void print_links(FILE *out, struct arena *arena, const json_t *status)
{
    json_t *table = table_create("LINK TO TYPE STATE SENT RECEIVED NOTE");
    EACH_JSON (link, json_object_get(status, "links")) {
        const json_t *a = json_array_get(json_object_get(link, "ends"), 0),
                     *b = json_array_get(json_object_get(link, "ends"), 1);
        const char *error = *get_text(a, "error") ? get_text(a, "error") : get_text(b, "error");
        table_add(table, (const char *const[]){arena_format(arena, "%s:%s", get_text(a, "node"), get_text(a, "device")),
                                               arena_format(arena, "%s:%s", get_text(b, "node"), get_text(b, "device")),
                                               get_text(link, "type"), get_text(link, "state"),
                                               number(arena, a, "sent", 1, 0), number(arena, a, "received", 1, 0),
                                               has_text(link, "state", "down") ? error : ""});
    }
    table_print(table, out, "\n");
}

static void print_hosts(FILE *out, struct arena *arena, const json_t *status)
{
    json_t *table = table_create("HOST STATE CLOCK-OFFSET-MS ROUND-TRIP-MS NOTE"),
           *hosts = json_object_get(status, "hosts");
    EACH_JSON (host, hosts)
        if (json_array_size(hosts) > 1 || !has_text(host, "name", "local"))
            table_add(table, (const char *const[]){
                                 get_text(host, "name"), get_flag(host, "reachable") ? "reachable" : "unreachable",
                                 number(arena, host, "clock_offset", 1e-3, 1),
                                 number(arena, host, "round_trip", 1e-3, 1), get_text(host, "error")});
    table_print(table, out, "\n");
}

static void print_deadlock(FILE *out, struct arena *arena, json_t *circle)
{
    fputs("\nDEADLOCK: ", out);
    EACH_JSON (wait, circle)
        print_visibly(out,
                      arena_format(arena, "%s%s waits for %s, which %s has reserved", wait_index ? "; " : "",
                                   get_text(wait, "node"), get_text(wait, "waits_for"), get_text(wait, "held_by")));
    fputs(".\nRestart or fence one of them to break it.\n", out);
}

void status_print(FILE *out, const json_t *status)
{
    struct arena *arena = arena_create();
    print_nodes(out, arena, status);
    print_volumes(out, arena, status);
    print_links(out, arena, status);
    print_hosts(out, arena, status);
    EACH_JSON (circle, json_object_get(status, "deadlocks"))
        print_deadlock(out, arena, circle);
    arena_destroy(arena);
}
