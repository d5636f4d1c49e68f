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

bool lifecycle_down(struct project *project, const json_t *nodes, bool abort)
{
    json_t *all = json_copy((json_t *)nodes);
    const bool whole = json_array_size(nodes) == json_array_size(json_object_get(project->plan, "nodes"));
    if (whole)
        json_array_extend(all, json_object_get(project->record, "retired"));
    bool good = lifecycle_stop(project, all, abort, NULL);
    if (good && whole && project->record) {
        json_object_set_new(project->record, "down", json_true());
        json_object_del(project->record, "retired");
        good = project_remember(project, project->record);
    }
    json_decref(all);
    return good;
}
