#include <stdarg.h>

#include "cluster/manage/lifecycle.h"
#include "cluster/quote.h"

void lifecycle_say(const struct project *project, const json_t *node, const char *format, ...)
{
    struct error line;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line.text, sizeof line.text, format, arguments);
    va_end(arguments);
    printf("%-*s  ", name_width(json_object_get(project->plan, "nodes")), get_text(node, "name"));
    print_visibly(stdout, line.text);
    putchar('\n');
    fflush(stdout);
}

struct stopping {
    struct project *project;
    const json_t *nodes;
    json_t *stopped;
    bool good;
};

/* Asks the servers, or the other nodes, of one rank; or with rank 0 of all. */
static void stop_some(struct stopping *stopping, bool servers, int64_t rank, const char *how)
{
    json_t *chosen = json_array();
    EACH_JSON (node, (json_t *)stopping->nodes)
        if (get_flag(node, "serves") == servers && (!rank || get_integer(node, "rank") == rank))
            json_array_append(chosen, node);
    json_t *replies = hosts_call_each(stopping->project->hosts, chosen, "stop", json_pack("{ss}", "how", how));
    EACH_JSON (node, chosen) {
        const json_t *reply = json_array_get(replies, node_index);
        if (servers && rank) /* only its guest */
            continue;
        if (!reply_is_good(node, reply)) {
            stopping->good = false;
            continue;
        }
        if (stopping->stopped)
            json_array_append(stopping->stopped, node);
        if (get_flag(reply, "was_running"))
            lifecycle_say(stopping->project, node, "stopped%s%s", *get_text(reply, "detail") ? ": " : "",
                          get_text(reply, "detail"));
    }
    json_decref(replies);
    json_decref(chosen);
}

bool lifecycle_stop(struct project *project, const json_t *nodes, bool abort, json_t *stopped)
{
    struct stopping stopping = {project, nodes, stopped, true};
    const char *how = abort ? "abort" : "node";
    int64_t highest = 0;
    EACH_JSON (node, (json_t *)nodes)
        highest = get_integer(node, "rank") > highest ? get_integer(node, "rank") : highest;
    for (int64_t rank = highest; rank > 0; rank--) {
        stop_some(&stopping, false, rank, how);
        /* Servers may use one another's volumes, so none ends until all their guests are down. */
        if (!abort)
            stop_some(&stopping, true, rank, "guest");
    }
    stop_some(&stopping, true, 0, how);
    return stopping.good;
}

void lifecycle_forget(json_t *retired, json_t *stopped)
{
    EACH_JSON (node, stopped)
        for (size_t i = json_array_size(retired); i-- > 0;)
            if (json_array_get(retired, i) == node)
                json_array_remove(retired, i);
    EACH_JSON (node, retired)
        complain(
            "warning: an earlier %s may still run on host %s; if that host is gone for good, `down --force` forgets it",
            get_text(node, "name"), get_text(json_object_get(node, "host"), "name"));
}

bool lifecycle_down(struct project *project, const json_t *nodes, bool abort)
{
    const bool whole = json_array_size(nodes) == json_array_size(json_object_get(project->plan, "nodes"));
    json_t *retired = whole ? json_object_get(project->record, "retired") : NULL, *stopped = json_array();
    lifecycle_stop(project, retired, abort, stopped);
    if (abort)
        json_array_clear(retired);
    lifecycle_forget(retired, stopped);
    json_decref(stopped);
    if (!lifecycle_stop(project, nodes, abort, NULL))
        return false;
    if (!whole || !project->record)
        return true;
    json_object_set_new(project->record, "down", json_true());
    return project_remember(project, project->record);
}
