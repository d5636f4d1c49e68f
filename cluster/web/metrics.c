#include <stdio.h>

#include "cluster/web/console.h"

enum measure { AS_NUMBER, AS_FLAG, AS_LENGTH, IS_TEXT };

static const struct metric {
    const char *list, *label; /* the objects of the status that it is for, and what their names are called */
    const char *name, *type, *help;
    const char *field;
    enum measure measure;
    const char *text;
} metrics[] = {
    {"nodes", "node", "node_ready", "gauge", "Whether the node is ready.", "state", IS_TEXT, "ready"},
    {"nodes", "node", "node_restarts_total", "counter", "Restarts by policy.", "restarts", AS_NUMBER, NULL},
    {"nodes", "node", "node_uptime_seconds", "gauge", "Time since the node started.", "uptime", AS_NUMBER, NULL},
    {"nodes", "node", "node_instructions_total", "counter", "Instructions run.", "instructions", AS_NUMBER, NULL},
    {"nodes", "node", "node_ios_total", "counter", "Channel programs started.", "ios", AS_NUMBER, NULL},
    {"volumes", "volume", "volume_serving", "gauge", "Whether its server has it.", "state", IS_TEXT, "serving"},
    {"volumes", "volume", "volume_reserved", "gauge", "Whether a system has reserved it.", "reserved", AS_FLAG, NULL},
    {"volumes", "volume", "volume_waiters", "gauge", "Systems that wait for it.", "waiters", AS_LENGTH, NULL},
    {"volumes", "volume", "volume_reads_total", "counter", "Reads at its server.", "reads", AS_NUMBER, NULL},
    {"volumes", "volume", "volume_writes_total", "counter", "Writes at its server.", "writes", AS_NUMBER, NULL},
    {"links", "link", "link_up", "gauge", "Whether the link is connected.", "state", IS_TEXT, "up"},
    {"hosts", "host", "host_reachable", "gauge", "Whether ssh reaches the host.", "reachable", AS_FLAG, NULL},
    {"hosts", "host", "host_clock_offset_seconds", "gauge", "How far its clock is ahead of ours.", "clock_offset",
     AS_NUMBER, NULL},
};

static void put_label(FILE *out, const char *text)
{
    for (; *text; text++)
        fprintf(out, *text == '"' || *text == '\\' ? "\\%c" : "%c", *text);
}

static void put_sample(FILE *out, const struct metric *metric, const json_t *object)
{
    const json_t *field = json_object_get(object, metric->field);
    if (metric->measure == AS_NUMBER && !json_is_number(field))
        return;
    fprintf(out, "hercplex_%s{%s=\"", metric->name, metric->label);
    put_label(out, get_text(object, "name"));
    fprintf(out, "\"} %.17g\n",
            metric->measure == AS_NUMBER   ? json_number_value(field)
            : metric->measure == AS_FLAG   ? json_is_true(field)
            : metric->measure == AS_LENGTH ? (double)json_array_size(field)
                                           : has_text(object, metric->field, metric->text));
}

char *web_metrics(const json_t *status)
{
    char *text;
    size_t length;
    FILE *out = open_memstream(&text, &length);
    for (const struct metric *metric = metrics; metric < metrics + COUNT_OF(metrics); metric++) {
        fprintf(out, "# HELP hercplex_%1$s %2$s\n# TYPE hercplex_%1$s %3$s\n", metric->name, metric->help,
                metric->type);
        EACH_JSON (object, json_object_get(status, metric->list))
            put_sample(out, metric, object);
    }
    fprintf(out,
            "# HELP hercplex_deadlocks Circles of systems that wait for one another's reserves.\n"
            "# TYPE hercplex_deadlocks gauge\nhercplex_deadlocks %zu\n",
            json_array_size(json_object_get(status, "deadlocks")));
    fclose(out);
    return text;
}
