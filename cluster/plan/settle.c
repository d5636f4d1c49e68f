/* Ports and CPU serials. Each comes from a hash of its purpose, so that adding a node moves no other's. */
#include <stdlib.h>
#include <string.h>
#include <zlib.h>

#include "base/alloc.h"
#include "base/parse.h"
#include "cluster/plan/derive.h"

/* Below the ports that Linux gives to outgoing connections. Each choice is an even port and the one after it, because
 * the CTCE of Hercules 3.13 takes both. */
enum { PORT_FIRST = 10000, PORT_PAIRS = 11000 };

struct chooser {
    struct plex *plex;
    const json_t *remembered;
    json_t *chosen;
    bool taken[UINT16_MAX + 1];  /* not for a new purpose */
    bool barred[UINT16_MAX + 1]; /* nor for the one that had it before */
};

static uint32_t hash(const char *scope, const char *purpose)
{
    return (uint32_t)crc32_z(crc32_z(0, (const uint8_t *)scope, strlen(scope)), (const uint8_t *)purpose,
                             strlen(purpose));
}

static uint16_t choose_port(struct chooser *chooser, const char *purpose)
{
    const int64_t before = get_integer(chooser->remembered, purpose);
    uint16_t port = before > 0 && before < UINT16_MAX && !chooser->barred[before] ? (uint16_t)before : 0;
    const uint32_t start = hash(chooser->plex->scope, purpose) % PORT_PAIRS;
    for (uint32_t i = 0; !port && i < PORT_PAIRS; i++) {
        const uint16_t candidate = (uint16_t)(PORT_FIRST + (start + i) % PORT_PAIRS * 2);
        if (!chooser->taken[candidate] && !chooser->taken[candidate + 1])
            port = candidate;
    }
    if (!port)
        problem_add(&chooser->plex->problems, (struct origin){chooser->plex->file, 0},
                    "no port is left between %d and %d; declare fewer links", PORT_FIRST, PORT_FIRST + 2 * PORT_PAIRS);
    chooser->taken[port] = true;
    json_object_set_new(chooser->chosen, purpose, json_integer(port));
    return port;
}

static void avoid_stated(struct chooser *chooser, uint16_t port)
{
    chooser->barred[port] = chooser->taken[port] = true;
}

static uint16_t adopt(struct chooser *chooser, const struct config_setting *setting, const char **interface)
{
    const struct net_endpoint endpoint = config_endpoint(setting);
    if (*endpoint.host)
        *interface = arena_format(chooser->plex->arena, "%s", endpoint.host);
    avoid_stated(chooser, endpoint.port);
    return endpoint.port;
}

static void avoid_used(struct chooser *chooser, const json_t *surveys, bool is_up)
{
    EACH (node, chooser->plex->nodes) {
        node->disk_port = adopt(chooser, &node->config.disk_port, &node->disk_interface);
        node->console_port = adopt(chooser, &node->config.console_port, &node->console_interface);
        avoid_stated(chooser, config_endpoint(&node->config.http_port).port);
        EACH (link, node->config.links)
            avoid_stated(chooser, link->port);
    }
    EACH_KEY (host, surveys) {
        EACH_JSON (port, json_object_get(json_object_get(surveys, host), "bound"))
            chooser->taken[(uint16_t)json_integer_value(port)] = true;
        EACH_JSON (port, json_object_get(json_object_get(surveys, host), "ports"))
            chooser->barred[(uint16_t)json_integer_value(port)] |= !is_up;
    }
    EACH_KEY (purpose, chooser->remembered)
        chooser->taken[(uint16_t)get_integer(chooser->remembered, purpose)] = true;
}

static bool serial_is_taken(const struct plex *plex, uint32_t serial, uint32_t mask)
{
    EACH (node, plex->nodes)
        if (node->cpu_serial && (node->cpu_serial & mask) == (serial & mask))
            return true;
    return false;
}

/* A stated serial stands unless an earlier node has it. Ours differ in the four digits that STIDP always keeps. */
static void settle_serials(struct plex *plex)
{
    EACH (node, plex->nodes) {
        uint64_t stated;
        if (node->config.cpu_serial.value && parse_hex(node->config.cpu_serial.value, 0xFFFFFF, &stated) &&
            !serial_is_taken(plex, (uint32_t)stated, UINT32_MAX))
            node->cpu_serial = (uint32_t)stated;
    }
    EACH (node, plex->nodes)
        for (uint16_t serial = (uint16_t)hash(plex->name, node->name); !node->cpu_serial; serial++)
            if (!serial_is_taken(plex, serial, UINT16_MAX))
                node->cpu_serial = serial;
}

json_t *plex_settle(struct plex *plex, const json_t *remembered, const json_t *surveys, bool is_up)
{
    struct chooser *chooser = NEW(struct chooser);
    json_t *chosen = json_object();
    chooser->plex = plex;
    chooser->remembered = remembered;
    chooser->chosen = chosen;
    avoid_used(chooser, surveys, is_up);
    EACH (node, plex->nodes) {
        if (node->serves && !node->disk_port)
            node->disk_port = choose_port(chooser, arena_format(plex->arena, "%s:disks", node->name));
        if (!node->console_port)
            node->console_port = choose_port(chooser, arena_format(plex->arena, "%s:console", node->name));
    }
    EACH (link, plex->links)
        for (struct plex_attachment *end = link->ends; end < link->ends + 2; end++)
            end->port = choose_port(chooser, arena_format(plex->arena, "%s:%04X", end->node->name, end->device));
    settle_serials(plex);
    free(chooser);
    return chosen;
}
