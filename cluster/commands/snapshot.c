/* snapshot and restore. */
#include <string.h>
#include <time.h>

#include "cluster/commands/commands.h"
#include "cluster/manage/snapshots.h"
#include "cluster/table.h"

static void print_list(struct project *project, json_t *manifests)
{
    json_t *table = table_create("SNAPSHOT TAKEN PLEX-WAS VOLUMES");
    EACH_JSON (manifest, manifests) {
        char taken[32];
        const time_t time = (time_t)get_real(manifest, "time");
        strftime(taken, sizeof taken, "%FT%TZ", gmtime_r(&time, &(struct tm){0}));
        json_t *names = json_array();
        EACH_JSON (volume, json_object_get(manifest, "volumes"))
            json_array_append(names, json_object_get(volume, "name"));
        table_add(table, (const char *const[]){get_text(manifest, "name"), taken,
                                               get_flag(manifest, "live") ? "running" : "down",
                                               join_list(project->arena, names, " ")});
        json_decref(names);
    }
    table_print(table, stdout, "");
    if (!json_array_size(manifests))
        puts("There are no snapshots.");
}

static bool list(struct project *project, bool as_json)
{
    if (!project_recall(project))
        return false;
    json_t *manifests = snapshot_list(project);
    if (as_json)
        print_json(manifests);
    else
        print_list(project, manifests);
    json_decref(manifests);
    return true;
}

bool command_snapshot(struct project *project, const struct invocation *invocation)
{
    const char *first = invocation->count ? invocation->operands[0] : "create";
    const char *name = invocation->count > 1 ? invocation->operands[1] : NULL;
    const bool lists = strcmp(first, "list") == 0, removes = strcmp(first, "remove") == 0,
               creates = strcmp(first, "create") == 0;
    if (name ? !removes && !creates : removes)
        return complain("write `snapshot [NAME]`, `snapshot list` or `snapshot remove NAME`");
    if (lists)
        return list(project, invocation->json);
    name = name || creates ? name : first;
    struct error error;
    if (name && !plex_name_is_good(name, &error))
        return complain("%s", error.text);
    if (!project_lock(project) || !project_recall(project))
        return false;
    return removes ? snapshot_remove(project, name)
                   : snapshot_take(project, name ? name : snapshot_new_name(project, "at"));
}

bool command_restore(struct project *project, const struct invocation *invocation)
{
    return project_lock(project) && project_recall(project) &&
           snapshot_restore(project, invocation->operands[0], !invocation->force);
}
