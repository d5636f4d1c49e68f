/* The node in this process, shown as a plex of one. */
#include <stdlib.h>
#include <unistd.h>

#include "cluster/manage/status.h"
#include "cluster/timing.h"
#include "cluster/web/console.h"

#define NAME "node"

static json_t *ask(const struct own_node *node, json_t *request)
{
    json_t *reply = node->answer(node->context, request);
    json_decref(request);
    return reply;
}

static json_t *read_status(const struct own_node *node)
{
    return ask(node, json_pack("{ss}", "op", "status"));
}

static json_t *describe_node(const json_t *status)
{
    struct net_endpoint console = {0};
    struct error unused;
    net_parse_endpoint(get_text(status, "cnslport"), 0, &console, &unused);
    char *folder = getcwd(NULL, 0);
    json_t *node = json_pack("{ss ss sb s{ss} s{so ss} ss si}", "name", NAME, "engine", "hercplex", "guest", true,
                             "host", "name", "local", "place", "root", new_text(folder ? folder : "/"), "dir", ".",
                             "console_address", console.host, "console_port", console.port);
    free(folder);
    return node;
}

static json_t *make_plan(void *context)
{
    json_t *status = read_status(context), *volumes = json_array(), *links = json_array();
    EACH_JSON (device, json_object_get(status, "devices")) {
        const char *number = get_text(device, "number");
        if (status_served_volume(status, number))
            json_array_append_new(volumes, json_pack("{ss ss ss ss}", "name", number, "type", get_text(device, "type"),
                                                     "server", NAME, "device", number));
        else if (status_link_end(status, number))
            json_array_append_new(links, json_pack("{ss s[{ss ss}]}", "type", get_text(device, "type"), "ends", "node",
                                                   NAME, "device", number));
    }
    json_t *plan =
        json_pack("{ss s[o] so so}", "name", NAME, "nodes", describe_node(status), "volumes", volumes, "links", links);
    json_decref(status);
    return plan;
}

static json_t *gather_status(void *context, struct hosts *hosts, const json_t *plan)
{
    (void)hosts;
    json_t *earlier = read_status(context);
    sleep_seconds(STATUS_INTERVAL);
    json_t *states = json_pack("[{sb sb sb ss si so so}]", "ok", true, "running", true, "answers", true, "state",
                               "ready", "pid", getpid(), "earlier", earlier, "machine", read_status(context));
    json_t *status = status_compose(plan, states);
    json_object_set_new(status, "hosts", json_array());
    json_decref(states);
    return status;
}

static json_t *control(void *context, struct hosts *hosts, const json_t *node, json_t *request)
{
    (void)hosts, (void)node;
    return ask(context, request);
}

static json_t *read_logs(void *context, struct hosts *hosts, const json_t *nodes, json_t *cursors, int64_t last)
{
    (void)hosts, (void)nodes;
    const bool resumes = json_object_get(cursors, NAME) != NULL;
    json_t *reply = ask(context, json_pack("{ss sI}", "op", "log", resumes ? "from" : "last",
                                           (json_int_t)(resumes ? get_integer(cursors, NAME) : last)));
    json_t *lines = json_array();
    EACH_JSON (line, json_object_get(reply, "lines"))
        json_array_append_new(lines, json_pack("{ss sf ss}", "node", NAME, "time", get_real(line, "time"), "text",
                                               get_text(line, "text")));
    json_object_set(cursors, NAME, json_object_get(reply, "next"));
    json_decref(reply);
    return lines;
}

struct web_source web_source_of_node(struct own_node *node)
{
    return (struct web_source){node, make_plan, gather_status, control, read_logs};
}
