#include "cluster/manage/logs.h"

#include <stdlib.h>

#include "base/alloc.h"

/* A node that floods its log must not keep the reader from ever returning. */
enum { PAGES_MOST = 64 };

struct entry {
    double time;
    size_t order;
    json_t *line;
};

static int compare(const void *left, const void *right)
{
    const struct entry *a = left, *b = right;
    return a->time != b->time ? (a->time < b->time ? -1 : 1) : a->order < b->order ? -1 : 1;
}

static json_t *sorted(json_t *lines)
{
    const size_t count = json_array_size(lines);
    struct entry *entries = alloc_zeroed(count, sizeof *entries);
    EACH_JSON (line, lines)
        entries[line_index] = (struct entry){get_real(line, "time"), line_index, line};
    qsort(entries, count, sizeof *entries, compare);
    json_t *result = json_array();
    for (size_t i = 0; i < count; i++)
        json_array_append(result, entries[i].line);
    free(entries);
    json_decref(lines);
    return result;
}

/* Returns the nodes that have more. */
static json_t *read_page(struct logs *logs, json_t *nodes, json_t *lines)
{
    json_t *requests = json_array(), *unfinished = json_array();
    EACH_JSON (node, nodes)
        json_array_append_new(
            requests, node_request(node, "log",
                                   json_pack("{ss sI sO*}", "since", logs->since, "last", (json_int_t)logs->last,
                                             "cursor", json_object_get(logs->cursors, get_text(node, "name")))));
    json_t *replies = hosts_call(logs->hosts, requests);
    EACH_JSON (node, nodes) {
        const json_t *reply = json_array_get(replies, node_index);
        const char *name = get_text(node, "name");
        EACH_JSON (line, json_object_get(reply, "lines"))
            json_array_append_new(lines, json_pack("{ss sO sO}", "node", name, "time", json_array_get(line, 0), "text",
                                                   json_array_get(line, 1)));
        if (get_flag(reply, "ok"))
            json_object_set(logs->cursors, name, json_object_get(reply, "cursor"));
        else
            set_text(logs->errors, name, get_text(reply, "error"));
        if (get_flag(reply, "more"))
            json_array_append(unfinished, node);
        if (get_flag(reply, "running") || !get_flag(reply, "ok"))
            json_array_append_new(logs->running, json_string(name));
    }
    json_decref(replies);
    json_decref(nodes);
    return unfinished;
}

json_t *logs_read(struct logs *logs)
{
    json_decref(logs->running);
    json_decref(logs->errors);
    logs->running = json_array();
    logs->errors = json_object();
    json_t *lines = json_array(), *nodes = json_copy((json_t *)logs->nodes);
    for (int page = 0; page < PAGES_MOST && json_array_size(nodes); page++)
        nodes = read_page(logs, nodes, lines);
    json_decref(nodes);
    return sorted(lines);
}

void logs_close(struct logs *logs)
{
    json_decref(logs->cursors);
    json_decref(logs->running);
    json_decref(logs->errors);
}
