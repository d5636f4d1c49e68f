/* fence and link: cutting a node off from its disks or its peers, and letting it back. */
#include <string.h>

#include "base/parse.h"
#include "cluster/commands/commands.h"

static bool serves_to(const struct project *project, const json_t *server, const json_t *node)
{
    EACH_JSON (volume, json_object_get(project->plan, "volumes"))
        if (has_text(volume, "server", get_text(server, "name")) &&
            find_object(json_object_get(volume, "clients"), "node", get_text(node, "name")))
            return true;
    return false;
}

static bool is_ours(const json_t *node, const char *action)
{
    return has_text(node, "engine", "hercplex") ||
           complain("%s is stock Hercules, which cannot %s; use engine: hercplex, or `hercplex down NODE`",
                    get_text(node, "name"), action);
}

bool command_fence(struct project *project, const struct invocation *invocation)
{
    const json_t *node = project_recall(project) ? project_node(project, invocation->operands[0]) : NULL;
    if (!node || !is_ours(node, "give its name to a server"))
        return false;
    const char *name = get_text(node, "name");
    bool good = true;
    json_t *servers = json_array();
    EACH_JSON (server, json_object_get(project->plan, "nodes")) {
        if (!serves_to(project, server, node))
            continue;
        if (is_ours(server, "fence"))
            json_array_append(servers, server);
        else
            good = false;
    }
    if (good && !json_array_size(servers))
        good = complain("%s uses no other node's volumes, so there is nothing to fence it from", name);
    const char *command =
        arena_format(project->arena, "shrd %s %s", invocation->undo ? "unfence" : "fence", get_text(node, "system"));
    json_t *replies = hosts_call_each(project->hosts, servers, "control", command_fields(command, false));
    EACH_JSON (server, servers) {
        if (reply_is_good(server, json_array_get(replies, server_index)))
            printf(invocation->undo ? "%s serves %s again\n" : "%s has fenced %s\n", get_text(server, "name"), name);
        else
            good = false;
    }
    json_decref(replies);
    json_decref(servers);
    return good;
}

/* NODE or NODE:DEVICE; null matches any. */
static bool end_matches(const json_t *end, const char *word)
{
    if (!word)
        return true;
    const char *colon = strchrnul(word, ':'), *node = get_text(end, "node");
    uint64_t wanted, device;
    return strlen(node) == (size_t)(colon - word) && strncmp(node, word, strlen(node)) == 0 &&
           (!*colon || (parse_hex(colon + 1, UINT16_MAX, &wanted) &&
                        parse_hex(get_text(end, "device"), UINT16_MAX, &device) && wanted == device));
}

/* One end is enough to cut a link, but each must be healed. */
static bool switch_link(struct project *project, json_t *ends, bool cut)
{
    json_t *requests = json_array(), *nodes = json_array();
    EACH_JSON (end, ends) {
        const json_t *node = plan_node(project->plan, get_text(end, "node"));
        const char *command = arena_format(project->arena, "ctc %s %s", cut ? "cut" : "heal", get_text(end, "device"));
        if (!has_text(node, "engine", "hercplex"))
            continue;
        json_array_append(nodes, (json_t *)node);
        json_array_append_new(requests, node_request(node, "control", command_fields(command, false)));
    }
    json_t *replies = hosts_call(project->hosts, requests);
    size_t done = 0;
    EACH_JSON (node, nodes)
        done += reply_is_good(node, json_array_get(replies, node_index));
    const json_t *a = json_array_get(ends, 0), *b = json_array_get(ends, 1);
    const bool good =
        done ? cut || done == json_array_size(nodes)
             : !json_array_size(nodes) && is_ours(plan_node(project->plan, get_text(a, "node")), "cut a link");
    if (good)
        printf("%s %s:%s to %s:%s\n", cut ? "cut" : "healed", get_text(a, "node"), get_text(a, "device"),
               get_text(b, "node"), get_text(b, "device"));
    json_decref(replies);
    json_decref(nodes);
    return good;
}

bool command_link(struct project *project, const struct invocation *invocation)
{
    const char *action = invocation->operands[0], *first = invocation->operands[1],
               *second = first ? invocation->operands[2] : NULL;
    const bool cut = strcmp(action, "cut") == 0;
    if (!cut && strcmp(action, "heal") != 0)
        return complain("a link cannot be told to \"%s\"; use cut or heal", action);
    if (cut && !first)
        return complain("name what to cut, as NODE or NODE:DEVICE");
    if (!project_recall(project))
        return false;
    bool good = true, found = false;
    EACH_JSON (link, json_object_get(project->plan, "links")) {
        json_t *ends = json_object_get(link, "ends");
        const json_t *a = json_array_get(ends, 0), *b = json_array_get(ends, 1);
        if ((end_matches(a, first) && end_matches(b, second)) || (end_matches(b, first) && end_matches(a, second))) {
            found = true;
            good &= switch_link(project, ends, cut);
        }
    }
    return found ? good : complain("the plex has no such link; `hercplex status` lists them");
}
