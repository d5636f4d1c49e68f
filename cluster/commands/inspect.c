/* check, plan and status. */
#include "cluster/commands/commands.h"
#include "cluster/manage/preflight.h"
#include "cluster/manage/status.h"
#include "cluster/table.h"

void print_json(const json_t *value)
{
    json_dumpf(value, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(16));
    putchar('\n');
}

static const char *counted(struct project *project, const char *list, const char *noun)
{
    const size_t count = json_array_size(json_object_get(project->plan, list));
    return arena_format(project->arena, "%zu %s%s", count, noun, count == 1 ? "" : "s");
}

bool command_check(struct project *project, const struct invocation *invocation)
{
    if (!preflight(project, invocation->offline))
        return false;
    printf("%s is good: %s, %s, %s\n", project->file, counted(project, "nodes", "node"),
           counted(project, "volumes", "volume"), counted(project, "links", "link"));
    return true;
}

static const char *end_name(struct project *project, const json_t *end)
{
    return arena_format(project->arena, "%s:%s", get_text(end, "node"), get_text(end, "device"));
}

static void print_topology(struct project *project)
{
    struct arena *arena = project->arena;
    json_t *table = table_create("NODE HOST ENGINE CPU-SERIAL STARTS-AFTER IPL");
    EACH_JSON (node, json_object_get(project->plan, "nodes")) {
        json_t *earlier = json_copy(json_object_get(node, "servers"));
        json_array_extend(earlier, json_object_get(node, "after"));
        table_add(table, (const char *const[]){get_text(node, "name"), get_text(json_object_get(node, "host"), "name"),
                                               get_text(node, "engine"), get_text(node, "cpu_serial"),
                                               join_list(arena, earlier, ","),
                                               get_text(json_object_get(node, "spec"), "ipl")});
        json_decref(earlier);
    }
    table_print(table, stdout, "");

    table = table_create("VOLUME TYPE FILE SERVER CLIENTS");
    EACH_JSON (volume, json_object_get(project->plan, "volumes")) {
        json_t *clients = json_array();
        EACH_JSON (client, json_object_get(volume, "clients"))
            json_array_append_new(clients, json_string(end_name(project, client)));
        table_add(table, (const char *const[]){
                             get_text(volume, "name"), get_text(volume, "type"), get_text(volume, "file"),
                             arena_format(arena, "%s:%s", get_text(volume, "server"), get_text(volume, "device")),
                             join_list(arena, clients, " ")});
        json_decref(clients);
    }
    table_print(table, stdout, "\n");

    table = table_create("LINK TO TYPE");
    EACH_JSON (link, json_object_get(project->plan, "links")) {
        const json_t *ends = json_object_get(link, "ends");
        table_add(table, (const char *const[]){end_name(project, json_array_get(ends, 0)),
                                               end_name(project, json_array_get(ends, 1)), get_text(link, "type")});
    }
    table_print(table, stdout, "\n");
}

bool command_plan(struct project *project, const struct invocation *invocation)
{
    project_read(project);
    project_survey(project, invocation->offline);
    json_t *nodes = project_derive(project) ? project_select(project, invocation->operands) : NULL;
    if (!nodes)
        return false;
    if (invocation->json) {
        json_object_set_new(project->plan, "nodes", nodes);
        print_json(project->plan);
        return true;
    }
    if (!invocation->count)
        print_topology(project);
    EACH_JSON (node, nodes)
        printf("%s# %s\n%s", node_index || !invocation->count ? "\n" : "", get_text(node, "name"),
               get_text(json_object_get(json_object_get(node, "spec"), "files"), "node.cnf"));
    json_decref(nodes);
    return true;
}

bool command_status(struct project *project, const struct invocation *invocation)
{
    if (!project_recall(project))
        return false;
    json_t *status = status_gather(project->hosts, project->plan);
    if (invocation->json)
        print_json(status);
    else
        status_print(stdout, status);
    json_decref(status);
    return true;
}
